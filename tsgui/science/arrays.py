"""The array types that the science passes around."""

from collections.abc import Callable
from functools import wraps
from typing import TypeVar, cast

import numpy as np
from numpy.typing import NDArray

FloatArray = NDArray[np.float64]
IntArray = NDArray[np.int64]
BoolArray = NDArray[np.bool_]
_Function = TypeVar("_Function", bound=Callable[..., object])


def quantile(values: FloatArray, share: float) -> float:
    """As `np.nanquantile`, which on the samples of one pulse takes ten times as long."""
    ordered = np.sort(values[~np.isnan(values)])
    if not ordered.size:
        return np.nan
    below, part = divmod(share * (ordered.size - 1), 1)
    low, high = float(ordered[int(below)]), float(ordered[int(below) + (part > 0)])
    return low if low == high else low + part * (high - low)


def reusing_last(function: _Function) -> _Function:
    """For a function of arrays, whose result no caller changes. A protocol's trials often share a voltage."""
    last: tuple[object, object] = None, None

    @wraps(function)
    def wrapper(*arrays: FloatArray | None) -> object:
        nonlocal last
        key = [None if each is None else (each.dtype, each.shape, each.tobytes()) for each in arrays]
        known, result = last
        if key != known:
            result = function(*arrays)
            last = key, result
        return result

    return cast(_Function, wrapper)
