"""A 4200A with three SMUs, in the user mode of KXCI over Ethernet."""

import re

from drivers.emulation.server import SERIAL
from drivers.keithley.emulator.source_meter import CommandError, OutputState, SourceMeter

_MAINS_CYCLES = {1: 0.1, 2: 1.0, 3: 10.0}
# By range code. Codes 4 and 5 need a preamplifier, which these SMUs lack.
_MOST_VOLTS = {0: 210.0, 1: 21.0, 2: 210.0, 3: 210.0}
_SYNTAX_ERROR, _SERVICE_REQUEST = 2, 64
_MAX_NUMBER_LENGTH = 12


class Emulator4200(SourceMeter):
    terminator, reply_end = b"\0", "\0"
    current_ranges = tuple(10.0**power for power in range(-7, 0))

    def __init__(self) -> None:
        super().__init__({number: OutputState(zeroes=False, delay_seconds=1e-3) for number in (1, 2, 3)})
        self._in_user_mode = False

    def _refused(self) -> str:
        """Even a bad command is acknowledged. Only the status byte shows it."""
        return "ACK"

    def _run(self, line: str) -> str:
        replies = [self._run_one(command.strip()) for command in line.split(";")]
        return next((f"{reply}\r\n" for reply in replies if reply), "ACK")

    def _run_one(self, command: str) -> str | None:
        fixed = {"*IDN?": f"KEITHLEY INSTRUMENTS,KI4200A,{SERIAL},V1.12", "ID": "KI4200A V1.12", "BC": None}
        fixed["*OPT?"] = "SMU1,SMU2,SMU3,CVU1"
        if command in fixed:
            return fixed[command]
        if command == "SP":
            status, self._errors = (_SYNTAX_ERROR + _SERVICE_REQUEST) * bool(self._errors), []
            return str(status)
        if command == "US":
            self._in_user_mode = True
        elif match := re.fullmatch(r"IT ?([123])", command):
            for output in self.outputs.values():
                output.mains_cycles = _MAINS_CYCLES[int(match[1])]
        elif self._in_user_mode and (match := re.fullmatch(r"TI ?([123])", command)):
            reading = self._measure(int(match[1]))
            letter = "V" if reading.overflows else "C" if reading.is_limited else "N"
            return f"{letter}{'ABC'[int(match[1]) - 1]}I{reading.amps: .4E}"
        elif self._in_user_mode and (match := re.fullmatch(r"DV ?([123])(?:,(.+))?", command)):
            self._force(self.outputs[int(match[1])], match[2])
        else:
            raise CommandError(-992, "KXCI command error.")
        return None

    def _force(self, output: OutputState, arguments: str | None) -> None:
        if arguments:
            texts = [text.strip() for text in arguments.split(",")]
            try:
                code, volts, amps = map(float, texts)
                fits = abs(volts) <= _MOST_VOLTS[int(code)] and 1e-8 <= abs(amps) <= 0.105
            except (ValueError, LookupError):
                fits = False
            if not fits or max(map(len, texts)) > _MAX_NUMBER_LENGTH:
                raise CommandError(-993, "Argument error.")
            output.volts, output.limit_amps = volts, abs(amps)
        self._switch(output, bool(arguments))
