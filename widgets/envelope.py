"""Long signals reduced for drawing, without losing a single-sample spike."""

import math

import numpy as np

from widgets.scale import Floats, Span


def visible(x: Floats, span: Span) -> slice:
    """The part of ascending `x` within `span`, and one more sample on each side so lines reach the edge."""
    return slice(max(int(x.searchsorted(span[0])) - 1, 0), int(x.searchsorted(span[1], "right")) + 1)


def envelope(x: Floats, y: Floats, columns: int) -> tuple[Floats, Floats]:
    """The lowest and highest `y` (last axis) in each of `columns` to twice as many columns of ascending `x`.

    Column edges lie on multiples of a power of two. They stay put while a plot scrolls, so it does not
    shimmer, and they nest, so reducing an envelope again moves nothing out of its column.
    """
    if len(x) <= 4 * columns + 4:
        return x, y
    starts = np.zeros(1, dtype=np.intp)
    if x[-1] > x[0]:
        width = 2.0 ** math.floor(math.log2((x[-1] - x[0]) / columns))
        edges = (math.floor(x[0] / width) + np.arange(2.0 * columns + 2)) * width
        starts = np.unique(x.searchsorted(edges[edges <= x[-1]]))
    pairs = np.stack([np.fmin.reduceat(y, starts, axis=-1), np.fmax.reduceat(y, starts, axis=-1)], axis=-1)
    pairs[..., 1::2, :] = pairs[..., 1::2, ::-1]  # up one column and down the next halves the line to draw
    return x[starts].repeat(2), pairs.reshape(*y.shape[:-1], -1)
