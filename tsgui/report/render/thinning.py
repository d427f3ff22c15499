"""Chooses which points of a long curve to draw. Coordinates are shares of the axes; NaN is a gap.

matplotlib's own simplification leaves megabytes of a line that is noisy in x or full of gaps.
"""

import numpy as np

from tsgui.science.arrays import FloatArray, IntArray

_DRAWN_IN_FULL = 4000
_COLUMNS = 900
_STRETCHES = 2500
_SCATTER_GRID = 200


def thin_line(x: FloatArray, y: FloatArray) -> IntArray:
    """The indices of the ends, extremes and gaps of each short stretch, so that no spike is lost."""
    if len(x) <= _DRAWN_IN_FULL:
        return np.arange(len(x))
    gap = np.isnan(x) | np.isnan(y)
    valid = np.flatnonzero(~gap)
    if not valid.size:
        return valid
    x, y = x[valid], y[valid]
    if np.all(x[1:] >= x[:-1]):
        stretch = np.clip(np.floor(x * _COLUMNS), -1, _COLUMNS + 1).astype(np.int64)
    else:
        stretch = np.arange(len(x)) * _STRETCHES // len(x)
    starts = np.flatnonzero(np.diff(stretch, prepend=-2))
    lengths = np.diff(starts, append=len(x))
    kept = [starts, starts + lengths - 1]
    for values in (x, -x, y, -y):
        peaks = np.flatnonzero(values == np.repeat(np.maximum.reduceat(values, starts), lengths))
        kept.append(peaks[np.searchsorted(peaks, starts)])
    points = valid[np.unique(np.concatenate(kept))]
    gaps = np.flatnonzero(gap)
    _, first_gaps = np.unique(np.searchsorted(points, gaps), return_index=True)
    return np.union1d(points, gaps[first_gaps])


def thin_scatter(x: FloatArray, y: FloatArray) -> IntArray:
    """The indices of one point in each occupied cell of a grid finer than a marker."""
    valid = np.flatnonzero(~(np.isnan(x) | np.isnan(y)))
    if len(valid) <= _DRAWN_IN_FULL:
        return valid
    column, row = (np.clip(np.floor(v[valid] * _SCATTER_GRID), -1, _SCATTER_GRID + 1) for v in (x, y))
    _, first = np.unique(column * (_SCATTER_GRID + 3) + row, return_index=True)
    return valid[np.sort(first)]
