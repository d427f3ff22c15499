"""Lays out a chart as a matplotlib figure of an exact width.

Margins come from measured text, in points from the top left. That is several times faster than
matplotlib's layout engines, and lets the figure grow downwards so that labels never squeeze the plot.
"""

import math
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import matplotlib.style
import numpy as np
from matplotlib.axes import Axes
from matplotlib.axis import Axis as DrawnAxis
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.transforms import Affine2D

from tsgui.report.chart import Chart, Curve
from tsgui.report.render import figure_marks as marks
from tsgui.report.render.figure_marks import LABEL_SIZE, lettering
from tsgui.report.render.fitted_axis import FittedAxis, category_scale, drawable, number_scale
from tsgui.report.render.fonts import text_width
from tsgui.report.render.plain_text import longest_word, wrap
from tsgui.report.render.theme import MUTED, TEXT, WARNING

_TITLE_SIZE = 7.5
_LINE = 9.0
_TICK_GAP = 5.5
_KEY_WIDTH = 21.0
_STYLE = {
    "axes.axisbelow": True,
    "axes.edgecolor": MUTED,
    "axes.linewidth": 0.6,
    "grid.color": "#e6e9ee",
    "grid.linewidth": 0.5,
    "svg.fonttype": "none",
    "text.color": TEXT,
    "text.hinting": "no_hinting",
    "text.parse_math": False,
    **{
        f"{axis}tick.{name}": value
        for axis in "xy"
        for name, value in {
            "color": MUTED,
            "labelcolor": TEXT,
            "major.pad": 2.5,
            "major.size": 2.5,
            "major.width": 0.6,
            "minor.size": 1.4,
            "minor.width": 0.4,
        }.items()
    },
}
_LOCK = threading.RLock()
_width = partial(text_width, size=LABEL_SIZE)


@contextmanager
def drawing() -> Iterator[None]:
    """Hold this to make or draw a figure: matplotlib's settings and fonts are shared by all threads."""
    with _LOCK, matplotlib.style.context(["default", _STYLE]):
        yield


def make_figure(chart: Chart, width: float) -> Figure:
    """A figure `width` points wide, at 72 dpi."""
    height = _plot_height(chart, width)
    y = _y_scale(chart, width, height)
    y_title = _wrapped(y.title, height + 10, _TITLE_SIZE)
    left = _depth(y_title) + 4 + max(map(_width, y.labels), default=0) + _TICK_GAP
    shades = _shade_scale(chart)
    shade_title = _wrapped(shades.title, height + 10, _TITLE_SIZE) if shades else ""
    right = 23 + max(map(_width, shades.labels), default=0) + _depth(shade_title) if shades else 9.0
    across = width - left - right
    x = _x_scale(chart, across)
    slot = across / abs(x.high - x.low)
    x, angle, label_depth = _fit_labels(x, across, left)
    x_title = _wrapped(x.title, across, _TITLE_SIZE)
    top = 13.0
    if chart.bars and chart.y.limits:  # the text of a bar that reaches the limit stands above the plot
        top += min(marks.bar_text_room(chart.bars, slot)[1], height)
    x_title_top = top + height + _TICK_GAP + label_depth + 2
    legend = _Legend.of(chart, width)
    legend_top = x_title_top + _depth(x_title) + 3

    page = _Page(width, legend_top + legend.height + 3)
    axes = page.axes(left, top, across, height)
    if shades and chart.heat_map:
        cell = slot, height / abs(y.high - y.low)
        marks.draw_heat_map(axes, chart.heat_map, shades, cell)
        _draw_colour_bar(page.axes(left + across + 6, top, 7, height), shades)
        page.write(shade_title, width - 1, top + height / 2, _TITLE_SIZE, ha="right", rotation=90)
    else:
        axes.spines[["top", "right"]].set_visible(False)
        axes.grid(axis="y")
    axes.set(xscale="log" if x.log else "linear", yscale="log" if y.log else "linear")
    _set_ticks(axes.xaxis, x, angle)
    _set_ticks(axes.yaxis, y)
    axes.set(xlim=(x.low, x.high), ylim=(y.low, y.high))
    if chart.bars:
        marks.draw_bars(axes, chart.bars, y, slot)
    marks.draw_boxes(axes, chart.boxes)
    marks.draw_curves(axes, chart.curves, x, y)
    if not _has_data(chart):
        page.write("No data", left + across / 2, top + height / 2, 9, ha="center", color=MUTED)
    page.write(y_title, 1, top + height / 2, _TITLE_SIZE, ha="left", rotation=90)
    page.write(x_title, left + across / 2, x_title_top, _TITLE_SIZE, ha="center", va="top")
    page.write(chart.stamp, left + across, 6, 6.5, ha="right", color=WARNING)
    legend.draw(page, left + across / 2, legend_top)
    return page.figure


