"""A two-channel 2602B. Of its Lua it takes one assignment, call or print on each line."""

import re
from collections.abc import Callable

from drivers.emulation.server import SERIAL
from drivers.keithley.emulator.source_meter import CommandError, OutputState, SourceMeter, holding

_VOLTAGE_RANGES = (0.1, 1.0, 6.0, 40.0)
_CURRENT_RANGES = (*(10.0**power for power in range(-7, 1)), 3.0)
# By attribute: the output's field, the least and the most, and what is kept of a value.
_ATTRIBUTES: dict[str, tuple[str, float, float, Callable[[float], object]]] = {
    "source.func": ("sources_volts", 0, 1, bool),
    "source.levelv": ("volts", -40.4, 40.4, float),
    "source.limiti": ("limit_amps", 1e-8, 3.03, float),
    "source.output": ("is_on", 0, 1, bool),
    "source.rangev": ("fixed_volts", -40.4, 40.4, lambda volts: holding(volts, _VOLTAGE_RANGES, 1.0)),
    "measure.rangei": ("fixed_amps", -3.03, 3.03, lambda amps: holding(amps, _CURRENT_RANGES, 1.0)),
    "measure.nplc": ("mains_cycles", 0.001, 25, float),
    "measure.delay": ("delay_seconds", 0, 1e4, float),
    "measure.autozero": ("zeroes", 0, 2, lambda mode: mode == 2),
}


class Emulator2600(SourceMeter):
    current_ranges = _CURRENT_RANGES
    identity = f"Keithley Instruments Inc., Model 2602B, {SERIAL}, 3.2.2"

    def __init__(self) -> None:
        super().__init__({number: OutputState(limit_amps=1.0) for number in (1, 2)})

    def _run(self, line: str) -> str | None:
        line = line.replace(" ", "")
        if line.upper() == "*IDN?":
            return self.identity
        if line == "print(errorqueue.next())":
            code, text = self._errors.pop(0) if self._errors else (0, "Queue Is Empty")
            return f"{code:.5e}\t{text}\t{20 if code else 0:.5e}\t{1:.5e}"
        if match := re.fullmatch(r"print\(smu([ab])\.(.+)\)", line):
            return self._value("ab".index(match[1]) + 1, match[2])
        if match := re.fullmatch(r"smu([ab])\.reset\(\)", line):
            number = "ab".index(match[1]) + 1
            self._switch(self.outputs[number], False)
            self.outputs[number] = OutputState(limit_amps=1.0, is_on=self.outputs[number].is_on)
        elif match := re.fullmatch(r"smu([ab])\.([\w.]+)=(-?\d+\.?\d*(?:e[+-]?\d+)?)", line):
            self._assign(self.outputs["ab".index(match[1]) + 1], match[2], float(match[3]))
        else:
            raise CommandError(-285, "TSP Syntax error at line 1")
        return None

    def _value(self, number: int, name: str) -> str:
        if name == "measure.i()":
            reading = self._measure(number)
            return f"{9.91e37 if reading.overflows else reading.amps:.5e}"
        return (
            f"{getattr(self.outputs[number], _ATTRIBUTES[name][0]) or 0:.5e}"
            if name in _ATTRIBUTES
            else "nil"
        )

    def _assign(self, output: OutputState, name: str, value: float) -> None:
        if name not in _ATTRIBUTES:
            raise CommandError(-286, "TSP Runtime error at line 1")
        field, least, most, keep = _ATTRIBUTES[name]
        if not least <= value <= most:
            raise CommandError(
                *((1102, "Parameter too small") if value < least else (1101, "Parameter too big"))
            )
        if field == "volts" and abs(value) > 1.01 * (output.fixed_volts or most):
            raise CommandError(5005, "Value too big for range")
        if field == "is_on":
            self._switch(output, bool(value))
        else:
            setattr(output, field, keep(value))
