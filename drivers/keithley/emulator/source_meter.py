"""What the emulated Keithleys share: outputs that force a voltage, and a converter that takes its time."""

import math
from abc import abstractmethod
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from drivers.emulation.bench import GROUND_UNIT
from drivers.emulation.faults import Faults
from drivers.emulation.server import Emulator, Peer

_CYCLE_SECONDS, _BUS_SECONDS, _RANGE_CHANGE_SECONDS = 0.02, 1e-3, 3e-3
# Of the range, rms, over one mains cycle.
_NOISE = 5e-6
_MAX_ERRORS = 10


class CommandError(Exception):
    """Its arguments are the code and the text for the error queue."""


@dataclass
class OutputState:
    """As after a reset."""

    limit_amps: float = 105e-6
    is_on: bool = False
    volts: float = 0.0
    sources_volts: bool = True
    #: None is automatic.
    fixed_volts: float | None = None
    fixed_amps: float | None = None
    present_amps: float = 1e-4
    mains_cycles: float = 1.0
    delay_seconds: float = 3e-3
    #: Zeroing takes two more conversions for each reading, and reading the source back one more.
    zeroes: bool = True
    reads_back: bool = False


class Reading(NamedTuple):
    amps: float
    is_limited: bool
    overflows: bool


def holding(value: float, ranges: tuple[float, ...], margin: float = 1.05) -> float:
    """The lowest range that holds the value, or else the highest."""
    return next((each for each in ranges if abs(value) <= each * margin * (1 + 1e-9)), ranges[-1])


class SourceMeter(Emulator):
    current_ranges: tuple[float, ...]
    reply_end = "\n"

    def __init__(self, outputs: dict[int, OutputState]) -> None:
        super().__init__(Faults(), anode=1)
        self.outputs = outputs
        self._errors: list[tuple[int, str]] = []
        self._readings = self._readings_while_on = 0

    @property
    def outputs_off(self) -> bool:
        return not any(output.is_on for output in list(self.outputs.values()))

    @abstractmethod
    def _run(self, line: str) -> str | None:
        """Carry a line out, and return its reply."""

    def _refused(self) -> str | None:
        """The reply to a line that failed."""
        return None

    def _command(self, peer: Peer, line: str) -> None:
        self.bench.hold(self._volts_across())
        while self.faults.stale_errors:
            self._errors.append((self.faults.stale_errors.pop(0), "Stale error"))
        self._readings = 0
        try:
            reply = self._run(line)
        except CommandError as error:
            self._errors.append((error.args[0], error.args[1]))
            reply = self._refused()
        del self._errors[_MAX_ERRORS:]
        if reply is not None:
            self._send_data(peer, (reply + self.reply_end).encode("ascii"), self._readings)

    def _switch(self, output: OutputState, on: bool) -> None:
        if on and not output.is_on:
            self._readings_while_on = 0
        output.is_on = on or (output.is_on and self.faults.stuck_switches)

    def _cabled(self) -> list[int]:
        return [number for number in (self.bench.anode, self.bench.cathode) if number != GROUND_UNIT]

    def _volts_across(self) -> float | None:
        """None unless every cabled output forces a voltage."""
        volts = 0.0
        for number in self._cabled():
            output = self.outputs.get(number)
            if not (output and output.is_on and output.sources_volts):
                return None
            volts += self.bench.direction(number) * output.volts
        return volts

    def _measure(self, number: int, limit_amps: float | None = None) -> Reading:
        output, volts = self.outputs[number], self._volts_across()
        conversion = output.mains_cycles * _CYCLE_SECONDS
        before = _BUS_SECONDS / 2 + output.delay_seconds + conversion / 2
        self.clock.advance(before)
        self.bench.hold(volts)
        amps = self.bench.held_amps() + float(self.bench.read_noise(np.array([volts or 0.0]))[0])
        amps *= self.bench.direction(number) * self.faults.current_gain
        limit = limit_amps or output.limit_amps
        amps, is_limited = max(-limit, min(amps, limit)), abs(amps) >= limit
        after = _BUS_SECONDS / 2 + conversion * (0.5 + 2 * output.zeroes + output.reads_back)
        range_amps = output.fixed_amps or holding(amps, self.current_ranges)
        if not output.fixed_amps and range_amps != output.present_amps:
            after += _RANGE_CHANGE_SECONDS
        output.present_amps = range_amps
        self.clock.advance(after)
        self.clock.sit_out(before + after)
        amps += (
            _NOISE * range_amps / math.sqrt(output.mains_cycles) * self.bench.meter_random.standard_normal()
        )
        overflows = abs(amps) > 1.055 * range_amps or self._readings_while_on == self.faults.overflow_at_point
        self._readings, self._readings_while_on = self._readings + 1, self._readings_while_on + 1
        return Reading(amps, is_limited, overflows)
