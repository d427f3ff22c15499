"""Waveforms on the B1530A WGFMU. One channel drives; the other holds 0 V and measures."""

import time
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import replace

import numpy as np

from drivers.b1500.connection import Connection
from drivers.b1500.library import Library
from drivers.b1500.ranges import (
    NEAR_FULL_SCALE,
    SETTLING_SECONDS,
    WIDEST_AMPS,
    resolution_warnings,
    suggest_range,
)
from drivers.b1500.runs import MAX_VECTOR, TICK_SECONDS, Run, RunPlan
from drivers.errors import InstrumentError
from drivers.signals import Flag, FloatArray, Trace, Waveform
from drivers.units import in_units

_FAST_IV, _SMU, _MEASURE_CURRENT, _AVERAGED = 2001, 2003, 4001, 12000
_FORCE_AUTO, _FORCE_3V, _FORCE_5V = 3000, 3001, 3002
_RANGE_CODES = {1e-6: 6001, 1e-5: 6002, 1e-4: 6003, 1e-3: 6004, 1e-2: 6005}
_COMPLETED, _DONE, _RUNNING, _RUNNING_ILLEGAL = 10000, 10001, 10002, 10005

_POLL_SECONDS = 0.02
# About as much as GPIB delivers between two looks at Stop.
_MAX_READ_SAMPLES = 20_000
# The library gives no status for a sample, so one at full scale is taken to be over range.
_FULL_SCALE = 0.999
# Five times the specified offset.
_MAX_OFFSET = 0.01


class Wgfmu:
    def __init__(self, library: Library, connection: Connection) -> None:
        self._library, self._connection = library, connection
        self.channels: tuple[int, ...] = ()
        #: After an abort, or another program, a channel may still hold a voltage behind its open switch.
        self.may_be_live = True

    def open(self) -> None:
        """The mainframe's error queue must be empty, or the library refuses."""
        self.close()
        self.may_be_live = True
        self._library.call("openSession", self._connection.resource.strip())
        self._library.call("setTimeout", max(1.0, self._connection.timeout_seconds))
        self.channels = self._library.channels()

    def close(self) -> None:
        self._library.attempt("closeSession")

    def switch_off(self) -> bool:
        """Whether every channel took the command. An abort leaves the voltage of that instant on."""
        self._library.attempt("abort")
        refused = [channel for channel in self.channels if not self._library.attempt("disconnect", channel)]
        try:
            for channel in self.channels:
                self._hand_back(channel)
        except InstrumentError:
            return False
        return not refused

    def make_safe(self) -> None:
        """Switch every channel off and see that nothing plays, in a fresh session if this one fails."""
        with suppress(InstrumentError):
            self._switch_off_and_confirm()
            return
        self.open()
        self._switch_off_and_confirm()

    def _switch_off_and_confirm(self) -> None:
        # Reset only when needed: one lab traced firmware errors to resetting before every run.
        if not self.switch_off() or self.may_be_live:
            self._library.call("initialize")
        if self._library.status()[0] in (_RUNNING, _RUNNING_ILLEGAL):
            raise InstrumentError("The WGFMU is still playing.")
        self.may_be_live = False

    def play(
        self,
        waveform: Waveform,
        drive: int,
        sink: int,
        range_amps: float,
        check_stop: Callable[[], None],
    ) -> Iterator[Trace]:
        plan = RunPlan(waveform)
        notes = _plan_warnings(plan)
        peak_volts = max(map(abs, waveform.volt_range))
        force_range = _FORCE_3V if peak_volts < 3 else _FORCE_5V if peak_volts <= 5 else _FORCE_AUTO
        peak_amps, samples_left = 0.0, waveform.sample_count
        for number, run in enumerate(plan):
            check_stop()
            self._load(run, drive, sink)
            if number == 0:
                self._connect(sink, _FORCE_3V, range_amps)
                self._connect(drive, force_range, WIDEST_AMPS)
            check_stop()
            self.may_be_live = True
            self._library.call("execute")
            volts = np.repeat(waveform.levels[run.steps], waveform.samples_per_step)
            for chunk in self._collect(run, volts, sink, range_amps, check_stop):
                peak_amps = np.fmax.reduce(np.abs(chunk.current), initial=peak_amps)
                samples_left -= chunk.current.size
                if not samples_left:
                    notes += resolution_warnings(range_amps, _shortest_wait(waveform), peak_amps)
                yield replace(chunk, warnings=(*notes, *chunk.warnings))
            self.may_be_live = False
        for channel in (drive, sink):
            self._library.call("disconnect", channel)
        for channel in (drive, sink):
            self._hand_back(channel)

    def _hand_back(self, channel: int) -> None:
        """Turn the RSU's selector to the SMU. Disconnecting does not."""
        self._library.call("setOperationMode", channel, _SMU)

    def _load(self, run: Run, drive: int, sink: int) -> None:
        call = self._library.call
        call("clear")
        whole, rest = divmod(int(run.vector_ticks.sum()) - 1, MAX_VECTOR)
        ground = np.array([MAX_VECTOR] * whole + [rest + 1])
        for name, channel, ticks, volts in (
            ("drive", drive, run.vector_ticks, run.vector_volts),
            ("ground", sink, ground, np.zeros(ground.size)),
        ):
            call("createPattern", name, 0.0)
            call("addVectors", name, ticks * TICK_SECONDS, volts, ticks.size)
            call("addSequence", channel, name, 1.0)
        for number, (start, points, interval, average) in enumerate(run.events):
            timing = start * TICK_SECONDS, points, interval * TICK_SECONDS, average * TICK_SECONDS
            call("setMeasureEvent", "ground", f"read{number}", *timing, _AVERAGED)

    def _connect(self, channel: int, force_range: int, range_amps: float) -> None:
        self._library.call("setOperationMode", channel, _FAST_IV)
        self._library.call("setForceVoltageRange", channel, force_range)
        self._library.call("setMeasureMode", channel, _MEASURE_CURRENT)
        self._library.call("setMeasureCurrentRange", channel, _RANGE_CODES[range_amps])
        self._library.call("connect", channel)

    def _collect(
        self, run: Run, volts: FloatArray, sink: int, range_amps: float, check_stop: Callable[[], None]
    ) -> Iterator[Trace]:
        offset, done = None, 0
        for times, readings in self._readings(sink, 1 + volts.size, check_stop):
            # The grounded channel reads a positive drive's current as negative.
            amps = -readings
            if offset is None:
                offset, amps, times = float(amps[0]), amps[1:], times[1:]
            if amps.size:
                part = slice(done, done + amps.size)
                chunk = Trace(amps, times + run.shift_seconds, volts[part])
                yield _judged(chunk, offset, run.settled_seconds[part], range_amps)
                done = part.stop

    def _readings(
        self, channel: int, count: int, check_stop: Callable[[], None]
    ) -> Iterator[tuple[FloatArray, FloatArray]]:
        """Blocks of times and values as they are measured, until the run has played to its end."""
        read, played, last_progress = 0, -1.0, time.monotonic()
        while True:
            check_stop()
            status, elapsed = self._library.status()
            if status not in (_COMPLETED, _DONE, _RUNNING):
                raise InstrumentError(
                    f"The WGFMU ended the run early (status {status}). "
                    "Check that no other program is using the instrument, then measure again."
                )
            times, values = self._library.read(channel, read, min(count - read, _MAX_READ_SAMPLES))
            read += values.size
            if values.size:
                yield times, values
            if status == _COMPLETED and read == count:
                return
            if values.size or elapsed > played:
                played, last_progress = elapsed, time.monotonic()
            elif time.monotonic() - last_progress > self._connection.timeout_seconds:
                raise InstrumentError(
                    f"The WGFMU stalled after {read:,} of {count:,} samples. Measure again, or restart it."
                )
            if status != _COMPLETED and values.size < _MAX_READ_SAMPLES:
                time.sleep(_POLL_SECONDS)


