"""Draws a chart at an exact width: the margins, axes and legend, around its marks.

The margins come from measured text, and the figure grows downwards, so labels never squeeze the plot.
"""

import math
from dataclasses import replace
from functools import partial
from io import BytesIO
from typing import Any, Literal

import numpy as np
from matplotlib.figure import Figure
from matplotlib.transforms import Bbox

from tsgui.charts.chart import Chart, Curve
from tsgui.report.render import figure_marks as marks
from tsgui.report.render.drawing import LABEL_SIZE, Drawing, matplotlib_settings
from tsgui.report.render.fitted_axis import FittedAxis, drawable, fit_categories, fit_numbers
from tsgui.report.render.fonts import text_width
from tsgui.report.render.plain_text import longest_word, printable, wrap
from tsgui.report.render.theme import GRID, MUTED, WARNING
from tsgui.science.errors import InputError

_TITLE_SIZE = 7.5
_LINE = 9.0
_TICK_GAP = 5.0
_KEY_WIDTH = 21.0
_LEAST_WIDTH_IN_EMS = 20
_X_LABEL_ALIGNMENT = {0: ("center", "top"), 45: ("right", "top"), 90: ("right", "center")}
_SAVING: dict[str, dict[str, Any]] = {
    "pdf": {},
    "png": {"pil_kwargs": {"compress_level": 1}},
    "svg": {"metadata": dict.fromkeys(("Creator", "Date", "Format", "Type"))},
}
_width = partial(text_width, size=LABEL_SIZE)


def chart_image(
    chart: Chart,
    kind: Literal["pdf", "png", "svg"],
    width: float,
    font_size: float = LABEL_SIZE,
    dpi: float = 300,
) -> bytes:
    """A chart as the content of a file, without its title and caption. Its height follows from its labels.

    `width` and `font_size`, that of the tick labels, are in points. In PDF and SVG, `dpi` matters only to a
    heat map too large for vectors.
    """
    file = BytesIO()
    with matplotlib_settings():
        make_figure(printable(chart), width, font_size).savefig(file, format=kind, dpi=dpi, **_SAVING[kind])
    return file.getvalue()


def make_figure(chart: Chart, width: float, font_size: float = LABEL_SIZE) -> Figure:
    """A figure `width` points wide, at 72 dpi. Make and save it within `matplotlib_settings`."""
    if not 0 < font_size <= width / _LEAST_WIDTH_IN_EMS:
        raise InputError(f"A font of {font_size:g} pt does not suit a figure {width:g} pt wide.")
    zoom = font_size / LABEL_SIZE
    width /= zoom
    heat_map, height = chart.heat_map, _plot_height(chart, width)
    y = _fit_y(chart, width, height)
    y_title = _wrapped(y.title, height + 10, _TITLE_SIZE)
    left = _depth(y_title) + 4.5 + max(map(_width, y.labels), default=0) + _TICK_GAP
    shades, shade_title, right = None, "", 9.0
    if heat_map and heat_map.values.size:
        shades = fit_numbers(heat_map.scale, [heat_map.values], 6, (0, 0))
        shade_title = _wrapped(shades.title, height + 10, _TITLE_SIZE)
        right = 23 + max(map(_width, shades.labels), default=0) + _depth(shade_title)
    across = width - left - right
    x, angle, label_depth = _fit_labels(_fit_x(chart, across), across, left)
    x_title = _wrapped(x.title, across, _TITLE_SIZE)
    top = height + 13
    if chart.bars and chart.y.limits:  # the text of a bar that reaches the limit stands above the plot
        top += min(marks.bar_text_room(chart.bars, across / x.span)[1], height)
    x_title_top = -_TICK_GAP - label_depth - 2.5
    legend_top = x_title_top - _depth(x_title) - 3
    legend, legend_depth = _legend(chart, width, left + across / 2)

    bounds = Bbox([(-left, legend_top - legend_depth - 3), (across + right, top)])
    drawing = Drawing(x, y, (across, height), bounds, zoom)
    if heat_map and shades:
        marks.draw_heat_map(drawing, heat_map, shades)
        _draw_colour_bar(drawing, shades)
        drawing.rectangles(0, 0, across, height, 0.6, edgecolor=MUTED, facecolor="none")
        drawing.text(shade_title, across + right - 1, height / 2, _TITLE_SIZE, ha="right", rotation=90)
    else:
        drawing.strokes(0, drawing.up(y.ticks), across, drawing.up(y.ticks), 0.5, color=GRID)
    if chart.bars:
        marks.draw_bars(drawing, chart.bars, across / x.span)
    marks.draw_boxes(drawing, chart.boxes)
    marks.draw_curves(drawing, chart.curves)
    _draw_x_axis(drawing, angle)
    _draw_upright_axis(drawing, y, 0, -1)
    if not _has_data(chart):
        drawing.text("No data", across / 2, height / 2, 9, ha="center", color=MUTED)
    drawing.text(y_title, 1 - left, height / 2, _TITLE_SIZE, ha="left", rotation=90)
    drawing.text(x_title, across / 2, x_title_top, _TITLE_SIZE, ha="center", va="top")
    drawing.text(chart.stamp, across, top - 6, 6.5, ha="right", color=WARNING)
    for curve, name, start, depth in legend:
        key = start - left + np.array([0, 8.5, 17])
        drawing.line(key, [legend_top - depth] * 3, markevery=[1], **marks.curve_style(curve))
        drawing.text(name, key[0] + _KEY_WIDTH, legend_top - depth, multialignment="left")
    return drawing.figure


