"""The few layouts and controls that every tab is built from."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any

from PySide6.QtCore import QSignalBlocker, Qt, QUrl
from PySide6.QtGui import QDesktopServices
from PySide6.QtWidgets import (
    QAbstractItemView,
    QBoxLayout,
    QComboBox,
    QFileDialog,
    QFrame,
    QHBoxLayout,
    QHeaderView,
    QLabel,
    QLayout,
    QPushButton,
    QScrollArea,
    QSpinBox,
    QTableWidget,
    QTableWidgetItem,
    QVBoxLayout,
    QWidget,
)

from tsgui.workflows import preferences
from widgets.editors import ignore_wheel_unless_focused
from widgets.notice import plain_tooltip

#: A widget or layout, one with its stretch factor, or None for empty stretch.
Item = QWidget | QLayout | tuple[QWidget | QLayout, int] | None

_SIDE_WIDTH = 290


def column(*items: Item, margin: int = 0) -> QVBoxLayout:
    layout = QVBoxLayout()
    _fill(layout, items, margin)
    return layout


def row(*items: Item, margin: int = 0) -> QHBoxLayout:
    layout = QHBoxLayout()
    _fill(layout, items, margin)
    return layout


def _fill(layout: QBoxLayout, items: Iterable[Item], margin: int) -> None:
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


def side_panel(scrolling: Sequence[Item], pinned: Sequence[Item] = ()) -> QWidget:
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
        if [(widget.itemData(index), widget.itemText(index)) for index in range(widget.count())] != list(
            choices.items()
        ):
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


def ask_to_save(parent: QWidget, title: str, name: str, filters: Mapping[str, str]) -> Path | None:
    """`filters` maps each suffix to its label; a name typed without one gets the chosen one."""
    labels = {f"{text} (*{suffix})": suffix for suffix, text in filters.items()}
    chosen, kind = QFileDialog.getSaveFileName(parent, title, str(_last_folder() / name), ";;".join(labels))
    if not chosen:
        return None
    path = _remembered(Path(chosen))
    return path if path.suffix.lower() in filters else Path(chosen + labels.get(kind, next(iter(filters))))


def ask_for_files(parent: QWidget, title: str, filters: str) -> list[Path]:
    chosen, _ = QFileDialog.getOpenFileNames(parent, title, str(_last_folder()), f"{filters};;All files (*)")
    return [_remembered(Path(each)) for each in chosen[:1]] + [Path(each) for each in chosen[1:]]


def ask_for_file(parent: QWidget, title: str, filters: str) -> Path | None:
    chosen, _ = QFileDialog.getOpenFileName(parent, title, str(_last_folder()), f"{filters};;All files (*)")
    return _remembered(Path(chosen)) if chosen else None


def ask_for_folder(parent: QWidget, title: str, start: Path | None = None) -> Path | None:
    chosen = QFileDialog.getExistingDirectory(parent, title, str(start or _last_folder()))
    return _remembered(Path(chosen)) if chosen else None


def open_outside(path: Path) -> bool:
    """In whichever program the desktop uses for it."""
    return QDesktopServices.openUrl(QUrl.fromLocalFile(str(path)))


def _last_folder() -> Path:
    return Path(preferences.recall("last folder", str(Path.home())))


def _remembered(path: Path) -> Path:
    preferences.remember("last folder", str(path.parent))
    return path
