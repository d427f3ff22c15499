"""The 2400 and the 2450, which speak two dialects of SCPI. Headers are written as their manuals have them."""

import re
from collections.abc import Callable
from functools import cache

from drivers.emulation.server import SERIAL
from drivers.keithley.emulator.source_meter import CommandError, OutputState, SourceMeter, holding

_FRONT, _REAR = 1, 2
_VOLTAGE, _CURRENT = ":SOURce[1]:VOLTage", "[:SENSe[1]]:CURRent[:DC]"
Handlers = dict[str, Callable[[str], str | None]]


@cache
def _matches(notation: str, header: str) -> bool:
    """A word has its short form, in capitals, or its whole long form. Brackets hold what may be left out."""
    pattern = re.escape(notation).replace(r"\[", "(?:").replace(r"\]", ")?")
    return bool(re.fullmatch(re.sub("[a-z]+", r"(?:\g<0>)?", pattern), header, re.IGNORECASE))


def _number(text: str, low: float, high: float) -> float:
    try:
        value = float(text)
    except ValueError:
        raise CommandError(-104, "Data type error") from None
    if not low <= value <= high:
        raise CommandError(-222, "Parameter data out of range")
    return value


def _word(text: str, *allowed: str) -> int:
    for index, notation in enumerate(allowed):
        if _matches(notation, text):
            return index
    raise CommandError(-141, "Invalid character data")


def _boolean(text: str) -> bool:
    return _word(text, "OFF", "0", "ON", "1") > 1


class _Scpi(SourceMeter):
    """The one output has the number of the terminals in use."""

    identity: str
    voltage_ranges: tuple[float, ...]

    def __init__(self) -> None:
        super().__init__({_FRONT: OutputState()})
        self._reset()
        self._handlers: Handlers = {
            f"{_VOLTAGE}[:LEVel][:IMMediate][:AMPLitude]": self._set_level,
            "*IDN?": lambda _: self.identity,
            "*OPC?": lambda _: "1",
            "*RST": lambda _: self._reset(),
            "*CLS": lambda _: self._errors.clear(),
            ":STATus:PRESet": lambda _: None,
            ":OUTPut[1][:STATe]": lambda text: self._switch(self.output, _boolean(text)),
            ":OUTPut[1][:STATe]?": lambda _: str(int(self.output.is_on)),
            ":ROUTe:TERMinals": self._set_terminals,
            ":SOURce[1]:FUNCtion[:MODE]": self._setter(
                "sources_volts", lambda t: _word(t, "CURRent", "VOLTage") > 0
            ),
            f"{_VOLTAGE}:RANGe": self._setter(
                "fixed_volts", lambda t: holding(_number(t, -210, 210), self.voltage_ranges)
            ),
            f"{_VOLTAGE}:RANGe:AUTO": self._setter("fixed_volts", lambda t: None if _boolean(t) else 20.0),
            f"{_CURRENT}:RANGe[:UPPer]": lambda t: self._fix_range(
                holding(_number(t, -1.05, 1.05), self.current_ranges)
            ),
            f"{_CURRENT}:RANGe:AUTO": self._setter(
                "fixed_amps", lambda t: None if _boolean(t) else self.output.present_amps
            ),
            f"{_CURRENT}:NPLCycles": self._setter("mains_cycles", lambda text: _number(text, 0.01, 10)),
        }

    @property
    def output(self) -> OutputState:
        return next(iter(self.outputs.values()))

    def _run(self, line: str) -> str | None:
        replies = []
        for position, command in enumerate(filter(str.strip, line.split(";"))):
            header, _, text = command.strip().partition(" ")
            # Only a line's first header may leave its colon out. Paths relative to it are not emulated.
            header = ":" + header if not position and header[0] not in ":*" else header
            handler = next((each for key, each in self._handlers.items() if _matches(key, header)), None)
            if handler is None:
                raise CommandError(-113, "Undefined header")
            if (reply := handler(text.strip())) is not None:
                replies.append(reply)
        return ";".join(replies) or None

    def _setter(self, name: str, parse: Callable[[str], object]) -> Callable[[str], None]:
        return lambda text: setattr(self.output, name, parse(text))

    def _reset(self) -> None:
        self._switch(self.output, False)
        self.outputs = {_FRONT: OutputState(is_on=self.output.is_on)}

    def _set_terminals(self, text: str) -> None:
        if (number := (_FRONT, _REAR)[_word(text, "FRONt", "REAR")]) not in self.outputs:
            self._switch(self.output, False)
            self.outputs = {number: self.output}

    def _set_level(self, text: str) -> None:
        most = 1.05 * (self.output.fixed_volts or 200)
        self.output.volts = _number(text, -most, most)

    def _fix_range(self, amps: float) -> None:
        self.output.fixed_amps = self.output.present_amps = amps