class _Page:
    """A figure on which things are placed in points from the top left."""

    def __init__(self, width: float, height: float) -> None:
        self.figure = Figure(figsize=(width / 72, height / 72), dpi=72)
        self.width, self.height = width, height
        self.points = Affine2D().scale(1 / width, -1 / height).translate(0, 1) + self.figure.transFigure

    def axes(self, left: float, top: float, width: float, height: float) -> Axes:
        bottom = self.height - top - height
        box = left / self.width, bottom / self.height, width / self.width, height / self.height
        return self.figure.add_axes(box, autoscale_on=False)

    def write(self, text: str, x: float, y: float, size: float, **style: object) -> None:
        settings = {"va": "center", "multialignment": "center", **lettering(text, size), **style}
        self.figure.text(x, y, text, transform=self.points, **settings)


@dataclass(frozen=True)
class _Legend:
    """Stands under the plot, where it cannot hide data."""

    entries: list[tuple[Curve, str]]
    column_widths: list[float]
    row_heights: list[float]

    @classmethod
    def of(cls, chart: Chart, width: float) -> "_Legend":
        named = [curve for curve in chart.curves if curve.in_legend and curve.name]
        entries = [(curve, _wrapped(curve.name, width - _KEY_WIDTH - 10, LABEL_SIZE)) for curve in named]
        sizes = [_KEY_WIDTH + _width(name) + 8 for _, name in entries]
        widths: list[float] = []
        for rows in range(1, len(entries) + 1):
            columns = math.ceil(len(entries) / rows)
            widths = [max(sizes[column::columns]) for column in range(columns)]
            if sum(widths) <= width:
                break
        starts = range(0, len(entries), len(widths) or 1)
        heights = [max(_depth(name) for _, name in entries[i : i + len(widths)]) + 1 for i in starts]
        return cls(entries, widths, heights)

    @property
    def height(self) -> float:
        return sum(self.row_heights)

    def draw(self, page: _Page, centre: float, top: float) -> None:
        total = sum(self.column_widths)
        left = max(1, min(centre - total / 2 + 4, page.width - total))
        for place, (curve, name) in enumerate(self.entries):
            row, column = divmod(place, len(self.column_widths))
            x = left + sum(self.column_widths[:column])
            y = top + sum(self.row_heights[:row]) + self.row_heights[row] / 2
            style = marks.curve_style(curve)
            key = Line2D([x, x + 8.5, x + 17], [y] * 3, markevery=[1], transform=page.points, **style)
            page.figure.add_artist(key)
            page.write(name, x + _KEY_WIDTH, y, LABEL_SIZE, multialignment="left")


def _plot_height(chart: Chart, width: float) -> float:
    if chart.heat_map is None:
        return max(135, min(_LINE * len(chart.y.categories), 400))
    rows, columns = chart.heat_map.values.shape
    height = (width - 90) * rows / max(columns, 1)
    return min(max(height, 90), 330 if len(chart.y.categories) > 18 else 230)


def _x_scale(chart: Chart, length: float) -> FittedAxis:
    if chart.heat_map is not None:
        return category_scale(chart.x, chart.heat_map.values.shape[1])
    if chart.x.categories or chart.bars or chart.boxes:
        return category_scale(chart.x, max(len(chart.bars), len(chart.boxes)))
    return number_scale(chart.x, (curve.x for curve in chart.curves), int(length / 32), (0.03, 0.03))


def _y_scale(chart: Chart, width: float, height: float) -> FittedAxis:
    if chart.heat_map is not None or chart.y.categories:
        scale = category_scale(chart.y, len(chart.heat_map.values) if chart.heat_map else 0)
        room = height * _tick_spacing(scale)
        labels = [_shortened(label, width * 0.3, int(room / _LINE)) for label in scale.labels]
        scale = _every(replace(scale, labels=labels), math.ceil(LABEL_SIZE / room))
        return replace(scale, low=scale.high, high=scale.low) if chart.heat_map else scale
    data = [*(curve.y for curve in chart.curves), *(box.values for box in chart.boxes)]
    if not chart.bars:
        return number_scale(chart.y, data, 6)
    values = drawable([bar.value for bar in chart.bars], chart.y.log)
    # Bars rise from zero, or on a log axis from a little under the smallest.
    data += [values, values / 2 if chart.y.log else np.zeros(1)]
    room = min(marks.bar_text_room(chart.bars, (width - 65) / len(chart.bars))[1], height / 2)
    return number_scale(chart.y, data, 6, (0.05 if np.any(values < 0) else 0, room / (height - room)))


