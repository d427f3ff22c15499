"""The source/monitor units: DC sweeps, stepped levels, and switching them off."""

import math
import re
import time
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import replace

import numpy as np

from drivers.b1500.connection import GROUND_UNIT
from drivers.b1500.link import FlexLink
from drivers.b1500.ranges import SWEEP_RANGE_CODES
from drivers.errors import InstrumentError
from drivers.signals import Flag, Sweep, Trace
from drivers.stepping import Setup, Smu, flag_warnings
from drivers.units import in_units

_MAX_POINTS = 10_001
_MAX_DELAY_SECONDS = 65.535
_MAX_COMPLIANCE_AMPS = 0.1
_MAINS_CYCLE_SECONDS = 0.02
_CHUNK_SECONDS = 0.03
# Time, current and source value: 15 characters and a separator each.
_POINT_BYTES = 48
_NUMBER = r"([+-](?=[\d.]{7}E)\d+\.\d+E[+-]\d\d)"
_DUMMY_ABOVE = 1e99
_FLAGS = {
    "N": Flag(0),
    "C": Flag.COMPLIANCE,
    "T": Flag.COMPLIANCE,
    "V": Flag.OVER_RANGE,
    "X": Flag.UNSETTLED,
    "F": Flag.UNSETTLED,
}
# Abort first, since it is ignored behind any other command. It leaves the bias on, hence the rest.
_SWITCH_OFF = ("AB", "DZ", "CL", "BC")
_MAX_STALE_LINES = 4
# What a point may take beyond twice its step, for changes of range and the conversion.
_POINT_ALLOWANCE_SECONDS = 0.1
_SLOW_RATIO = 1.1
_STAMP_RESOLUTION_SECONDS = 1e-4


def switch_off(link: FlexLink) -> None:
    """Send the commands without waiting to hear whether they worked."""
    with suppress(InstrumentError):
        link.write(*_SWITCH_OFF)


def make_safe(link: FlexLink) -> None:
    """Switch every output off and see that it is, on a fresh link if the present one fails."""
    if link.in_step:
        with suppress(InstrumentError):
            _switch_off_and_confirm(link)
            return
    switch_off(link)
    link.open()
    _switch_off_and_confirm(link)


def _switch_off_and_confirm(link: FlexLink) -> None:
    link.write(*_SWITCH_OFF, "LOP?")
    # On a socket, the points of an aborted sweep may still be ahead of the reply.
    for _ in range(_MAX_STALE_LINES):
        reply = link.read_line()
        if match := re.search(r"LOP ?((?:\d\d,){9}\d\d)$", reply):
            break
    else:
        raise link.garbled(reply)
    # Idle SMUs may calibrate themselves, deaf for 30 s. It is sent each time, as a device clear may undo it.
    link.write("CM 0")
    link.take_errors()
    if live := [str(slot) for slot, state in enumerate(match[1].split(","), 1) if int(state)]:
        raise InstrumentError(f"The output of slot {' and '.join(live)} is still on.")


class SteppedSmu(Smu):
    shortest_step_seconds = 0.01

    def __init__(self, link: FlexLink, drive: int, sink: int) -> None:
        self._link, self._drive, self._sink = link, drive, sink
        self._reading = rf"([{''.join(_FLAGS)}]){chr(ord('A') + drive - 1)}I{_NUMBER}"

    def switch_on(self, setup: Setup) -> None:
        # The 2 V or the 20 V range throughout, since a change of range is a glitch.
        self._force = (
            f"DV {self._drive},{20 if setup.peak_volts <= 2 else 200},%.6f,{setup.compliance_amps:.4E}"
        )
        self._query = f"TI {self._drive},{-SWEEP_RANGE_CODES[setup.range_amps]}"
        converter = (
            "AIT 0,2,1"
            if setup.mains_cycles == 1
            else f"AIT 0,3,{setup.mains_cycles * _MAINS_CYCLE_SECONDS:g}"
        )
        commands = ["FMT 1,0", "TSC 0", converter, f"CN {self._drive}", self._force % 0]
        for command in commands + _return_path(self._sink, setup.compliance_amps):
            self._link.set(command)

    def set_volts(self, volts: float) -> None:
        self._link.write(self._force % volts)

    def read(self) -> tuple[float, Flag]:
        status, amps = self._link.ask(self._query, expect=self._reading).groups()
        return float(amps), _FLAGS[status]

    def take_errors(self) -> list[str]:
        return self._link.take_errors()

    def switch_off(self) -> None:
        self._link.write("DZ", "CL")


def run_sweep(
    link: FlexLink,
    sweep: Sweep,
    drive: int,
    sink: int,
    range_amps: float | None,
    check_stop: Callable[[], None],
) -> Iterator[Trace]:
    """One there-and-back staircase for each peak, since a staircase has only one turning point."""
    current_range = f"SMU fixed at {in_units(range_amps, 'A')}" if range_amps else "SMU automatic, from 1 nA"
    intervals: list[float] = []
    for command in _setup_commands(sweep, drive, sink, range_amps):
        check_stop()
        link.set(command)
    for peak in sweep.peaks:
        points = sweep.points_to(peak)
        link.set(f"WV {drive},3,0,0,{peak:.6G},{points},{sweep.compliance_amps:.4E}")
        check_stop()
        # Nothing may follow XE until its last point is read, or an abort would not get through.
        link.write("XE")
        stamps: list[float] = []
        for chunk in _read_points(link, drive, 2 * points, sweep.step_seconds, check_stop):
            assert chunk.time is not None
            stamps += chunk.time.tolist()
            late = []
            if len(stamps) == 2 * points:
                # Within each staircase only: between two, the output waits at 0 V for the host.
                intervals += np.diff(stamps).tolist()
                if len(intervals) == sweep.sample_count - len(sweep.peaks):
                    late = _pace_warnings(sweep, intervals, range_amps)
            yield replace(chunk, warnings=(*chunk.warnings, *late), current_range=current_range)
        if errors := link.take_errors():
            raise InstrumentError(f"The B1500A ended the sweep with {errors[0]} Measure again.")
    link.set("DZ")
    link.set("CL")