def _draw_x_axis(drawing: Drawing, angle: int) -> None:
    axis, (ha, va) = drawing.x, _X_LABEL_ALIGNMENT[angle]
    ticks, minor_ticks = drawing.across(axis.ticks), drawing.across(axis.minor_ticks)
    drawing.strokes([0, *ticks], 0, [drawing.width, *ticks], [0, *[-2.5] * len(ticks)], color=MUTED)
    drawing.strokes(minor_ticks, 0, minor_ticks, -1.4, 0.4, color=MUTED)
    for x, label in zip(ticks, axis.labels, strict=True):
        drawing.text(label, x, -_TICK_GAP, ha=ha, va=va, rotation=angle, rotation_mode="anchor")


def _draw_upright_axis(drawing: Drawing, axis: FittedAxis, x: float, side: int) -> None:
    """The ticks and labels stand to the left of `x` if `side` is -1, and to the right if it is 1."""
    ticks, minor_ticks = (drawing.height * axis.fraction(each) for each in (axis.ticks, axis.minor_ticks))
    drawing.strokes(
        x, [0, *ticks], [x, *[x + 2.5 * side] * len(ticks)], [drawing.height, *ticks], color=MUTED
    )
    drawing.strokes(x, minor_ticks, x + 1.4 * side, minor_ticks, 0.4, color=MUTED)
    ha = "left" if side > 0 else "right"
    for y, label in zip(ticks, axis.labels, strict=True):
        drawing.text(label, x + side * _TICK_GAP, y, ha=ha, va="center_baseline", multialignment=ha)


def _draw_colour_bar(drawing: Drawing, shades: FittedAxis) -> None:
    left, right, edges = drawing.width + 6, drawing.width + 13, np.linspace(0, drawing.height, 65)
    colours = marks.heat_colours(shades, np.linspace(0, 1, 64))
    drawing.rectangles(left, edges[:-1], right, edges[1:], 0.3, color=colours)
    drawing.rectangles(left, 0, right, drawing.height, 0.6, edgecolor=MUTED, facecolor="none")
    _draw_upright_axis(drawing, shades, right, 1)


