"""Draws a `Chart` in the window, and hands what a plot shows to the figure export."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import cycle

import numpy as np
from PySide6.QtCore import QMetaMethod, Signal
from PySide6.QtWidgets import QWidget

from tsgui.charts.chart import INK, Axis, Chart, Curve, Line
from tsgui.gui.dialogs.figure import FigureDialog
from widgets.heat_mark import HeatMark
from widgets.marks import BarMark, BoxMark, Mark, Series
from widgets.plot import PlotPanel
from widgets.plot_csv import Row
from widgets.scale import Scale, Span

# Steps of the golden ratio keep the markers of overlapping curves apart, however many there are.
_MARKER_STAGGER = 0.618


class ChartView(PlotPanel):
    """`point_clicked` gives (curve, point) on curves without a line, or (box, value) on an outlier.

    `cell_clicked` gives (row, column).
    """

    point_clicked = Signal(int, int)
    cell_clicked = Signal(int, int)

    def __init__(self, parent: QWidget | None = None) -> None:
        super().__init__(parent=parent)
        self.chart: Chart | None = None
        self.target_clicked.connect(self._clicked)
        self.figure_wanted.connect(self._export_figure)
        self.show_chart(None)

    def show_chart(self, chart: Chart | None, placeholder: str = "", legend: Sequence[Curve] = ()) -> None:
        """A zoom survives new data under the same title and axes.

        The entries of `legend` can be clicked. They come first, struck out if no curve has their name.
        """
        previous, self.chart = self.chart, chart
        self.readout.hide()
        if chart is None:
            self.areas[0].set_marks(Scale(), Scale(), ())
            self.set_labels("", "")
            self.set_placeholder(placeholder)
            return
        x, y = _scale(chart.x), _scale(chart.y)
        marks: list[Mark] = []
        if chart.heat_map is not None:
            x, y = replace(x, whole=True, limits=None), replace(y, whole=True, limits=None)
            heat = chart.heat_map
            marks.append(HeatMark(heat.values, _scale(heat.scale), heat.cell_format))
        curves = _curves(chart.curves, x, y, chart.heat_map is None)
        self.areas[0].set_marks(x, y, [*marks, *_bars(chart, y), *_boxes(chart, y), *curves])
        if previous is None or (previous.title, previous.x, previous.y) != (chart.title, chart.x, chart.y):
            self.reset_zoom()
        drawn = [
            each for each, curve in zip(curves, chart.curves, strict=True) if curve.in_legend and each.name
        ]
        entries, own = self.legend.entries, {each.name: each for each in drawn}
        entries.clickable = {each.name for each in legend}
        entries.hidden = entries.clickable - own.keys()
        listed = [own.get(each.name, each) for each in _curves(legend, x, y, False)]
        listed += [each for each in drawn if each.name not in entries.clickable]
        self.set_labels(chart.title, chart.stamp, chart.caption, listed)
        self.set_placeholder(None)

    def link_x(self, other: "ChartView") -> None:
        self.areas[0].link_x(other.areas[0])

    def table(self) -> Iterator[Row]:
        """One row for each value. The stamp has a column, so that it survives sorting and pasting."""
        if self.chart is None:
            return
        chart = self.chart
        stamp = [chart.stamp] if chart.stamp else []
        heat = [_scale(chart.heat_map.scale).title()] if chart.heat_map else []
        has_devices = any(each.devices for each in chart.curves) or any(each.devices for each in chart.boxes)
        extra = ["Device"] * has_devices + ["Origin"] * len(stamp)
        yield ["Series", _scale(chart.x).title(), _scale(chart.y).title(), *heat, *extra]
        for name, device, x, y, *value in _values(chart):
            cells = [name, _named(chart.x, x), _named(chart.y, y), *(value or [np.nan] * len(heat))]
            yield [*cells, *[device] * has_devices, *stamp]

    def _export_figure(self) -> None:
        if chart := self.chart:
            if self.areas[0].zoomed:
                frame = self.areas[0].frame()
                chart = replace(chart, x=_limited(chart.x, frame.x_span), y=_limited(chart.y, frame.y_span))
            FigureDialog([chart], self).show()

    def _clicks_are_heard(self) -> bool:
        signals = self.point_clicked, self.cell_clicked
        return any(self.isSignalConnected(QMetaMethod.fromSignal(signal)) for signal in signals)

    def _clicked(self, first: int, second: int) -> None:
        (self.cell_clicked if self.chart and self.chart.heat_map else self.point_clicked).emit(first, second)


def export_lines(plot: PlotPanel) -> None:
    """For a plot that has no `Chart`, as the live one: its lines and points as they are now in view."""
    charts: list[Chart] = []
    for area in plot.areas:
        frame, curves = area.frame(), list[Curve]()
        for mark in (each for each in area.marks if isinstance(each, Series)):
            line: Line = "none" if mark.line == "none" else "solid"
            name = "Sampled node" if line == "none" else mark.name
            is_new = all(curve.name != name for curve in curves)
            x, y = mark.x.copy(), mark.y.copy()
            curves.append(Curve(name, x, y, mark.colour or INK, line, in_legend=is_new))
        across = Axis(frame.x.label, frame.x.unit, limits=frame.x_span)
        up = Axis(frame.y.label, frame.y.unit, limits=frame.y_span)
        charts.append(Chart(plot.title, across, up, tuple(curves), stamp=plot.stamp * (not charts)))
    FigureDialog(charts, plot).show()


def _limited(axis: Axis, span: Span) -> Axis:
    low, high = 10 ** np.clip(span, -300, 300) if axis.log else span
    return replace(axis, limits=(float(low), float(high)))


def _scale(axis: Axis) -> Scale:
    return Scale(axis.label, axis.unit, axis.log, axis.categories, axis.limits, axis.whole)


def _colour(colour: str) -> str:
    return "" if colour == INK else colour


def _curves(curves: Sequence[Curve], x: Scale, y: Scale, clickable: bool) -> list[Series]:
    return [
        Series(
            curve.name,
            x.positions(curve.x),
            y.positions(curve.y),
            _colour(curve.colour),
            curve.line,
            curve.marker,
            index=index if curve.line == "none" and clickable else None,
            marker_phase=(0.5 + index * _MARKER_STAGGER) % 1,
            faint=curve.faint,
        )
        for index, curve in enumerate(curves)
    ]


def _bars(chart: Chart, y: Scale) -> list[BarMark]:
    return [
        BarMark(index, float(y.positions(bar.value)), float(y.positions(0)), bar.text, _colour(bar.colour))
        for index, bar in enumerate(chart.bars)
    ]


def _boxes(chart: Chart, y: Scale) -> list[BoxMark]:
    return [
        BoxMark(index, np.asarray(box.values), y, _colour(box.colour))
        for index, box in enumerate(chart.boxes)
        if np.isfinite(box.values).any()
    ]


def _values(chart: Chart) -> Iterator[tuple[str, str, float, float] | tuple[str, str, float, float, float]]:
    """The series, the device if it is known apart, and the numbers."""
    for curve in chart.curves:
        for device, x, y in zip(cycle(curve.devices or [""]), curve.x, curve.y):
            yield curve.name, device, float(x), float(y)
    for index, box in enumerate(chart.boxes):
        for device, value in zip(cycle(box.devices or [""]), box.values):
            yield chart.title, device, index, float(value)
    for index, bar in enumerate(chart.bars):
        yield chart.title, "", index, float(bar.value)
    if chart.heat_map:
        for (row, column), value in np.ndenumerate(chart.heat_map.values):
            yield chart.title, "", column, row, float(value)


def _named(axis: Axis, value: float) -> str | float:
    return axis.categories[int(value)] if value in range(len(axis.categories)) else value
