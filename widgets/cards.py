"""Devices as cards that can be dragged."""

from collections.abc import Sequence
from dataclasses import dataclass
from statistics import median_high

from PySide6.QtCore import QMimeData, QPoint, QPointF, QRectF, Qt, Signal
from PySide6.QtGui import QColor, QDrag, QMouseEvent, QPainter, QPaintEvent, QPen, QResizeEvent
from PySide6.QtWidgets import (
    QApplication,
    QFrame,
    QGridLayout,
    QListWidget,
    QListWidgetItem,
    QScrollArea,
    QWidget,
)

from widgets.drag_formats import DEVICE_FORMAT
from widgets.markers import paint_marker
from widgets.notice import plain_tooltip
from widgets.plot_area import plot_font
from widgets.theme import blend, colours, legible

_CARD_WIDTH = 88
_SPACING = 5


@dataclass(frozen=True)
class DeviceCard:
    name: str
    colour: str
    marker: str = "circle"
    detail: str = ""


def device_mime(name: str) -> QMimeData:
    mime = QMimeData()
    mime.setData(DEVICE_FORMAT, name.encode())
    return mime


def paint_card(painter: QPainter, box: QRectF, card: DeviceCard, *, reserved: float = 0) -> None:
    """`reserved` pixels stay free on the right."""
    colour = legible(card.colour)
    painter.setPen(QPen(blend(colours().base, colour, 0.7), 1))
    painter.setBrush(blend(colours().base, colour, 0.14))
    painter.drawRoundedRect(box, 5, 5)
    paint_marker(painter, QPointF(box.left() + 13, box.center().y()), 11, card.marker, colour)
    text = box.adjusted(25, 0, -4 - reserved, 0)
    bold = QApplication.font()
    bold.setBold(True)
    lines = [(card.name, bold, colours().text)]
    height = painter.fontMetrics().height()
    if card.detail:
        lines.append((card.detail, plot_font(), colours().muted))
    for index, (line, font, ink) in enumerate(lines):
        painter.setFont(font)
        painter.setPen(QColor(ink))
        shown = painter.fontMetrics().elidedText(line, Qt.TextElideMode.ElideMiddle, int(text.width()))
        top = text.center().y() + (index - len(lines) / 2) * height
        painter.drawText(QRectF(text.left(), top, text.width(), height), Qt.AlignmentFlag.AlignVCenter, shown)


class Tile(QWidget):
    """Something small that takes the focus, and is clicked or dragged."""

    clicked = Signal()

    def __init__(self) -> None:
        super().__init__()
        self._pressed_at: QPoint | None = None
        self.setFocusPolicy(Qt.FocusPolicy.TabFocus)
        self.setAttribute(Qt.WidgetAttribute.WA_Hover)

    def drag_data(self) -> QMimeData | None:
        raise NotImplementedError

    def paint_face(self, painter: QPainter, box: QRectF) -> None:
        raise NotImplementedError

    def paintEvent(self, event: QPaintEvent) -> None:
        with QPainter(self) as painter:
            painter.setRenderHint(QPainter.RenderHint.Antialiasing)
            painter.setOpacity(1 if self.isEnabled() else 0.5)
            self.paint_face(painter, QRectF(self.rect()).adjusted(0.5, 0.5, -0.5, -0.5))
            if self.hasFocus():
                painter.setPen(QPen(QColor(colours().accent), 2))
                painter.setBrush(Qt.BrushStyle.NoBrush)
                painter.drawRoundedRect(QRectF(self.rect()).adjusted(1, 1, -1, -1), 5, 5)

    def mousePressEvent(self, event: QMouseEvent) -> None:
        self._pressed_at = event.position().toPoint() if event.button() == Qt.MouseButton.LeftButton else None

    def mouseMoveEvent(self, event: QMouseEvent) -> None:
        start = self._pressed_at
        if start is None or (event.position() - start).manhattanLength() < QApplication.startDragDistance():
            return
        self._pressed_at = None
        if mime := self.drag_data():
            drag = QDrag(self.window())  # the drop may replace this tile
            drag.setMimeData(mime)
            drag.setPixmap(self.grab())
            drag.setHotSpot(QPoint(-6, -6))  # beside the pointer, so that it does not hide the target
            drag.exec(Qt.DropAction.CopyAction | Qt.DropAction.MoveAction, Qt.DropAction.MoveAction)

    def mouseReleaseEvent(self, event: QMouseEvent) -> None:
        if self._pressed_at is not None:
            self._pressed_at = None
            self.clicked.emit()