def choose_range(connection: Connection, waveform: Waveform, expected_amps: float | None) -> float:
    """With nothing known, the widest: finding a range by trial pulses would stress the device."""
    if connection.range_amps:
        return connection.range_amps
    if expected_amps is None:
        return WIDEST_AMPS
    return suggest_range(expected_amps, _shortest_wait(waveform))


def _shortest_wait(waveform: Waveform) -> float:
    """From the start of the shortest step to its last sample."""
    return float(waveform.durations.min()) * (1 - (1 - waveform.sample_position) / waveform.samples_per_step)


def _plan_warnings(plan: RunPlan) -> list[str]:
    warnings = []
    if len(plan) > 1:
        warnings.append(
            "The waveform is too long for one WGFMU run, so it was split. Each later run replayed the "
            "steps before it as a lead-in; the pauses between runs are not on the time axis."
        )
    if plan.is_rounded:
        warnings.append("Step times were rounded to the WGFMU's 10 ns grid.")
    return warnings


def _judged(chunk: Trace, offset: float, settled_seconds: FloatArray, range_amps: float) -> Trace:
    """Flag the doubtful samples and take the range's offset off."""
    name, settling = in_units(range_amps, "A"), SETTLING_SECONDS[range_amps]
    share = np.abs(chunk.current) / range_amps
    over = ~(share < _FULL_SCALE)
    findings = (
        (Flag.OVER_RANGE, over, f"The current went beyond the {name} range; those samples are clipped."),
        (
            Flag.NEAR_FULL_SCALE,
            (share >= NEAR_FULL_SCALE) & ~over,
            f"The current came near the full scale of the {name} range.",
        ),
        (
            Flag.UNSETTLED,
            settled_seconds < settling,
            f"The {name} range needs {in_units(settling, 's')} to settle; earlier samples are flagged.",
        ),
    )
    flags, warnings = np.zeros(share.size, np.uint8), []
    for flag, found, text in findings:
        if found.any():
            flags[found] |= np.uint8(flag)
            warnings.append(text)
    if not abs(offset) <= _MAX_OFFSET * range_amps:
        warnings.append(f"Over 1 % of the {name} range flows at 0 V, so no offset was subtracted.")
        offset = 0.0
    # Far beyond full scale a number is a placeholder, not a clipped current.
    current = np.where(share < 10, chunk.current - offset, np.nan)
    return replace(
        chunk, current=current, flags=flags, warnings=tuple(warnings), current_range=f"WGFMU {name}"
    )
