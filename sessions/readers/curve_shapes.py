"""Tells quantities and kinds of measurement apart by the look of the readings."""

from collections.abc import Sequence

import numpy as np

from drivers.signals import FloatArray
from sessions.readers.file_names import Kind

# A voltage that never reaches this is the noise of a grounded channel.
LEAST_DRIVE_VOLTS = 0.02
_MOST_DRIVE_VOLTS = 200.0


def finite(values: FloatArray) -> FloatArray:
    return values[np.isfinite(values)]


def peak(values: FloatArray) -> float:
    return float(np.abs(finite(values)).max(initial=0.0))


def guess_columns(columns: Sequence[FloatArray]) -> tuple[int | None, int | None, int | None]:
    """Time, voltage and current in a table that names none of them."""
    left = [index for index, values in enumerate(columns) if finite(values).size]
    if len(left) > 2:
        left = [index for index in left if not _counts_rows(columns[index])] or left
    clocks = [index for index in left if _could_be_time(columns[index])]
    time = clocks[0] if clocks and len(left) > 1 else None
    # In a single sweep the voltage rises as steadily as a clock, but then the current follows it.
    if len(left) == 2 and time is not None and _could_be_volts(columns[time]) and _follows(columns, *left):
        time = None
    left = [index for index in left if index != time]
    drives = [index for index in left if _could_be_volts(columns[index])]
    voltage = drives[0] if drives and len(left) > 1 else None
    left = [index for index in left if index != voltage]
    current = next((index for index in left if peak(columns[index]) < 1), left[0] if left else None)
    return time, voltage, current


def kind_of(voltage: FloatArray) -> Kind | None:
    """None where the voltage is constant or too short to tell."""
    volts = finite(voltage)
    height = peak(volts)
    if volts.size < 4 or np.ptp(volts) <= 0.05 * height:
        return None
    size = np.abs(volts) / height
    steps = np.abs(np.diff(volts)) / np.ptp(volts)
    levels = np.unique(np.round(volts / np.ptp(volts) * 50), return_counts=True)[1]
    dwells = levels.max() > max(4, 0.15 * volts.size)
    if not dwells and steps.max() <= 0.26 and np.count_nonzero(steps > 5 * steps.mean()) < 10:
        return "iv"
    if np.count_nonzero(steps > 0.1) > 50 and np.count_nonzero(levels > 0.005 * volts.size) > 8:
        return "reservoir"
    high = np.flatnonzero(size > 0.9)
    tail = size[high[-1] + 1 :]
    one_write = np.count_nonzero(np.diff(high) > 1) == 0
    reads_follow = tail.size >= 0.2 * volts.size and np.median(np.abs(volts[high[-1] + 1 :])) > 0.005
    if reads_follow and (one_write or tail.size > 0.5 * volts.size):
        return "decay"
    return "pulse" if dwells else None


def _counts_rows(values: FloatArray) -> bool:
    return bool(values.size > 2 and values[0] in (0, 1) and (np.diff(values) == 1).all())


def _could_be_time(values: FloatArray) -> bool:
    return bool(values.size > 1 and values[0] >= 0 and (np.diff(finite(values)) > 0).all())


def _could_be_volts(values: FloatArray) -> bool:
    return 0.05 <= peak(values) <= _MOST_DRIVE_VOLTS


def _follows(columns: Sequence[FloatArray], drive: int, response: int) -> bool:
    size = np.abs(finite(columns[response]))
    return columns[drive][0] == 0 and size[0] < 0.01 * size[-1] and size[-1] > 0.9 * size.max()
