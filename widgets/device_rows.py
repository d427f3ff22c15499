"""Rows of a device list: the name and a figure, above lines of detail."""

from PySide6.QtCore import QModelIndex, QPersistentModelIndex, QSize, Qt
from PySide6.QtGui import QColor, QFont, QPainter
from PySide6.QtWidgets import QStyle, QStyledItemDelegate, QStyleOptionViewItem

from widgets.plot_area import plot_font
from widgets.theme import blend, colours

#: Item roles: the text at the right of the name, and the list of lines below it.
FIGURE, DETAILS = Qt.ItemDataRole.UserRole + 1, Qt.ItemDataRole.UserRole + 2

_Index = QModelIndex | QPersistentModelIndex
_ICON, _PADDING = 14, 5


class DeviceRows(QStyledItemDelegate):
    def sizeHint(self, option: QStyleOptionViewItem, index: _Index) -> QSize:
        return QSize(0, option.fontMetrics.height() * (1 + len(index.data(DETAILS) or ())) + 2 * _PADDING)

    def paint(self, painter: QPainter, option: QStyleOptionViewItem, index: _Index) -> None:
        theme, height = colours(), option.fontMetrics.height()
        painter.save()
        if option.state & QStyle.StateFlag.State_Selected:
            painter.fillRect(option.rect, blend(theme.base, theme.accent, 0.22))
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
            painter.drawText(
                line, 0, painter.fontMetrics().elidedText(detail, Qt.TextElideMode.ElideRight, line.width())
            )
        painter.restore()
