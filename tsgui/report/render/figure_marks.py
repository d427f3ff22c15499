"""Draws the data of a chart on axes whose ranges are already set."""

from typing import Any

import matplotlib
import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import Colormap, ListedColormap, to_rgba
from matplotlib.patches import Rectangle

from tsgui.report.chart import INK, Bar, Box, Curve, HeatMap
from tsgui.report.render.arrangement import heat_cell_text
from tsgui.report.render.fitted_axis import FittedAxis, drawable
from tsgui.report.render.fonts import families, text_width
from tsgui.report.render.theme import TEXT
from tsgui.report.render.thinning import thin_line, thin_scatter

LABEL_SIZE = 7.0

_LINES = {"solid": "-", "dash": "--", "dot": ":", "dashdot": "-.", "none": "none"}
_MARKERS = {
    "": "",
    "circle": "o",
    "square": "s",
    "triangle": "^",
    "diamond": "D",
    "plus": "P",
    "cross": "X",
    "star": "*",
    "pentagon": "p",
    "hexagon": "h",
}
_MARKED_IN_FULL = 20
_SPARSE_MARKS = 6
_MOST_VECTOR_CELLS = 10_000


def lettering(text: str, size: float = LABEL_SIZE) -> dict[str, Any]:
    return {"fontfamily": families(text), "fontsize": size}


def curve_style(curve: Curve) -> dict[str, Any]:
    marker = curve.marker or ("circle" if curve.line == "none" else "")
    return {
        "color": _colour(curve.colour),
        "linestyle": _LINES[curve.line],
        "linewidth": 0.9,
        "marker": _MARKERS[marker],
        "markersize": {"star": 5.5, "diamond": 3.0, "square": 3.2}.get(marker, 3.8),
        "markeredgewidth": 0,
    }


def draw_curves(axes: Axes, curves: tuple[Curve, ...], x_scale: FittedAxis, y_scale: FittedAxis) -> None:
    for place, curve in enumerate(curves):
        style = curve_style(curve)
        thin = thin_scatter if curve.line == "none" else thin_line
        kept = thin(x_scale.fraction(curve.x), y_scale.fraction(curve.y))
        x, y = drawable(curve.x[kept], x_scale.log), drawable(curve.y[kept], y_scale.log)
        valid = ~(np.isnan(x) | np.isnan(y))
        if curve.line == "none":
            if len(x) > 150:
                style.update(markersize=style["markersize"] * 0.6, alpha=0.6)
        elif curve.marker and valid.sum() > _MARKED_IN_FULL:
            # Staggered, so that the markers of curves that overlap do not.
            shares = (np.arange(_SPARSE_MARKS) + (place + 0.5) / len(curves)) / _SPARSE_MARKS
            style["markevery"] = np.flatnonzero(valid)[(shares * valid.sum()).astype(int)].tolist()
        if len(curve.x) > 2000:
            style["linewidth"] = 0.6
        axes.plot(x, y, **style)
        # A line cannot show a point that has a gap on both sides.
        beside = np.pad(valid, 1)
        alone = valid & ~beside[:-2] & ~beside[2:]
        if curve.line != "none" and alone.any():
            axes.plot(x[alone], y[alone], "o", color=style["color"], markersize=2, markeredgewidth=0)


def draw_boxes(axes: Axes, boxes: tuple[Box, ...]) -> None:
    """Quartiles and median, whiskers to the last value within 1.5 IQR, and the outliers."""
    for place, box in enumerate(boxes):
        values = box.values[~np.isnan(drawable(box.values, log=False))]
        if not values.size:
            continue
        colour = _colour(box.colour)
        stroke = {"color": colour, "linewidth": 0.8}
        axes.boxplot(
            values,
            positions=[place],
            widths=0.6,
            manage_ticks=False,
            patch_artist=True,
            boxprops={"facecolor": to_rgba(colour, 0.3), "edgecolor": colour, "linewidth": 0.8},
            whiskerprops=stroke,
            capprops=stroke,
            medianprops={"color": colour, "linewidth": 1.4, "solid_capstyle": "butt"},
            flierprops={"markersize": 2.2, "markerfacecolor": colour, "markeredgewidth": 0},
        )