def _shade_scale(chart: Chart) -> FittedAxis | None:
    if chart.heat_map is None or not chart.heat_map.values.size:
        return None
    return number_scale(chart.heat_map.scale, [chart.heat_map.values], 6, (0, 0))


def _fit_labels(scale: FittedAxis, length: float, left: float) -> tuple[FittedAxis, int, float]:
    """Labels that do not collide, their angle, and their depth: level if they can be, else turned."""
    room = length * _tick_spacing(scale)
    level = [_wrapped(label, room - 3, LABEL_SIZE) for label in scale.labels]
    depth = max(map(_depth, level), default=0)
    if depth <= 4 * _LINE and all(longest_word(label, _width) <= room - 3 for label in scale.labels):
        return replace(scale, labels=level), 0, depth
    labels = [_shortened(label, 110, int(room * 0.7 / _LINE)) for label in scale.labels]
    places = left + length * scale.fraction(scale.ticks)
    reaches = [0.71 * (_width(label) + _depth(label)) for label in labels]
    if room >= 1.4 * _LINE and all(reaches <= places + 3):
        return replace(scale, labels=labels), 45, max(reaches)
    labels = [_shortened(label, 110, int(room / _LINE)) for label in scale.labels]
    scale = _every(replace(scale, labels=labels), math.ceil(LABEL_SIZE / room))
    return scale, 90, max(map(_width, scale.labels))


def _tick_spacing(scale: FittedAxis) -> float:
    """The least distance between ticks, as a share of the axis."""
    return float(np.abs(np.diff(scale.fraction(scale.ticks))).min(initial=1))


def _every(scale: FittedAxis, stride: int) -> FittedAxis:
    return replace(scale, ticks=scale.ticks[::stride], labels=scale.labels[::stride])


def _set_ticks(axis: DrawnAxis, scale: FittedAxis, angle: int = 0) -> None:
    turned: dict[str, Any] = (
        {"rotation": angle, "rotation_mode": "anchor", "ha": "right", "va": "center"} if angle else {}
    )
    if angle == 45:
        turned["va"] = "top"
    axis.set_ticks(scale.ticks, scale.labels, **lettering("".join(scale.labels)), **turned)
    axis.set_ticks(scale.minor_ticks, [""] * len(scale.minor_ticks), minor=True)
    # matplotlib's own axis title is unused; fixing it in place saves measuring every tick label.
    axis.set_label_coords(0, 0)


def _draw_colour_bar(axes: Axes, scale: FittedAxis) -> None:
    edges = np.linspace(0, 1, 65)
    colours = marks.colour_map(scale)(np.linspace(0, 1, 64)[:, None])
    axes.pcolormesh([0, 1], edges, colours, edgecolors="face", linewidth=0.3)
    axes.xaxis.set_visible(False)
    axes.yaxis.tick_right()
    _set_ticks(axes.yaxis, replace(scale, ticks=scale.fraction(scale.ticks).tolist(), minor_ticks=[]))
    axes.set(xlim=(0, 1), ylim=(0, 1))


def _has_data(chart: Chart) -> bool:
    x_log, y_log = chart.x.log, chart.y.log
    arrays = [drawable(curve.x, x_log) + drawable(curve.y, y_log) for curve in chart.curves]
    arrays += [drawable(box.values, y_log) for box in chart.boxes]
    arrays += [chart.heat_map.values] if chart.heat_map else []
    return bool(chart.bars) or any(np.isfinite(array).any() for array in arrays)


def _wrapped(text: str, width: float, size: float) -> str:
    return "\n".join(wrap(text, width, partial(text_width, size=size)))


def _shortened(text: str, width: float, lines: int) -> str:
    """Wrapped to at most `lines`. What is still too long loses its middle: names often differ at the end."""
    lines = min(max(lines, 1), 4)
    shown = _wrapped(text, width, LABEL_SIZE)
    kept = min(len(text) // 2, int(width * lines / 4))
    while shown.count("\n") >= lines:
        kept -= 1
        shown = _wrapped(f"{text[:kept]}…{text[len(text) - kept :]}".replace("\n", " "), width, LABEL_SIZE)
    return shown


def _depth(text: str) -> float:
    return _LINE * (text.count("\n") + 1) if text else 0.0
