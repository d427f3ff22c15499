"""Rows, columns and side panels, each built in one call."""

from collections.abc import Iterable, Mapping, Sequence

from PySide6.QtCore import Qt
from PySide6.QtWidgets import (
    QBoxLayout,
    QFrame,
    QHBoxLayout,
    QLayout,
    QScrollArea,
    QStackedWidget,
    QTabWidget,
    QVBoxLayout,
    QWidget,
)

#: A widget, a layout or None for empty stretch, or one of these with its stretch factor.
LayoutItem = QWidget | QLayout | tuple[QWidget | QLayout | None, int] | None

SIDE_WIDTH = 290


def column(*items: LayoutItem, margin: int = 0) -> QBoxLayout:
    return _filled(QVBoxLayout(), items, margin)


def row(*items: LayoutItem, margin: int = 0) -> QBoxLayout:
    return _filled(QHBoxLayout(), items, margin)


def _filled(layout: QBoxLayout, items: Iterable[LayoutItem], margin: int) -> QBoxLayout:
    layout.setContentsMargins(margin, margin, margin, margin)
    for item in items:
        part, stretch = item if isinstance(item, tuple) else (item, 0)
        if part is None:
            layout.addStretch(stretch or 1)
        elif isinstance(part, QLayout):
            layout.addLayout(part, stretch)
        else:
            layout.addWidget(part, stretch)
    return layout


def holding(layout: QLayout, width: int | None = None) -> QWidget:
    widget = QWidget()
    widget.setLayout(layout)
    if width:
        widget.setFixedWidth(width)
    return widget


def stacked(*pages: QWidget) -> QStackedWidget:
    stack = QStackedWidget()
    for page in pages:
        stack.addWidget(page)
    return stack


def tabbed(pages: Mapping[str, QWidget]) -> QTabWidget:
    tabs = QTabWidget()
    for title, page in pages.items():
        tabs.addTab(page, title)
    return tabs


def side_panel(scrolling: Sequence[LayoutItem], pinned: Sequence[LayoutItem] = ()) -> QWidget:
    """Forms that scroll, above the buttons that must stay in view."""
    body = holding(column(*scrolling, None))
    body.setContentsMargins(0, 0, 4, 0)
    scroll = QScrollArea(widgetResizable=True)
    scroll.setFrameShape(QFrame.Shape.NoFrame)
    scroll.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
    scroll.setWidget(body)
    return holding(column((scroll, 1), *pinned), SIDE_WIDTH)
