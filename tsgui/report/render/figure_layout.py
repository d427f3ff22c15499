"""Fits a figure's axes, labels and legend into the room that they have."""

import math
from dataclasses import replace
from functools import partial

import numpy as np

from tsgui.charts.chart import Chart, Curve
from tsgui.report.render import figure_marks as marks
from tsgui.report.render.drawing import LABEL_SIZE
from tsgui.report.render.fitted_axis import FittedAxis, drawable, fit_categories, fit_numbers
from tsgui.report.render.fonts import text_width
from tsgui.report.render.plain_text import longest_word, wrap

KEY_WIDTH = 21.0
_LINE = 9.0
_LOWEST_PLOT = 55.0
label_width = partial(text_width, size=LABEL_SIZE)


def place_legend(
    chart: Chart, width: float, centre: float
) -> tuple[list[tuple[Curve, str, float, float]], float]:
    """Each entry with its distance from the figure's left and the legend's top, and the legend's depth.

    The legend stands under the plot, where it cannot hide data, in as few rows as fit the width.
    """
    curves = [curve for curve in chart.curves if curve.in_legend and curve.name]
    names = [wrapped(curve.name, width - KEY_WIDTH - 10, LABEL_SIZE) for curve in curves]
    sizes, columns, widths = [KEY_WIDTH + label_width(name) + 8 for name in names], 1, [0.0]
    for rows in range(1, len(names) + 1):
        columns = math.ceil(len(names) / rows)
        widths = [max(sizes[column::columns]) for column in range(columns)]
        if sum(widths) <= width:
            break
    depths = [max(map(depth_of, names[i : i + columns])) + 1 for i in range(0, len(names), columns)]
    lefts = max(1, min(centre - sum(widths) / 2 + 4, width - sum(widths))) + np.cumsum([0, *widths])
    middles = np.cumsum(depths) - np.divide(depths, 2)
    entries = [(curves[i], name, lefts[i % columns], middles[i // columns]) for i, name in enumerate(names)]
    return entries, sum(depths)


def plot_height_of(chart: Chart, width: float, wanted: float) -> float:
    if chart.heat_map is None:
        return max(wanted or 135, _LOWEST_PLOT, min(_LINE * len(chart.y.categories), 400))
    rows, columns = chart.heat_map.values.shape
    height = (width - 90) * rows / max(columns, 1)
    return min(max(height, 90), 330 if len(chart.y.categories) > 18 else 230)


def fit_x(chart: Chart, length: float) -> FittedAxis:
    if chart.heat_map is not None:
        return fit_categories(chart.x, chart.heat_map.values.shape[1])
    if chart.x.categories or chart.bars or chart.boxes:
        return fit_categories(chart.x, max(len(chart.bars), len(chart.boxes)))
    return fit_numbers(chart.x, (curve.x for curve in chart.curves), int(length / 32), (0.03, 0.03))


def fit_y(chart: Chart, width: float, height: float) -> FittedAxis:
    if chart.heat_map is not None or chart.y.categories:
        axis = fit_categories(chart.y, len(chart.heat_map.values) if chart.heat_map else 0)
        room = height * _tick_spacing(axis)
        labels = [_shortened(label, width * 0.3, int(room / _LINE)) for label in axis.labels]
        axis = _every(replace(axis, labels=labels), math.ceil(LABEL_SIZE / room))
        return replace(axis, low=axis.high, high=axis.low) if chart.heat_map else axis
    data = [*(curve.y for curve in chart.curves), *(box.values for box in chart.boxes)]
    intervals = min(int(height / (1.5 * _LINE)), 6)
    if not chart.bars:
        return fit_numbers(chart.y, data, intervals)
    values = drawable([bar.value for bar in chart.bars], chart.y.log)
    # Bars rise from zero, or on a log axis from a little under the smallest.
    data += [values, values / 2 if chart.y.log else np.zeros(1)]
    room = min(marks.bar_text_room(chart.bars, (width - 65) / len(chart.bars))[1], height / 2)
    return fit_numbers(chart.y, data, intervals, (0.05 if np.any(values < 0) else 0, room / (height - room)))


def fit_labels(axis: FittedAxis, length: float, left: float) -> tuple[FittedAxis, int, float]:
    """The x axis with labels that do not collide, their angle, and their depth."""
    room = length * _tick_spacing(axis)
    level = [wrapped(label, room - 3, LABEL_SIZE) for label in axis.labels]
    depth = max(map(depth_of, level), default=0)
    if depth <= 4 * _LINE and all(longest_word(label, label_width) <= room - 3 for label in axis.labels):
        return replace(axis, labels=level), 0, depth
    labels = [_shortened(label, 110, int(room * 0.7 / _LINE)) for label in axis.labels]
    places = left + length * axis.fraction(axis.ticks)
    reaches = [0.71 * (label_width(label) + depth_of(label)) for label in labels]
    if room >= 1.4 * _LINE and all(reaches <= places + 3):
        return replace(axis, labels=labels), 45, max(reaches)
    labels = [_shortened(label, 110, int(room / _LINE)) for label in axis.labels]
    axis = _every(replace(axis, labels=labels), math.ceil(LABEL_SIZE / room))
    return axis, 90, max(map(label_width, axis.labels))


def _tick_spacing(axis: FittedAxis) -> float:
    """The least distance between ticks, as a share of the axis."""
    return float(np.abs(np.diff(axis.fraction(axis.ticks))).min(initial=1))


def _every(axis: FittedAxis, stride: int) -> FittedAxis:
    return replace(axis, ticks=axis.ticks[::stride], labels=axis.labels[::stride])


def wrapped(text: str, width: float, size: float) -> str:
    return "\n".join(wrap(text, width, partial(text_width, size=size)))


def _shortened(text: str, width: float, lines: int) -> str:
    """The text on at most `lines` lines. If too long it loses its middle: names often differ at the end."""
    lines = min(max(lines, 1), 4)
    shown = wrapped(text, width, LABEL_SIZE)
    kept = min(len(text) // 2, int(width * lines / 4))
    while shown.count("\n") >= lines:
        kept -= 1
        shown = wrapped(f"{text[:kept]}…{text[len(text) - kept :]}".replace("\n", " "), width, LABEL_SIZE)
    return shown


def depth_of(text: str) -> float:
    return _LINE * (text.count("\n") + 1) if text else 0.0
