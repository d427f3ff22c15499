"""Draws the data of a chart: its curves, boxes, bars or heat map."""

import numpy as np
from numpy.typing import ArrayLike

from tsgui.charts.chart import INK, Bar, Box, Curve, HeatMap
from tsgui.report.render.arrangement import heat_cell_text
from tsgui.report.render.drawing import LABEL_SIZE, Drawing
from tsgui.report.render.fitted_axis import FittedAxis, drawable
from tsgui.report.render.fonts import text_width
from tsgui.report.render.theme import DIVERGING, SHADES, TEXT
from tsgui.report.render.thinning import thin_line, thin_scatter
from tsgui.science.arrays import FloatArray

_DASHES = {"solid": (), "dash": (3.7, 1.6), "dot": (1, 1.65), "dashdot": (6.4, 1.6, 1, 1.6)}
_MARKED_IN_FULL = 20
_SPARSE_MARKS = 6
_MOST_VECTOR_CELLS = 10_000


def _polygon(degrees: ArrayLike, radii: list[float]) -> FloatArray:
    """Corners at angles from the top, and at each of `radii` in turn."""
    angles = np.radians(degrees)
    return np.column_stack([np.sin(angles), np.cos(angles)]) * np.resize(radii, len(angles))[:, None]


_ARMS = np.add.outer(np.arange(0, 360, 90), [-18.4, 18.4, 45]).ravel()
_MARKERS = {
    "circle": _polygon(range(0, 360, 20), [1.9]),
    "square": _polygon(range(45, 405, 90), [2.26]),
    "triangle": _polygon(range(0, 360, 120), [2.4]),
    "diamond": _polygon(range(0, 360, 90), [2.12]),
    "plus": _polygon(_ARMS, [2.1, 2.1, 0.94]),
    "cross": _polygon(_ARMS + 45, [2.2, 2.2, 0.98]),
    "star": _polygon(range(0, 360, 36), [2.75, 1.05]),
    "pentagon": _polygon(range(0, 360, 72), [2.0]),
    "hexagon": _polygon(range(0, 360, 60), [2.0]),
}


def draw_key(drawing: Drawing, curve: Curve, left: float, right: float, y: float) -> None:
    """The sample of a curve in a legend."""
    if curve.line != "none":
        drawing.line([left, right], [y, y], _colour(curve.colour), 0.9, _DASHES[curve.line])
    if curve.marker or curve.line == "none":
        drawing.patches(_MARKERS[curve.marker or "circle"], (left + right) / 2, y, _colour(curve.colour))


def draw_curves(drawing: Drawing, curves: tuple[Curve, ...]) -> None:
    for place, curve in enumerate(curves):
        colour, marker = _colour(curve.colour), _MARKERS[curve.marker or "circle"]
        x, y = drawing.x.fraction(curve.x), drawing.y.fraction(curve.y)
        kept = (thin_scatter if curve.line == "none" else thin_line)(x, y)
        x, y = drawing.width * x[kept], drawing.height * y[kept]
        if curve.line == "none":
            share = 0.6 if len(x) > 150 else 1
            _draw_markers(drawing, share * marker, x, y, colour, share)
            continue
        drawing.line(x, y, colour, 0.6 if len(curve.x) > 2000 else 0.9, _DASHES[curve.line], clip=True)
        valid = ~np.isnan(x + y)
        if curve.marker:
            marked = np.flatnonzero(_in_plot(drawing, x, y))
            if len(marked) > _MARKED_IN_FULL:
                # Staggered, so that the markers of curves that overlap do not.
                shares = (np.arange(_SPARSE_MARKS) + (place + 0.5) / len(curves)) / _SPARSE_MARKS
                marked = marked[(shares * len(marked)).astype(int)]
            _draw_markers(drawing, marker, x[marked], y[marked], colour)
        # A line cannot show a point that has a gap on both sides.
        alone = valid & ~np.append(False, valid[:-1]) & ~np.append(valid[1:], False)
        if alone.any():
            _draw_dots(drawing, x[alone], y[alone], colour)


