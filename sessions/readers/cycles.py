"""Cuts a trace that holds several cycles into its trials, and joins a loop's two halves."""

from dataclasses import replace
from itertools import pairwise

import numpy as np

from drivers.signals import FloatArray, Trace
from sessions.readers.curve_shapes import finite, peak, write_starts

_LEAST_ROWS = 6


def cut(trace: Trace, rows: slice | np.ndarray) -> Trace:
    columns = {name: getattr(trace, name) for name in ("current", "time", "voltage", "flags")}
    return replace(trace, **{name: values[rows] for name, values in columns.items() if values is not None})


def split_loops(trace: Trace) -> list[Trace]:
    """A cycle is an excursion from the starting voltage and back, with the opposite one if that follows."""
    if trace.voltage is None or finite(trace.voltage).size < _LEAST_ROWS:
        return [trace]
    rows = np.flatnonzero(np.isfinite(trace.voltage))
    offset = trace.voltage[rows] - trace.voltage[rows[0]]
    bounds = [0]
    for (_, before), (after, _) in pairwise(_cycles(offset)):
        between = np.abs(offset[before : after + 1])
        nearest = before + np.flatnonzero(between == between.min())
        # A sweep that jumps back to its start does not own the sample that it lands on.
        jumped = np.abs(np.diff(offset[before : nearest[0] + 1])).max(initial=0) > 0.6 * peak(offset)
        bounds += [before if jumped else nearest[0], nearest[-1]]
    ends = rows[[*bounds, -1]].reshape(-1, 2)
    return [cut(trace, slice(first, last + 1)) for first, last in ends] if len(ends) > 1 else [trace]


def _cycles(offset: FloatArray) -> list[tuple[int, int]]:
    """The first and last sample of each that lies clearly away from the start."""
    steps, height = np.abs(np.diff(offset)), peak(offset)
    moving = steps[steps > 1e-3 * height]
    band = min(max(1.05 * float(np.median(moving)) if moving.size else 0.0, 0.02 * height), 0.25 * height)
    side = np.sign(offset) * (np.abs(offset) > band)
    edges = [0, *(np.flatnonzero(np.diff(side)) + 1).tolist(), side.size]
    lobes = [(a, b - 1) for a, b in pairwise(edges) if side[a] and np.abs(offset[a:b]).max() > 1.5 * band]
    heights = [np.abs(offset[first : last + 1]) for first, last in lobes]
    if 2 * sum(np.ptp(each) > 0.2 * each.max() for each in heights) < len(lobes):
        # A pulsed sweep returns to its start after every point.
        return []
    signs = [side[first] for first, _ in lobes]
    cycles, index = [], 0
    while index < len(lobes):
        own, around = signs[index], signs[max(index - 1, 0) : index + 3]
        # In + + - -, the sweeps of one polarity were simply followed by those of the other.
        pairs = signs[index + 1 : index + 2] == [-own] and around != [own, own, -own, -own]
        cycles.append((lobes[index][0], lobes[index + pairs][1]))
        index += 1 + pairs
    return cycles


def split_repeats(trace: Trace, counter: FloatArray | None) -> list[Trace]:
    """Where the clock starts again, or a column that counts the cycles moves on."""
    starts: set[int] = set()
    if trace.time is not None and (timed := np.flatnonzero(np.isfinite(trace.time))).size:
        starts |= set(timed[1:][np.diff(trace.time[timed]) < 0].tolist())
    if counter is not None and (counted := np.flatnonzero(np.isfinite(counter))).size:
        starts |= set(counted[1:][np.diff(counter[counted]) != 0].tolist())
    return _cut_at(trace, sorted(starts))


def split_decays(trace: Trace) -> list[Trace]:
    """One trial for each write and the reads after it."""
    if trace.voltage is not None and np.ptp(np.nan_to_num(trace.voltage)) > 0.1 * peak(trace.voltage):
        return [_without_last_edge(part) for part in _cut_at(trace, write_starts(trace.voltage, trace.time))]
    # With the writes unrecorded, each shows as a leap back to where the first decay began.
    current = finite(trace.current)
    if current.size < 2 * _LEAST_ROWS or current.size < trace.current.size:
        return [trace]
    towards_start = np.sign(current[0] - np.median(current)) * np.diff(current)
    leaps = np.flatnonzero(towards_start > 0.5 * np.ptp(current)) + 1
    parts = _cut_at(trace, leaps.tolist())
    return parts if all(_relaxes(part.current) for part in parts) else [trace]


def _relaxes(current: FloatArray) -> bool:
    """Unlike a glitch or a read pulse, a decay takes several samples to go."""
    return current.size > 1 and bool(np.abs(np.diff(current)).max() < 0.7 * abs(current[0] - current[-1]))


def _cut_at(trace: Trace, starts: list[int]) -> list[Trace]:
    edges = [0, *starts, trace.current.size]
    # A last cycle that was broken off is a trial too, which then gives its own fault.
    if not starts or np.diff(edges)[:-1].min() < _LEAST_ROWS:
        return [trace]
    return [cut(trace, slice(start, stop)) for start, stop in pairwise(edges)]


def _without_last_edge(trace: Trace) -> Trace:
    """A steady read ends in a few samples on the way to 0 V, or up to the next write."""
    if trace.voltage is None or (tail := finite(trace.voltage[trace.voltage.size // 2 :])).size < _LEAST_ROWS:
        return trace
    level = float(np.median(tail))
    scatter = float(np.median(np.abs(tail - level)))
    steady = np.abs(trace.voltage - level) <= max(0.02 * abs(level), 6 * scatter)
    if not level or steady[steady.size // 2 :].mean() < 0.9:
        return trace
    return cut(trace, slice(0, int(np.flatnonzero(steady)[-1]) + 1))


def polarity(trace: Trace) -> int:
    """1 or -1 for a sweep that stays on one side of 0 V, and 0 for any other."""
    volts = np.empty(0) if trace.voltage is None else finite(trace.voltage)
    positive, negative = (bool((sign * volts > 0.05 * peak(volts)).any()) for sign in (1, -1))
    return positive - negative


def join_halves(first: Trace, second: Trace) -> Trace:
    def flagged(trace: Trace) -> Trace:
        flags = np.zeros(trace.current.size, np.uint8) if trace.flags is None else trace.flags
        # Each half has its own clock, and the pause between them is unknown.
        return replace(trace, time=None, flags=flags)

    joined = Trace.join([flagged(first), flagged(second)])
    return replace(joined, flags=None) if first.flags is None and second.flags is None else joined
