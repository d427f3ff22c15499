"""A legend that stands beside or under its plot, never on the data."""

import math
from collections.abc import Sequence

from PySide6.QtCore import QEvent, QLineF, QPointF, QRectF, Qt
from PySide6.QtGui import QFontMetricsF, QHelpEvent, QPainter, QPaintEvent
from PySide6.QtWidgets import QFrame, QScrollArea, QToolTip, QWidget

from widgets.markers import paint_marker
from widgets.marks import Series, ink, line_pen
from widgets.notice import plain_tooltip
from widgets.plot_area import plot_font

_SAMPLE = 20
_PADDING = 4 + 10
_SCROLL_BAR = 12


class Legend(QScrollArea):
    def __init__(self) -> None:
        super().__init__()
        self.entries = _Entries()
        self.setWidget(self.entries)
        self.setFrameShape(QFrame.Shape.NoFrame)
        self.setFocusPolicy(Qt.FocusPolicy.NoFocus)
        self.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
        self.setAlignment(Qt.AlignmentFlag.AlignHCenter | Qt.AlignmentFlag.AlignTop)
        self.viewport().setAutoFillBackground(False)
        self.entries.setAutoFillBackground(False)

    def place(self, room: QRectF) -> QRectF:
        """Take a strip of `room`: under the plot if two rows will do, else beside it. Returns the rest."""
        entries = self.entries
        self.setVisible(bool(entries.series))
        if not entries.series:
            return room
        entries.cells = entries.flow(room.width())
        width, height = _size(entries.cells)
        if height <= 2.01 * entries.row_height:
            entries.resize(width, height)
            self.setGeometry(room.adjusted(0, room.height() - height, 0, 0).toRect())
            return room.adjusted(0, 0, 0, -height - 2)
        width = int(min(max(entries.widths()), 0.32 * room.width()))
        squeezed = room.height() / len(entries.series)
        row = squeezed if 0.75 < squeezed / entries.row_height < 1 else entries.row_height
        entries.cells = [QRectF(0, index * row, width, row) for index in range(len(entries.series))]
        entries.resize(width, int(row * len(entries.series)))
        width += _SCROLL_BAR if entries.height() > room.height() else 0
        self.setGeometry(room.adjusted(room.width() - width, 0, 0, 0).toRect())
        return room.adjusted(0, 0, -width, 0)


def _size(cells: Sequence[QRectF]) -> tuple[int, int]:
    return math.ceil(max(cell.right() for cell in cells)), math.ceil(cells[-1].bottom())


class _Entries(QWidget):
    def __init__(self) -> None:
        super().__init__()
        self.series: Sequence[Series] = ()
        self.cells: list[QRectF] = []
        self._font = plot_font()
        self._metrics = QFontMetricsF(self._font)
        self.row_height = math.ceil(self._metrics.height()) + 2

    def widths(self) -> list[float]:
        return [_SAMPLE + _PADDING + self._metrics.horizontalAdvance(each.name) for each in self.series]

    def flow(self, width: float) -> list[QRectF]:
        cells, x, y = [], 0.0, 0.0
        for wanted in self.widths():
            if x and x + wanted > width:
                x, y = 0, y + self.row_height
            cells.append(QRectF(x, y, min(wanted, width), self.row_height))
            x += wanted
        return cells

    def paint_cells(self, painter: QPainter, cells: Sequence[QRectF]) -> None:
        painter.setRenderHint(QPainter.RenderHint.Antialiasing)
        painter.setFont(self._font)
        for series, cell in zip(self.series, cells, strict=True):
            y = round(cell.center().y()) + 0.5
            if series.line != "none":
                painter.setPen(line_pen(series.colour, series.line))
                painter.drawLine(QLineF(cell.left(), y, cell.left() + _SAMPLE, y))
            if series.marker or series.line == "none":
                centre = QPointF(cell.left() + _SAMPLE / 2, y)
                paint_marker(painter, centre, 7.5, series.marker, ink(series.colour))
            box = cell.adjusted(_SAMPLE + 4, 0, 0, 0)
            painter.setPen(ink(""))
            name = self._metrics.elidedText(series.name, Qt.TextElideMode.ElideMiddle, box.width())
            painter.drawText(box, Qt.AlignmentFlag.AlignVCenter | Qt.TextFlag.TextDontClip, name)

    def paintEvent(self, event: QPaintEvent) -> None:
        with QPainter(self) as painter:
            self.paint_cells(painter, self.cells)

    def event(self, event: QEvent) -> bool:
        if isinstance(event, QHelpEvent):
            for series, cell in zip(self.series, self.cells, strict=True):
                if cell.contains(event.pos()):
                    QToolTip.showText(event.globalPos(), plain_tooltip(series.name), self)
            return True
        return super().event(event)
