"""Builds a time axis from clock readings, from an increment, or from several channels' own clocks."""

import re
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from datetime import date

import numpy as np

from drivers.signals import FloatArray
from sessions.readers.lab_table import Column
from sessions.readers.limits import check_table_size

_TIME_OF_DAY = re.compile(r"(?<![0-9:])([0-9]{1,3}):([0-9]{2}):([0-9]{2}(?:[.,][0-9]+)?)\s*([AP]M)?", re.I)
_DATE = re.compile(r"([0-9]{1,4})([-/.])([0-9]{1,2})\2([0-9]{1,4})")
_DAY = 86_400.0


def time_column(seconds: FloatArray, name: str = "Time") -> Column:
    return Column(name, seconds, "s", "time")


def seconds_since_first(clock: Sequence[str], dates: Sequence[str] = ()) -> FloatArray | None:
    """From cells such as `10:00:02.5`, with the date in them or in `dates`. None if any holds no time."""
    seconds = []
    for cell in clock:
        if not (match := _TIME_OF_DAY.search(cell)):
            return None
        hour = int(match[1]) % 12 + 12 * (match[4].upper() == "PM") if match[4] else int(match[1])
        seconds.append(3600 * hour + 60 * int(match[2]) + float(match[3].replace(",", ".")))
    if not seconds:
        return None
    elapsed = np.array(seconds) - seconds[0]
    days = _days(dates or clock)
    if days is None:
        days = np.cumsum(np.diff(elapsed, prepend=0.0) < -_DAY / 2).astype(float)
    return elapsed + _DAY * days


def on_one_clock(channels: Sequence[tuple[Column, Column]]) -> tuple[Column, ...]:
    """A time column and the channels, from (time, channel) pairs. Gaps in a channel are NaN."""
    first = channels[0][0]
    if all(np.array_equal(time.si_values, first.si_values, equal_nan=True) for time, _ in channels):
        return first, *(channel for _, channel in channels)
    moments = np.unique(np.concatenate([time.si_values for time, _ in channels]))
    moments = moments[np.isfinite(moments)]
    check_table_size(moments.size, len(channels) + 1)
    columns = [replace(first, values=moments / first.scale)]
    for time, channel in channels:
        values, timed = np.full(moments.size, np.nan), np.isfinite(time.values)
        values[np.searchsorted(moments, time.si_values[timed])] = channel.values[timed]
        columns.append(replace(channel, values=values, texts=()))
    return tuple(columns)


def _days(cells: Sequence[str]) -> FloatArray | None:
    """Since the first cell. Of month first and day first, the order that gives the shorter run."""
    matches = {cell: _DATE.search(cell) for cell in cells}
    fields = {cell: (int(m[1]), int(m[3]), int(m[4])) for cell, m in matches.items() if m}
    if len(fields) < len(matches):
        return None
    readings = []
    year_first = any(match and len(match[1]) == 4 for match in matches.values())
    for order in [(0, 1, 2)] if year_first else [(2, 0, 1), (2, 1, 0)]:
        with suppress(ValueError):
            ordinals = {cell: date(*(parts[i] for i in order)).toordinal() for cell, parts in fields.items()}
            readings.append(np.array([ordinals[cell] - ordinals[cells[0]] for cell in cells], dtype=float))
    return min(readings, key=lambda days: float(np.abs(days).max()), default=None)
