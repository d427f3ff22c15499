"""Quantities as they appear in messages, tables and the axes of report figures."""

import math

_PREFIXES = dict(zip(range(-18, 15, 3), [*"afpnµm", "", *"kMGT"], strict=True))
# A prefix on any other unit would mislead: 1 µA² is not a millionth of 1 A².
_TAKES_PREFIX = {"A", "C", "F", "Hz", "J", "S", "V", "W", "m", "s", "\u03a9", "\u2126", "A/V", "V/s"}


def si_prefix(value: float, unit: str) -> tuple[int, str] | None:
    """The power of ten in which to show a value, and the unit with that prefix. None if no prefix suits."""
    power = 3 * math.floor(math.log10(abs(value)) / 3) if value else 0
    return (power, _PREFIXES[power] + unit) if unit in _TAKES_PREFIX and power in _PREFIXES else None


def si(value: float | None, unit: str, digits: int = 4) -> str:
    """A value such as "104.5 µA", or a dash if it is missing."""
    if value is None or not math.isfinite(value):
        return "–"
    power, unit = si_prefix(float(f"{value:.{digits}g}"), unit) or (0, unit)
    return f"{value / 10**power:.{digits}g} {unit}".strip()


def in_units(value: float, unit: str) -> str:
    """The shorter form, for messages."""
    return si(value, unit, digits=3)


def duration(seconds: float) -> str:
    if seconds < 100:
        return in_units(float(f"{seconds:.2g}"), "s")
    return f"{seconds / 60:.0f} min" if seconds < 6000 else f"{seconds / 3600:,.1f} h"
