"""Draws the data of a chart: its curves, boxes, bars or heat map."""

from typing import Any

import matplotlib
import numpy as np
from matplotlib.cbook import boxplot_stats

from tsgui.charts.chart import INK, Bar, Box, Curve, HeatMap
from tsgui.report.render.arrangement import heat_cell_text
from tsgui.report.render.drawing import LABEL_SIZE, Drawing
from tsgui.report.render.fitted_axis import FittedAxis, drawable
from tsgui.report.render.fonts import text_width
from tsgui.report.render.theme import TEXT
from tsgui.report.render.thinning import thin_line, thin_scatter
from tsgui.science.arrays import FloatArray

_LINES = {"solid": "-", "dash": "--", "dot": ":", "dashdot": "-.", "none": "none"}
_SHAPES = ("circle", "square", "triangle", "diamond", "plus", "cross", "star", "pentagon", "hexagon")
_MARKERS = dict(zip(_SHAPES, "os^DPX*ph", strict=True))
_MARKED_IN_FULL = 20
_SPARSE_MARKS = 6
_MOST_VECTOR_CELLS = 10_000


def curve_style(curve: Curve) -> dict[str, Any]:
    marker = curve.marker or ("circle" if curve.line == "none" else "")
    return {
        "color": _colour(curve.colour),
        "linestyle": _LINES[curve.line],
        "width": 0.9,
        "marker": _MARKERS.get(marker, ""),
        "marker_size": {"star": 5.5, "diamond": 3.0, "square": 3.2}.get(marker, 3.8),
    }


def draw_curves(drawing: Drawing, curves: tuple[Curve, ...]) -> None:
    for place, curve in enumerate(curves):
        style = curve_style(curve)
        thin = thin_scatter if curve.line == "none" else thin_line
        kept = thin(drawing.x.fraction(curve.x), drawing.y.fraction(curve.y))
        x, y = drawing.across(curve.x[kept]), drawing.up(curve.y[kept])
        valid = ~np.isnan(x + y)
        if curve.line == "none":
            if len(x) > 150:
                style.update(marker_size=style["marker_size"] * 0.6, alpha=0.6)
        elif curve.marker and valid.sum() > _MARKED_IN_FULL:
            # Staggered, so that the markers of curves that overlap do not.
            shares = (np.arange(_SPARSE_MARKS) + (place + 0.5) / len(curves)) / _SPARSE_MARKS
            style["markevery"] = np.flatnonzero(valid)[(shares * valid.sum()).astype(int)].tolist()
        style.update(width=0.6 if len(curve.x) > 2000 else 0.9, clip_box=drawing.plot_box)
        drawing.line(x, y, **style)
        # A line cannot show a point that has a gap on both sides.
        beside = np.pad(valid, 1)
        alone = valid & ~beside[:-2] & ~beside[2:]
        if curve.line != "none" and alone.any():
            _draw_dots(drawing, x[alone], y[alone], style["color"])


def draw_boxes(drawing: Drawing, boxes: tuple[Box, ...]) -> None:
    """Quartiles and median, whiskers to the last value within 1.5 interquartile ranges, and the outliers."""
    for place, box in enumerate(boxes):
        values = box.values[~np.isnan(drawable(box.values, log=False))]
        if not values.size:
            continue
        (found,) = boxplot_stats(values)
        levels = drawing.up([found[key] for key in ("whislo", "q1", "med", "q3", "whishi")])
        low, lower, median, upper, high = np.nan_to_num(levels, nan=-9)  # zero lies under a log axis
        left, cap_left, middle, cap_right, right = drawing.across(place + np.linspace(-0.3, 0.3, 5))
        colour, clip = _colour(box.colour), drawing.plot_box
        style: dict[str, Any] = {"color": colour, "clip_box": clip}
        drawing.rectangles(
            left, lower, right, upper, 0.8, edgecolor=colour, facecolor=(colour, 0.3), clip_box=clip
        )
        drawing.strokes(middle, [low, upper], middle, [lower, high], 0.8, **style)
        drawing.strokes(cap_left, [low, high], cap_right, [low, high], 0.8, **style)
        drawing.strokes(left, median, right, median, 1.4, solid_capstyle="butt", **style)
        _draw_dots(drawing, np.full(len(found["fliers"]), middle), drawing.up(found["fliers"]), colour)


