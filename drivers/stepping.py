"""Plays a waveform on any SMU from this computer: set a level, wait, read.

Every instant is counted from the waveform's start, so that a delay never adds up.
"""

import math
import sys
import time
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from drivers.emulation.wire import encode
from drivers.errors import InstrumentError
from drivers.record import option
from drivers.signals import Flag, Trace, Waveform
from drivers.units import in_units
from drivers.visa import Link

_MAX_COMPLIANCE_AMPS = 0.1
_STOP_POLL_SECONDS = 0.05
# For a window in the same process, as with its own emulator: each chunk is a plot that competes for Python's
# lock. So chunks are few, and the lock changes hands quickly, since a step needs it about ten times.
_CHUNK_SECONDS, _SWITCH_SECONDS = 0.1, 5e-5
# At 50 Hz, the slower mains.
_CYCLE_SECONDS = 0.02
# A reading integrates over a whole mains cycle where the wait for it is this long, and else over a tenth.
_WAIT_FOR_A_CYCLE = 0.06
# The share of the shortest step that is kept for a quick reading, the bus included.
_READING_SHARE = 0.4
_LATE_SECONDS, _LATE_SHARE = 0.005, 0.05
# Instruments mark a missing reading with numbers from 1e22 up.
_PLACEHOLDER_AMPS = 1e20
_POORLY_RESOLVED = 1e-3
# Of the range, for the most that is expected. Reads at low voltages are far smaller still.
_FAR_BELOW_RANGE = 0.02
#: Amperes, seconds, volts and flags.
_Row = tuple[float, float, float, int]
_WARNINGS = {
    Flag.COMPLIANCE: "The current reached the compliance limit; those points are flagged.",
    Flag.OVER_RANGE: "Some points were over range and have no value.",
    Flag.UNSETTLED: "The SMU oscillated or had not settled at some points; they are flagged.",
    Flag.LATE: "Some steps came late; they are flagged, and their real times are stored. "
    "Close other programs, or lengthen the steps.",
}


def compliance_option() -> Any:
    help = "For pulses and waveforms on an SMU. It also fixes the current range. An I-V loop has its own."
    return option(1e-3, "Compliance", help, unit="A")


def check_compliance(amps: float) -> None:
    if not (isinstance(amps, int | float) and 1e-9 <= amps <= _MAX_COMPLIANCE_AMPS):
        raise ValueError("The compliance must lie between 1 nA and 100 mA.")


def flag_warnings(flags: int) -> tuple[str, ...]:
    return tuple(text for flag, text in _WARNINGS.items() if flags & flag)


class Setup(NamedTuple):
    peak_volts: float
    compliance_amps: float
    range_amps: float
    mains_cycles: float


class Smu(ABC):
    """One output that forces a voltage and reads its current."""

    #: What a level and a reading are given. No model's was measured on hardware.
    shortest_step_seconds = 0.02
    lowest_range_amps = 1e-9
    has_fixed_range = True

    @abstractmethod
    def switch_on(self, setup: Setup) -> None:
        """At 0 V, and only once the instrument has accepted the compliance."""

    @abstractmethod
    def set_volts(self, volts: float) -> None: ...

    @abstractmethod
    def read(self) -> tuple[float, Flag]:
        """The current, and what the instrument itself says against it."""

    @abstractmethod
    def take_errors(self) -> list[str]: ...

    @abstractmethod
    def switch_off(self) -> None: ...

    @classmethod
    def limits(cls, compliance_amps: float) -> tuple[float, float]:
        """The compliance and its range. Just over a range is cut to it, as the next may refuse so little."""
        decade = float(f"1e{math.floor(math.log10(compliance_amps / 1.06)) + 1}")
        return min(compliance_amps, decade), max(decade, cls.lowest_range_amps)

    @classmethod
    def playable(cls, waveform: Waveform) -> Waveform:
        """With as many of its samples as there is time for. A step read at its end has room for two."""
        step, slot = float(waveform.durations.min()), cls.shortest_step_seconds / 2 / waveform.sample_position
        shortest = max(cls.shortest_step_seconds, slot)
        if step < shortest * (1 - 1e-9):
            works = in_units(math.ceil(shortest * 1e3 - 1e-6) / 1e3, "s")
            raise InstrumentError(
                f"A step of {in_units(step, 's')} is too short for this SMU. "
                f"The shortest that works is {works}."
            )
        return replace(waveform, samples_per_step=min(waveform.samples_per_step, int(step / slot + 1e-6)))

    @classmethod
    def range_advice(cls, compliance_amps: float, peak_amps: float) -> list[str]:
        limit, peak = in_units(compliance_amps, "A"), in_units(peak_amps, "A")
        if peak_amps > compliance_amps:
            return [
                f"About {peak} will flow, but the compliance is {limit}. Raise it in the connection dialog."
            ]
        range_amps, enough = cls.limits(compliance_amps)[1], cls.limits(2 * peak_amps)[1]
        return [
            f"Up to about {peak} will flow, which a compliance of {limit} resolves poorly. "
            f"Lower it to {in_units(enough, 'A')} in the connection dialog."
        ] * (cls.has_fixed_range and enough < range_amps and peak_amps < _FAR_BELOW_RANGE * range_amps)

    @classmethod
    def resolution_warnings(cls, compliance_amps: float, peak_amps: float) -> list[str]:
        range_amps = cls.limits(compliance_amps)[1]
        can_be_lower = cls.has_fixed_range and range_amps > cls.lowest_range_amps
        return [
            f"The current stays under 0.1 % of the {in_units(range_amps, 'A')} range, which resolves it "
            "poorly. The compliance sets the range: lower it in the connection dialog."
        ] * (can_be_lower and peak_amps < _POORLY_RESOLVED * range_amps)


