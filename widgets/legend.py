"""A legend that stands beside or under its plot, never on the data."""

import math
from collections.abc import Collection, Sequence

from PySide6.QtCore import QEvent, QLineF, QPointF, QRectF, Qt, Signal
from PySide6.QtGui import QFontMetricsF, QHelpEvent, QMouseEvent, QPainter, QPaintEvent
from PySide6.QtWidgets import QFrame, QScrollArea, QToolTip, QWidget

from widgets.markers import paint_marker
from widgets.marks import FAINT, Series, ink, line_pen
from widgets.notice import plain_tooltip
from widgets.plot_area import plot_font

_SAMPLE = 20
_PADDING = 4 + 10
_SCROLL_BAR = 12
_GESTURES = "Click: hide or show · Double click: show alone · Ctrl+click: select"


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
        entries.cells = entries.flow(room.width())
        if not entries.series:
            return room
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
    """The entries named in `clickable` signal their name; those in `hidden` are struck out."""

    toggled = Signal(str)
    singled_out = Signal(str)
    picked = Signal(str)

    def __init__(self) -> None:
        super().__init__()
        self.series: Sequence[Series] = ()
        self.cells: list[QRectF] = []
        self.clickable: Collection[str] = ()
        self.hidden: Collection[str] = ()
        self._pressed = ""
        self.setMouseTracking(True)
        self._metrics = QFontMetricsF(plot_font())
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

    def _paint_cells(self, painter: QPainter) -> None:
        painter.setRenderHint(QPainter.RenderHint.Antialiasing)
        font = plot_font()
        for series, cell in zip(self.series, self.cells, strict=True):
            font.setStrikeOut(series.name in self.hidden)
            painter.setFont(font)
            painter.setOpacity(2 * FAINT if font.strikeOut() else 1)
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
            self._paint_cells(painter)

    def event(self, event: QEvent) -> bool:
        if isinstance(event, QHelpEvent):
            if name := self._name_at(QPointF(event.pos())):
                tip = f"{name}\n{_GESTURES}" if name in self.clickable else name
                QToolTip.showText(event.globalPos(), plain_tooltip(tip), self)
            return True
        return super().event(event)

    def mouseMoveEvent(self, event: QMouseEvent) -> None:
        is_over = self._name_at(event.position()) in self.clickable
        self.setCursor(Qt.CursorShape.PointingHandCursor if is_over else Qt.CursorShape.ArrowCursor)

    def mousePressEvent(self, event: QMouseEvent) -> None:
        self._pressed = self._name_at(event.position()) if event.button() == Qt.MouseButton.LeftButton else ""
        if self._pressed in self.clickable:
            picks = event.modifiers() & Qt.KeyboardModifier.ControlModifier
            (self.picked if picks else self.toggled).emit(self._pressed)

    def mouseDoubleClickEvent(self, event: QMouseEvent) -> None:
        # The first click may have moved the entries.
        if self._pressed in self.clickable:
            self.singled_out.emit(self._pressed)

    def _name_at(self, point: QPointF) -> str:
        cells = zip(self.series, self.cells, strict=False)
        return next((series.name for series, cell in cells if cell.contains(point)), "")
