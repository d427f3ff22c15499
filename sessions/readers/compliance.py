"""Finds the readings that show the instrument's current limit and not the device."""

import re

import numpy as np
from numpy.typing import NDArray

from drivers.signals import FloatArray
from sessions.readers.curve_shapes import peak
from sessions.readers.lab_table import LabTable
from sessions.readers.text_dialect import Dialect
from sessions.readers.units import prefix_scale, quantity_in, scale_of, unit_in

Mask = NDArray[np.bool_]

_SETTING = re.compile(
    r"(?i)(?:.*compliance|(?:current|source|i)[ _]?limit|limit|i?cc|icomp)[12]?(?: ?[(\[].*)?"
)
_USUAL_LIMITS = (1, 1.05, 1.5, 2, 2.5, 3, 4, 5, 6, 7, 8, 9, 10)
_FLAT = 1e-3
_LEAST_READINGS = 3


def at_stated_limit(table: LabTable, name: str, current: FloatArray) -> Mask:
    """`current` is the column `name`, in amperes."""
    size, limited = np.abs(current), np.zeros(current.size, dtype=bool)
    for limit in _stated_limits(table, name):
        for side in (current > 0, current < 0):
            # A limit that the readings pass was not in force for this polarity.
            if peak(current[side]) < 1.1 * limit:
                limited |= side & (size >= (1 - _FLAT) * limit)
    return limited


def at_flat_top(current: FloatArray, sweep: FloatArray | None) -> Mask:
    """Where no limit is stated: the largest current stays put while `sweep` moves, or at a round value."""
    limited = np.zeros(current.size, dtype=bool)
    # Currents stored as magnitudes have one sign, but a limit for each polarity.
    signed = current if sweep is None else sweep
    for side in (signed > 0, signed < 0):
        top = peak(current[side])
        flat = side & (np.abs(current) >= (1 - _FLAT) * top)
        runs = np.split(rows := np.flatnonzero(flat), np.flatnonzero(np.diff(rows) > 1) + 1)
        longest = max(runs, key=len)
        if not top or longest.size < _LEAST_READINGS:
            continue
        moves = sweep is not None and np.ptp(sweep[longest]) > 0.05 * peak(sweep[longest])
        if moves or (_is_round(top) and not _is_only_held(longest, sweep)):
            limited |= flat
    return limited


def _is_round(amps: float) -> bool:
    mantissa = amps / 10 ** np.floor(np.log10(amps))
    return any(abs(mantissa / usual - 1) < _FLAT for usual in _USUAL_LIMITS)


def _is_only_held(rows: NDArray[np.intp], sweep: FloatArray | None) -> bool:
    """A sweep that rests at its turning point gives a steady current too. In compliance it creeps."""
    if sweep is None or np.ptp(sweep[rows]) > 2 * _FLAT * peak(sweep[rows]):
        return False
    return peak(sweep[rows]) >= 0.99 * peak(sweep[np.sign(sweep) == np.sign(sweep[rows[0]])])


def _stated_limits(table: LabTable, name: str) -> list[float]:
    if name in table.compliance:
        return [table.compliance[name]]
    parameters = table.parameters
    if "Channel.IName" in parameters:
        channels = zip(
            *(parameters.get(f"Channel.{key}", ()) for key in ("IName", "Func", "Mode")), strict=False
        )
        keys = ["Measurement.Primary.Compliance"] if (name, "VAR1", "V") in channels else []
    else:
        keys = [key for key in parameters if _SETTING.fullmatch(key)]
    return [
        amps for key in keys for cell in parameters.get(key, ())[:1] if (amps := _amps(cell, unit_in(key)))
    ]


def _amps(cell: str, unit: str) -> float | None:
    words, cell = Dialect("\t", "."), cell.replace(",", ".")
    value, unit = words.number_and_suffix(cell) or (words.number(cell), unit)
    if value is None or not np.isfinite(value) or not (prefix_scale(unit) or quantity_in(unit) == "current"):
        return None
    return abs(value) * (prefix_scale(unit) or scale_of(unit))
