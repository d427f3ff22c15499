"""Rows of a device list: the name and a figure, above lines of detail."""

from PySide6.QtCore import (
    QAbstractItemModel,
    QEvent,
    QModelIndex,
    QPersistentModelIndex,
    QPointF,
    QRect,
    QRectF,
    QSize,
    Qt,
    Signal,
)
from PySide6.QtGui import QColor, QFont, QMouseEvent, QPainter, QPainterPath, QPen
from PySide6.QtWidgets import QStyle, QStyledItemDelegate, QStyleOptionViewItem

from widgets.plot_area import plot_font
from widgets.theme import blend, colours

#: Item roles: the text at the right of the name, and the list of lines below it.
FIGURE, DETAILS = Qt.ItemDataRole.UserRole + 1, Qt.ItemDataRole.UserRole + 2
#: Whether the row's eye is shut.
IS_HIDDEN = Qt.ItemDataRole.UserRole + 3

_Index = QModelIndex | QPersistentModelIndex
_ICON, _PADDING, _EYE = 14, 5, 24


class DeviceRows(QStyledItemDelegate):
    #: The row whose eye was clicked.
    eye_clicked = Signal(int)

    def editorEvent(
        self, event: QEvent, model: QAbstractItemModel, option: QStyleOptionViewItem, index: _Index
    ) -> bool:
        if not (isinstance(event, QMouseEvent) and eye_box(option.rect).contains(event.position().toPoint())):
            return False
        presses = QEvent.Type.MouseButtonPress, QEvent.Type.MouseButtonDblClick
        if event.type() in presses and event.button() == Qt.MouseButton.LeftButton:
            self.eye_clicked.emit(index.row())
        return True

    def sizeHint(self, option: QStyleOptionViewItem, index: _Index) -> QSize:
        return QSize(0, option.fontMetrics.height() * (1 + len(index.data(DETAILS) or ())) + 2 * _PADDING)

    def paint(self, painter: QPainter, option: QStyleOptionViewItem, index: _Index) -> None:
        theme, height = colours(), option.fontMetrics.height()
        painter.save()
        if option.state & QStyle.StateFlag.State_Selected:
            painter.fillRect(option.rect, blend(theme.base, theme.accent, 0.22))
        _paint_eye(painter, QRectF(eye_box(option.rect)).center(), shut=bool(index.data(IS_HIDDEN)))
        painter.setOpacity(0.45 if index.data(IS_HIDDEN) else 1)
        line = option.rect.adjusted(_ICON + 2 * _PADDING, _PADDING, -_PADDING, 0)
        line.setHeight(height)
        if icon := index.data(Qt.ItemDataRole.DecorationRole):
            icon.paint(painter, option.rect.left() + _PADDING, line.top(), _ICON, height)
        figure, bold = index.data(FIGURE) or "", QFont(option.font)
        bold.setBold(True)
        painter.setPen(QColor(theme.text))
        painter.drawText(line, Qt.AlignmentFlag.AlignRight, figure)
        room = line.width() - option.fontMetrics.horizontalAdvance(figure) - _PADDING
        painter.setFont(bold)
        painter.drawText(
            line, 0, painter.fontMetrics().elidedText(index.data(), Qt.TextElideMode.ElideMiddle, room)
        )
        painter.setFont(plot_font())
        painter.setPen(QColor(theme.muted))
        for detail in index.data(DETAILS) or ():
            line.translate(0, height)
            line.setRight(option.rect.right() - _EYE)
            painter.drawText(
                line, 0, painter.fontMetrics().elidedText(detail, Qt.TextElideMode.ElideRight, line.width())
            )
        painter.restore()


def eye_box(row: QRect) -> QRect:
    return QRect(row.right() - _EYE, row.bottom() - _EYE, _EYE, _EYE)


def _paint_eye(painter: QPainter, centre: QPointF, *, shut: bool) -> None:
    corner, lid = QPointF(7, 0), QPointF(0, 8)
    outline = QPainterPath(centre - corner)
    outline.quadTo(centre - lid, centre + corner)
    outline.quadTo(centre + lid, centre - corner)
    outline.addEllipse(centre, 1.6, 1.6)
    if shut:
        outline.moveTo(centre + QPointF(-6, 6))
        outline.lineTo(centre + QPointF(6, -6))
    painter.setRenderHint(QPainter.RenderHint.Antialiasing)
    painter.strokePath(outline, QPen(QColor(colours().warning if shut else colours().disabled), 1.2))