def draw_boxes(drawing: Drawing, boxes: tuple[Box, ...]) -> None:
    """Quartiles and median, whiskers to the last value within 1.5 interquartile ranges, and the outliers."""
    for place, box in enumerate(boxes):
        values = box.values[~np.isnan(drawable(box.values, log=False))]
        if not values.size:
            continue
        first, second, third = np.percentile(values, [25, 50, 75])
        near = (values >= first - 1.5 * (third - first)) & (values <= third + 1.5 * (third - first))
        ends = values[near].min(initial=first), values[near].max(initial=third)
        levels = np.nan_to_num(drawing.up([ends[0], first, second, third, ends[1]]), nan=-9)
        low, lower, median, upper, high = levels.clip(-9, drawing.height + 9)  # zero lies under a log axis
        left, cap_left, middle, cap_right, right = drawing.across(place + np.linspace(-0.3, 0.3, 5))
        colour = _colour(box.colour)
        drawing.rectangles(left, lower, right - left, upper - lower, colour, opacity=0.3, edge=0.8, clip=True)
        drawing.strokes(middle, [low, upper], middle, [lower, high], colour, 0.8, clip=True)
        drawing.strokes(cap_left, [low, high], cap_right, [low, high], colour, 0.8, clip=True)
        drawing.line([left, right], [median, median], colour, 1.4, clip=True)
        _draw_dots(drawing, np.full(np.sum(~near), middle), drawing.up(values[~near]), colour)


def bar_text_room(bars: tuple[Bar, ...], slot: float) -> tuple[bool, float]:
    """Whether the bars' texts must stand on end to fit slots that wide, and the height that they take."""
    widest = max(text_width(bar.text, LABEL_SIZE) for bar in bars)
    if widest > slot - 2:
        return True, widest + 5
    return False, 1.2 * LABEL_SIZE * max(bar.text.count("\n") + 1 for bar in bars) + 5


def draw_bars(drawing: Drawing, bars: tuple[Bar, ...], slot: float) -> None:
    base = float(np.clip(np.nan_to_num(drawing.up(0)), 0, drawing.height))
    tops = np.clip(np.nan_to_num(drawing.up([bar.value for bar in bars]), nan=base), 0, drawing.height)
    size, on_end = min(LABEL_SIZE, slot), bar_text_room(bars, slot)[0]
    for bar, x, top in zip(bars, drawing.across(range(len(bars))), tops, strict=True):
        drawing.rectangles(x - 0.33 * slot, base, 0.66 * slot, top - base, _colour(bar.colour))
        if on_end:
            drawing.text(bar.text, x, max(top, base) + 2, size, along=0, degrees=90)
        else:
            drawing.text(bar.text, x, max(top, base) + 2, size, hold="bottom")


def draw_cells(
    drawing: Drawing, x: FloatArray, y: FloatArray, size: tuple[float, float], colours: np.ndarray
) -> None:
    """Rectangles with their lower left corners at (x, y), each in its one of `heat_colours`."""
    names = np.array(["#" + bytes(each).hex() for each in colours.reshape(-1, 4)])
    for name in dict.fromkeys(names.tolist()):
        if name.endswith("ff"):
            # Edges in the colour of the cell hide the seams that viewers leave between shapes.
            drawing.rectangles(x.ravel()[names == name], y.ravel()[names == name], *size, name[:7], edge=0.25)


def heat_colours(shades: FittedAxis, shares: FloatArray) -> np.ndarray:
    """RGBA bytes at shares of a colour bar: blue to red if it is even about zero, else one hue."""
    ramp = np.array(
        [[*bytes.fromhex(each[1:]), 255] for each in (DIVERGING if shades.low == -shades.high else SHADES)]
    )
    stops, levels = np.linspace(0, 255, len(ramp)), np.round(255 * shares)
    return np.nan_to_num(np.stack([np.interp(levels, stops, each) for each in ramp.T], -1)).astype(np.uint8)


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
    draw_cells(drawing, x - wide / 2, y - high / 2, (wide, high), colours)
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
        ink = ink_on(colours[cell])
        drawing.text(text, x[cell], y[cell], min(size, (wide - 1) / text_width(text, 1)), colour=ink)


def ink_on(rgba: np.ndarray) -> str:
    """Black or white, whichever has more contrast."""
    luminance = (rgba[:3] / 255) ** 2.2 @ (0.2126, 0.7152, 0.0722)
    return "#ffffff" if rgba[3] and luminance < 0.18 else "#000000"


def _in_plot(drawing: Drawing, x: FloatArray, y: FloatArray) -> np.ndarray:
    return (x > -0.1) & (x < drawing.width + 0.1) & (y > -0.1) & (y < drawing.height + 0.1)


def _draw_markers(
    drawing: Drawing, outline: FloatArray, x: FloatArray, y: FloatArray, colour: str, opacity: float = 1
) -> None:
    shown = _in_plot(drawing, x, y)
    drawing.patches(outline, x[shown], y[shown], colour, opacity)


def _draw_dots(drawing: Drawing, x: FloatArray, y: FloatArray, colour: str) -> None:
    _draw_markers(drawing, 0.58 * _MARKERS["circle"], x, y, colour)


def _colour(colour: str) -> str:
    return TEXT if colour == INK else colour