def _pace_warnings(sweep: Sweep, intervals: list[float], range_amps: float | None) -> list[str]:
    """A memristor's loop depends on the sweep's rate, so a slower one is a different measurement."""
    timed = [seconds for seconds in intervals if math.isfinite(seconds)]
    mean = sum(timed) / max(len(timed), 1)
    if mean <= _SLOW_RATIO * sweep.step_seconds + _STAMP_RESOLUTION_SECONDS / max(len(timed), 1):
        return []
    holding = min(amps for amps in SWEEP_RANGE_CODES if amps >= sweep.compliance_amps)
    remedy = (
        "Ask for longer steps."
        if range_amps
        else f"Changing range takes time: a fixed range of {in_units(holding, 'A')}, chosen in the "
        "connection dialog, holds the compliance and keeps the steps even."
    )
    # Rounded up, so that the sweeps of a run share one warning. Each trace has its own time stamps.
    asked, times = in_units(sweep.step_seconds, "s"), math.ceil(mean / sweep.step_seconds)
    return [f"The sweep ran slow: it took up to {times} times the {asked} a point that was asked. {remedy}"]


def _setup_commands(sweep: Sweep, drive: int, sink: int, range_amps: float | None) -> list[str]:
    if max(sweep.points_to(peak) for peak in sweep.peaks) > _MAX_POINTS:
        raise InstrumentError(f"An SMU sweeps at most {_MAX_POINTS:,} points each way. Use a larger step.")
    if sweep.step_seconds > _MAX_DELAY_SECONDS:
        raise InstrumentError(f"An SMU holds a step for at most {_MAX_DELAY_SECONDS:g} s. Shorten it.")
    if sweep.compliance_amps > _MAX_COMPLIANCE_AMPS:
        raise InstrumentError("An SMU's compliance is at most 100 mA. Lower it.")
    if sweep.step_seconds >= 2 * _MAINS_CYCLE_SECONDS:
        integration, converter = _MAINS_CYCLE_SECONDS, "AIT 0,2,1"
    else:
        integration = max(sweep.step_seconds / 2, 2e-6)
        converter = f"AIT 0,3,{integration:.6f}"
    return [
        *("FMT 1,1", "TSC 1", f"CN {drive}", *_return_path(sink, sweep.compliance_amps)),
        f"MM 2,{drive}",
        f"CMM {drive},1",
        f"RI {drive},{-SWEEP_RANGE_CODES[range_amps] if range_amps else min(SWEEP_RANGE_CODES.values())}",
        f"AAD {drive},0",
        converter,
        f"WT 0,{max(sweep.step_seconds - integration, 0):.4f},0",
        # Memristors reach compliance on purpose, so that must not end the sweep.
        "WM 1,1",
        "TSR",
    ]


def _return_path(sink: int, compliance_amps: float) -> list[str]:
    """The driving SMU must be the one that limits."""
    limit = min(10 * compliance_amps, _MAX_COMPLIANCE_AMPS)
    return [] if sink == GROUND_UNIT else [f"CN {sink}", f"DV {sink},0,0,{limit:.4E}"]


def _read_points(
    link: FlexLink, slot: int, count: int, step_seconds: float, check_stop: Callable[[], None]
) -> Iterator[Trace]:
    channel = chr(ord("A") + slot - 1)
    point = re.compile(
        rf"\w\wT{_NUMBER},([{''.join(_FLAGS)}]){channel}I{_NUMBER},\w{channel}V{_NUMBER}(,|\r\n)"
    )
    rows: list[tuple[float, float, float, Flag]] = []
    sent = time.monotonic()
    for index in range(count):
        check_stop()
        last = index == count - 1
        # Data may come only when the sweep ends, and until the first point nothing shows its true pace.
        per_point = step_seconds if index else 2 * step_seconds + _POINT_ALLOWANCE_SECONDS
        text = link.read_block(_POINT_BYTES + last, (count - index) * per_point, check_stop)
        if not (match := point.fullmatch(text)):
            raise link.garbled(text)
        seconds, amps, volts = (_number(match[group]) for group in (1, 3, 4))
        flag = _FLAGS[match[2]]
        if Flag.OVER_RANGE in flag or math.isnan(amps):
            amps, flag = math.nan, flag | Flag.OVER_RANGE
        rows.append((amps, seconds, volts, flag))
        if last or time.monotonic() - sent >= _CHUNK_SECONDS:
            yield _as_trace(rows)
            rows, sent = [], time.monotonic()


def _number(text: str) -> float:
    value = float(text)
    return math.nan if abs(value) > _DUMMY_ABOVE else value


def _as_trace(rows: list[tuple[float, float, float, Flag]]) -> Trace:
    amps, seconds, volts, codes = (np.array(column) for column in zip(*rows, strict=True))
    warnings = flag_warnings(int(np.bitwise_or.reduce(codes)))
    return Trace(amps, seconds, volts, codes.astype(np.uint8), warnings)
