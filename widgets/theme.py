"""The look of the program: Fusion with one light and one dark set of colours."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import asdict, dataclass
from pathlib import Path
from string import Template
from typing import Literal

from PySide6.QtCore import QObject, Qt
from PySide6.QtGui import QColor, QIcon, QPalette
from PySide6.QtWidgets import QApplication, QWidget

Scheme = Literal["system", "light", "dark"]

_HERE = Path(__file__).parent
_QT_SCHEMES = {"system": Qt.ColorScheme.Unknown, "light": Qt.ColorScheme.Light, "dark": Qt.ColorScheme.Dark}


@dataclass(frozen=True)
class Colours:
    window: str
    base: str
    button: str
    border: str
    text: str
    muted: str
    disabled: str
    on_solid: str
    accent: str
    good: str
    warning: str
    error: str


_LIGHT = Colours(
    window="#f3f4f6",
    base="#ffffff",
    button="#fdfdfe",
    border="#cfd4dc",
    text="#1b2028",
    muted="#5a6472",
    disabled="#959ca8",
    on_solid="#ffffff",
    accent="#1f66c9",
    good="#1a7a43",
    warning="#a85b00",
    error="#c42b2b",
)
_DARK = Colours(
    window="#24272d",
    base="#191b20",
    button="#32363e",
    border="#454b56",
    text="#e6e8ec",
    muted="#a2aab7",
    disabled="#707885",
    on_solid="#10131a",
    accent="#6aa9ff",
    good="#5cc98a",
    warning="#f2b248",
    error="#ff7f78",
)


def colours() -> Colours:
    """The colours in force, for widgets that paint themselves."""
    return _DARK if QApplication.palette().window().color().lightness() < 128 else _LIGHT


def blend(colour: str | QColor, other: str | QColor, share: float) -> QColor:
    """`colour` moved by `share` towards `other`."""
    a, b = QColor(colour), QColor(other)
    pairs = (a.red(), b.red()), (a.green(), b.green()), (a.blue(), b.blue())
    red, green, blue = (round(start + share * (end - start)) for start, end in pairs)
    return QColor(red, green, blue)


def brightness(colour: QColor) -> float:
    """As the eye sees it, from 0 to 1."""
    return 0.299 * colour.redF() + 0.587 * colour.greenF() + 0.114 * colour.blueF()


def legible(colour: str) -> QColor:
    """A device's colour, lightened only if it would vanish on the dark background."""
    shortfall = 0.42 - brightness(QColor(colour))
    return blend(colour, "white", shortfall * 1.3) if shortfall > 0 and colours() is _DARK else QColor(colour)


def set_style_property(widget: QWidget, name: str, value: object) -> None:
    """Set a property that the style sheet selects on. Qt does not restyle by itself."""
    if widget.property(name) != value:
        widget.setProperty(name, value)
        widget.style().unpolish(widget)
        widget.style().polish(widget)
        widget.update()


def app_icon() -> QIcon:
    return QIcon(str(_HERE / "icon.svg"))


def apply_theme(app: QApplication, scheme: Scheme = "system") -> None:
    """May be called again at any time. "system" keeps following the desktop."""
    theme = app.findChild(_Theme) or _Theme(app)
    theme.scheme = scheme
    app.styleHints().setColorScheme(_QT_SCHEMES[scheme])  # title bars and native dialogs
    theme.refresh()


@contextmanager
def building_many_widgets() -> Iterator[None]:
    """Qt restyles a widget each time one of its ancestors gets a parent. This styles them only once."""
    app = QApplication.instance()
    assert isinstance(app, QApplication)
    sheet = app.styleSheet()
    app.setOverrideCursor(Qt.CursorShape.WaitCursor)
    app.setStyleSheet("")
    try:
        yield
    finally:
        app.setStyleSheet(sheet)
        app.restoreOverrideCursor()


class _Theme(QObject):
    def __init__(self, app: QApplication) -> None:
        super().__init__(app)
        self.scheme: Scheme = "system"
        self._app = app
        self._applied: Colours | None = None
        app.setStyle("Fusion")
        app.styleHints().colorSchemeChanged.connect(self.refresh)

    def refresh(self) -> None:
        system_is_dark = self._app.styleHints().colorScheme() == Qt.ColorScheme.Dark
        wanted = _DARK if self.scheme == "dark" or (self.scheme == "system" and system_is_dark) else _LIGHT
        if wanted is not self._applied:
            self._applied = wanted
            self._app.setPalette(_palette(wanted))
            self._app.setStyleSheet(_style_sheet(wanted, self._app.font().pointSizeF()))


def _palette(c: Colours) -> QPalette:
    role = QPalette.ColorRole
    palette = QPalette(QColor(c.button), QColor(c.window))
    for roles, colour in (
        ((role.WindowText, role.Text, role.ButtonText, role.ToolTipText), c.text),
        ((role.Base, role.ToolTipBase), c.base),
        ((role.AlternateBase,), blend(c.base, c.window, 0.6).name()),
        ((role.Highlight, role.Accent, role.Link, role.LinkVisited), c.accent),
        ((role.HighlightedText,), c.on_solid),
        ((role.PlaceholderText,), c.muted),
        ((role.Mid,), c.border),
    ):
        for each in roles:
            palette.setColor(each, QColor(colour))
    for each in (role.WindowText, role.Text, role.ButtonText, role.Highlight, role.Accent):
        palette.setColor(QPalette.ColorGroup.Disabled, each, QColor(c.disabled))
    palette.setColor(QPalette.ColorGroup.Disabled, role.Base, QColor(c.window))
    return palette


def _style_sheet(c: Colours, font_points: float) -> str:
    values = asdict(c) | {
        "hover": blend(c.button, c.text, 0.06).name(),
        "pressed": blend(c.button, c.text, 0.14).name(),
        "accent_half": blend(c.base, c.accent, 0.45).name(),
        "folder": _HERE.as_posix(),
        "heading_points": f"{font_points * 1.45:.1f}",
    }
    for name in ("accent", "good", "warning", "error"):
        values[f"{name}_tint"] = blend(c.base, values[name], 0.13).name()
        values[f"{name}_hover"] = blend(values[name], c.text, 0.2).name()
    return Template((_HERE / "theme.qss").read_text(encoding="utf-8")).substitute(values)
