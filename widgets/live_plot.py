"""Voltage and current as they are measured."""

import math
from collections import deque
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from PySide6.QtCore import QEvent, QLineF, QObject, QPointF, QRectF, Qt, QTimer, Signal
from PySide6.QtGui import QColor, QPainter, QPen
from PySide6.QtWidgets import QComboBox, QWidget

from widgets.editors import ignore_wheel_unless_focused
from widgets.live_buffer import EXACT_SAMPLES, LiveBuffer, Stretch
from widgets.marks import Frame, Mark, Series
from widgets.plot import PlotPanel
from widgets.plot_area import plot_font
from widgets.plot_csv import Row
from widgets.scale import Floats, Scale, Span, extent
from widgets.theme import colours

_TIME = Scale("Time", "s")
_SIGNALS = Scale("Voltage", "V"), Scale("Current", "A")
_FRAME_MILLISECONDS = 14
_IDLE_FRAMES = 20
_MOST_WIDE_POINTS = 500
_FEWEST_RECENT_SAMPLES = 200
_PIXELS_PER_NODE = 3
_PLACEHOLDER = "Voltage and current appear here while a device is measured."


class LivePlot(PlotPanel):
    """Plots voltage above current while a device is measured.

    `push` and `begin` may be called from any thread; the rest belongs to the GUI thread.
    The recent window widens with the data rate, so that samples do not slip by between two frames.
    """

    _woken = Signal()

    def __init__(self, parent: QWidget | None = None) -> None:
        super().__init__(areas=2, parent=parent)
        self.frames_drawn = self._idle_frames = 0
        self._buffer = LiveBuffer()
        self._awake = self._unpainted = False
        self._timer = QTimer(self, interval=_FRAME_MILLISECONDS, timerType=Qt.TimerType.PreciseTimer)
        self._timer.timeout.connect(self._tick)
        self._woken.connect(self._timer.start, Qt.ConnectionType.QueuedConnection)
        self._extent = QComboBox()
        self._extent.addItems(["Recent", "Whole run"])
        self._extent.setFont(plot_font())
        self._extent.setStyleSheet("QComboBox { padding-top: 1px; padding-bottom: 1px; }")
        self._extent.setToolTip("How much of the run to show.")
        ignore_wheel_unless_focused(self._extent)
        self._extent.currentIndexChanged.connect(self.reset_zoom)
        self.tool_row.insertWidget(1, self._extent)
        self.areas[0].zoom_changed.connect(self._redraw)
        self.set_stamp("")
        self.clear()

    def push(
        self, time: ArrayLike, voltage: ArrayLike, current: ArrayLike, node_mask: ArrayLike | None = None
    ) -> None:
        """Add a segment's samples, or its next ones. `node_mask` is True at those that become states."""
        time = np.asarray(time, dtype=float)
        if not len(time):
            return
        is_node = np.zeros(len(time), dtype=bool) if node_mask is None else np.asarray(node_mask, dtype=bool)
        self._buffer.append(time, np.asarray(voltage), np.asarray(current), is_node)
        if not self._awake:
            self._awake = True
            self._woken.emit()

    def begin(self, label: str, colour: str) -> None:
        """What is pushed from now on belongs to this device."""
        self._buffer.begin(label, colour)

    def clear(self) -> None:
        self._buffer.clear()
        self._received = 0
        self._arrivals = deque([0], maxlen=40)
        self._stretches: list[Stretch] = []
        self._y_spans: list[Span] = [(0, 0), (0, 0)]
        self.set_placeholder(_PLACEHOLDER)
        self.reset_zoom()

    def set_stamp(self, text: str) -> None:
        self.set_labels("Live signal", text)

    def set_whole_run(self, whole: bool) -> None:
        self._extent.setCurrentIndex(int(whole))

    def drawn_current(self) -> Floats:
        """The current of every point in the last frame."""
        return np.concatenate([[], *(stretch.signals[1] for stretch in self._stretches)])

    def table(self) -> Iterator[Row]:
        """The points in view, as rows for CSV. Those that stand for many samples say so."""
        yield ["Device", _TIME.title(), *(scale.title() for scale in _SIGNALS), "Point", "Origin"]
        for stretch in self._stretches:
            kind = "extreme of an interval" if stretch.reduced else "sample"
            for point in zip(stretch.time.tolist(), *stretch.signals.tolist(), strict=True):
                yield [stretch.label, *point, kind, self.stamp]

    def eventFilter(self, watched: QObject, event: QEvent) -> bool:
        if event.type() == QEvent.Type.Paint and self._unpainted:
            self._unpainted = False
            self.frames_drawn += 1
        return super().eventFilter(watched, event)

    def _tick(self) -> None:
        # Lowered before the count is read, so that a push in between wakes the timer again.
        self._awake = False
        received = self._buffer.received
        if received == self._received:
            self._idle_frames += 1
            if self._idle_frames < _IDLE_FRAMES:
                self._awake = True
            else:
                self._timer.stop()
            return
        self._awake, self._idle_frames = True, 0
        self._arrivals.append(received - self._received)
        self._received = received
        self._redraw()

    def _recent_samples(self) -> int:
        doublings = math.ceil(math.log2(max(2 * max(self._arrivals) / _FEWEST_RECENT_SAMPLES, 1)))
        return min(_FEWEST_RECENT_SAMPLES * 2**doublings, EXACT_SAMPLES)

    def _redraw(self) -> None:
        span = self._buffer.span(None if self._extent.currentIndex() else self._recent_samples())
        if span is None:
            return
        if self._empty:
            self.set_placeholder(None)
        frame = self.areas[0].frame()
        in_view = frame.x_span if self.areas[0].zoomed else span
        width = max(frame.width, 200)
        columns, most_nodes = int(width * self.devicePixelRatioF()), int(width / _PIXELS_PER_NODE)
        self._stretches = self._buffer.view(in_view, columns, most_nodes)
        for row, (area, scale) in enumerate(zip(self.areas, _SIGNALS, strict=True)):
            marks: list[Mark] = []
            for each in self._stretches:
                y, thin = scale.positions(each.signals[row]), len(each.time) > _MOST_WIDE_POINTS
                marks.append(Series(each.label, each.time, y, each.colour, thin=thin))
                if len(each.node_time):
                    name, y = f"{each.label} (sampled node)", scale.positions(each.node_signals[row])
                    marks.append(Series(name, each.node_time, y, line="none", marker_size=4))
            self._y_spans[row] = _steady(self._y_spans[row], scale, [mark.extents()[1] for mark in marks])
            marks.append(_Boundaries(self._stretches, labelled=row == 0))
            area.set_marks(_TIME, scale, marks, (_TIME.home([span], 0), self._y_spans[row]))
        self._unpainted = True


