"""Read-only tables of plain text."""

from collections.abc import Sequence

from PySide6.QtCore import QSignalBlocker, Qt
from PySide6.QtWidgets import (
    QAbstractItemView,
    QHeaderView,
    QTableWidget,
    QTableWidgetItem,
)

from widgets.notice import plain_tooltip


def table() -> QTableWidget:
    widget = QTableWidget()
    widget.setEditTriggers(QAbstractItemView.EditTrigger.NoEditTriggers)
    widget.setSelectionBehavior(QAbstractItemView.SelectionBehavior.SelectRows)
    widget.setShowGrid(False)
    widget.setWordWrap(False)
    widget.verticalHeader().hide()
    widget.verticalHeader().setDefaultSectionSize(widget.fontMetrics().height() + 7)
    header = widget.horizontalHeader()
    header.setStretchLastSection(True)
    header.setHighlightSections(False)
    header.setDefaultAlignment(Qt.AlignmentFlag.AlignLeft | Qt.AlignmentFlag.AlignVCenter)
    header.setSectionResizeMode(QHeaderView.ResizeMode.Interactive)
    header.setResizeContentsPrecision(50)
    return widget


def fill_table(
    widget: QTableWidget, header: Sequence[str], rows: Sequence[Sequence[str]], widest: int = 260
) -> None:
    """Keeps the selection and the scroll position."""
    with QSignalBlocker(widget):
        widget.setColumnCount(len(header))
        widget.setHorizontalHeaderLabels(list(header))
        widget.setRowCount(len(rows))
        for position, cells in enumerate(rows):
            for index, text in enumerate(cells):
                if (item := widget.item(position, index)) is None:
                    widget.setItem(position, index, item := QTableWidgetItem())
                if item.text() != text:
                    item.setText(text)
                    item.setToolTip(plain_tooltip(text) if len(text) > 20 else "")
    for index in range(len(header) - 1):
        widget.resizeColumnToContents(index)
        widget.setColumnWidth(index, min(widget.columnWidth(index) + 8, widest))


def selected_rows(widget: QTableWidget) -> list[int]:
    return sorted(index.row() for index in widget.selectionModel().selectedRows())
