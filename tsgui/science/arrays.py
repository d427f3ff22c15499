"""The array types that the science passes around."""

import numpy as np
from numpy.typing import NDArray

FloatArray = NDArray[np.float64]
IntArray = NDArray[np.int64]
BoolArray = NDArray[np.bool_]


def quantile(values: FloatArray, share: float) -> float:
    """As `np.nanquantile`, which on the samples of one pulse takes ten times as long."""
    ordered = np.sort(values[~np.isnan(values)])
    if not ordered.size:
        return np.nan
    below, part = divmod(share * (ordered.size - 1), 1)
    low, high = float(ordered[int(below)]), float(ordered[int(below) + (part > 0)])
    return low if low == high else low + part * (high - low)
