import pytest
from PySide6.QtGui import QColor

from widgets.markers import marker_icon
from widgets.plot import PlotPanel
from widgets.theme import app_icon, apply_theme, colours, legible

pytestmark = pytest.mark.usefixtures("restore_look")


def contrast(*pair):
    """As WCAG 2 defines it."""

    def luminance(colour):
        channels = QColor(colour).getRgbF()[:3]
        linear = [c / 12.92 if c <= 0.04045 else ((c + 0.055) / 1.055) ** 2.4 for c in channels]
        return sum(weight * c for weight, c in zip((0.2126, 0.7152, 0.0722), linear, strict=True))

    dark, light = sorted(map(luminance, pair))
    return (light + 0.05) / (dark + 0.05)


@pytest.mark.parametrize("scheme", ["light", "dark"])
def test_text_and_devices_stand_out(qapp, scheme):
    apply_theme(qapp, scheme)
    c = colours()
    pairs = [(ink, paper) for ink in (c.text, c.muted) for paper in (c.base, c.window)]
    pairs += [(c.on_solid, solid) for solid in (c.accent, c.good, c.warning, c.error)]
    assert min(contrast(*pair) for pair in pairs) >= 4.5
    assert min(contrast(legible(colour), c.base) for colour in ("#000000", "#332288", "#882255")) >= 3


def test_an_open_plot_follows_a_change_of_theme(qtbot, qapp):
    panel = PlotPanel()
    qtbot.addWidget(panel)
    panel.set_placeholder(None)
    panel.show()
    for scheme, is_dark in (("dark", True), ("light", False), ("dark", True)):
        apply_theme(qapp, scheme)
        assert (panel.grab().toImage().pixelColor(201, 103).lightness() < 128) == is_dark


def test_icons_draw_and_markers_differ_without_colour(qapp):
    assert app_icon().pixmap(32).toImage().pixelColor(16, 16).alpha() == 255
    names = ["circle", "square", "triangle", "diamond", "plus", "cross", "star", "pentagon", "hexagon"]
    images = [marker_icon(name, "black").pixmap(16).toImage() for name in names]
    assert len({bytes(image.constBits()) for image in images}) == len(names)
