"""Each model as an SMU to step. PyMeasure's classes hold the commands; a comment says where they cannot."""

import re
from abc import abstractmethod
from typing import Any, ClassVar

from drivers.errors import InstrumentError
from drivers.keithley.connection import LOW, Connection2600, Connection4200, KeithleyConnection
from drivers.signals import Flag
from drivers.stepping import Setup, Smu
from drivers.units import in_units

_MAX_ERRORS = 100


class Model(Smu):
    """`meter` is an instance of the PyMeasure class called `driver`, and `number` is from its identity."""

    label: ClassVar[str]
    driver: ClassVar[str]
    #: Matches the model's field of *IDN?.
    identity: ClassVar[str]
    settings: ClassVar[type[KeithleyConnection]] = KeithleyConnection
    terminator: ClassVar[str] = "\n"
    hint: ClassVar[str] = "Check the cable and the address."

    def __init__(self, meter: Any, connection: KeithleyConnection, number: str) -> None:
        self._meter, self._connection, self._number = meter, connection, number

    @abstractmethod
    def _configure(self, setup: Setup) -> float:
        """From a reset, with the output off. Returns the compliance that the instrument says it has."""

    def switch_on(self, setup: Setup) -> None:
        in_force = self._configure(setup)
        self._require_no_errors()
        if not abs(in_force / setup.compliance_amps - 1) < 0.01:
            raise InstrumentError(
                f"The {self.label} took a compliance of {in_units(in_force, 'A')} in place of "
                f"{in_units(setup.compliance_amps, 'A')}, so its output stays off. Choose another compliance."
            )
        self._enable()
        self._require_no_errors()

    def set_volts(self, volts: float) -> None:
        self._meter.source_voltage = volts

    def read(self) -> tuple[float, Flag]:
        return float(self._meter.current), Flag(0)

    def take_errors(self) -> list[str]:
        # PyMeasure's own loop never ends on an instrument that keeps reporting.
        errors: list[str] = []
        while len(errors) < _MAX_ERRORS:
            code, *words = self._meter.next_error
            if not int(code):
                break
            text = str(words[0]).strip('"').partition(";")[0]
            errors.append(f"error {int(code)} ({text})")
        return errors

    def switch_off(self) -> None:
        self._meter.disable_source()
        self.set_volts(0.0)

    def is_off(self) -> bool:
        return not self._meter.source_enabled

    def _enable(self) -> None:
        self._meter.enable_source()

    def _require_no_errors(self) -> None:
        if errors := self.take_errors():
            raise InstrumentError(
                f"The {self.label} refused its set-up with {errors[0]}. "
                "Check the compliance and the interlock."
            )


class Model2400(Model):
    label, driver, identity = "Keithley 2400", "Keithley2400", "240[01]"
    lowest_range_amps = 1e-6

    def _configure(self, setup: Setup) -> float:
        meter = self._meter
        meter.reset()
        meter.reset_data_format()
        meter.front_terminals_enabled = self._connection.output == 1
        meter.source_mode, meter.source_voltage_range, meter.source_delay = "voltage", setup.peak_volts, 0
        # The range may not exceed the compliance's, nor the compliance be tiny against the range.
        meter.current_range = min(setup.range_amps, 1e-4)
        meter.compliance_current = setup.compliance_amps
        meter.current_range, meter.current_nplc = setup.range_amps, setup.mains_cycles
        meter.auto_zero_enabled = False
        meter.auto_zero_once()
        return meter.compliance_current

    def read(self) -> tuple[float, Flag]:
        # PyMeasure's `current` sends :MEASure, which puts the range and the speed back to their defaults.
        _, amps, _, _, _ = map(float, self._meter.values(":READ?"))
        return amps, Flag(0)


class Model2450(Model):
    label, driver, identity = "Keithley 2450", "Keithley2450", "2450"
    lowest_range_amps = 1e-8

    def __init__(self, meter: Any, connection: KeithleyConnection, number: str) -> None:
        super().__init__(meter, connection, number)
        if (language := meter.ask("*LANG?")) != "SCPI":
            raise InstrumentError(
                f"The {self.label} is set to the {language} command set, so its output was not touched. "
                "Choose SCPI under Menu ▸ System ▸ Settings."
            )

    def _configure(self, setup: Setup) -> float:
        meter = self._meter
        # PyMeasure's reset adds ":*CLS", which is not SCPI and might queue an error.
        meter.write("*RST")
        (meter.use_front_terminals if self._connection.output == 1 else meter.use_rear_terminals)()
        meter.source_mode, meter.source_voltage_range, meter.source_voltage_delay = (
            "voltage",
            setup.peak_volts,
            0,
        )
        meter.compliance_current = setup.compliance_amps
        meter.current_range, meter.current_nplc = setup.range_amps, setup.mains_cycles
        # PyMeasure lacks these. Each would add conversions to every reading.
        meter.write(":SOUR:VOLT:READ:BACK OFF;:SENS:CURR:AZER OFF;:SENS:AZER:ONCE")
        return meter.compliance_current


