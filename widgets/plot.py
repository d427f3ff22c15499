"""The panel around every plot: title, stamp, legend, caption, readout, zoom and export."""

import math
import re
from collections.abc import Iterable, Sequence
from pathlib import Path

import pyqtgraph as pg
from PySide6.QtCore import QEvent, QObject, QPoint, QPointF, QRect, QRectF, QSize, Qt, Signal
from PySide6.QtGui import (
    QAction,
    QColor,
    QContextMenuEvent,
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
from widgets.plot_export import Row, csv_bytes, png_bytes, svg_bytes
from widgets.theme import colours

_FORMATS = {".png": "PNG image", ".svg": "SVG drawing", ".csv": "CSV table"}
_GESTURES = "Wheel: zoom · Drag: pan · Shift+drag: zoom to a box"
_MARGIN = 8
_WRAPPED = Qt.AlignmentFlag.AlignLeft | Qt.TextFlag.TextWordWrap


class PlotPanel(QFrame):
    """A panel of `areas` plots stacked on one x axis. A subclass fills them and supplies `table` for CSV."""

    target_clicked = Signal(int, int)

    def __init__(self, areas: int = 1, parent: QWidget | None = None) -> None:
        super().__init__(parent)
        self._title = self._stamp = self._caption = self._placeholder = ""
        self._empty = True
        self._pressed_at: QPointF | None = None
        self._caption_box = QRect()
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
        self._title, self._stamp, self._caption = title, stamp, caption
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

    def export_to(self, path: str | Path) -> bool:
        """Save the plot as PNG, SVG or CSV, by the suffix. A failure shows on the panel and returns False."""
        path = Path(path)
        suffix, fault = path.suffix.lower(), ""
        if suffix not in _FORMATS:
            fault = "the name must end in .png, .svg or .csv"
        else:
            try:
                path.write_bytes(csv_bytes(self.table()) if suffix == ".csv" else self._picture(suffix))
            except OSError as error:
                fault = error.strerror or str(error)
        self._report(f"Could not write {path.name}: {fault}." if fault else "")
        return not fault

    def resizeEvent(self, event: QResizeEvent) -> None:
        self._arrange()

    def paintEvent(self, event: QPaintEvent) -> None:
        super().paintEvent(event)
        with QPainter(self) as painter:
            self._paint_heading(painter, self._tools.x() - 4)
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
            whole = f"{self._title}\n{self._caption}".strip()  # either may be cut short in a small panel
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
        for suffix, name in _FORMATS.items():
            self._menu.addAction(f"Export {name}…").setData(suffix)
        self._menu.triggered.connect(self._export_chosen)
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
            (export, "Export", "Save this plot as PNG, SVG or CSV."),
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
        room = self.rect().adjusted(_MARGIN, self._tools.geometry().bottom() + 1, -4, -5)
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

    def _paint_heading(self, painter: QPainter, right: int) -> None:
        row = QRectF(_MARGIN + 2, 4, right - _MARGIN - 2, self._tools.height())
        font = plot_font()
        font.setBold(True)
        if self._stamp:
            painter.setFont(font)
            width = painter.fontMetrics().horizontalAdvance(self._stamp) + 12
            pill = QRectF(row.right() - width, row.center().y() - 8, width, 16)
            painter.setRenderHint(QPainter.RenderHint.Antialiasing)
            painter.setPen(QColor(colours().warning))
            painter.drawRoundedRect(pill, 8, 8)
            painter.drawText(pill, Qt.AlignmentFlag.AlignCenter, self._stamp)
            row.setRight(pill.left() - 6)
        font.setPointSizeF(self.font().pointSizeF())
        painter.setFont(font)
        painter.setPen(QColor(colours().text))
        title = painter.fontMetrics().elidedText(self._title, Qt.TextElideMode.ElideRight, int(row.width()))
        painter.drawText(row, Qt.AlignmentFlag.AlignVCenter, title)

    def _paint_caption(self, painter: QPainter, box: QRect) -> None:
        painter.setFont(plot_font())
        painter.setPen(QColor(colours().muted))
        text, lines = self._caption, round(box.height() / painter.fontMetrics().lineSpacing())
        if self._caption_height(box.width()) > box.height():
            room = int(lines * box.width() * 0.88)  # wrapping wastes the end of each line
            text = painter.fontMetrics().elidedText(text, Qt.TextElideMode.ElideRight, room)
        painter.drawText(box, _WRAPPED, text)

    def _picture(self, suffix: str) -> bytes:
        """The panel as PNG or SVG: as on screen, but with the whole legend and caption and no buttons."""
        plot = QRectF(QPointF(_MARGIN, self._tools.height() + 6), self.canvas.size().toSizeF())
        width = int(plot.width())
        entries = self.legend.entries
        drawn = [each for each in entries.series if each.name not in entries.hidden]
        cells = [cell.translated(plot.bottomLeft()) for cell in entries.flow(drawn, width)]
        top = math.ceil((cells[-1] if cells else plot).bottom()) + 2
        caption = QRect(_MARGIN, top, width, self._caption_height(width))
        size = QSize(width + 2 * _MARGIN, caption.bottom() + _MARGIN)

        def paint(painter: QPainter) -> None:
            painter.fillRect(QRect(QPoint(), size), QColor(colours().base))
            self._paint_heading(painter, size.width() - _MARGIN)
            entries.paint_cells(painter, drawn, cells)
            self._paint_caption(painter, caption)
            painter.setRenderHint(QPainter.RenderHint.Antialiasing, False)
            painter.translate(plot.topLeft())
            for area in self.areas:
                area.paint(painter)
                painter.translate(0, area.height())

        return png_bytes(size, paint) if suffix == ".png" else svg_bytes(size, paint)

    def _export_chosen(self, action: QAction) -> None:
        suffix = action.data()
        if not suffix:
            return
        name = re.sub(r"[^\w -]+", "_", self._title).strip(" _")[:80] or "plot"
        path, _ = QFileDialog.getSaveFileName(
            self, "Export", name + suffix, f"{_FORMATS[suffix]} (*{suffix})"
        )
        if path:
            self.export_to(path if Path(path).suffix.lower() in _FORMATS else path + suffix)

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