def caution(compliance_amps: float) -> str:
    return (
        f"Pulses and waveforms are stepped on the SMU, with a compliance of {in_units(compliance_amps, 'A')}."
    )


class Timer:
    """Seconds since `running` began. On Windows, `monotonic` would be as coarse as a step."""

    @contextmanager
    def running(self) -> Iterator[None]:
        usual = sys.getswitchinterval()
        sys.setswitchinterval(_SWITCH_SECONDS)
        self._zero = time.perf_counter()
        try:
            yield
        finally:
            # Python truncates to microseconds, so the bare value would shrink with each waveform.
            sys.setswitchinterval(usual + 1e-7)

    def now(self) -> float:
        return time.perf_counter() - self._zero

    def wait_until(self, seconds: float, check_stop: Callable[[], None]) -> None:
        check_stop()
        while (left := seconds - self.now()) > 0:
            time.sleep(min(left, _STOP_POLL_SECONDS))
            check_stop()


class EmulatorTimer(Timer):
    """Tells an emulator the time, in line with the commands. If it `skips`, no wait is sat out."""

    def __init__(self, link: Link, skips: bool) -> None:
        self._link, self._skips, self._reached = link, skips, 0.0

    @contextmanager
    def running(self) -> Iterator[None]:
        with self._link.gathering() if self._skips else super().running():
            self._tell("mark")
            yield

    def now(self) -> float:
        return self._reached if self._skips else super().now()

    def wait_until(self, seconds: float, check_stop: Callable[[], None]) -> None:
        self._reached = seconds
        super().wait_until(seconds, check_stop)
        self._tell("reach", seconds=seconds)

    def _tell(self, kind: str, **arguments: float) -> None:
        self._link.write_raw(encode({"kind": kind, "arguments": arguments, "one_way": True}))


def play(
    smu: Smu, asked: Waveform, compliance_amps: float, timer: Timer, check_stop: Callable[[], None]
) -> Iterator[Trace]:
    """Ends with the output off, unless it fails: the caller then switches off."""
    waveform = smu.playable(asked)
    first_wait = waveform.durations.min() * waveform.sample_position / waveform.samples_per_step
    cycles = 1.0 if first_wait >= _WAIT_FOR_A_CYCLE else 0.1
    setup = Setup(max(map(abs, waveform.volt_range)), *smu.limits(compliance_amps), cycles)
    meter = f"fixed at {in_units(setup.range_amps, 'A')}" if smu.has_fixed_range else "automatic"
    meter = f"SMU {meter}, compliance {in_units(setup.compliance_amps, 'A')}"
    notes = [
        f"The SMU has time for {waveform.samples_per_step} of the {asked.samples_per_step} samples a step."
    ] * (waveform.samples_per_step < asked.samples_per_step)
    check_stop()
    smu.switch_on(setup)
    rows: list[_Row] = []
    sent, peak_amps = time.perf_counter(), 0.0
    with timer.running():
        for count, row in enumerate(_samples(smu, waveform, setup, timer, check_stop), 1):
            rows.append(row)
            peak_amps = max(peak_amps, abs(row[0]))
            if count < waveform.sample_count and time.perf_counter() - sent >= _CHUNK_SECONDS:
                yield _as_trace(rows, notes, meter)
                rows, sent = [], time.perf_counter()
    smu.switch_off()
    if errors := smu.take_errors():
        raise InstrumentError(f"The instrument reported {errors[0]} during the waveform. Measure again.")
    yield _as_trace(rows, notes + smu.resolution_warnings(compliance_amps, peak_amps), meter)


def _samples(
    smu: Smu, waveform: Waveform, setup: Setup, timer: Timer, check_stop: Callable[[], None]
) -> Iterator[_Row]:
    """Each reading starts early enough to end by its nominal time, so that the next level is on time."""
    integration = setup.mains_cycles * _CYCLE_SECONDS
    lead = _READING_SHARE * smu.shortest_step_seconds + integration - 0.1 * _CYCLE_SECONDS
    dues = waveform.sample_times().reshape(-1, waveform.samples_per_step).tolist()
    start = 0.0
    for volts, seconds, step_dues in zip(
        waveform.levels.tolist(), waveform.durations.tolist(), dues, strict=True
    ):
        smu.set_volts(volts)
        slack = max(_LATE_SECONDS, _LATE_SHARE * seconds)
        began_late = timer.now() > start + slack
        for due in step_dues:
            timer.wait_until(due - lead, check_stop)
            asked = timer.now()
            amps, flag = smu.read()
            answered = max(timer.now(), asked + integration)
            if Flag.OVER_RANGE in flag or not abs(amps) < _PLACEHOLDER_AMPS:
                amps, flag = math.nan, flag | Flag.OVER_RANGE
            elif abs(amps) >= 0.995 * setup.compliance_amps:
                flag |= Flag.COMPLIANCE
            if began_late or answered > due + slack:
                flag |= Flag.LATE
            yield amps, (asked + answered) / 2, volts, flag.value
        start += seconds
        timer.wait_until(start, check_stop)


def _as_trace(rows: list[_Row], notes: list[str], meter: str) -> Trace:
    amps, seconds, volts, codes = (np.array(column) for column in zip(*rows, strict=True))
    warnings = (*notes, *flag_warnings(int(np.bitwise_or.reduce(codes))))
    return Trace(amps, seconds, volts, codes.astype(np.uint8), warnings, meter)