def bar_text_room(bars: tuple[Bar, ...], slot: float) -> tuple[bool, float]:
    """Whether the texts must stand on end to fit slots that wide, and the height that they then take."""
    widest = max(text_width(bar.text, LABEL_SIZE) for bar in bars)
    if widest > slot - 2:
        return True, widest + 5
    return False, 1.2 * LABEL_SIZE * max(bar.text.count("\n") + 1 for bar in bars) + 5


def draw_bars(axes: Axes, bars: tuple[Bar, ...], y_scale: FittedAxis, slot: float) -> None:
    on_end, _ = bar_text_room(bars, slot)
    floor, ceiling = sorted((y_scale.low, y_scale.high))
    base = min(max(0.0, floor), ceiling)
    for place, bar in enumerate(bars):
        top = base if np.isnan(drawable(bar.value, y_scale.log)) else min(max(bar.value, floor), ceiling)
        fill = _colour(bar.colour)
        axes.add_artist(Rectangle((place - 0.33, base), 0.66, top - base, facecolor=fill, linewidth=0))
        axes.annotate(
            bar.text,
            (place, max(top, base)),
            xytext=(0, 2),
            textcoords="offset points",
            ha="center",
            va="bottom",
            rotation=90 if on_end else 0,
            annotation_clip=False,
            **lettering(bar.text, min(LABEL_SIZE, slot)),
        )


def colour_map(scale: FittedAxis) -> Colormap:
    """Red and blue for a range that is even about zero, and otherwise one hue, which prints in grey."""
    if scale.low == -scale.high:
        return matplotlib.colormaps["RdBu_r"]
    # White is kept for blank cells.
    shades = matplotlib.colormaps["Blues"](np.linspace(0.06, 1, 256))
    return ListedColormap(shades)


def draw_heat_map(axes: Axes, heat_map: HeatMap, scale: FittedAxis, cell: tuple[float, float]) -> None:
    """`cell` is the width and height of one, in points. Numbers too small to read are left out."""
    values = heat_map.values
    rows, columns = values.shape
    shares = np.clip(scale.fraction(values), 0, 1)
    colours = colour_map(scale)(shares)
    if values.size > _MOST_VECTOR_CELLS:
        axes.imshow(colours, aspect="auto", extent=(-0.5, columns - 0.5, rows - 0.5, -0.5))
        return
    edges = np.arange(columns + 1) - 0.5, np.arange(rows + 1) - 0.5
    axes.pcolormesh(*edges, colours, edgecolors="face", linewidth=0.2)
    if not heat_map.cell_format:
        return
    texts = {
        index: heat_cell_text(float(value) / scale.factor, heat_map.cell_format)
        for index, value in np.ndenumerate(values)
        if not np.isnan(value)
    }
    # One diverged cell must not shrink the rest, so the size suits most and longer texts are shortened.
    usual = np.percentile([text_width(text, 1) for text in texts.values()] or [1], 80)
    size = min(LABEL_SIZE, (cell[0] - 1.5) / usual, cell[1] - 1)
    if size < 4:
        return
    for (row, column), text in texts.items():
        if text_width(text, size) > 1.4 * cell[0]:
            text = f"{values[row, column] / scale.factor:.0e}"
        red, green, blue, alpha = colours[row, column]
        dark = alpha and 0.3 * red + 0.59 * green + 0.11 * blue < 0.52
        fitted = min(size, (cell[0] - 1) / text_width(text, 1))
        ink = "white" if dark else TEXT
        axes.text(column, row, text, ha="center", va="center_baseline", fontsize=fitted, color=ink)


def _colour(colour: str) -> str:
    return TEXT if colour == INK else colour
