"""One pair of axes around a pyqtgraph view that zooms and pans."""

from collections.abc import Sequence
from typing import Any

import pyqtgraph as pg
from PySide6.QtCore import QLineF, QPointF, QRectF, Qt, Signal
from PySide6.QtGui import QColor, QFont, QFontMetricsF, QPainter, QPen
from PySide6.QtWidgets import QApplication

from widgets.heat_mark import HeatMark, paint_colour_bar
from widgets.marks import BarMark, Frame, Hit, Mark, Series
from widgets.scale import Scale, Span, Ticks
from widgets.theme import blend, colours

_ALIGN = Qt.AlignmentFlag
_GAP = 5
_COLOUR_BAR = 10
_SLANT_DEGREES, _SLANT_SINE = 40, 0.64


def plot_font() -> QFont:
    font = QApplication.font()
    font.setPointSizeF(max(font.pointSizeF() * 0.9, 8))
    return font


class _View(pg.ViewBox):
    def mouseDragEvent(self, event: Any, axis: int | None = None) -> None:
        if event.isStart():
            boxed = event.modifiers() & Qt.KeyboardModifier.ShiftModifier
            self.setMouseMode(self.RectMode if boxed else self.PanMode)
        super().mouseDragEvent(event, axis)


class PlotArea(pg.GraphicsWidget):
    """One plot, which paints its marks and axes. Of two stacked plots, the upper leaves out `x_labels`."""

    zoom_changed = Signal()

    def __init__(self, *, x_labels: bool = True) -> None:
        super().__init__()
        self.zoomed = False
        self.marks: Sequence[Mark] = ()
        self._x_labels = x_labels
        self._x, self._y = Scale(), Scale()
        self._heat: HeatMark | None = None
        self._home: tuple[Span, Span] = (0, 1), (0, 1)
        self._linked: list[PlotArea] = []
        self._font = plot_font()
        self._metrics = QFontMetricsF(self._font)
        self._line = self._metrics.height()
        self._x_ticks = self._y_ticks = self._colour_ticks = Ticks("", [], [])
        self._slanted = False
        self.view = _View(self, enableMenu=False, defaultPadding=0)
        self.view.disableAutoRange()
        self.view.sigRangeChanged.connect(self._arrange)
        self.view.sigRangeChangedManually.connect(self._zoomed_by_hand)
        self.geometryChanged.connect(self._arrange)

    def set_marks(
        self, x: Scale, y: Scale, marks: Sequence[Mark], home: tuple[Span, Span] | None = None
    ) -> None:
        """Show these marks. Unless the operator has zoomed, the view moves to `home`, or else around them."""
        self._x, self._y, self.marks = x, y, marks
        self._heat = next((mark for mark in marks if isinstance(mark, HeatMark)), None)
        self._home = home or self._around_marks()
        if self.view.yInverted() != bool(self._heat):
            self.view.invertY(bool(self._heat))
        before = self.view.viewRange()
        if not self.zoomed:
            self._go_home()
        if self.view.viewRange() == before:  # a change of range has arranged it already
            self._arrange()

    def link_x(self, other: "PlotArea") -> None:
        """Zooming either area moves the other, and all that they are linked to already."""
        group = list(dict.fromkeys([self, other, *self._linked, *other._linked]))
        for area in group:
            area._linked = [each for each in group if each is not area]

    def reset_zoom(self) -> None:
        for area in (self, *self._linked):
            area.zoomed = False
            area._go_home()
        for area in (self, *self._linked):
            area.zoom_changed.emit()

    def frame(self) -> Frame:
        x_span, y_span = self.view.viewRange()
        size = max(self.view.width(), 1), max(self.view.height(), 1)
        lines = sum(isinstance(mark, Series) and mark.line != "none" for mark in self.marks)
        return Frame(self._x, self._y, tuple(x_span), tuple(y_span), *size, bool(self._heat), lines)

    def probe(self, scene_point: QPointF) -> Hit | None:
        """What lies under the cursor: the nearest mark, or else the coordinates. None outside the axes."""
        pixel, frame = self.view.mapFromScene(scene_point), self.frame()
        if not self.view.rect().contains(pixel):
            return None
        hits = [hit for mark in self.marks if (hit := mark.probe(pixel, frame))]
        return min(hits, key=lambda hit: hit.distance, default=Hit(frame.describe(*frame.position(pixel))))

    def wheelEvent(self, event: Any) -> None:
        """The wheel over an axis zooms that axis alone."""
        axis = 1 if event.pos().x() < self.view.x() else 0
        event.setPos(self.view.mapFromParent(event.pos()))
        self.view.wheelEvent(event, axis=axis)

    def paint(self, painter: QPainter, *_: object) -> None:
        frame = self.frame()
        painter.save()
        painter.setFont(self._font)
        painter.translate(self.view.pos())
        self._paint_grid(painter, frame)
        self._paint_y_axis(painter, frame)
        if self._x_labels:
            self._paint_x_axis(painter, frame)
        if self._heat:
            self._paint_colour_axis(painter, frame, self._heat.span)
        painter.setClipRect(QRectF(0, 0, frame.width, frame.height), Qt.ClipOperation.IntersectClip)
        painter.setRenderHint(QPainter.RenderHint.Antialiasing)
        for mark in self.marks:
            painter.save()
            mark.paint(painter, frame)
            painter.restore()
        for mark in self.marks:
            if isinstance(mark, Series):
                mark.paint_markers(painter, frame)
        painter.restore()

    def _around_marks(self) -> tuple[Span, Span]:
        extents = [mark.extents() for mark in self.marks]
        x = self._x.home([x for x, _ in extents], 0 if self._heat else 0.025)
        low, high = self._y.home([y for _, y in extents], 0 if self._heat else 0.06)
        bars = [mark for mark in self.marks if isinstance(mark, BarMark)]
        if bars and not self._y.limits:
            high += 0.08 * (high - low)  # room for the text on the tallest bar
            if self._y.log:
                low -= 0.3
            elif not any(y[0] < 0 for _, y in extents):
                low = 0
        return x, (low, high)

    def _go_home(self) -> None:
        self.view.setRange(xRange=self._home[0], yRange=self._home[1], padding=0)

    def _zoomed_by_hand(self) -> None:
        for area in self._linked:
            area.view.setXRange(*self.view.viewRange()[0], padding=0)
        for area in (self, *self._linked):
            area.zoomed = True
        for area in (self, *self._linked):
            area.zoom_changed.emit()

    def _widest(self, texts: Sequence[str]) -> float:
        return max(map(self._metrics.horizontalAdvance, texts), default=0)

    def _elided(self, text: str, width: float) -> str:
        return self._metrics.elidedText(text, Qt.TextElideMode.ElideMiddle, width + 1)

    def _arrange(self) -> None:
        """Choose the ticks, and give the view whatever room their labels leave."""
        x_span, y_span = self.view.viewRange()
        line, tall = self._line, self.height() - 3 * self._line
        self._y_ticks = self._y.ticks(y_span, int(tall / (line * (0.85 if self._y.categories else 1.6))))
        # A least width keeps the axes of stacked plots in line with each other.
        labels = min(max(self._widest(self._y_ticks.texts), self._widest(["−0.00"])), self.width() / 4)
        left, right = self._y_title_width() + labels + 2 * _GAP, 12.0
        if self._heat:
            self._colour_ticks = self._heat.scale.ticks(self._heat.span, int(tall / (2 * line)))
            right = _COLOUR_BAR + self._widest(self._colour_ticks.texts) + line + 4 * _GAP
        width = max(self.width() - left - right, 1)
        below = self._arrange_x_labels(x_span, width) + _GAP + (line if self._x_ticks.title else 0)
        height = max(self.height() - line / 2 - (below if self._x_labels else line / 2), 1)
        self.view.setGeometry(QRectF(round(left), round(line / 2), round(width), round(height)))
        self.update()

    def _arrange_x_labels(self, span: Span, width: float) -> float:
        """Choose the x ticks, and return the height of their labels. Names that collide wrap or slant."""
        self._slanted = False
        if not self._x.categories:
            ticks = self._x.ticks(span, int(width / 50))
            self._x_ticks = self._x.ticks(span, int(width / max(self._widest(ticks.texts) + 16, 50)))
            return self._line
        self._x_ticks = self._x.ticks(span, int(width / (1.5 * self._line)))
        texts = self._x_ticks.texts
        room = width / max(len(texts), 1) - 4
        if self._widest(texts) <= room:
            return self._line
        wrapped = [self._in_two_lines(text) if self._widest([text]) > room else [text] for text in texts]
        if all(self._widest(lines) <= room for lines in wrapped):
            texts[:] = ["\n".join(lines) for lines in wrapped]
            return 2 * self._line
        self._slanted = True
        texts[:] = [self._elided(text, min(0.4 * self.height(), 110)) for text in texts]
        return self._widest(texts) * _SLANT_SINE + 0.8 * self._line

    def _in_two_lines(self, text: str) -> list[str]:
        breaks = [at + 1 for at, character in enumerate(text) if character in " -"]
        return min(([text[:at].rstrip(), text[at:]] for at in breaks), key=self._widest, default=[text])

    def _y_title(self) -> list[str]:
        title = self._y_ticks.title
        return self._in_two_lines(title) if self._widest([title]) > self.height() else [title]

    def _y_title_width(self) -> float:
        return len(self._y_title()) * self._line

    def _paint_grid(self, painter: QPainter, frame: Frame) -> None:
        if self._heat:
            painter.fillRect(QRectF(0, 0, frame.width, frame.height), QColor(colours().window))
            return
        lines = [QLineF(0, y, frame.width, y) for y in frame.down(self._y_ticks.positions).round().tolist()]
        if not self._x.categories:
            columns = frame.across(self._x_ticks.positions).round().tolist()
            lines += [QLineF(x, 0, x, frame.height) for x in columns]
        painter.setPen(QPen(blend(colours().base, colours().border, 0.4), 1))
        painter.drawLines(lines)
        painter.setPen(QPen(QColor(colours().disabled), 1))
        painter.drawLines([QLineF(0, 0, 0, frame.height), QLineF(0, frame.height, frame.width, frame.height)])

    def _paint_y_axis(self, painter: QPainter, frame: Frame) -> None:
        painter.setPen(QColor(colours().muted))
        room = self.view.x() - self._y_title_width() - 2 * _GAP
        for y, text in zip(frame.down(self._y_ticks.positions).tolist(), self._y_ticks.texts, strict=True):
            _write(painter, -_GAP, y, _ALIGN.AlignRight | _ALIGN.AlignVCenter, self._elided(text, room + 1))
        for number, text in enumerate(self._y_title()):
            self._paint_upright(painter, (number + 0.5) * self._line - self.view.x(), frame, text)

    def _paint_x_axis(self, painter: QPainter, frame: Frame) -> None:
        painter.setPen(QColor(colours().muted))
        for x, text in zip(frame.across(self._x_ticks.positions).tolist(), self._x_ticks.texts, strict=True):
            if self._slanted:
                at = QPointF(x + 2, frame.height + _GAP + 2)
                shown = self._elided(text, (self.view.x() + x) * 1.25)
                _write_turned(painter, at, _SLANT_DEGREES, _ALIGN.AlignRight | _ALIGN.AlignVCenter, shown)
            else:
                x = min(x, self.width() - self.view.x() - self._widest(text.split("\n")) / 2)
                _write(painter, x, frame.height + 3, _ALIGN.AlignHCenter | _ALIGN.AlignTop, text)
        painter.setPen(QColor(colours().text))
        title, bottom = self._elided(self._x_ticks.title, frame.width), self.height() - self.view.y()
        _write(painter, frame.width / 2, bottom, _ALIGN.AlignHCenter | _ALIGN.AlignBottom, title)

    def _paint_colour_axis(self, painter: QPainter, frame: Frame, span: Span) -> None:
        bar = QRectF(frame.width + 2 * _GAP, 0, _COLOUR_BAR, frame.height)
        paint_colour_bar(painter, bar)
        painter.setPen(QColor(colours().muted))
        for position, text in zip(self._colour_ticks.positions, self._colour_ticks.texts, strict=True):
            y = frame.height * (span[1] - position) / (span[1] - span[0])
            _write(painter, bar.right() + _GAP, y, _ALIGN.AlignLeft | _ALIGN.AlignVCenter, text)
        edge = self.width() - self.view.x()
        self._paint_upright(painter, edge - self._line / 2, frame, self._colour_ticks.title)

    def _paint_upright(self, painter: QPainter, x: float, frame: Frame, title: str) -> None:
        painter.setPen(QColor(colours().text))
        title = self._elided(title, self.height())
        middle = max(frame.height / 2, self._widest([title]) / 2 - self.view.y())
        _write_turned(painter, QPointF(x, middle), 90, _ALIGN.AlignCenter, title)


def _write(painter: QPainter, x: float, y: float, align: Qt.AlignmentFlag, text: str) -> None:
    painter.drawText(QRectF(x - 0.5, y - 0.5, 1, 1), align | Qt.TextFlag.TextDontClip, text)


def _write_turned(painter: QPainter, at: QPointF, degrees: float, align: Qt.AlignmentFlag, text: str) -> None:
    painter.save()
    painter.translate(at)
    painter.rotate(-degrees)
    _write(painter, 0, 0, align, text)
    painter.restore()
