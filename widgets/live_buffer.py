"""A run of any length, held for display in a fixed amount of memory."""

import threading
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from widgets.envelope import envelope, visible
from widgets.scale import Floats, Span

#: This many of the newest samples are always held as they came. Older ones become an envelope.
EXACT_SAMPLES = 2**18
_CAPACITY = 2 * EXACT_SAMPLES
_HISTORY_COLUMNS = 8192


@dataclass(frozen=True)
class Stretch:
    """What one device contributes to a view. `signals` and `node_signals` are (voltage, current)."""

    label: str
    colour: str
    time: Floats
    signals: Floats
    node_time: Floats
    node_signals: Floats
    reduced: bool


class LiveBuffer:
    """The samples behind the live plot. Safe to fill on one thread while another reads."""

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._time = np.empty(_CAPACITY)
        self._signals = np.empty((2, _CAPACITY))
        self._is_node = np.empty(_CAPACITY, dtype=bool)
        self.clear()

    def clear(self) -> None:
        with self._lock:
            self.received = 0
            self._held = self._history = 0
            self._offset = self._step = 0.0
            self._segment_time = np.inf
            # Each device's samples come after the time at which it is listed.
            self._devices = [(-np.inf, "", "")]

    def begin(self, label: str, colour: str) -> None:
        with self._lock:
            self._segment_time = np.inf
            if self._devices[-1][1:] != (label, colour):
                self._devices.append((self._time[self._held - 1] if self._held else -np.inf, label, colour))

    def append(self, time: Floats, voltage: Floats, current: Floats, is_node: NDArray[np.bool_]) -> None:
        """Add samples. Time that steps back starts a new segment, which is laid after the last."""
        with self._lock:
            if len(time) > 1:
                self._step = time[1] - time[0]
            if self._held and time[0] <= self._segment_time:
                self._offset = self._time[self._held - 1] + (0 if time[0] > 0 else self._step or 1e-9)
            self._segment_time = time[-1]
            self.received += len(time)
            done = 0
            while done < len(time):
                if self._held == _CAPACITY:
                    self._compact()
                count = min(len(time) - done, _CAPACITY - self._held)
                source, target = slice(done, done + count), slice(self._held, self._held + count)
                self._time[target] = time[source] + self._offset
                self._signals[0, target], self._signals[1, target] = voltage[source], current[source]
                self._is_node[target] = is_node[source]
                self._held += count
                done += count

    def span(self, newest: int | None) -> Span | None:
        """The times of the `newest` samples, or with None of the whole run."""
        with self._lock:
            if not self._held:
                return None
            first = 0 if newest is None else max(self._held - newest, 0)
            return float(self._time[first]), float(self._time[self._held - 1])

    def view(self, span: Span, columns: int, most_nodes: int) -> list[Stretch]:
        """Copies of the samples in `span`, reduced to about `columns`, with nodes if at most `most_nodes`."""
        with self._lock:
            part = visible(self._time[: self._held], span)
            time = self._time[: self._held][part]
            signals, is_node = self._signals[:, : self._held][:, part], self._is_node[: self._held][part]
            with_nodes = np.count_nonzero(is_node) <= most_nodes and part.start >= self._history
            starts = time.searchsorted([after for after, _, _ in self._devices], "right").tolist()
            stretches = []
            for (_, *names), start, stop in zip(self._devices, starts, [*starts[1:], len(time)], strict=True):
                if start == stop:
                    continue
                share = (time[stop - 1] - time[start]) / (time[-1] - time[0] or 1)
                x, y = envelope(time[start:stop], signals[:, start:stop], int(columns * share) + 1)
                nodes = start + np.flatnonzero(is_node[start : stop if with_nodes else start])
                reduced = len(x) < stop - start or part.start + start < self._history
                label, colour = names
                stretches.append(
                    Stretch(label, colour, x.copy(), y.copy(), time[nodes], signals[:, nodes], reduced)
                )
            return stretches

    def _compact(self) -> None:
        old = _CAPACITY - EXACT_SAMPLES
        time, signals = envelope(self._time[:old], self._signals[:, :old], _HISTORY_COLUMNS)
        self._history = len(time)
        self._held = self._history + EXACT_SAMPLES
        for array, history in ((self._time, time), (self._signals, signals), (self._is_node, False)):
            array[..., : self._history] = history
            array[..., self._history : self._held] = array[..., old:]
