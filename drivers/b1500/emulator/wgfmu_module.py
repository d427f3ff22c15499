"""The B1530A in its slot: it plays what the library's stand-in sends, and measures the bench."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from drivers.emulation.bench import Bench
from drivers.emulation.faults import Faults
from drivers.emulation.wire import RefusalError
from drivers.signals import FloatArray

_TICK = 10e-9
_COMPLETED, _RUNNING, _ABORT_COMPLETED, _IDLE = 10000, 10002, 10003, 10006
# By range code: full scale, settling time, and the rms noise over the window that follows it.
_RANGES = {
    6001: (1e-6, 37e-6, 425e-12, 1.64e-6),
    6002: (10e-6, 5.8e-6, 2.5e-9, 1e-6),
    6003: (100e-6, 820e-9, 47e-9, 130e-9),
    6004: (1e-3, 200e-9, 280e-9, 40e-9),
    6005: (10e-3, 125e-9, 1.9e-6, 20e-9),
}
# Settled means within 0.6 %.
_TIME_CONSTANTS_TO_SETTLE = 5.1
# As a share of the range. One lab read 1.1 µA on the 1 mA range with its probes lifted.
_OFFSET = 1.1e-3
# The host's round trip between two runs of one waveform. One lab logged 0.6 to 2 s.
_BETWEEN_RUNS_SECONDS = 1.0
# What an over-range sample reads is not documented, so a fault gives the SMUs' placeholder.
_PLACEHOLDER = 199.999e99


@dataclass
class _Channel:
    is_connected: bool = False
    #: The RSU's selector: whether the probe is on this channel, or on the SMU behind it.
    has_probe: bool = False
    volts: float = 0.0


class _Track:
    """One channel's part in a run. Times are in ticks."""

    def __init__(
        self, times: FloatArray, volts: FloatArray, events: FloatArray, range_code: int, measures_volts: bool
    ) -> None:
        self.times, self.volts = times, volts
        self.range_code, self.measures_volts = range_code, measures_volts
        rows = events.reshape(-1, 4)
        middles = [start + average / 2 + step * np.arange(points) for start, points, step, average in rows]
        self.sample_times = np.concatenate([np.empty(0), *middles])
        self.averages = np.repeat(rows[:, 3], rows[:, 1].astype(int))
        self.values = np.empty(self.sample_times.size)
        self.measured = 0

    def volts_at(self, times: FloatArray) -> FloatArray:
        return np.interp(times, self.times, self.volts)


