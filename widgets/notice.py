"""Ways to tell the operator something. All text is plain, so users' names show as typed."""

import html
from typing import Literal

from PySide6.QtCore import Qt, Signal
from PySide6.QtGui import QAction
from PySide6.QtWidgets import QFrame, QHBoxLayout, QLabel, QPushButton, QSizePolicy, QWidget

from widgets.layouts import column, row
from widgets.theme import set_style_property

Level = Literal["info", "good", "warning", "error"]

_SYMBOLS = {"info": "i", "good": "✓", "warning": "!", "error": "✕"}
_ORDINARY_TOOLTIP = "ordinary_tooltip"


def plain_tooltip(text: str) -> str:
    """A tooltip that wraps and shows `text` literally. Qt would otherwise guess whether it is markup."""
    return f'<p style="white-space:pre-wrap">{html.escape(text, quote=False)}</p>' if text else ""


def set_enabled(control: QWidget | QAction, reason: str | None) -> None:
    """Disable `control` with `reason` as its tooltip, or with None enable it and restore its own."""
    ordinary = control.property(_ORDINARY_TOOLTIP)
    if reason:
        if ordinary is None:
            control.setProperty(_ORDINARY_TOOLTIP, control.toolTip())
        control.setToolTip(plain_tooltip(reason))
    elif ordinary is not None:
        control.setToolTip(ordinary)
        control.setProperty(_ORDINARY_TOOLTIP, None)
    control.setEnabled(not reason)


class Notice(QFrame):
    """A banner that is hidden while empty. A symbol tells the level as well as the colour does."""

    def __init__(self, parent: QWidget | None = None) -> None:
        super().__init__(parent)
        self.level: Level = "info"
        self._symbol = QLabel(alignment=Qt.AlignmentFlag.AlignCenter)
        self._symbol.setObjectName("symbol")
        self._symbol.setFixedSize(16, 16)
        self._label = QLabel(textFormat=Qt.TextFormat.PlainText, wordWrap=True)
        self._label.setTextInteractionFlags(Qt.TextInteractionFlag.TextSelectableByMouse)
        self._label.setMinimumWidth(60)  # a long path must not widen the panel
        layout = QHBoxLayout(self)
        layout.setContentsMargins(8, 6, 8, 6)
        layout.addWidget(self._symbol, 0, Qt.AlignmentFlag.AlignTop)
        layout.addWidget(self._label, 1)
        self.setSizePolicy(QSizePolicy.Policy.Preferred, QSizePolicy.Policy.Maximum)
        self.hide()

    def show_text(self, text: str, level: Level = "info") -> None:
        self.level = level
        self._label.setText(text)
        self._symbol.setText(_SYMBOLS[level])
        self.setAccessibleName(f"{level}: {text}")
        for widget in (self, self._symbol):
            set_style_property(widget, "tone", level)
        self.setVisible(bool(text))

    def show_error(self, text: str) -> None:
        self.show_text(text, "error")

    def clear(self) -> None:
        self.show_text("")

    def text(self) -> str:
        return self._label.text()


class EmptyState(QWidget):
    """Says what to do next, and has the button for it."""

    clicked = Signal()

    def __init__(self, title: str, text: str, button_text: str = "") -> None:
        super().__init__()
        self._title, self._text = QLabel(), QLabel()
        self._title.setProperty("heading", True)
        self._text.setProperty("muted", True)
        self.button = QPushButton()
        self.button.setProperty("primary", True)
        self.button.clicked.connect(self.clicked)
        for label in (self._title, self._text):
            label.setTextFormat(Qt.TextFormat.PlainText)
            label.setAlignment(Qt.AlignmentFlag.AlignCenter)
            label.setWordWrap(True)
        middle = column((None, 2), self._title, self._text, self.button, (None, 3))
        middle.setSpacing(12)
        middle.setAlignment(self.button, Qt.AlignmentFlag.AlignHCenter)
        self.setLayout(row(None, (middle, 2), None, margin=9))
        self.set_content(title, text, button_text)

    def set_content(self, title: str, text: str, button_text: str = "") -> None:
        self._title.setText(title)
        self._text.setText(text)
        self.button.setText(button_text.replace("&", "&&"))
        self.button.setVisible(bool(button_text))


class Badge(QLabel):
    """A solid pill for a state that nobody may overlook, such as SIMULATED or OUTPUTS LIVE."""

    def __init__(self) -> None:
        super().__init__()
        self.setTextFormat(Qt.TextFormat.PlainText)
        self.setAlignment(Qt.AlignmentFlag.AlignCenter)
        self.setSizePolicy(QSizePolicy.Policy.Fixed, QSizePolicy.Policy.Fixed)
        self.setFixedHeight(22)

    def set_state(self, text: str, level: Level = "info") -> None:
        self.setText(text)
        set_style_property(self, "tone", level if text else "")
