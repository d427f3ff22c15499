"""Rows, columns and side panels, each built in one call."""

from collections.abc import Iterable, Sequence

from PySide6.QtCore import Qt
from PySide6.QtWidgets import (
    QBoxLayout,
    QFrame,
    QHBoxLayout,
    QLayout,
    QScrollArea,
    QVBoxLayout,
    QWidget,
)

#: A widget or layout, one with its stretch factor, or None for empty stretch.
LayoutItem = QWidget | QLayout | tuple[QWidget | QLayout, int] | None

_SIDE_WIDTH = 290


def column(*items: LayoutItem, margin: int = 0) -> QVBoxLayout:
    layout = QVBoxLayout()
    _fill(layout, items, margin)
    return layout


def row(*items: LayoutItem, margin: int = 0) -> QHBoxLayout:
    layout = QHBoxLayout()
    _fill(layout, items, margin)
    return layout


def _fill(layout: QBoxLayout, items: Iterable[LayoutItem], margin: int) -> None:
    layout.setContentsMargins(margin, margin, margin, margin)
    for item in items:
        part, stretch = item if isinstance(item, tuple) else (item, 0)
        if part is None:
            layout.addStretch(1)
        elif isinstance(part, QLayout):
            layout.addLayout(part, stretch)
        else:
            layout.addWidget(part, stretch)


def holding(layout: QLayout) -> QWidget:
    widget = QWidget()
    widget.setLayout(layout)
    return widget


def side_panel(scrolling: Sequence[LayoutItem], pinned: Sequence[LayoutItem] = ()) -> QWidget:
    """Forms that scroll, above the buttons that must stay in view."""
    body = holding(column(*scrolling, None))
    body.setContentsMargins(0, 0, 4, 0)
    scroll = QScrollArea(widgetResizable=True)
    scroll.setFrameShape(QFrame.Shape.NoFrame)
    scroll.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
    scroll.setWidget(body)
    panel = holding(column((scroll, 1), *pinned))
    panel.setFixedWidth(_SIDE_WIDTH)
    return panel
