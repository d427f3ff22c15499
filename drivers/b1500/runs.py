"""Turns a waveform into runs that fit the WGFMU. All times are whole ticks of its 10 ns grid.

A run is: a rest at 0 V, in which the range settles and its offset is read; any replayed lead-in;
the steps, each an edge (where the level changes) and a hold; and a return to 0 V.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from drivers.errors import InstrumentError
from drivers.instrument import Timing
from drivers.signals import FloatArray, Waveform

Ticks = NDArray[np.int64]

TICK_SECONDS = 1e-8
MAX_VECTOR = 2**40 - 1
_EDGE = 10  # under 70 ns the output overshoots
_MIN_STEP = 30
_MAX_INTERVAL = 2**27
_MAX_AVERAGE = 2_000_000
_RANGE_SETTLING = 20_000
_OFFSET_AVERAGE = 20_000
_REST = _RANGE_SETTLING + _OFFSET_AVERAGE + _EDGE
_TAIL = 100
# The limits are 2,048 vectors and about 4 million samples. The rest and the return need a few vectors.
_STEP_VECTORS = 2040
_MAX_SAMPLES = 3_900_000
# Enough for a volatile device to forget the pause between runs.
_LEAD_IN = 1_000_000
_LEAD_IN_VECTORS = 800
# One lab logged 0.6 to 2 s for each run, nearly all of it the host's round trip.
_HOST_SECONDS_PER_RUN = 1.0


def estimate_timing(steps: int, seconds: float) -> Timing:
    """For even steps that each change the level. The replayed lead-ins are bias too."""
    step_seconds, per_run = seconds / steps, _STEP_VECTORS // 2
    lead_in = min(math.ceil(_LEAD_IN * TICK_SECONDS / step_seconds), _LEAD_IN_VECTORS // 2)
    later_runs = math.ceil(max(steps - per_run, 0) / (per_run - lead_in))
    bias_seconds = seconds + later_runs * lead_in * step_seconds
    return Timing(bias_seconds, bias_seconds + (1 + later_runs) * _HOST_SECONDS_PER_RUN)


class MeasureEvent(NamedTuple):
    start: int
    points: int
    interval: int
    average: int


@dataclass(frozen=True, eq=False)
class Run:
    """One `execute`. Its first sample is the offset reading; the others belong to `steps`."""

    steps: slice
    vector_ticks: Ticks
    vector_volts: FloatArray
    events: list[MeasureEvent]
    #: Turns the run's time into the waveform's.
    shift_seconds: float
    #: For each sample of `steps`, the time from the end of the last edge to the start of its window.
    settled_seconds: FloatArray


class RunPlan:
    """Refuses a waveform that the WGFMU cannot play, and builds its runs one at a time."""

    def __init__(self, waveform: Waveform) -> None:
        self._levels, self._per_step = waveform.levels.astype(np.float64), waveform.samples_per_step
        if waveform.durations.max() > MAX_VECTOR * TICK_SECONDS:
            raise InstrumentError("The WGFMU holds a level for at most 3 hours. Shorten the step.")
        # Round first, so that no event overruns its step afterwards.
        self._ticks = np.rint(waveform.durations / TICK_SECONDS).astype(np.int64)
        self._intervals = self._ticks // self._per_step
        self._first_ends = np.rint(self._intervals * waveform.sample_position).astype(np.int64)
        if self._ticks.min() < _MIN_STEP:
            raise InstrumentError("The WGFMU's shortest step is 300 ns. Lengthen the steps.")
        if self._first_ends.min() < 2 * _EDGE:
            raise InstrumentError(
                "A step's first sample would come under 200 ns after its start, on the voltage edge. "
                "Take fewer samples a step, or take them later."
            )
        if self._per_step > _MAX_SAMPLES:
            raise InstrumentError(f"The WGFMU stores at most {_MAX_SAMPLES:,} samples a step. Take fewer.")
        # A window ends at its sample's time, and is short enough to stay clear of the edge.
        self._averages = np.minimum(self._first_ends // 2, np.clip(self._ticks // 20, 1, _MAX_AVERAGE))
        self._starts = np.concatenate([[0], np.cumsum(self._ticks)])
        self._spans = list(self._split())
        self.is_rounded = not np.allclose(self._ticks * TICK_SECONDS, waveform.durations, rtol=1e-3, atol=0)

    def __len__(self) -> int:
        return len(self._spans)

    @property
    def replayed_seconds(self) -> float:
        """The shortest lead-in of a later run."""
        return (
            min(int(self._starts[first] - self._starts[lead]) for lead, first, _ in self._spans[1:])
            * TICK_SECONDS
        )

    def __iter__(self) -> Iterator[Run]:
        return (self._run(*span) for span in self._spans)

    def _split(self) -> Iterator[tuple[int, int, int]]:
        """Each run's first played step, first measured step and end."""
        changes = np.diff(self._levels, prepend=0.0) != 0
        vectors = np.concatenate([[0], np.cumsum(1 + changes)])
        first = 0
        while first < self._levels.size:
            by_time = int(np.searchsorted(self._starts, self._starts[first] - _LEAD_IN, "right")) - 1
            lead = max(by_time, int(np.searchsorted(vectors, vectors[first] - _LEAD_IN_VECTORS)))
            end = int(np.searchsorted(vectors, vectors[lead] + _STEP_VECTORS, "right")) - 1
            end = min(end, first + _MAX_SAMPLES // self._per_step)
            yield lead, first, end
            first = end

    def _run(self, lead: int, first: int, end: int) -> Run:
        levels = np.append(self._levels[lead:end], 0.0)
        ticks = np.append(self._ticks[lead:end], _TAIL)
        edges = np.where(np.diff(levels, prepend=0.0) != 0, _EDGE, 0)
        lengths = np.concatenate([[_REST], np.column_stack([edges, ticks - edges]).ravel()])
        volts = np.concatenate([[0.0], np.repeat(levels, 2)])

        shift = int(self._starts[lead]) - _REST
        starts = self._starts[lead:end] - shift
        last_edges = np.maximum.accumulate(np.where(edges[:-1], starts + _EDGE, 0))[first - lead :]
        steps = slice(first, end)
        intervals, averages = self._intervals[steps], self._averages[steps]
        windows = starts[first - lead :] + self._first_ends[steps] - averages
        settled = (windows - last_edges)[:, None] + intervals[:, None] * np.arange(self._per_step)
        events = [MeasureEvent(_RANGE_SETTLING, 1, _OFFSET_AVERAGE, _OFFSET_AVERAGE)]
        events += self._events(windows, intervals, averages)
        used = lengths > 0
        return Run(
            steps, lengths[used], volts[used], events, shift * TICK_SECONDS, settled.ravel() * TICK_SECONDS
        )

    def _events(self, windows: Ticks, intervals: Ticks, averages: Ticks) -> Iterator[MeasureEvent]:
        """One event for each stretch of steps that is sampled at an even pace."""
        continues = (
            (np.diff(windows) == intervals[:-1] * self._per_step)
            & (np.diff(intervals) == 0)
            & (np.diff(averages) == 0)
        )
        for first, end in pairwise([0, *(np.flatnonzero(~continues) + 1).tolist(), windows.size]):
            start, interval, average = int(windows[first]), int(intervals[first]), int(averages[first])
            points = (end - first) * self._per_step
            if interval <= _MAX_INTERVAL:
                yield MeasureEvent(start, points, interval, average)
            else:
                yield from (MeasureEvent(start + n * interval, 1, average, average) for n in range(points))