class Emulator2400(_Scpi):
    identity = f"KEITHLEY INSTRUMENTS INC.,MODEL 2400,{SERIAL},C32   Oct  4 2010 14:20:11/A02  /U/K"
    current_ranges, voltage_ranges = tuple(10.0**power for power in range(-6, 1)), (0.2, 2.0, 20.0, 200.0)
    _ELEMENTS = ("VOLTage", "CURRent", "RESistance", "TIME", "STATus")

    def __init__(self) -> None:
        super().__init__()
        self._handlers = {":READ?": self._read, **self._handlers} | {
            ":MEASure:CURRent[:DC]?": self._configure_and_read,
            ":FORMat:ELEMents[:SENSe[1]]": self._set_elements,
            ":SYSTem:ERRor[:NEXT]?": lambda _: '{:d},"{}"'.format(
                *self._errors.pop(0) if self._errors else (0, "No error")
            ),
            ":SYSTem:AZERo[:STATe]": self._setter(
                "zeroes", lambda t: self.output.zeroes if t == "ONCE" else _boolean(t)
            ),
            ":SOURce[1]:DELay": self._setter("delay_seconds", lambda text: _number(text, 0, 9999.999)),
            f"{_CURRENT}:PROTection[:LEVel]": self._set_limit,
            f"{_CURRENT}:PROTection[:LEVel]?": lambda _: f"{self.output.limit_amps:.6E}",
        }

    def _reset(self) -> None:
        super()._reset()
        self._elements = set(range(len(self._ELEMENTS)))

    def _set_elements(self, text: str) -> None:
        self._elements = {_word(each.strip(), *self._ELEMENTS) for each in text.split(",")}

    def _set_limit(self, text: str) -> None:
        amps = abs(_number(text, -1.05, 1.05))
        if amps < 0.999e-3 * self.output.present_amps:
            raise CommandError(822, "Too small for sense range")
        self.output.limit_amps = amps
        if self.output.fixed_amps:
            super()._fix_range(min(self.output.fixed_amps, holding(amps, self.current_ranges)))

    def _fix_range(self, amps: float) -> None:
        if amps > holding(self.output.limit_amps, self.current_ranges):
            raise CommandError(824, "Cannot exceed compliance range")
        super()._fix_range(amps)

    def _configure_and_read(self, text: str) -> str:
        """The function's controls go back to their defaults, and the output turns on."""
        self.output.fixed_amps, self.output.mains_cycles = None, 1.0
        self._switch(self.output, True)
        return self._read(text)

    def _read(self, _: str) -> str:
        output = self.output
        if not output.is_on:
            raise CommandError(803, "Not permitted with OUTPUT off")
        # A fixed range below the compliance limits the current too.
        reading = self._measure(
            next(iter(self.outputs)), min(output.limit_amps, 1.05 * (output.fixed_amps or 1))
        )
        amps, status = (
            9.9e37 if reading.overflows else reading.amps,
            reading.overflows + 8 * reading.is_limited,
        )
        values = (output.volts, amps, 9.91e37, self.clock.seconds, status)
        return ",".join(f"{value:+.6E}" for index, value in enumerate(values) if index in self._elements)


class Emulator2450(_Scpi):
    identity = f"KEITHLEY INSTRUMENTS,MODEL 2450,{SERIAL},1.7.12b"
    current_ranges, voltage_ranges = (
        tuple(10.0**power for power in range(-8, 1)),
        (0.02, 0.2, 2.0, 20.0, 200.0),
    )
    #: What *LANG? answers. Only SCPI is emulated.
    language = "SCPI"
    _LEAST_LIMIT = 0.106

    def __init__(self) -> None:
        super().__init__()
        self._handlers = {":READ?": self._read, **self._handlers} | {
            "*LANG?": lambda _: self.language,
            ":SYSTem:ERRor[:NEXT]?": self._next_error,
            "[:SENSe[1]]:AZERo:ONCE": lambda _: None,
            f"{_CURRENT}:AZERo[:STATe]": self._setter("zeroes", _boolean),
            f"{_VOLTAGE}:READ:BACK": self._setter("reads_back", _boolean),
            f"{_VOLTAGE}:DELay": self._setter("delay_seconds", lambda text: _number(text, 0, 10_000)),
            f"{_VOLTAGE}:ILIMit[:LEVel]": self._setter(
                "limit_amps",
                lambda t: _number(t, max(1e-9, self._LEAST_LIMIT * (self.output.fixed_amps or 0)), 1.05),
            ),
            f"{_VOLTAGE}:ILIMit[:LEVel]?": lambda _: f"{self.output.limit_amps:.6E}",
        }

    def _reset(self) -> None:
        super()._reset()
        self.output.reads_back = True

    def _fix_range(self, amps: float) -> None:
        """A limit that is too small for the range is raised, with a warning but no error."""
        super()._fix_range(amps)
        self.output.limit_amps = max(self.output.limit_amps, self._LEAST_LIMIT * amps)

    def _next_error(self, _: str) -> str:
        if not self._errors:
            return '0,"No error;0;0 0"'
        return '{:d},"{};1;2020/01/01 00:00:00.000"'.format(*self._errors.pop(0))

    def _read(self, _: str) -> str:
        reading = self._measure(*self.outputs)
        return f"{9.9e37 if reading.overflows else reading.amps:.6E}"
