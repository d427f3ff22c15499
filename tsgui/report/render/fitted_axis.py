"""The range, SI prefix and ticks of one axis."""

import math
from collections.abc import Iterable
from dataclasses import dataclass, field

import numpy as np
from matplotlib.ticker import MaxNLocator
from numpy.typing import ArrayLike

from tsgui.report.chart import Axis
from tsgui.science.base import FloatArray

_PREFIXES = dict(zip(range(-18, 15, 3), [*"afpnµm", "", *"kMGT"], strict=True))
_TAKES_PREFIX = {"A", "C", "F", "Hz", "J", "S", "V", "W", "m", "s", "\u03a9", "\u2126", "A/V", "V/s"}
_SUPERSCRIPT = str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹")
# A diverged result can come close to the largest float, where the width of a range overflows.
_LARGEST = 1e200


@dataclass(frozen=True)
class FittedAxis:
    """Positions are in the data's own units; only the texts carry the prefix, which is `factor`."""

    title: str
    low: float
    high: float
    ticks: list[float]
    labels: list[str]
    log: bool = False
    factor: float = 1.0
    minor_ticks: list[float] = field(default_factory=list)

    def fraction(self, values: ArrayLike) -> FloatArray:
        """Where values lie along the axis, from 0 to 1. NaN for those that cannot be drawn."""
        shown = drawable(values, self.log)
        if self.log:
            return (np.log(shown) - math.log(self.low)) / (math.log(self.high) - math.log(self.low))
        return (shown - self.low) / (self.high - self.low)


def drawable(values: ArrayLike, log: bool) -> FloatArray:
    """The values, with NaN for any that has no place on the axis."""
    array = np.asarray(values, dtype=float)
    return np.where((np.abs(array) < _LARGEST) & (array > (1 / _LARGEST if log else -np.inf)), array, np.nan)


def category_scale(axis: Axis, count: int) -> FittedAxis:
    """At least `count` slots, numbered where the axis does not name them."""
    count = max(count, len(axis.categories), 1)
    if axis.categories:
        ticks, labels = list(range(len(axis.categories))), list(axis.categories)
    else:
        ticks = [
            int(t)
            for t in MaxNLocator(10, steps=[1, 2, 5, 10], integer=True).tick_values(0, count)
            if 0 <= t < count
        ]
        labels = [str(tick) for tick in ticks]
    return FittedAxis(_title(axis.label, axis.unit), -0.5, count - 0.5, [float(t) for t in ticks], labels)


def number_scale(
    axis: Axis, data: Iterable[ArrayLike], intervals: int, margins: tuple[float, float] = (0.05, 0.05)
) -> FittedAxis:
    """Fits the data, with `margins` below and above as shares of its range, unless the axis has limits."""
    values = drawable(np.concatenate([np.empty(0), *map(np.ravel, data)]), axis.log)
    values = values[~np.isnan(values)]
    limits = drawable(axis.limits or (np.nan, np.nan), axis.log)
    if abs(limits[1] - limits[0]) > 0:
        low, high = limits.tolist()
    elif axis.log:
        if values.size >= 100:
            # Where a sweep crosses zero, rounding leaves a point many decades under all the others.
            values = values[values > 1e-8 * np.percentile(values, 2)]
        low, high = (10 ** min(max(end, -250), 250) for end in _padded(np.log10(values), margins))
    else:
        low, high = _padded(values, margins)
    if axis.log:
        return _log_scale(axis, low, high, intervals)
    whole = not axis.unit and abs(high - low) > 2 and bool(np.all(values == np.round(values)))
    return _even_scale(axis, low, high, intervals, whole)


def _padded(values: FloatArray, margins: tuple[float, float]) -> tuple[float, float]:
    if not values.size:
        return 0.0, 1.0
    low, high = float(values.min()), float(values.max())
    span = high - low
    if span <= max(1e-10 * abs(high), 1 / _LARGEST):
        reach = 0.1 * abs(high) if abs(high) > 1 / _LARGEST else 1.0
        return low - reach, high + reach
    return low - margins[0] * span, high + margins[1] * span


def _even_scale(axis: Axis, low: float, high: float, intervals: int, whole: bool = False) -> FittedAxis:
    exponent = 3 * math.floor(math.log10(max(abs(low), abs(high))) / 3)
    prefixed = axis.unit in _TAKES_PREFIX and exponent in _PREFIXES
    if not prefixed and -3 <= exponent <= 3:
        exponent = 0
    if prefixed or not exponent:
        unit = _PREFIXES[exponent] + axis.unit
    else:
        unit = f"×{_power(exponent)} {axis.unit}".strip()
    factor = 10.0**exponent
    start, stop = sorted((low / factor, high / factor))
    found = MaxNLocator(intervals, steps=[1, 2, 5, 10], integer=whole, min_n_ticks=3).tick_values(start, stop)
    step = found[1] - found[0]
    decimals = max(0, -math.floor(math.log10(step) + 1e-3))
    ticks = [float(tick) for tick in found if start - step * 1e-6 <= tick <= stop + step * 1e-6]
    labels = [f"{tick:z.{decimals}f}".replace("-", "−") for tick in ticks]
    return FittedAxis(
        _title(axis.label, unit), low, high, [t * factor for t in ticks], labels, axis.log, factor
    )


def _log_scale(axis: Axis, low: float, high: float, intervals: int) -> FittedAxis:
    start, stop = sorted((math.log10(low), math.log10(high)))
    if stop - start < 1:
        return _even_scale(axis, low, high, min(intervals, 4))
    decades = range(math.floor(start), math.ceil(stop) + 1)

    def within(multiples: Iterable[int]) -> list[tuple[int, int]]:
        pairs = ((multiple, decade) for multiple in multiples for decade in decades)
        return [(m, d) for m, d in pairs if start - 1e-9 <= d + math.log10(m) <= stop + 1e-9]

    stride = math.ceil((stop - start) / (intervals + 1))
    marks = [(m, d) for m, d in within((1, 3) if stop - start < 2 else (1,)) if d % stride == 0]
    marks.sort(key=lambda mark: mark[::-1])
    if all(-3 <= decade <= 3 for _, decade in marks):
        labels = [f"{m * 10.0**d:g}" for m, d in marks]
    else:
        labels = [_power(d) if m == 1 else f"{m}×{_power(d)}" for m, d in marks]
    minor = [m * 10.0**d for m, d in within(range(1, 10))] if stop - start < 5 else []
    ticks = [m * 10.0**d for m, d in marks]
    return FittedAxis(_title(axis.label, axis.unit), low, high, ticks, labels, log=True, minor_ticks=minor)


def _power(exponent: int) -> str:
    return "10" + str(exponent).translate(_SUPERSCRIPT)


def _title(label: str, unit: str) -> str:
    return f"{label} ({unit})".strip() if unit else label
