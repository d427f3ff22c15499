"""Labels, buttons, lists and number boxes, each with its tooltip and plain text."""

from collections.abc import Callable, Mapping
from typing import Any

from PySide6.QtCore import QSignalBlocker, Qt
from PySide6.QtWidgets import QComboBox, QLabel, QMenu, QPushButton, QSpinBox

from widgets.editors import ignore_wheel_unless_focused
from widgets.notice import plain_tooltip


def label(text: str = "", *, muted: bool = False, wrap: bool = False, bold: bool = False) -> QLabel:
    widget = QLabel(text, textFormat=Qt.TextFormat.PlainText, wordWrap=wrap)
    widget.setProperty("muted", muted)
    if bold:
        widget.setStyleSheet("font-weight: 600")
    return widget


def button(text: str, tooltip: str, action: Callable[[], object], *, primary: bool = False) -> QPushButton:
    widget = QPushButton(text, autoDefault=False)
    widget.setToolTip(plain_tooltip(tooltip))
    widget.setProperty("primary", primary)
    widget.clicked.connect(lambda: action())
    return widget


def menu_button(text: str, tooltip: str, fill: Callable[[QMenu], object]) -> QPushButton:
    """Its menu is filled anew each time that it opens."""
    widget = QPushButton(text)
    widget.setToolTip(tooltip)
    widget.setMenu(menu := QMenu(widget))
    menu.aboutToShow.connect(menu.clear)
    menu.aboutToShow.connect(lambda: fill(menu))
    return widget


def combo(choices: Mapping[Any, str], tooltip: str, action: Callable[[], object] | None = None) -> QComboBox:
    widget = QComboBox(sizeAdjustPolicy=QComboBox.SizeAdjustPolicy.AdjustToContents)
    widget.setToolTip(plain_tooltip(tooltip))
    widget.setAccessibleName(tooltip)
    ignore_wheel_unless_focused(widget)
    set_choices(widget, choices)
    if action:
        widget.currentIndexChanged.connect(lambda: action())
    return widget


def set_choices(widget: QComboBox, choices: Mapping[Any, str], chosen: Any = ...) -> None:
    """Without a signal. The present choice stays unless `chosen` is given."""
    keys, chosen = list(choices), widget.currentData() if chosen is ... else chosen
    with QSignalBlocker(widget):
        listed = [(widget.itemData(index), widget.itemText(index)) for index in range(widget.count())]
        if listed != list(choices.items()):
            widget.clear()
            for key, text in choices.items():
                widget.addItem(text, key)
        widget.setCurrentIndex(keys.index(chosen) if chosen in keys else 0)


def spin(tooltip: str, least: int, most: int, value: int = 0, prefix: str = "", suffix: str = "") -> QSpinBox:
    widget = QSpinBox(minimum=least, maximum=most, prefix=prefix, suffix=suffix)
    widget.setValue(value)
    widget.setToolTip(plain_tooltip(tooltip))
    widget.setAccessibleName(tooltip)
    return widget
