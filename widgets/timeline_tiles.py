"""The slots and column headers of the timeline. They show a state and report gestures."""

from dataclasses import dataclass

from PySide6.QtCore import QEvent, QMimeData, QPoint, QRectF, Qt, Signal
from PySide6.QtGui import (
    QColor,
    QContextMenuEvent,
    QDragEnterEvent,
    QDropEvent,
    QFontMetrics,
    QKeyEvent,
    QPainter,
    QPen,
    QResizeEvent,
)
from PySide6.QtWidgets import QToolButton

from widgets.cards import DeviceCard, Tile, device_mime, paint_card
from widgets.drag_formats import DEVICE_FORMAT, PLACE_FORMAT
from widgets.notice import plain_tooltip
from widgets.plot_area import plot_font
from widgets.theme import blend, colours

#: The column of the test set. Training sets count from 0, and the one after the last adds a set.
TEST = -1

_REMOVE_SIZE = 18


@dataclass(frozen=True)
class Place:
    """Without a channel, the column as a whole."""

    column: int
    channel: int | None = None


def dragged(mime: QMimeData) -> Place | str | None:
    """A place on the timeline, a device from the shelf, or None for anything else."""
    if mime.hasFormat(PLACE_FORMAT):
        return Place(*map(int, bytes(mime.data(PLACE_FORMAT).data()).split()))
    return bytes(mime.data(DEVICE_FORMAT).data()).decode() if mime.hasFormat(DEVICE_FORMAT) else None


class PlaceTile(Tile):
    dropped = Signal(object, object)
    menu_wanted = Signal(object, QPoint)
    remove_wanted = Signal(object)
    key_pressed = Signal(object, object)

    def __init__(self, place: Place) -> None:
        super().__init__()
        self.place = place
        self._targeted = False
        self.remove_button = QToolButton(self)
        self.remove_button.setText("×")
        self.remove_button.setProperty("quiet", True)
        self.remove_button.setFocusPolicy(Qt.FocusPolicy.NoFocus)
        self.remove_button.setCursor(Qt.CursorShape.ArrowCursor)
        self.remove_button.setToolTip("Remove (Delete)")
        self.remove_button.clicked.connect(self._ask_to_remove)
        self.clicked.connect(self._ask_for_menu)
        self.setFocusPolicy(Qt.FocusPolicy.StrongFocus)
        self.setAcceptDrops(True)
        self.setMinimumWidth(92)
        self.setMaximumWidth(170)

    def resizeEvent(self, event: QResizeEvent) -> None:
        top = 2 if self.place.channel is None else (self.height() - _REMOVE_SIZE) // 2
        self.remove_button.setGeometry(self.width() - _REMOVE_SIZE - 3, top, _REMOVE_SIZE, _REMOVE_SIZE)

    def dragEnterEvent(self, event: QDragEnterEvent) -> None:
        source = dragged(event.mimeData())
        self._targeted = source not in (None, self.place)
        event.setAccepted(self._targeted)
        self.update()

    def dragLeaveEvent(self, event: QEvent) -> None:
        self._targeted = False
        self.update()

    def dropEvent(self, event: QDropEvent) -> None:
        self.dragLeaveEvent(event)
        event.acceptProposedAction()
        self.dropped.emit(dragged(event.mimeData()), self.place)

    def contextMenuEvent(self, event: QContextMenuEvent) -> None:
        self.menu_wanted.emit(self.place, event.globalPos())

    def keyPressEvent(self, event: QKeyEvent) -> None:
        if event.key() in (Qt.Key.Key_Return, Qt.Key.Key_Enter, Qt.Key.Key_Space):
            self._ask_for_menu()
        elif event.key() in (Qt.Key.Key_Delete, Qt.Key.Key_Backspace):
            self._ask_to_remove()
        elif event.key() in (Qt.Key.Key_Left, Qt.Key.Key_Right, Qt.Key.Key_Up, Qt.Key.Key_Down):
            self.key_pressed.emit(self.place, event)
        else:
            event.ignore()

    def _ask_for_menu(self) -> None:
        self.menu_wanted.emit(self.place, self.mapToGlobal(self.rect().bottomLeft()))

    def _ask_to_remove(self) -> None:
        self.remove_wanted.emit(self.place)

    def _with_place(self, mime: QMimeData) -> QMimeData:
        numbers = [number for number in (self.place.column, self.place.channel) if number is not None]
        mime.setData(PLACE_FORMAT, " ".join(map(str, numbers)).encode())
        return mime

    def _paint_target(self, painter: QPainter, box: QRectF) -> None:
        if self._targeted:
            tint = QColor(colours().accent)
            painter.setPen(QPen(tint, 2))
            tint.setAlphaF(0.2)
            painter.setBrush(tint)
            painter.drawRoundedRect(box.adjusted(0.5, 0.5, -0.5, -0.5), 5, 5)


