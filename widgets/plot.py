"""The panel around every plot: title, stamp, legend, caption, readout, zoom and export."""

import re
from collections.abc import Iterable, Sequence
from pathlib import Path

import pyqtgraph as pg
from PySide6.QtCore import QEvent, QObject, QPointF, QRect, QRectF, QSize, Qt, Signal
from PySide6.QtGui import (
    QColor,
    QContextMenuEvent,
    QFont,
    QFontMetrics,
    QHelpEvent,
    QMouseEvent,
    QPainter,
    QPaintEvent,
    QResizeEvent,
)
from PySide6.QtWidgets import QFileDialog, QFrame, QHBoxLayout, QLabel, QMenu, QToolButton, QToolTip, QWidget

from widgets.legend import Legend
from widgets.marks import Hit, Series
from widgets.notice import Notice, plain_tooltip
from widgets.plot_area import PlotArea, plot_font
from widgets.plot_csv import Row, csv_bytes
from widgets.theme import colours

_GESTURES = "Wheel: zoom · Drag: pan · Shift+drag: zoom to a box"
_MARGIN = 8
_MOST_TITLE_LINES = 2
_WRAPPED = Qt.AlignmentFlag.AlignLeft | Qt.TextFlag.TextWordWrap


class PlotPanel(QFrame):
    """A panel of `areas` plots stacked on one x axis. A subclass fills them and supplies `table` for CSV.

    The application answers `figure_wanted`, since it knows how figures are drawn for print.
    """

    figure_wanted = Signal()
    target_clicked = Signal(int, int)

    def __init__(self, areas: int = 1, parent: QWidget | None = None) -> None:
        super().__init__(parent)
        self.title = self.stamp = self._caption = self._placeholder = ""
        self._empty = True
        self._pressed_at: QPointF | None = None
        self._title_box = self._stamp_box = self._caption_box = QRect()
        self.canvas = pg.GraphicsView(self, background=None)
        self.canvas.setStyleSheet("background: transparent")
        self.canvas.setFocusPolicy(Qt.FocusPolicy.NoFocus)
        self.canvas.setAcceptDrops(False)  # files dropped on a plot are meant for the window
        self.canvas.setContextMenuPolicy(Qt.ContextMenuPolicy.NoContextMenu)
        self.canvas.viewport().installEventFilter(self)
        self.areas = [PlotArea(x_labels=index == areas - 1) for index in range(areas)]
        for area in self.areas:
            self.canvas.addItem(area)
            area.link_x(self.areas[0])
        self.areas[0].zoom_changed.connect(self._arrange)
        self.legend = Legend()
        self.legend.setParent(self)
        self.readout = QLabel(self, textFormat=Qt.TextFormat.PlainText)
        self.readout.setObjectName("readout")
        self.readout.setAttribute(Qt.WidgetAttribute.WA_TransparentForMouseEvents)
        self.readout.hide()
        self.notice = Notice(self)
        self._build_tools()
        self.setMinimumSize(220, 70 + 60 * areas)

    def table(self) -> Iterable[Row]:
        raise NotImplementedError

    def sizeHint(self) -> QSize:
        return QSize(450, 250)

    def set_labels(self, title: str, stamp: str, caption: str = "", legend: Sequence[Series] = ()) -> None:
        self.title, self.stamp, self._caption = title, stamp, caption
        self.legend.entries.series = legend
        self.legend.entries.update()
        self.setAccessibleName(title)
        self._arrange()

    def set_placeholder(self, text: str | None) -> None:
        """Show `text` in place of the plot, or with None the plot again."""
        self._empty, self._placeholder = text is not None, text or ""
        self._arrange()

    def reset_zoom(self) -> None:
        self.areas[0].reset_zoom()

    def file_stem(self) -> str:
        return re.sub(r"[^\w-]+", " ", self.title).strip()[:80] or "plot"

    def export_csv(self, path: Path) -> bool:
        """A failure shows on the panel and returns False."""
        try:
            path.write_bytes(csv_bytes(self.table()))
        except OSError as error:
            self._report(f"Could not write {path.name}: {error.strerror or error}.")
            return False
        self._report("")
        return True

    def resizeEvent(self, event: QResizeEvent) -> None:
        self._arrange()

    def paintEvent(self, event: QPaintEvent) -> None:
        super().paintEvent(event)
        with QPainter(self) as painter:
            self._paint_heading(painter)
            self._paint_caption(painter, self._caption_box)
            if self._empty:
                painter.setFont(self.font())
                centred = Qt.AlignmentFlag.AlignCenter | Qt.TextFlag.TextWordWrap
                painter.drawText(self.rect().adjusted(20, 20, -20, -20), centred, self._placeholder)

    def contextMenuEvent(self, event: QContextMenuEvent) -> None:
        if not self._empty:
            self._menu.popup(event.globalPos())

    def event(self, event: QEvent) -> bool:
        if isinstance(event, QHelpEvent) and not self.canvas.geometry().contains(event.pos()):
            whole = f"{self.title}\n{self._caption}".strip()  # either may be cut short in a small panel
            QToolTip.showText(event.globalPos(), self.toolTip() or plain_tooltip(whole), self)
            return True
        return super().event(event)

    def eventFilter(self, watched: QObject, event: QEvent) -> bool:
        kind = event.type()
        if kind in (QEvent.Type.Leave, QEvent.Type.Wheel, QEvent.Type.MouseButtonPress):
            self.readout.hide()
        if isinstance(event, QMouseEvent):
            if kind == QEvent.Type.MouseMove:
                self._read_out(event)
            elif event.button() != Qt.MouseButton.LeftButton:
                return event.button() == Qt.MouseButton.RightButton  # kept for the context menu
            elif kind == QEvent.Type.MouseButtonDblClick:
                self.reset_zoom()
            elif kind == QEvent.Type.MouseButtonPress:
                self._pressed_at = event.position()
                self._report("")
            else:
                self._released(event.position())
        return False

    def _build_tools(self) -> None:
        self._menu = QMenu(self)
        self._menu.addAction("Export figure…", self.figure_wanted.emit)
        self._menu.addAction("Export CSV table…", self._ask_for_csv)
        self._menu.addSeparator()
        self._menu.addAction("Reset zoom", self.reset_zoom)
        self._menu.addAction(_GESTURES).setEnabled(False)
        self._tools = QWidget(self)
        self.tool_row = QHBoxLayout(self._tools)
        self.tool_row.setContentsMargins(0, 0, 0, 0)
        self.tool_row.setSpacing(4)
        self.reset_button, export = QToolButton(), QToolButton()
        for button, text, tip in (
            (self.reset_button, "Reset zoom", "Show everything again. A double click does the same."),
            (export, "Export", "Save or copy this plot as a figure, or save its numbers."),
        ):
            button.setText(text)
            button.setToolTip(tip)
            button.setFont(plot_font())
            button.setProperty("quiet", True)
            button.setFocusPolicy(Qt.FocusPolicy.TabFocus)
            self.tool_row.addWidget(button)
        self.reset_button.setProperty("attention", True)
        self.reset_button.clicked.connect(self.reset_zoom)
        export.setMenu(self._menu)
        export.setPopupMode(QToolButton.ToolButtonPopupMode.InstantPopup)

    def _arrange(self) -> None:
        """Place the panel's parts. With a Qt layout, each new caption would resize the panels around it."""
        self.reset_button.setVisible(self.areas[0].zoomed)
        self._tools.setVisible(not self._empty)
        self.canvas.setVisible(not self._empty)
        self._tools.resize(self.tool_row.sizeHint())
        self._tools.move(self.width() - self._tools.width() - 4, 4)
        room = self.rect().adjusted(_MARGIN, self._arrange_heading() + 1, -4, -5)
        if self.notice.text():
            self.notice.setGeometry(
                room.x(), room.y(), room.width(), self.notice.heightForWidth(room.width())
            )
            room.setTop(self.notice.geometry().bottom() + 4)
        line = QFontMetrics(plot_font()).lineSpacing()
        caption = min(self._caption_height(room.width()), max(room.height() // 4 // line, 1) * line)
        self._caption_box = room.adjusted(0, room.height() - caption, 0, 0)
        room = self.legend.place(QRectF(room.adjusted(0, 0, 0, -caption - 2 if caption else 0))).toRect()
        self.canvas.setGeometry(room)
        labels = 2 * line  # the lowest area also holds the x axis
        share = (room.height() - labels) // len(self.areas)
        for index, area in enumerate(self.areas):
            height = share + (labels if area is self.areas[-1] else 0)
            area.setGeometry(QRectF(0, index * share, room.width(), height))
        self.update()

    def _caption_height(self, width: int) -> int:
        box = QFontMetrics(plot_font()).boundingRect(QRect(0, 0, width, 0), _WRAPPED, self._caption)
        return box.height() if self._caption else 0

    def _heading_fonts(self) -> tuple[QFont, QFont]:
        """Of the title and of the stamp."""
        title, stamp = self.font(), plot_font()
        title.setBold(True)
        stamp.setBold(True)
        return title, stamp

    def _arrange_heading(self) -> int:
        """The title wraps beside the stamp and the buttons, or else stands under them. Returns its bottom."""
        title, stamp = map(QFontMetrics, self._heading_fonts())
        tools, left = self._tools.geometry(), _MARGIN + 2
        width = stamp.horizontalAdvance(self.stamp) + 12 if self.stamp else 0
        self._stamp_box = QRect(tools.left() - 4 - width, tools.center().y() - 7, width, 16)
        beside = QRect(left, tools.center().y() - title.height() // 2, self._stamp_box.left() - 6 - left, 0)
        under = QRect(left, tools.bottom(), self.width() - left - _MARGIN, 0)
        most = _MOST_TITLE_LINES * title.lineSpacing() + 1
        for box in (beside, under):
            needed = title.boundingRect(box, _WRAPPED, self.title)
            if needed.height() <= most and needed.width() <= box.width():
                break
        self._title_box = box.adjusted(0, 0, 0, min(needed.height(), most))
        return max(tools.bottom(), self._title_box.bottom())

    def _paint_heading(self, painter: QPainter) -> None:
        title_font, stamp_font = self._heading_fonts()
        if self.stamp:
            painter.setFont(stamp_font)
            painter.setRenderHint(QPainter.RenderHint.Antialiasing)
            painter.setPen(QColor(colours().warning))
            painter.drawRoundedRect(self._stamp_box, 8, 8)
            painter.drawText(self._stamp_box, Qt.AlignmentFlag.AlignCenter, self.stamp)
        painter.setFont(title_font)
        painter.setPen(QColor(colours().text))
        _write_wrapped(painter, self._title_box, self.title)

    def _paint_caption(self, painter: QPainter, box: QRect) -> None:
        painter.setFont(plot_font())
        painter.setPen(QColor(colours().muted))
        _write_wrapped(painter, box, self._caption)

    def _ask_for_csv(self) -> None:
        path, _ = QFileDialog.getSaveFileName(self, "Export", f"{self.file_stem()}.csv", "CSV table (*.csv)")
        if path:
            self.export_csv(Path(path if path.lower().endswith(".csv") else f"{path}.csv"))

    def _report(self, error: str) -> None:
        self.notice.show_text(error, "error")
        self._arrange()

    def _probe(self, point: QPointF) -> Hit | None:
        in_scene = self.canvas.mapToScene(point.toPoint())
        return next((hit for area in self.areas if (hit := area.probe(in_scene))), None)

    def _read_out(self, event: QMouseEvent) -> None:
        hit = None if event.buttons() else self._probe(event.position())
        self.readout.setVisible(hit is not None)
        clickable = hit and hit.target and self._clicks_are_heard()
        self.canvas.viewport().setCursor(
            Qt.CursorShape.PointingHandCursor if clickable else Qt.CursorShape.CrossCursor
        )
        if hit is None:
            return
        self.readout.setText(hit.text)
        self.readout.adjustSize()
        at, size = self.canvas.pos() + event.position().toPoint(), self.readout.size()
        x = at.x() + 14 if at.x() + 14 + size.width() < self.width() else at.x() - 14 - size.width()
        y = at.y() + 14 if at.y() + 14 + size.height() < self.height() else at.y() - 14 - size.height()
        self.readout.move(max(x, 0), max(y, 0))

    def _clicks_are_heard(self) -> bool:
        return False

    def _released(self, point: QPointF) -> None:
        pressed, self._pressed_at = self._pressed_at, None
        hit = self._probe(point) if pressed is not None and (point - pressed).manhattanLength() < 5 else None
        if hit and hit.target:
            self.target_clicked.emit(*hit.target)


def _write_wrapped(painter: QPainter, box: QRect, text: str) -> None:
    """What the box cannot hold ends in an ellipsis."""
    metrics = painter.fontMetrics()
    needed = metrics.boundingRect(box, _WRAPPED, text)
    if needed.height() > box.height() or needed.width() > box.width():
        lines = round(min(needed.height(), box.height()) / metrics.lineSpacing())
        room = int(lines * box.width() * 0.88)  # wrapping wastes the end of each line
        text = metrics.elidedText(text, Qt.TextElideMode.ElideRight, room)
    painter.drawText(box, _WRAPPED, text)
