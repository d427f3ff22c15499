"""The mainframe: FLEX commands, the error queue and the data buffer."""

import time
from collections import deque
from collections.abc import Callable, Generator, Iterator
from dataclasses import replace
from itertools import islice

import numpy as np

from drivers.b1500.emulator.faults import MainframeFaults
from drivers.b1500.emulator.flex_syntax import (
    ERROR_TEXTS,
    FORMATS,
    FlexError,
    Item,
    format_item,
    one_of,
    parse,
    within,
)
from drivers.b1500.emulator.smus import MainframeSettings, SmuBank, SmuState, Staircase

Reply = Callable[[str], None]

_IDENTITY = "Agilent Technologies,B1500A,EMULATOR,A.06.03"
_MAX_LINE = 256
_MAX_ERRORS = 30
_MUST_BE_ALONE = {"AB", "BC", "*RST", "FMT"}
_VOLTAGE_RANGES = {0, 5, 20, 50, 200, 400, 1000}
_INTERLOCK_VOLTS = 42.0
_MAX_AMPS = 0.1
_CALIBRATION_INTERVAL_SECONDS = 1800.0


class Mainframe:
    def __init__(self, models: tuple[str, ...], smus: SmuBank, faults: MainframeFaults) -> None:
        self._models, self._smus, self._faults = models, smus, faults
        self._settings = MainframeSettings()
        self._sweep: Generator[list[Item], None, None] | None = None
        self._points_left = 0
        self._idle_since = 0.0
        self._calibration_ends: float | None = None
        self._waiting: deque[tuple[str, Reply]] = deque()
        self._errors: list[int] = []
        #: The text of each measured point that has not been sent yet.
        self.data: deque[str] = deque()
        # By name: the handler, and the fewest and most arguments.
        self._commands: dict[str, tuple[Callable[..., str | None], int, int]] = {
            "*IDN?": (lambda: _IDENTITY, 0, 0),
            "*OPC?": (lambda: "1", 0, 0),
            "*RST": (self._reset, 0, 0),
            "UNT?": (self._list_modules, 0, 1),
            "ERRX?": (self._next_error, 0, 1),
            "LOP?": (self._output_states, 0, 0),
            "NUB?": (lambda: str(sum(len(text.strip(",").split(",")) for text in self.data)), 0, 0),
            "AB": (self._end_sweep, 0, 0),
            "BC": (self.data.clear, 0, 0),
            "CN": (self._switch_on, 0, 10),
            "CL": (self._switch_off, 0, 10),
            "CM": (self._set_calibration, 1, 1),
            "DZ": (self._force_zero, 0, 10),
            "DV": (self._force_volts, 3, 6),
            "WV": (self._set_staircase, 6, 8),
            "WT": (self._set_timing, 2, 5),
            "WM": (self._set_ending, 1, 2),
            "MM": (self._set_mode, 2, 11),
            "CMM": (self._set_measured_side, 2, 2),
            "RI": (self._set_range, 2, 2),
            "AAD": (self._set_converter, 2, 2),
            "AIT": (self._set_integration, 2, 3),
            "FMT": (self._set_format, 1, 2),
            "TSC": (self._set_time_stamps, 1, 1),
            "TSR": (self._reset_timer, 0, 0),
            "XE": (self._trigger, 0, 0),
            "TI": (self._read_current, 1, 2),
        }

    @property
    def is_sweeping(self) -> bool:
        return self._sweep is not None

    @property
    def has_waiting_commands(self) -> bool:
        return bool(self._waiting)

    @property
    def errors(self) -> list[int]:
        while self._faults.stale_errors:
            self._errors.append(self._faults.stale_errors.pop(0))
        del self._errors[_MAX_ERRORS:]
        return self._errors

    def receive(self, line: str, reply: Reply) -> None:
        """Commands wait for a sweep or a calibration to end, and so does an abort that is behind one."""
        is_held = self._waiting or self._faults.calibrating
        if is_held or (self.is_sweeping and line.strip().upper() != "AB"):
            self._waiting.append((line, reply))
        else:
            self._run_line(line, reply)

    def device_clear(self) -> None:
        """Stop and forget everything, but leave the outputs as they are: the worst case."""
        self._waiting.clear()
        self._end_sweep()
        self.data.clear()
        self._settings = MainframeSettings()

    def advance(self, points: int) -> None:
        """Measure up to this many more points of the sweep."""
        if self._sweep:
            for items in islice(self._sweep, points):
                self._points_left -= 1
                self._buffer(items, is_last=not self._points_left)
            if not self._points_left:
                next(self._sweep, None)
                self._end_sweep()
        while self._waiting and not (self.is_sweeping or self._faults.calibrating):
            self._run_line(*self._waiting.popleft())

    def calibrate_when_due(self, clock_seconds: float) -> None:
        """After half an hour with every SMU off. It takes real time, or no driver would notice it."""
        faults = self._faults
        if faults.calibrating or any(unit.is_on for unit in self._smus.units.values()):
            self._idle_since = clock_seconds
        elif clock_seconds - self._idle_since >= _CALIBRATION_INTERVAL_SECONDS:
            faults.calibrating = self._settings.calibrates_itself
        if faults.calibrating:
            self._calibration_ends = self._calibration_ends or time.monotonic() + faults.calibration_seconds
            if time.monotonic() >= self._calibration_ends:
                faults.calibrating, self._calibration_ends = False, None

    def _run_line(self, line: str, reply: Reply) -> None:
        self._smus.catch_up()
        try:
            if len(line) + 2 > _MAX_LINE:
                raise FlexError(150)
            commands = [parse(text) for text in line.split(";") if text.strip()]
            for name, values in commands:
                if name not in self._commands or (name in _MUST_BE_ALONE and len(commands) > 1):
                    raise FlexError(100)
                handler, fewest, most = self._commands[name]
                within(len(values), fewest, most, 103)
                if (text := handler(*values)) is not None:
                    reply(text + "\r\n")
        except FlexError as error:
            self.errors.append(error.code)

    def _buffer(self, items: list[Item], is_last: bool = True) -> None:
        data_format = self._settings.data_format
        ending = FORMATS[data_format][2] if is_last else ","
        self.data.append(",".join(format_item(item, data_format) for item in items) + ending)

    def _slot(self, channel: float, must_be_on: bool = False) -> int:
        slot = one_of(channel, range(1, 11), 121)
        if slot not in self._smus.units:
            raise FlexError(153)
        if must_be_on and not self._smus.units[slot].is_on:
            raise FlexError(200)
        return slot

    def _unit(self, channel: float, must_be_on: bool = False) -> SmuState:
        return self._smus.units[self._slot(channel, must_be_on)]

    def _units(self, channels: tuple[float, ...], must_be_on: bool = False) -> Iterator[SmuState]:
        yield from [self._unit(channel, must_be_on) for channel in channels] or self._smus.units.values()

    def _reset(self) -> None:
        self.device_clear()
        self.errors.clear()
        self._switch_off()
        for slot, unit in self._smus.units.items():
            self._smus.units[slot] = SmuState(is_on=unit.is_on)

    def _list_modules(self, mode: float = 0.0) -> str:
        mainframe = ["B1500A"] if one_of(mode, (0, 1)) else []
        return ";".join(f"{model},0" for model in (*mainframe, *self._models))

    def _next_error(self, mode: float = 0.0) -> str:
        is_bare = one_of(mode, (0, 1))
        code = self.errors.pop(0) if self.errors else 0
        return f"{code:+d}" if is_bare else f'{code:+d},"{ERROR_TEXTS.get(code, "Error.")}"'

    def _output_states(self) -> str:
        on = [slot for slot, unit in self._smus.units.items() if unit.is_on]
        return "LOP" + ",".join("01" if slot in on else "00" for slot in range(1, 11))

    def _end_sweep(self) -> None:
        if self._sweep:
            self._sweep.close()
        self._sweep = None

    def _switch_on(self, *channels: float) -> None:
        for unit in self._units(channels):
            if not unit.is_on:
                unit.is_on, unit.volts, unit.compliance_amps = True, 0.0, 100e-6

    def _switch_off(self, *channels: float) -> None:
        for unit in self._units(channels):
            unit.volts, unit.is_on = 0.0, unit.is_on and self._faults.stuck_switches

    def _force_zero(self, *channels: float) -> None:
        for unit in self._units(channels, must_be_on=True):
            unit.volts = 0.0

    def _force_volts(self, channel: float, volt_range: float, volts: float, *limits: float) -> None:
        unit = self._unit(channel, must_be_on=True)
        _check_volts(volt_range, volts)
        if limits:
            unit.compliance_amps = within(abs(limits[0]), 1e-12, _MAX_AMPS, 212)
        unit.volts = volts

    def _set_staircase(self, *values: float) -> None:
        channel, mode, volt_range, start, stop, steps, *limits = values
        unit, mode = self._unit(channel), one_of(mode, (1, 2, 3, 4))
        _check_volts(volt_range, start, stop)
        if mode in (2, 4) and start * stop <= 0:
            raise FlexError(130)
        spacing = np.geomspace if mode in (2, 4) else np.linspace
        levels = spacing(start, stop, one_of(steps, range(1, 10_002))).tolist()
        compliance = within(abs(limits[0]), 1e-12, _MAX_AMPS, 223) if limits else unit.compliance_amps
        levels = levels + levels[::-1] if mode > 2 else levels
        self._settings.staircase = Staircase(int(channel), levels, stop, compliance, len(limits) == 2)

    def _set_timing(self, hold: float, delay: float, *others: float) -> None:
        for value, most in zip((hold, delay, *others), (655.35, 65.535, 1.0, delay, 65.535), strict=False):
            within(value, 0, most)
        self._settings.hold_seconds, self._settings.delay_seconds = round(hold, 2), round(delay, 4)

    def _set_ending(self, abort: float, post: float = 1.0) -> None:
        aborts, rests = one_of(abort, (1, 2)) == 2, one_of(post, (1, 2)) == 2
        self._settings.aborts_itself, self._settings.rests_at_stop = aborts, rests

    def _set_mode(self, mode: float, *channels: float) -> None:
        slots = tuple(self._slot(channel) for channel in channels)
        self._settings.mode, self._settings.measured_slots = one_of(mode, (1, 2)), slots

    def _set_measured_side(self, channel: float, side: float) -> None:
        self._unit(channel).measures_volts = one_of(side, range(4)) >= 2

    def _set_range(self, channel: float, code: float) -> None:
        slot = self._slot(channel)
        lowest = 9 if self._models[slot - 1] == "B1517A" else 11
        one_of(abs(code), (0, *range(lowest, 20)), 124)
        self._smus.units[slot].range_code, self._smus.units[slot].present_range = int(code), 0

    def _set_converter(self, channel: float, converter: float) -> None:
        self._unit(channel).converter = one_of(converter, (0, 1))

    def _set_integration(self, converter: float, mode: float, count: float | None = None) -> None:
        converter = one_of(converter, (0, 1))
        mode = one_of(mode, range(3) if converter else range(4))
        if mode == 3:
            seconds = within(2e-6 if count is None else count, 2e-6, 20e-3)
        else:
            most = 100 if mode == 2 else 127 if converter else 1023
            units = one_of(1.0 if count is None else count, range(1, most + 1))
            seconds = units * (20e-3 if mode == 2 else 80e-6)
        self._settings.integration_seconds[converter] = seconds

    def _set_format(self, data_format: float, mode: float = 0.0) -> None:
        data_format, mode = one_of(data_format, FORMATS), one_of(mode, (0, 1))
        self._settings.data_format, self._settings.sends_source = data_format, bool(mode)
        self.data.clear()

    def _set_calibration(self, state: float) -> None:
        self._settings.calibrates_itself = bool(one_of(state, (0, 1)))

    def _set_time_stamps(self, state: float) -> None:
        self._settings.sends_time = bool(one_of(state, (0, 1)))

    def _reset_timer(self) -> None:
        self._smus.timer_seconds = 0.0

    def _trigger(self) -> None:
        settings = self._settings
        if settings.mode is None:
            raise FlexError(214)
        for slot in settings.measured_slots:
            self._slot(float(slot), must_be_on=True)
        if settings.mode == 1:
            readings = self._smus.read(settings.measured_slots, settings.integration_seconds[0])
            self._buffer(self._smus.stamped(readings) if settings.sends_time else readings)
            return
        if settings.staircase is None:
            raise FlexError(220)
        self._slot(float(settings.staircase.slot), must_be_on=True)
        self._sweep = self._smus.sweep(settings, settings.staircase)
        self._points_left = len(settings.staircase.levels)

    def _read_current(self, channel: float, code: float = 0.0) -> None:
        slot = self._slot(channel, must_be_on=True)
        kept = self._smus.units[slot]
        self._smus.units[slot] = replace(kept, measures_volts=False)
        try:
            self._set_range(channel, code)
            self._buffer([self._smus.read_spot(slot, self._settings.integration_seconds[0])])
        finally:
            self._smus.units[slot] = kept


def _check_volts(volt_range: float, *volts: float) -> None:
    one_of(volt_range, _VOLTAGE_RANGES, 124)
    for value in volts:
        within(abs(value), 0, 100)
        within(abs(value), 0, _INTERLOCK_VOLTS, 202)