def _steady(previous: Span, scale: Scale, extents: list[Span]) -> Span:
    """The span for a y axis: the previous one while the data fits it well, so that it stays still."""
    low, high = scale.home(extents, 0)
    if previous[0] <= low and high <= previous[1] and high - low > 0.4 * (previous[1] - previous[0]):
        return previous
    return scale.home(extents, 0.16)


@dataclass(frozen=True)
class _Boundaries:
    """A mark that shows where each device's samples start, and its name."""

    stretches: list[Stretch]
    labelled: bool

    def extents(self) -> tuple[Span, Span]:
        return extent([]), extent([])

    def probe(self, pixel: QPointF, frame: Frame) -> None:
        return None

    def paint(self, painter: QPainter, frame: Frame) -> None:
        metrics = painter.fontMetrics()
        for stretch in self.stretches:
            left, right = frame.across(stretch.time[[0, -1]]).clip(0, frame.width).tolist()
            if stretch is not self.stretches[0]:
                painter.setPen(QPen(QColor(colours().disabled), 1))
                painter.drawLine(QLineF(left, 0, left, frame.height))
            if self.labelled:
                name = metrics.elidedText(stretch.label, Qt.TextElideMode.ElideLeft, int(right - left) - 6)
                painter.setPen(QColor(colours().text))
                painter.drawText(QRectF(left + 4, 0, right - left, metrics.height()), name)