class WgfmuModule:
    def __init__(self, slots: list[int], bench: Bench, faults: Faults) -> None:
        self.channels = {slot * 100 + number: _Channel() for slot in slots for number in (1, 2)}
        self._bench, self._faults = bench, faults
        self._tracks: dict[int, _Track] = {}
        self._status = _IDLE
        self._follows_a_run = False
        self._now = self._end = 0.0
        self._corners = np.empty(0)
        # When the voltage last stopped changing, the current before it changed, and the latest current.
        self._edge_time = self._edge_amps = self._last_amps = 0.0

    @property
    def is_running(self) -> bool:
        return self._status == _RUNNING

    @property
    def is_connected(self) -> bool:
        return any(channel.is_connected for channel in self.channels.values())

    @property
    def has_probes(self) -> bool:
        return any(channel.has_probe for channel in self.channels.values())

    def initialize(self) -> None:
        self.channels = {number: _Channel() for number in self.channels}
        self._tracks, self._status, self._now, self._end = {}, _IDLE, 0.0, 0.0

    def switch(self, channel: int, connected: bool) -> None:
        """The voltage stays as it is behind an open switch, and so does the selector: the worst case."""
        self.channels[channel].is_connected = connected
        self._follows_a_run = False

    def select(self, channel: int, has_probe: bool) -> None:
        self.channels[channel].has_probe = has_probe

    def execute(self, tracks: dict[str, dict[str, Any]]) -> None:
        if self.is_running:
            raise RefusalError(-3, "The sequencer is already running.")
        self._tracks = {int(channel): _Track(**fields) for channel, fields in tracks.items()}
        self._corners = np.unique(np.concatenate([track.times for track in self._tracks.values()]))
        self._status, self._now, self._end = _RUNNING, 0.0, float(self._corners[-1])
        self._edge_time = self._edge_amps = self._last_amps = 0.0
        if self._follows_a_run:
            self._bench.clock.advance(_BETWEEN_RUNS_SECONDS)
        self._follows_a_run = True

    def abort(self) -> None:
        """The voltage of this instant stays on."""
        if not self.is_running:
            raise RefusalError(-13, "The sequencer is not running.")
        self._status = _ABORT_COMPLETED

    def status(self) -> list[float]:
        return [self._status, self._now * _TICK, self._end * _TICK]

    def size(self, channel: int) -> list[int]:
        track = self._tracks.get(channel)
        return [track.measured, track.values.size] if track else [0, 0]

    def values(self, channel: int, offset: int, count: int) -> list[FloatArray]:
        if offset + count > self.size(channel)[0] or channel not in self._tracks:
            raise RefusalError(-14, "The result is not ready.")
        track, part = self._tracks[channel], slice(offset, offset + count)
        return [track.sample_times[part] * _TICK, track.values[part]]

    def advance(self, samples: int) -> None:
        """Play on until this many more samples are measured, or to the end."""
        if not (self.is_running and samples):
            return
        tracks = self._tracks.values()
        ends = [
            t.sample_times[t.measured + samples - 1] for t in tracks if t.measured + samples < t.values.size
        ]
        until = min(ends, default=self._end)
        due = {
            channel: slice(track.measured, int(np.searchsorted(track.sample_times, until, "right")))
            for channel, track in self._tracks.items()
        }
        corners = self._corners[(self._corners > self._now) & (self._corners <= until)]
        sample_times = [self._tracks[channel].sample_times[part] for channel, part in due.items()]
        grid = np.unique(np.concatenate([[self._now, until], corners, *sample_times]))
        volts, amps, amps_before_edge, since_edge = self._play(grid)
        for (channel, part), times in zip(due.items(), sample_times, strict=True):
            track, at = self._tracks[channel], np.maximum(np.searchsorted(grid, times) - 1, 0)
            if track.measures_volts:
                track.values[part] = track.volts_at(times)
            else:
                full_scale, settling, noise, window = _RANGES[track.range_code]
                lag = np.exp(-since_edge[at] * _TICK * _TIME_CONSTANTS_TO_SETTLE / settling)
                seen = amps[at] + (amps_before_edge[at] - amps[at]) * lag + self._bench.read_noise(volts[at])
                seen *= self._bench.direction(channel) * self._faults.current_gain
                spread = noise * np.sqrt(window / (np.maximum(track.averages[part], 0.5) * _TICK))
                seen += _OFFSET * full_scale + spread * self._bench.meter_random.standard_normal(at.size)
                track.values[part] = np.clip(seen, -full_scale, full_scale)
                if (spoilt := self._faults.overflow_at_point) in range(part.start, part.stop):
                    track.values[spoilt] = _PLACEHOLDER
            track.measured = part.stop
            self.channels[channel].volts = float(np.interp(until, track.times, track.volts))
        self._now = until
        if not ends:
            self._status = _COMPLETED

    def _play(self, grid: FloatArray) -> tuple[FloatArray, FloatArray, FloatArray, FloatArray]:
        """Per interval: its voltage, its final current, and the current before and time since an edge."""
        across = self._volts_across(grid)
        volts, is_ramp = (across[:-1] + across[1:]) / 2, np.diff(across) != 0
        is_new_level = np.isin(grid[:-1], self._corners) & ~is_ramp & (volts != 0)
        # The model drifts even at 0 V, outside its calibration, so its clock starts with the first bias.
        has_begun = np.logical_or.accumulate(volts != 0) | (self._edge_time > 0)
        amps = self._bench.respond(volts, np.diff(grid) * _TICK * has_begun, is_new_level)
        last_ramp = np.maximum.accumulate(np.where(is_ramp, np.arange(volts.size), -1))
        edge_times = np.where(last_ramp < 0, self._edge_time, grid[1:][last_ramp])
        edge_amps = np.where(last_ramp < 0, self._edge_amps, np.append(self._last_amps, amps)[last_ramp])
        self._edge_time, self._edge_amps, self._last_amps = edge_times[-1], edge_amps[-1], amps[-1]
        return volts, amps, edge_amps, grid[1:] - edge_times

    def _volts_across(self, times: FloatArray) -> FloatArray:
        across = np.zeros(times.size)
        for number in (self._bench.anode, self._bench.cathode):
            channel, track = self.channels.get(number), self._tracks.get(number)
            if channel is None or not (channel.is_connected and channel.has_probe):
                return np.zeros(times.size)
            across += self._bench.direction(number) * (track.volts_at(times) if track else channel.volts)
        return across
