"""Fits an axis of a report figure to its data: the range, the SI prefix and the ticks."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from drivers.units import si_prefix
from tsgui.charts.chart import Axis
from tsgui.report.render.arrangement import axis_title
from tsgui.science.arrays import FloatArray

_FEWEST_TICKS = 3
_SUPERSCRIPT = str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹")
# A diverged result can come close to the largest float, where the width of a range overflows.
_LARGEST = 1e200


@dataclass(frozen=True)
class FittedAxis:
    """The ends and ticks are in the data's own units. The labels show each tick divided by `factor`."""

    title: str
    low: float
    high: float
    ticks: list[float]
    labels: list[str]
    log: bool = False
    factor: float = 1.0
    minor_ticks: list[float] = field(default_factory=list)

    @property
    def span(self) -> float:
        return abs(self.high - self.low)

    def fraction(self, values: ArrayLike) -> FloatArray:
        """Where values lie along the axis, from 0 to 1. NaN for those that cannot be drawn."""
        place: Any = np.log if self.log else np.asarray
        low, high = place([self.low, self.high])
        with np.errstate(over="ignore"):
            return np.clip((place(drawable(values, self.log)) - low) / (high - low), -1e4, 1e4)


def drawable(values: ArrayLike, log: bool) -> FloatArray:
    """The values, with NaN for any that has no place on the axis."""
    array = np.asarray(values, dtype=float)
    return np.where((np.abs(array) < _LARGEST) & (array > (1 / _LARGEST if log else -np.inf)), array, np.nan)


def fit_categories(axis: Axis, count: int) -> FittedAxis:
    """An axis of at least `count` slots, which are numbered if `axis` does not name them."""
    count = max(count, len(axis.categories), 1)
    numbers = _round_ticks(0, count, 10, whole=True)[0]
    names = dict(enumerate(axis.categories)) or {int(n): str(int(n)) for n in numbers if 0 <= n < count}
    return FittedAxis(axis_title(axis), -0.5, count - 0.5, list(names), list(names.values()))


def fit_numbers(
    axis: Axis, data: Iterable[ArrayLike], intervals: int, margins: tuple[float, float] = (0.05, 0.05)
) -> FittedAxis:
    """An axis between its limits, or else around the data, with `margins` as shares of their range."""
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
        return _with_log_ticks(axis, low, high, intervals)
    whole = not axis.unit and abs(high - low) > 2 and (axis.whole or bool(np.all(values == np.round(values))))
    return _with_even_ticks(axis, low, high, intervals, whole)


def _padded(values: FloatArray, margins: tuple[float, float]) -> tuple[float, float]:
    if not values.size:
        return 0.0, 1.0
    low, high = float(values.min()), float(values.max())
    span = high - low
    if span <= max(1e-10 * abs(high), 1 / _LARGEST):
        reach = 0.1 * abs(high) if abs(high) > 1 / _LARGEST else 1.0
        return low - reach, high + reach
    return low - margins[0] * span, high + margins[1] * span


def _with_even_ticks(axis: Axis, low: float, high: float, intervals: int, whole: bool = False) -> FittedAxis:
    largest = max(abs(low), abs(high))
    power = 3 * math.floor(math.log10(largest) / 3)
    unprefixed = (power, f"×{_power_of_ten(power)} {axis.unit}".strip()) if abs(power) > 3 else (0, axis.unit)
    power, unit = si_prefix(largest, axis.unit) or unprefixed
    factor = 10.0**power
    start, stop = sorted((low / factor, high / factor))
    ticks, step = _round_ticks(start, stop, intervals, whole)
    decimals = max(0, -math.floor(math.log10(step) + 1e-3))
    labels = [f"{tick:z.{decimals}f}".replace("-", "−") for tick in ticks]
    title = axis_title(replace(axis, unit=unit))
    return FittedAxis(title, low, high, [tick * factor for tick in ticks], labels, axis.log, factor)


def _round_ticks(start: float, stop: float, intervals: int, whole: bool) -> tuple[list[float], float]:
    """Multiples of 1, 2 or 5 times a power of ten, and their step."""
    rough = (stop - start) / max(intervals, 1)
    steps = [factor * 10.0 ** math.floor(math.log10(rough)) for factor in (10, 5, 2, 1, 0.5, 0.2)]
    for step in steps[sum(each >= 0.999 * rough for each in steps) - 1 :]:
        step = max(step, 1) if whole else step
        multiples = range(math.ceil(start / step - 1e-6), math.floor(stop / step + 1e-6) + 1)
        if len(multiples) >= _FEWEST_TICKS:
            break
    return [multiple * step for multiple in multiples], step


def _with_log_ticks(axis: Axis, low: float, high: float, intervals: int) -> FittedAxis:
    start, stop = sorted((low, high))
    decades = math.log10(stop) - math.log10(start)
    if decades < 1:
        return _with_even_ticks(axis, low, high, min(intervals, 4))

    def within(multiples: Sequence[int], most: int) -> list[float]:
        stride = math.ceil(decades / most)
        powers = range(
            math.floor(math.log10(start) / stride) * stride, math.ceil(math.log10(stop)) + 1, stride
        )
        found = (multiple * 10.0**power for power in powers for multiple in multiples)
        return [float(tick) for tick in found if start * (1 - 1e-9) <= tick <= stop * (1 + 1e-9)]

    ticks = within((1, 3), 9) if decades < 2 else within((1,), intervals + 1)
    labels = [f"{tick:g}" for tick in ticks]
    if not all(9e-4 < tick < 9e3 for tick in ticks):
        pairs = (f"{tick:.0e}".split("e") for tick in ticks)
        labels = [f"{digit}×{_power_of_ten(int(power))}".removeprefix("1×") for digit, power in pairs]
    minor_ticks = within(range(1, 10), 9) if decades < 5 else []
    return FittedAxis(axis_title(axis), low, high, ticks, labels, log=True, minor_ticks=minor_ticks)


def _power_of_ten(power: int) -> str:
    return "10" + str(power).translate(_SUPERSCRIPT)