class Slot(PlaceTile):
    """One channel of one set."""

    def __init__(self, place: Place) -> None:
        super().__init__(place)
        self.card: DeviceCard | None = None
        self._hint = ""
        self.setFixedHeight(2 * self.fontMetrics().height() + 6)

    def show_card(self, card: DeviceCard | None, hint: str, where: str) -> None:
        self.card, self._hint = card, hint
        self.remove_button.setVisible(card is not None)
        self.setCursor(Qt.CursorShape.OpenHandCursor if card else Qt.CursorShape.PointingHandCursor)
        self.setAccessibleName(f"{where}: {card.name if card else 'empty'}")
        tip = f"{card.name}\n{card.detail}".strip() if card else "Drop a device here, or click to choose one."
        self.setToolTip(plain_tooltip(tip))
        self.update()

    def drag_data(self) -> QMimeData | None:
        return self._with_place(device_mime(self.card.name)) if self.card else None

    def paint_face(self, painter: QPainter, box: QRectF) -> None:
        if self.card:
            paint_card(painter, box, self.card, reserved=_REMOVE_SIZE)
        else:
            edge = colours().accent if self.underMouse() else colours().disabled
            painter.setPen(QPen(QColor(edge), 1, Qt.PenStyle.DashLine))
            painter.drawRoundedRect(box, 5, 5)
            painter.setPen(QColor(colours().muted))
            painter.setFont(plot_font())
            painter.drawText(box, Qt.AlignmentFlag.AlignCenter, self._hint)
        self._paint_target(painter, box)


class SetHeader(PlaceTile):
    """Stands for a whole set: drag it to reorder, or drop a device on it to fill every channel."""

    def __init__(self, place: Place) -> None:
        super().__init__(place)
        self._title = self._caption = ""
        self._movable = False
        self.setFixedHeight(self.fontMetrics().height() + QFontMetrics(plot_font()).height() + 6)

    def show_title(self, title: str, caption: str, *, movable: bool) -> None:
        self._title, self._caption, self._movable = title, caption, movable
        self.remove_button.setVisible(movable)
        self.setCursor(Qt.CursorShape.OpenHandCursor if movable else Qt.CursorShape.PointingHandCursor)
        self.setAccessibleName(title)
        tip = "Drop a device here to use it on every channel." + (" Drag to move the set." if movable else "")
        self.setToolTip(plain_tooltip(f"{caption}\n{tip}".strip()))
        self.update()

    def drag_data(self) -> QMimeData | None:
        return self._with_place(QMimeData()) if self._movable else None

    def paint_face(self, painter: QPainter, box: QRectF) -> None:
        if self.underMouse():
            painter.setPen(Qt.PenStyle.NoPen)
            painter.setBrush(blend(colours().base, colours().text, 0.06))
            painter.drawRoundedRect(box, 5, 5)
        bold = self.font()
        bold.setBold(True)
        text = box.adjusted(5, 2, -3, -2)
        for line, font, ink, align in (
            (self._title, bold, colours().text, Qt.AlignmentFlag.AlignTop),
            (self._caption, plot_font(), colours().muted, Qt.AlignmentFlag.AlignBottom),
        ):
            painter.setFont(font)
            painter.setPen(QColor(ink))
            shown = painter.fontMetrics().elidedText(line, Qt.TextElideMode.ElideRight, int(text.width()))
            painter.drawText(text, align, shown)
        self._paint_target(painter, box)
