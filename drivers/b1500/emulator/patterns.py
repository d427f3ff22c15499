"""The library's patterns and sequences, and the limits that they must keep. Times are in 10 ns ticks.

As in the real library, a lower limit is checked when a value is set and an upper one at `execute`.
"""

from dataclasses import dataclass, field
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from drivers.emulation.wire import RefusalError
from drivers.signals import FloatArray

_TICKS_PER_SECOND = 1e8
_MAX_VECTORS, _MAX_ENTRIES, _MAX_SAMPLES = 2048, 512, 4_000_000
_MAX_VECTOR_TICKS, _MAX_INTERVAL_TICKS, _MAX_AVERAGE_TICKS = 1_099_511_627_775, 134_217_728, 2_097_151
_EVENT_GAP_TICKS, _ENTRY_GAP_TICKS = 10, 5
# The emulator's own limit, since it writes loops out.
_MAX_PLAYED_VECTORS = 1_000_000
# By force range code, the spans of volts that it can cover.
_SPANS = {
    3000: ((-5, 5), (-10, 0), (0, 10)),
    3001: ((-3, 3),),
    3002: ((-5, 5),),
    3003: ((-10, 0),),
    3004: ((0, 10),),
}


class _Event(NamedTuple):
    start: int
    points: int
    interval: int
    average: int

    @property
    def end(self) -> int:
        return self.start + self.interval * (self.points - 1) + max(self.average, 1)


@dataclass
class Pattern:
    volts: list[float]
    ticks: list[int] = field(default_factory=list)
    events: list[_Event] = field(default_factory=list)

    def add_vectors(self, seconds: FloatArray, volts: FloatArray) -> None:
        ticks = np.rint(seconds * _TICKS_PER_SECOND)
        if not (np.isfinite(ticks).all() and (ticks >= 1).all() and np.isfinite(volts).all()):
            raise RefusalError(-1, "A vector must last at least 10 ns.")
        self.ticks += ticks.astype(np.int64).tolist()
        self.volts += volts.tolist()

    def add_event(self, start: float, points: int, interval: float, average: float) -> None:
        start, interval, average = (round(value * _TICKS_PER_SECOND) for value in (start, interval, average))
        if start < 0 or points < 1 or interval < 1 or not 0 <= average <= interval:
            raise RefusalError(-1, "The event's time, points, interval or averaging time is out of range.")
        event = _Event(start, points, interval, average)
        # The later of two overlapping events replaces the earlier, without an error.
        if self.events and event.start < self.events[-1].end:
            self.events = [old for old in self.events if old.end <= event.start or old.start >= event.end]
            self.events = sorted([*self.events, event])
        else:
            self.events.append(event)

    def check(self) -> None:
        _require(max(self.ticks, default=np.inf) <= _MAX_VECTOR_TICKS, "A vector is missing or too long.")
        length = sum(self.ticks)
        for event in self.events:
            _require(event.end <= length, "A measurement event ends after its pattern.")
            _require(event.interval <= _MAX_INTERVAL_TICKS, "The sampling interval is too long.")
            _require(event.average <= _MAX_AVERAGE_TICKS, "The averaging time is too long.")
        for first, second in pairwise(self.events):
            is_clear = first.average == second.average or second.start - first.end >= _EVENT_GAP_TICKS
            _require(is_clear, "Events whose averaging differs must be 100 ns apart.")


def write_out(sequence: list[tuple[Pattern, int]], force_range: int) -> dict[str, FloatArray]:
    """One channel's corners and events on a single time axis, or the error that `execute` gives."""
    patterns = {id(pattern): pattern for pattern, _ in sequence}.values()
    vectors = sum(len(pattern.ticks) for pattern in patterns)
    _require(vectors <= _MAX_VECTORS, f"The channel has {vectors} vectors; the limit is {_MAX_VECTORS}.")
    _require(len(sequence) <= _MAX_ENTRIES, f"A sequence has at most {_MAX_ENTRIES} entries.")
    for pattern in patterns:
        pattern.check()
    low, high = min(min(p.volts) for p in patterns), max(max(p.volts) for p in patterns)
    _require(any(a <= low and high <= b for a, b in _SPANS[force_range]), "A voltage is outside the range.")
    played = sum(len(pattern.ticks) * loops for pattern, loops in sequence)
    _require(played <= _MAX_PLAYED_VECTORS, "The emulator plays at most a million vectors a run.")
    if sum(event.points * loops for p, loops in sequence for event in p.events) > _MAX_SAMPLES:
        raise RefusalError(-6, "3050: Measurement data memory overflow.")

    times, volts, events, now = [], [], [], 0
    for pattern, loops in sequence:
        corners = np.cumsum([0, *pattern.ticks])
        for _ in range(loops):
            times.append(now + corners)
            volts.append(pattern.volts)
            events += [event._replace(start=now + event.start) for event in pattern.events]
            now += int(corners[-1])
        now += _ENTRY_GAP_TICKS
    return {"times": np.concatenate(times), "volts": np.concatenate(volts), "events": np.array(events, float)}


def _require(condition: bool, detail: str) -> None:
    if not condition:
        raise RefusalError(-7, detail)