class Model2600(Model):
    label, driver, identity = "Keithley 2600", "Keithley2600", r"26[013]\d[AB]?"
    settings = Connection2600
    shortest_step_seconds, lowest_range_amps = 0.01, 1e-7

    def __init__(self, meter: Any, connection: KeithleyConnection, number: str) -> None:
        super().__init__(meter, connection, number)
        # The models with an odd number have one channel.
        self._channels = [meter.ChA] if int(number[3]) % 2 else [meter.ChA, meter.ChB]

    @property
    def _channel(self) -> Any:
        if self._connection.output > len(self._channels):
            raise InstrumentError(f"A {self._number} has no channel B. Choose A in the connection dialog.")
        return self._channels[self._connection.output - 1]

    def _configure(self, setup: Setup) -> float:
        channel = self._channel
        channel.write("reset()")
        channel.source_mode, channel.source_voltage_range = "voltage", setup.peak_volts
        # PyMeasure rounds currents to whole microamperes, refuses this speed, and lacks the last two.
        channel.write(f"source.limiti={setup.compliance_amps:g}")
        for setting in (
            f"rangei={setup.range_amps:g}",
            f"nplc={setup.mains_cycles:g}",
            "delay=0",
            "autozero=1",
        ):
            channel.write(f"measure.{setting}")
        return channel.compliance_current

    def _enable(self) -> None:
        self._channel.source_output = "ON"
        # Zeroing once happens at the next reading, which must not be the first step's.
        self.read()

    def set_volts(self, volts: float) -> None:
        self._channel.source_voltage = volts

    def read(self) -> tuple[float, Flag]:
        return float(self._channel.current), Flag(0)

    def switch_off(self) -> None:
        for channel in self._channels:
            channel.source_output, channel.source_voltage = "OFF", 0.0

    def is_off(self) -> bool:
        return all(channel.source_output == "OFF" for channel in self._channels)


class Model4200(Model):
    label, driver, identity = "Keithley 4200", "Keithley4200", "4200A?"
    settings, terminator = Connection4200, "\0"
    hint = "Check the address and the port, and that KXCI is running and set to Ethernet."
    has_fixed_range = False
    _RANGE_20V = 1
    _FLAGS: ClassVar = {"C": Flag.COMPLIANCE, "T": Flag.COMPLIANCE, "V": Flag.OVER_RANGE, "X": Flag.UNSETTLED}

    def _smu(self, number: int) -> Any:
        if number not in self._meter.smu:
            raise InstrumentError(
                f"This 4200 has no SMU{number}. Assign the electrodes in the connection dialog."
            )
        return self._meter.smu[number]

    def _configure(self, setup: Setup) -> float:
        self._output, self._limit = self._smu(self._connection.output), setup.compliance_amps
        # PyMeasure lacks the speed.
        self._meter.write("IT2" if setup.mains_cycles == 1 else "IT1")
        self._meter.check_set_errors()
        # It goes with every level, and cannot be read back.
        return self._limit

    def _enable(self) -> None:
        if (sink := self._connection.return_output) != LOW:
            # The driving SMU must be the one that limits.
            self._smu(sink).voltage_setpoint = self._RANGE_20V, 0, min(10 * self._limit, 0.1)
        self.set_volts(0.0)

    def set_volts(self, volts: float) -> None:
        self._output.voltage_setpoint = self._RANGE_20V, round(volts, 6), self._limit

    def read(self) -> tuple[float, Flag]:
        # PyMeasure drops the status letter.
        amps, reply = self._output.current, self._meter.adapter.last_reply
        if not re.match("[NLVXCT][A-H]I", reply):
            raise ValueError(reply)
        return amps, self._FLAGS.get(reply[0], Flag(0))

    def take_errors(self) -> list[str]:
        # KXCI acknowledges even a command that it refuses.
        status = self._meter.status
        return ["an error, which the KXCI window names"] * (status.SYNTAX_ERROR in status)

    def switch_off(self) -> None:
        for smu in self._meter.smu.values():
            smu.disable()

    def is_off(self) -> bool:
        """No command reads an output's state back, so this rests on KXCI's taking the commands again."""
        self.take_errors()
        self.switch_off()
        return not self.take_errors()
