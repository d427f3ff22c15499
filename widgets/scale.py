"""What an axis of a plot in the window says: its range, ticks, SI prefix and the value under the cursor.

A position is where a value lies along the axis: the value itself, or its logarithm on a log scale.
"""

import math
from collections.abc import Iterable
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
from numpy.typing import ArrayLike, NDArray

from widgets.quantity import format_quantity, si_prefix

Floats = NDArray[np.float64]
Span = tuple[float, float]

# A diverging forecast may reach any size. Past this, the arithmetic of the view would overflow.
_LARGEST = 1e150


@dataclass(frozen=True)
class Ticks:
    title: str
    positions: list[float]
    texts: list[str]


@dataclass(frozen=True)
class Scale:
    """One axis of a plot. `categories` label 0, 1, 2, ... With `whole`, ticks fall on whole numbers only."""

    label: str = ""
    unit: str = ""
    log: bool = False
    categories: tuple[str, ...] = ()
    limits: Span | None = None
    whole: bool = False

    def positions(self, values: ArrayLike) -> Floats:
        """Where values lie along the axis. NaN for any that cannot be drawn on it."""
        array = np.asarray(values, dtype=float)
        if self.log:
            array = np.log10(np.where(array > 0, array, np.nan))
        return np.where(np.abs(array) < _LARGEST, array, np.nan)

    def home(self, extents: Iterable[ArrayLike], margin: float) -> Span:
        """The span that shows all the positions in `extents`, unless limits or categories fix it."""
        if self.limits:
            low, high = self.positions(self.limits)
            if low < high:
                return float(low), float(high)
        if self.categories:
            return -0.5, len(self.categories) - 0.5
        low, high = extent(np.concatenate([[], *map(extent, extents)]))
        if math.isnan(low):
            return 0.0, 1.0
        pad = (high - low) * margin if high - low > 1e-12 * abs(high) else abs(high) * 0.1 or 1.0
        return low - pad, high + pad

    def ticks(self, span: Span, most: int) -> Ticks:
        low, high = span
        most = max(most, 2)
        if self.categories:
            first, last = max(math.ceil(low), 0), min(math.floor(high), len(self.categories) - 1)
            shown = range(first, last + 1, max(math.ceil((last + 1 - first) / most), 1))
            return Ticks(self.title(), list(shown), [self.categories[index] for index in shown])
        if self.log and high - low >= 1:
            values = _log_values(max(low, -300), min(high, 300), most)
            texts = [format_quantity(value, self.unit, digits=2) for value in values]
            return Ticks(self.label, [math.log10(value) for value in values], texts)
        low, high = self._value(low), self._value(high)
        power, unit = si_prefix(max(abs(low), abs(high)), self.unit)
        values = _round_values(low, high, most, self.whole)
        texts = [format_quantity(value / 10.0**power, "", digits=12) for value in values]
        return Ticks(self.title(unit), self.positions(values).tolist(), texts)

    def title(self, prefixed_unit: str = "") -> str:
        return f"{self.label} ({prefixed_unit or self.unit})".strip() if self.unit else self.label

    def describe(self, position: float, digits: int = 4) -> str:
        if self.categories:
            index = round(position)
            text = self.categories[index] if 0 <= index < len(self.categories) else "none"
        elif math.isnan(position):
            text = "none"
        elif self.whole:
            text = str(round(position))
        else:
            text = format_quantity(self._value(position), self.unit, digits)
        return f"{self.label}: {text}" if self.label else text

    def _value(self, position: float) -> float:
        return 10.0 ** min(max(position, -300), 300) if self.log else position


def extent(positions: ArrayLike) -> Span:
    """The smallest and largest position, leaving out NaN. Both are NaN if nothing is left."""
    return (
        float(np.fmin.reduce(positions, axis=None, initial=np.nan)),
        float(np.fmax.reduce(positions, axis=None, initial=np.nan)),
    )


def _round_values(low: float, high: float, most: int, whole: bool) -> list[float]:
    rough = max((high - low) / most, 1 if whole else 0)
    if not 0 < rough < math.inf:
        return []
    decade = 10.0 ** math.floor(math.log10(rough))
    steps = [decade * factor for factor in (0.5, 1, 2, 5, 10)]
    finer, step = next(pair for pair in pairwise(steps) if pair[1] >= rough * 0.999)
    values = _multiples(step, low, high)
    # A single tick gives no scale.
    return _multiples(finer, low, high) if len(values) < 2 < most and not whole else values


def _multiples(step: float, low: float, high: float) -> list[float]:
    return [index * step for index in range(math.ceil(low / step - 1e-9), math.floor(high / step + 1e-9) + 1)]


def _log_values(low: float, high: float, most: int) -> list[float]:
    stride = max(math.ceil((high - low) / most), 1)
    factors = (1, 2, 5) if 3 * (high - low) <= most else (1, 3) if high - low < 2 else (1,)
    powers = [power for power in range(math.floor(low), math.ceil(high) + 1) if power % stride == 0]
    values = [factor * 10.0**power for power in powers for factor in factors]
    return [value for value in values if low - 1e-9 <= math.log10(value) <= high + 1e-9]
