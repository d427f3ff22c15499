import pytest

from tests.widgets.contrast import contrast
from widgets.markers import marker_icon
from widgets.plot import PlotPanel
from widgets.theme import app_icon, apply_theme, colours, legible

pytestmark = pytest.mark.usefixtures("restore_look")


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