def _legend(chart: Chart, width: float, centre: float) -> tuple[list[tuple[Curve, str, float, float]], float]:
    """Each entry with its distance from the figure's left and the legend's top, and the legend's depth.

    The legend stands under the plot, where it cannot hide data, in as few rows as fit the width.
    """
    curves = [curve for curve in chart.curves if curve.in_legend and curve.name]
    names = [_wrapped(curve.name, width - _KEY_WIDTH - 10, LABEL_SIZE) for curve in curves]
    sizes, columns, widths = [_KEY_WIDTH + _width(name) + 8 for name in names], 1, [0.0]
    for rows in range(1, len(names) + 1):
        columns = math.ceil(len(names) / rows)
        widths = [max(sizes[column::columns]) for column in range(columns)]
        if sum(widths) <= width:
            break
    depths = [max(map(_depth, names[i : i + columns])) + 1 for i in range(0, len(names), columns)]
    lefts = max(1, min(centre - sum(widths) / 2 + 4, width - sum(widths))) + np.cumsum([0, *widths])
    middles = np.cumsum(depths) - np.divide(depths, 2)
    entries = [(curves[i], name, lefts[i % columns], middles[i // columns]) for i, name in enumerate(names)]
    return entries, sum(depths)


def _plot_height(chart: Chart, width: float) -> float:
    if chart.heat_map is None:
        return max(135, min(_LINE * len(chart.y.categories), 400))
    rows, columns = chart.heat_map.values.shape
    height = (width - 90) * rows / max(columns, 1)
    return min(max(height, 90), 330 if len(chart.y.categories) > 18 else 230)


def _fit_x(chart: Chart, length: float) -> FittedAxis:
    if chart.heat_map is not None:
        return fit_categories(chart.x, chart.heat_map.values.shape[1])
    if chart.x.categories or chart.bars or chart.boxes:
        return fit_categories(chart.x, max(len(chart.bars), len(chart.boxes)))
    return fit_numbers(chart.x, (curve.x for curve in chart.curves), int(length / 32), (0.03, 0.03))


def _fit_y(chart: Chart, width: float, height: float) -> FittedAxis:
    if chart.heat_map is not None or chart.y.categories:
        axis = fit_categories(chart.y, len(chart.heat_map.values) if chart.heat_map else 0)
        room = height * _tick_spacing(axis)
        labels = [_shortened(label, width * 0.3, int(room / _LINE)) for label in axis.labels]
        axis = _every(replace(axis, labels=labels), math.ceil(LABEL_SIZE / room))
        return replace(axis, low=axis.high, high=axis.low) if chart.heat_map else axis
    data = [*(curve.y for curve in chart.curves), *(box.values for box in chart.boxes)]
    if not chart.bars:
        return fit_numbers(chart.y, data, 6)
    values = drawable([bar.value for bar in chart.bars], chart.y.log)
    # Bars rise from zero, or on a log axis from a little under the smallest.
    data += [values, values / 2 if chart.y.log else np.zeros(1)]
    room = min(marks.bar_text_room(chart.bars, (width - 65) / len(chart.bars))[1], height / 2)
    return fit_numbers(chart.y, data, 6, (0.05 if np.any(values < 0) else 0, room / (height - room)))


def _fit_labels(axis: FittedAxis, length: float, left: float) -> tuple[FittedAxis, int, float]:
    """The x axis with labels that do not collide, their angle, and their depth."""
    room = length * _tick_spacing(axis)
    level = [_wrapped(label, room - 3, LABEL_SIZE) for label in axis.labels]
    depth = max(map(_depth, level), default=0)
    if depth <= 4 * _LINE and all(longest_word(label, _width) <= room - 3 for label in axis.labels):
        return replace(axis, labels=level), 0, depth
    labels = [_shortened(label, 110, int(room * 0.7 / _LINE)) for label in axis.labels]
    places = left + length * axis.fraction(axis.ticks)
    reaches = [0.71 * (_width(label) + _depth(label)) for label in labels]
    if room >= 1.4 * _LINE and all(reaches <= places + 3):
        return replace(axis, labels=labels), 45, max(reaches)
    labels = [_shortened(label, 110, int(room / _LINE)) for label in axis.labels]
    axis = _every(replace(axis, labels=labels), math.ceil(LABEL_SIZE / room))
    return axis, 90, max(map(_width, axis.labels))


def _tick_spacing(axis: FittedAxis) -> float:
    """The least distance between ticks, as a share of the axis."""
    return float(np.abs(np.diff(axis.fraction(axis.ticks))).min(initial=1))


def _every(axis: FittedAxis, stride: int) -> FittedAxis:
    return replace(axis, ticks=axis.ticks[::stride], labels=axis.labels[::stride])


def _has_data(chart: Chart) -> bool:
    x_log, y_log = chart.x.log, chart.y.log
    arrays = [drawable(curve.x, x_log) + drawable(curve.y, y_log) for curve in chart.curves]
    arrays += [drawable(box.values, y_log) for box in chart.boxes]
    arrays += [chart.heat_map.values] if chart.heat_map else []
    return bool(chart.bars) or any(np.isfinite(array).any() for array in arrays)


def _wrapped(text: str, width: float, size: float) -> str:
    return "\n".join(wrap(text, width, partial(text_width, size=size)))


def _shortened(text: str, width: float, lines: int) -> str:
    """The text on at most `lines` lines. If too long it loses its middle: names often differ at the end."""
    lines = min(max(lines, 1), 4)
    shown = _wrapped(text, width, LABEL_SIZE)
    kept = min(len(text) // 2, int(width * lines / 4))
    while shown.count("\n") >= lines:
        kept -= 1
        shown = _wrapped(f"{text[:kept]}…{text[len(text) - kept :]}".replace("\n", " "), width, LABEL_SIZE)
    return shown


def _depth(text: str) -> float:
    return _LINE * (text.count("\n") + 1) if text else 0.0