class DraggableDevices(QListWidget):
    """A list whose rows, named as their devices, can be dragged like cards."""

    def __init__(self) -> None:
        super().__init__()
        self.setDragDropMode(QListWidget.DragDropMode.DragOnly)

    def mimeData(self, items: Sequence[QListWidgetItem]) -> QMimeData:
        return device_mime((self.currentItem() if self.currentItem() in items else items[0]).text())

    def startDrag(self, actions: Qt.DropAction) -> None:
        # After a move, Qt would take the row out of the list.
        super().startDrag(Qt.DropAction.CopyAction)


class _ShelfCard(Tile):
    def __init__(self, card: DeviceCard) -> None:
        super().__init__()
        self.card = card
        self.setFocusPolicy(Qt.FocusPolicy.NoFocus)  # the keyboard picks devices in the slots themselves
        self.setCursor(Qt.CursorShape.OpenHandCursor)
        self.setToolTip(plain_tooltip(f"{card.name}\n{card.detail}".strip()))
        self.setAccessibleName(card.name)
        self.setFixedHeight(2 * self.fontMetrics().height() + 8)

    def drag_data(self) -> QMimeData:
        return device_mime(self.card.name)

    def paint_face(self, painter: QPainter, box: QRectF) -> None:
        paint_card(painter, box, self.card)


class DeviceShelf(QScrollArea):
    """A strip of cards, one or two rows high. More than that scroll."""

    def __init__(self) -> None:
        super().__init__()
        self._tiles: list[_ShelfCard] = []
        self._card_width = _CARD_WIDTH
        self._columns = 0
        body = QWidget()
        self._grid = QGridLayout(body)
        self._grid.setContentsMargins(0, 0, 0, 0)
        self._grid.setSpacing(_SPACING)
        self._grid.setAlignment(Qt.AlignmentFlag.AlignTop)
        self.setWidget(body)
        self.setWidgetResizable(True)
        self.setFrameShape(QFrame.Shape.NoFrame)
        self.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
        self.setFixedHeight(self._height_for(1))

    def set_cards(self, cards: Sequence[DeviceCard]) -> None:
        if list(cards) == [tile.card for tile in self._tiles]:
            return
        for tile in self._tiles:
            self._grid.removeWidget(tile)
            tile.hide()
            tile.deleteLater()
        self._tiles = [_ShelfCard(card) for card in cards]
        # By the typical name: one long one is elided, and must not push the other cards out of view.
        widths = [self.fontMetrics().horizontalAdvance(card.name) for card in cards]
        self._card_width = min(max(median_high(widths or [0]) + 36, _CARD_WIDTH), 190)
        self._columns = 0
        self._reflow()

    def card(self, name: str) -> QWidget:
        return next(tile for tile in self._tiles if tile.card.name == name)

    def _height_for(self, rows: int) -> int:
        return rows * (2 * self.fontMetrics().height() + 8 + _SPACING) - _SPACING

    def resizeEvent(self, event: QResizeEvent) -> None:
        super().resizeEvent(event)
        self._reflow()

    def _reflow(self) -> None:
        columns = max((self.width() - 12 + _SPACING) // (self._card_width + _SPACING), 1)
        if columns == self._columns:
            return
        self._columns = columns
        self.setFixedHeight(self._height_for(2 if len(self._tiles) > columns else 1))
        for index, tile in enumerate(self._tiles):
            self._grid.removeWidget(tile)
            self._grid.addWidget(tile, *divmod(index, columns))
        for column in range(max(self._grid.columnCount(), columns)):
            self._grid.setColumnStretch(column, int(column < columns))
