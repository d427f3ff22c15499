"""Draws a chart at an exact width: the margins, axes and legend, around its marks.

The margins come from measured text, and the figure grows downwards, so labels never squeeze the plot.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np

from tsgui.charts.chart import Chart
from tsgui.report.render import figure_marks as marks
from tsgui.report.render.drawing import LABEL_SIZE, Drawing
from tsgui.report.render.figure_layout import (
    KEY_WIDTH,
    depth_of,
    fit_labels,
    fit_x,
    fit_y,
    label_width,
    place_legend,
    plot_height_of,
    wrapped,
)
from tsgui.report.render.fitted_axis import FittedAxis, drawable, fit_numbers
from tsgui.report.render.shapes import Artwork, Shape
from tsgui.report.render.theme import GRID, MUTED, WARNING
from tsgui.science.errors import InputError

_TITLE_SIZE = 7.5
_TICK_GAP = 5.0
_LEAST_WIDTH_IN_EMS = 20
_BOLD_WIDENING = 1.15
_X_LABEL_PLACES: dict[int, dict[str, Any]] = {
    0: {"hold": "top"},
    45: {"along": 1, "hold": "top"},
    90: {"along": 1},
}


def draw_charts(
    charts: Sequence[Chart],
    width: float,
    font_size: float = LABEL_SIZE,
    *,
    plot_height: float = 0,
    title: str = "",
) -> Artwork:
    """A figure without the charts' own titles and captions. Several charts are stacked on one x axis.

    All sizes are in points, and `font_size` is that of the tick labels. Heat maps choose their own height.
    """
    if not 0 < font_size <= width / _LEAST_WIDTH_IN_EMS:
        raise InputError(f"A font of {font_size:g} pt does not suit a figure {width:g} pt wide.")
    zoom = font_size / LABEL_SIZE
    room, shapes, depth = width / zoom, list[Shape](), 0.0
    heights = [plot_height_of(chart, room, plot_height / zoom) for chart in charts]
    axes = [fit_y(chart, room, height) for chart, height in zip(charts, heights, strict=True)]
    left = max(
        depth_of(wrapped(y.title, height + 10, _TITLE_SIZE)) + max(map(label_width, y.labels), default=0)
        for y, height in zip(axes, heights, strict=True)
    )
    if title := wrapped(title, (room - 2) / _BOLD_WIDENING, _TITLE_SIZE):
        heading = Drawing(axes[0], axes[0], (room, 0), (0, 0), zoom)
        heading.text(title, 1, -2, _TITLE_SIZE, along=0, hold="top", bold=True)
        shapes, depth = heading.shapes, depth_of(title) + 2
    for place, (chart, y, height) in enumerate(zip(charts, axes, heights, strict=True), 1):
        corner = left + 4.5 + _TICK_GAP, depth
        drawn, depth = _draw_chart(chart, y, (room, height), corner, zoom, is_lowest=place == len(charts))
        shapes += drawn
    return Artwork(width, depth * zoom, shapes)


def _draw_chart(
    chart: Chart,
    y: FittedAxis,
    size: tuple[float, float],
    corner: tuple[float, float],
    zoom: float,
    is_lowest: bool,
) -> tuple[list[Shape], float]:
    """The shapes, and the depth at which they end.

    `size` is the figure's width and the plot's height. `corner` is the plot's left and the depth to start at.
    """
    (width, height), (left, depth), heat_map = size, corner, chart.heat_map
    shades, shade_title, right = None, "", 9.0
    if heat_map and heat_map.values.size:
        shades = fit_numbers(heat_map.scale, [heat_map.values], 6, (0, 0))
        shade_title = wrapped(shades.title, height + 10, _TITLE_SIZE)
        right = 23 + max(map(label_width, shades.labels), default=0) + depth_of(shade_title)
    across = width - left - right
    x, angle, label_depth = fit_labels(fit_x(chart, across), across, left)
    top = height + (13 if chart.stamp else 7)
    if chart.bars and chart.y.limits:  # the text of a bar that reaches the limit stands above the plot
        top += min(marks.bar_text_room(chart.bars, across / x.span)[1], height)

    drawing = Drawing(x, y, (across, height), (left, depth + top), zoom)
    if heat_map and shades:
        marks.draw_heat_map(drawing, heat_map, shades)
        _draw_colour_bar(drawing, shades)
        drawing.frame(0, across, MUTED)
        drawing.text(shade_title, across + right - 1, height / 2, _TITLE_SIZE, hold="bottom", degrees=90)
    else:
        drawing.strokes(0, drawing.up(y.ticks), across, drawing.up(y.ticks), GRID, 0.5)
    if chart.bars:
        marks.draw_bars(drawing, chart.bars, across / x.span)
    marks.draw_boxes(drawing, chart.boxes)
    marks.draw_curves(drawing, chart.curves)
    _draw_x_axis(drawing)
    _draw_upright_axis(drawing, y, 0, -1)
    if not _has_data(chart):
        drawing.text("No data", across / 2, height / 2, 9, colour=MUTED)
    y_title = wrapped(y.title, height + 10, _TITLE_SIZE)
    drawing.text(y_title, 1.5 - left, height / 2, _TITLE_SIZE, hold="top", degrees=90)
    drawing.text(chart.stamp, across, top - 6, 6.5, along=1, colour=WARNING)
    if not is_lowest:
        return drawing.shapes, depth + top + 3

    for place, label in zip(drawing.across(x.ticks), x.labels, strict=True):
        drawing.text(label, place, -_TICK_GAP, degrees=angle, **_X_LABEL_PLACES[angle])
    x_title, x_title_top = wrapped(x.title, across, _TITLE_SIZE), -_TICK_GAP - label_depth - 2.5
    drawing.text(x_title, across / 2, x_title_top, _TITLE_SIZE, hold="top")
    legend, legend_depth = place_legend(chart, width, left + across / 2)
    legend_top = x_title_top - depth_of(x_title) - 3
    for curve, name, start, drop in legend:
        marks.draw_key(drawing, curve, start - left, start - left + 17, legend_top - drop)
        drawing.text(name, start - left + KEY_WIDTH, legend_top - drop, along=0)
    return drawing.shapes, depth + top - legend_top + legend_depth + 3


def _draw_x_axis(drawing: Drawing) -> None:
    ticks, minor_ticks = drawing.across(drawing.x.ticks), drawing.across(drawing.x.minor_ticks)
    drawing.strokes([0, *ticks], 0, [drawing.width, *ticks], [0, *[-2.5] * len(ticks)], MUTED)
    drawing.strokes(minor_ticks, 0, minor_ticks, -1.4, MUTED, 0.4)


def _draw_upright_axis(drawing: Drawing, axis: FittedAxis, x: float, side: int) -> None:
    """The ticks and labels stand to the left of `x` if `side` is -1, and to the right if it is 1."""
    ticks, minor_ticks = (drawing.height * axis.fraction(each) for each in (axis.ticks, axis.minor_ticks))
    drawing.strokes(x, [0, *ticks], [x, *[x + 2.5 * side] * len(ticks)], [drawing.height, *ticks], MUTED)
    drawing.strokes(x, minor_ticks, x + 1.4 * side, minor_ticks, MUTED, 0.4)
    for y, label in zip(ticks, axis.labels, strict=True):
        drawing.text(label, x + side * _TICK_GAP, y, along=0 if side > 0 else 1)


def _draw_colour_bar(drawing: Drawing, shades: FittedAxis) -> None:
    left, right, steps = drawing.width + 6, drawing.width + 13, 48
    colours, step = marks.heat_colours(shades, np.linspace(0, 1, steps)), drawing.height / steps
    marks.draw_cells(
        drawing,
        np.full(steps, left),
        np.linspace(0, drawing.height - step, steps),
        (right - left, step),
        colours,
    )
    drawing.frame(left, right, MUTED)
    _draw_upright_axis(drawing, shades, right, 1)


def _has_data(chart: Chart) -> bool:
    x_log, y_log = chart.x.log, chart.y.log
    arrays = [drawable(curve.x, x_log) + drawable(curve.y, y_log) for curve in chart.curves]
    arrays += [drawable(box.values, y_log) for box in chart.boxes]
    arrays += [chart.heat_map.values] if chart.heat_map else []
    return bool(chart.bars) or any(np.isfinite(array).any() for array in arrays)
