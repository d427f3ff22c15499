"""An instrument whose devices are virtual."""

import os
import time
from collections.abc import Iterator
from dataclasses import replace
from threading import Event

import numpy as np

from drivers.errors import InstrumentError, Stopped
from drivers.instrument import Instrument, Target
from drivers.record import InstrumentRecord
from drivers.signals import Flag, Stimulus, Sweep, Trace
from drivers.virtual import RunningDevice

_CHUNK_SECONDS = 0.0125
_MAX_CHUNK_SAMPLES = 100_000
# Bounds the work between two looks at Stop when steps are long.
_MAX_CHUNK_DEVICE_SECONDS = 10.0


class Simulator(Instrument):
    """Streams at `samples_per_second`, or flat out when that is None. The pace may change in mid-run."""

    name = "simulator"
    description = "Simulator"
    origin = "simulated"
    has_probes = False

    def __init__(self, samples_per_second: float | None = None) -> None:
        self.samples_per_second = samples_per_second
        self._due = 0.0

    @property
    def concurrency(self) -> int:  # type: ignore[override]
        return 1 if self.samples_per_second else min(os.cpu_count() or 1, 4)

    def set_pace(self, samples_per_second: float | None) -> None:
        self.samples_per_second = samples_per_second

    def connect(self, stop: Event | None = None) -> None:
        """There is no link to open."""

    def make_safe(self) -> None:
        """There are no outputs."""

    def close(self) -> None:
        """There is no link to release."""

    def _skip_time(self, seconds: float) -> bool:
        """Every measurement starts from rest anyway."""
        return True

    def _stream(self, stimulus: Stimulus, target: Target, seed: int, stop: Event) -> Iterator[Trace]:
        if target.virtual is None:
            raise InstrumentError(
                f"Device {target.name} is a real device, so the simulator cannot measure it. "
                "Connect an instrument or import its files."
            )
        waveform = stimulus.as_waveform() if isinstance(stimulus, Sweep) else stimulus
        device = RunningDevice(target.virtual, seed)
        times, volts, per_step = waveform.sample_times(), waveform.sample_volts(), waveform.samples_per_step
        most_steps = int(_MAX_CHUNK_DEVICE_SECONDS / waveform.durations.max())
        first = 0
        while first < waveform.levels.size:
            pace = self.samples_per_second
            wanted = int(pace * _CHUNK_SECONDS) if pace else _MAX_CHUNK_SAMPLES
            steps = slice(first, first + max(1, min(wanted // per_step, most_steps)))
            part = replace(waveform, levels=waveform.levels[steps], durations=waveform.durations[steps])
            samples = slice(steps.start * per_step, steps.stop * per_step)
            chunk = Trace(device.respond(part), times[samples], volts[samples])
            if stop.wait(self._delay(part.sample_count / pace) if pace else 0):
                raise Stopped
            yield _limited(chunk, stimulus.compliance_amps) if isinstance(stimulus, Sweep) else chunk
            first = steps.stop

    def _delay(self, seconds: float) -> float:
        # Keep to a schedule, so that time spent storing does not slow the pace; forget long pauses.
        now = time.monotonic()
        self._due = max(self._due, now - 0.25) + seconds
        return max(0.0, self._due - now)


def _limited(chunk: Trace, compliance: float) -> Trace:
    flags = np.where(np.abs(chunk.current) >= compliance, Flag.COMPLIANCE, 0).astype(np.uint8)
    return replace(chunk, current=np.clip(chunk.current, -compliance, compliance), flags=flags)


RECORD = InstrumentRecord(Simulator.name, Simulator.description, lambda _: Simulator())