def bar_text_room(bars: tuple[Bar, ...], slot: float) -> tuple[bool, float]:
    """Whether the bars' texts must stand on end to fit slots that wide, and the height that they take."""
    widest = max(text_width(bar.text, LABEL_SIZE) for bar in bars)
    if widest > slot - 2:
        return True, widest + 5
    return False, 1.2 * LABEL_SIZE * max(bar.text.count("\n") + 1 for bar in bars) + 5


def draw_bars(drawing: Drawing, bars: tuple[Bar, ...], slot: float) -> None:
    base = float(np.clip(np.nan_to_num(drawing.up(0)), 0, drawing.height))
    tops = np.clip(np.nan_to_num(drawing.up([bar.value for bar in bars]), nan=base), 0, drawing.height)
    middles, colours = drawing.across(range(len(bars))), [_colour(bar.colour) for bar in bars]
    drawing.rectangles(middles - 0.33 * slot, base, middles + 0.33 * slot, tops, facecolors=colours)
    size, angle = min(LABEL_SIZE, slot), 90 * bar_text_room(bars, slot)[0]
    for bar, x, y in zip(bars, middles, np.maximum(tops, base) + 2, strict=True):
        drawing.text(bar.text, x, y, size, ha="center", va="bottom", rotation=angle)


def heat_colours(shades: FittedAxis, shares: FloatArray) -> FloatArray:
    """RGBA at shares of a colour bar: red and blue if it is even about zero, else one hue, fit to print."""
    shares = np.clip(shares, 0, 1)
    if shades.low == -shades.high:
        return matplotlib.colormaps["RdBu_r"](shares)
    return matplotlib.colormaps["Blues"](0.06 + 0.94 * shares)  # white is kept for blank cells


def draw_heat_map(drawing: Drawing, heat_map: HeatMap, shades: FittedAxis) -> None:
    """The cells show their numbers, unless these would be too small to read."""
    values = heat_map.values
    colours = heat_colours(shades, shades.fraction(values))
    if values.size > _MOST_VECTOR_CELLS:
        drawing.fill_plot(colours)
        return
    rows, columns = np.indices(values.shape)
    x, y = drawing.across(columns), drawing.up(rows)
    wide, high = drawing.width / drawing.x.span, drawing.height / drawing.y.span
    # Edges in the colour of the cell hide the seams that viewers leave between shapes.
    drawing.rectangles(
        x - wide / 2, y - high / 2, x + wide / 2, y + high / 2, 0.2, color=colours.reshape(-1, 4)
    )
    texts = {
        cell: heat_cell_text(float(value) / shades.factor, heat_map.cell_format)
        for cell, value in np.ndenumerate(values)
        if heat_map.cell_format and not np.isnan(value)
    }
    # One diverged cell must not shrink the rest, so the size suits most and longer texts are shortened.
    usual = np.percentile([text_width(text, 1) for text in texts.values()] or [1], 80)
    size = min(LABEL_SIZE, (wide - 1.5) / usual, high - 1)
    for cell, text in texts.items() if size >= 4 else ():
        if text_width(text, size) > 1.4 * wide:
            text = f"{values[cell] / shades.factor:.0e}"
        red, green, blue, alpha = colours[cell]
        ink = "white" if alpha and 0.3 * red + 0.59 * green + 0.11 * blue < 0.52 else TEXT
        fitted = min(size, (wide - 1) / text_width(text, 1))
        drawing.text(text, x[cell], y[cell], fitted, ha="center", va="center_baseline", color=ink)


def _draw_dots(drawing: Drawing, x: FloatArray, y: FloatArray, colour: str) -> None:
    drawing.line(x, y, linestyle="none", marker="o", marker_size=2.2, color=colour, clip_box=drawing.plot_box)


def _colour(colour: str) -> str:
    return TEXT if colour == INK else colour
