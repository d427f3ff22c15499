"""Tells quantities and kinds of measurement apart by the look of the readings."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from drivers.signals import FloatArray
from sessions.readers.file_names import Kind

# A voltage that never reaches this is the noise of a grounded channel.
LEAST_DRIVE_VOLTS = 0.02
_MOST_DRIVE_VOLTS = 200.0
_LEAST_READ_VOLTS = 0.005
_LEAST_READS = 6


def finite(values: FloatArray) -> FloatArray:
    return values[np.isfinite(values)]


def peak(values: FloatArray) -> float:
    return float(np.abs(finite(values)).max(initial=0.0))


def is_constant(values: FloatArray) -> bool:
    readings = finite(values)
    return not readings.size or bool(np.ptp(readings) <= 0.05 * peak(readings))


def guess_columns(columns: Sequence[FloatArray]) -> tuple[int | None, int | None, int | None]:
    """Time, voltage and current in a table that names none of them."""
    left = [index for index, values in enumerate(columns) if finite(values).size]
    if len(left) > 2:
        left = [index for index in left if not counts_rows(columns[index])] or left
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


def kind_of(voltage: FloatArray, response: FloatArray, time: FloatArray | None) -> Kind | None:
    """None where the voltage is constant or too short to tell."""
    volts = finite(voltage)
    if volts.size < 4 or is_constant(volts):
        return None
    size = np.abs(volts) / peak(volts)
    steps = np.abs(np.diff(volts)) / np.ptp(volts)
    levels = _samples_by_level(volts)
    dwells = levels.max() > max(4, 0.15 * volts.size)
    if not dwells and steps.max() <= 0.26 and np.count_nonzero(steps > 5 * steps.mean()) < 10:
        return "iv"
    # In compliance the measured voltage stays put, however the sweep goes on.
    if _ramps(finite(voltage[~(np.abs(response) >= 0.999 * peak(response))])):
        return "iv"
    if np.count_nonzero(steps > 0.1) > 50 and np.count_nonzero(levels > 0.005 * volts.size) > 8:
        return "reservoir"
    starts = write_starts(voltage, time)
    if starts and _decays_between(voltage[: starts[0]], response[: starts[0]]):
        return "decay"
    high = np.flatnonzero(size > 0.9)
    tail = size[high[-1] + 1 :]
    one_write = np.count_nonzero(np.diff(high) > 1) == 0
    reads_follow = (
        tail.size >= 0.2 * volts.size and np.median(np.abs(volts[high[-1] + 1 :])) > _LEAST_READ_VOLTS
    )
    if reads_follow and (one_write or tail.size > 0.5 * volts.size):
        return "decay"
    return "pulse" if dwells else None


def write_starts(voltage: FloatArray, time: FloatArray | None) -> list[int]:
    """The row at which each write but the first begins, where a long stretch of reads comes before it."""
    size = np.abs(np.nan_to_num(voltage))
    clock = np.arange(size.size, dtype=float) if time is None or not np.isfinite(time).all() else time
    high = np.flatnonzero(size > 0.85 * peak(size))
    gaps = np.flatnonzero(np.diff(high) > 1)
    if not gaps.size:
        return []
    ends, starts = high[gaps], high[gaps + 1]
    pauses = clock[starts] - clock[ends]
    # The pauses inside one burst of writes are short beside the reads, which may be the file's last stretch.
    least = max(0.5 * max(pauses.max(), clock[-1] - clock[high[-1]]), 2 * (clock[ends[0]] - clock[high[0]]))
    return [
        int(start)
        for end, start, pause in zip(ends, starts, pauses, strict=True)
        if pause >= least
        and start - end > _LEAST_READS
        and np.percentile(size[end + 1 : start], 80) > _LEAST_READ_VOLTS
    ]


def _decays_between(voltage: FloatArray, response: FloatArray) -> bool:
    """Whether the reads after a write are long beside it and settle, unlike those in a train of pulses."""
    size = np.abs(np.nan_to_num(voltage))
    high = np.flatnonzero(size > 0.85 * peak(size))
    after = slice(high[-1] + 1, None)
    reads = finite(response[after][np.abs(size[after] / np.percentile(size[after], 80) - 1) < 0.05])
    if size[after].size < 3 * high.size or reads.size < 2 * _LEAST_READS:
        return False
    last_third, end = reads[-(reads.size // 3) :], np.median(reads[-3:])
    return bool(abs(reads[0] - end) > 10 * max(last_third.std(), abs(np.median(last_third[:3]) - end) / 2))


def _samples_by_level(volts: FloatArray) -> NDArray[np.intp]:
    return np.unique(np.round(volts / np.ptp(volts) * 50), return_counts=True)[1]


def _ramps(volts: FloatArray) -> bool:
    """Whether the voltage passes through many levels, mostly going on in the same direction."""
    if volts.size < 8 or is_constant(volts):
        return False
    levels = np.sort(_samples_by_level(volts))
    moves = np.diff(np.round(volts / np.ptp(volts) * 50))
    directions = np.sign(moves[moves != 0])
    steady = np.count_nonzero(directions[1:] == directions[:-1]) >= 0.75 * (directions.size - 1)
    return bool(levels.size >= 6 and steady and levels[-2:].sum() < 0.45 * volts.size)


def counts_rows(values: FloatArray) -> bool:
    return bool(values.size > 2 and values[0] in (0, 1) and (np.diff(values) == 1).all())


def _could_be_time(values: FloatArray) -> bool:
    return bool(values.size > 1 and values[0] >= 0 and (np.diff(finite(values)) > 0).all())


def _could_be_volts(values: FloatArray) -> bool:
    return 0.05 <= peak(values) <= _MOST_DRIVE_VOLTS


def _follows(columns: Sequence[FloatArray], drive: int, response: int) -> bool:
    size = np.abs(finite(columns[response]))
    return columns[drive][0] == 0 and size[0] < 0.01 * size[-1] and size[-1] > 0.9 * size.max()
