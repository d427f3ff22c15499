"""The characterization protocols, and the stimulus that each one plays."""

from abc import abstractmethod
from dataclasses import dataclass, replace
from typing import ClassVar

import numpy as np

from drivers.families import Family
from drivers.signals import FloatArray, Stimulus, Sweep, Waveform
from tsgui.families import family_record
from tsgui.science.errors import InputError
from tsgui.science.settings import Settings, setting
from tsgui.science.streams import LEAST_BITS, MOST_BITS
from tsgui.workflows.session.fingerprint import fingerprint


def _volts(default: float, label: str, help: str) -> float:
    return setting(default, label, help, unit="V", minimum=-10, maximum=10)


def _seconds(default: float, label: str, help: str) -> float:
    return setting(default, label, help, unit="s", minimum=1e-6, maximum=1000)


def _trials(default: int) -> int:
    return setting(
        default, "Trials", "Repeats on each device; they show its own scatter.", minimum=1, maximum=1000
    )


@dataclass(frozen=True)
class Protocol(Settings):
    kind: ClassVar[str]
    label: ClassVar[str]
    short_label: ClassVar[str]
    #: Whether it is one of the paper's three, which every demo and "All three" measure.
    routine: ClassVar[bool] = True
    #: Whether its settings stand in for the voltage of a file that recorded none.
    explains_imports: ClassVar[bool] = False
    trials: int = _trials(1)

    @abstractmethod
    def stimulus(self) -> Stimulus:
        """Where a trial has several traces, one that is as long as any and holds every level."""

    @property
    def traces_per_trial(self) -> int:
        """Each is played from rest, and stored by itself."""
        return 1

    @property
    def traces(self) -> int:
        return self.trials * self.traces_per_trial

    def stimulus_of(self, trace: int) -> Stimulus:
        return self.stimulus()

    def strength_of(self, trace: int) -> float:
        """How hard it drives the device: 1 for the hardest of a trial, and 0 for one that only reads."""
        return 1.0

    def waveform(self) -> Waveform:
        stimulus = self.stimulus()
        return stimulus.as_waveform() if isinstance(stimulus, Sweep) else stimulus

    def volts_at(self, time: FloatArray) -> FloatArray:
        """The programmed voltage, for traces that did not record one."""
        waveform = self.waveform()
        # A sample on an edge belongs to the level that ends there, whatever the rounding.
        step = np.searchsorted(np.cumsum(waveform.durations) * (1 + 1e-9), time)
        return np.append(waveform.levels, np.nan)[step]

    @property
    def series(self) -> str:
        """Trials are pooled only when all but their count was the same."""
        return f"{self.kind}-{fingerprint(replace(self, trials=1).to_json())}"


@dataclass(frozen=True)
class IvProtocol(Protocol):
    kind = "iv"
    label = "I-V loop"
    short_label = "I-V"
    first_peak: float = _volts(2.5, "First peak", "The sweep goes from 0 V to here and back.")
    second_peak: float = _volts(-1.0, "Second peak", "Then to here and back. 0 V leaves this half out.")
    step_volts: float = setting(0.01, "Step", "Voltage between points.", unit="V", minimum=1e-3, maximum=1)
    step_seconds: float = setting(
        1e-3, "Time per point", "Wait before each reading.", unit="s", minimum=1e-4, maximum=60
    )
    compliance_amps: float = setting(
        1e-3, "Compliance", "The SMU limits the current to this.", unit="A", minimum=1e-9, maximum=0.1
    )

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.first_peak == 0:
            raise InputError("First peak cannot be 0 V.", "first_peak")

    def stimulus(self) -> Sweep:
        peaks = tuple(peak for peak in (self.first_peak, self.second_peak) if peak)
        return Sweep(peaks, self.step_volts, self.compliance_amps, self.step_seconds)


@dataclass(frozen=True)
class PulseProtocol(Protocol):
    kind = "pulse"
    label = "Pulses"
    short_label = "pulses"
    explains_imports = True
    trials: int = _trials(50)
    pulse_volts: float = _volts(3.0, "Pulse", "Height of each programming pulse.")
    gap_volts: float = _volts(0.5, "Between pulses", "Voltage before, between and after the pulses.")
    pulse_seconds: float = _seconds(200e-6, "Width", "ΔI(t1) is the rise in current during the first pulse.")
    gap_seconds: float = _seconds(300e-6, "Gap", "Time before the first pulse, and between pulses.")
    pulses: int = setting(5, "Pulses", "ΔI(t2) needs at least two.", minimum=1, maximum=200)
    samples_per_step: int = setting(
        200, "Samples per pulse", "ΔI is the last of them minus the first.", minimum=2, maximum=5000
    )

    def __post_init__(self) -> None:
        super().__post_init__()
        if abs(self.pulse_volts) * 0.85 <= abs(self.gap_volts):
            raise InputError("Pulse must be clearly higher than the voltage between pulses.", "pulse_volts")

    def stimulus(self) -> Waveform:
        levels = [self.gap_volts, *[self.pulse_volts, self.gap_volts] * self.pulses]
        durations = [self.gap_seconds, *[self.pulse_seconds, self.gap_seconds] * self.pulses]
        return Waveform(
            np.array(levels, dtype=float), np.array(durations, dtype=float), self.samples_per_step
        )


@dataclass(frozen=True)
class DecayProtocol(Protocol):
    kind = "decay"
    label = "Decay"
    short_label = "decay"
    explains_imports = True
    trials: int = _trials(20)
    write_volts: float = _volts(3.0, "Write", "Height of the write pulse.")
    write_seconds: float = _seconds(1e-3, "Write width", "Length of the write pulse.")
    read_volts: float = _volts(2.0, "Read", "The current is taken at the end of each read pulse.")
    read_seconds: float = _seconds(10e-6, "Read width", "Length of each read pulse.")
    gap_volts: float = _volts(0.5, "Between reads", "Voltage between the read pulses.")
    gap_seconds: float = _seconds(10e-6, "Gap", "Time before each read pulse.")
    reads: int = setting(40, "Reads", "They should span about five times τ.", minimum=6, maximum=5000)

    def __post_init__(self) -> None:
        super().__post_init__()
        if abs(self.read_volts) > abs(self.write_volts):
            raise InputError("Read cannot be higher than the write.", "read_volts")
        if abs(self.gap_volts) > abs(self.read_volts):
            raise InputError("The voltage between reads cannot be higher than the read.", "gap_volts")

    def stimulus(self) -> Waveform:
        levels = [self.write_volts, *[self.gap_volts, self.read_volts] * self.reads]
        durations = [self.write_seconds, *[self.gap_seconds, self.read_seconds] * self.reads]
        return Waveform(np.array(levels, dtype=float), np.array(durations, dtype=float), samples_per_step=5)


@dataclass(frozen=True)
class StreamProtocol(Protocol):
    kind = "stream"
    label = "Pulse streams"
    short_label = "streams"
    routine = False
    trials: int = _trials(5)
    bits: int = setting(
        4, "Bits", "A trial plays every pattern of this length.", minimum=LEAST_BITS, maximum=MOST_BITS
    )
    write_volts: float = _volts(3.0, "Write", "The level of a 1.")
    gap_volts: float = _volts(0.5, "Gap", "The level of a 0.")
    write_seconds: float = _seconds(60e-6, "Slot", "Length of a 1 or a 0. A pattern should span 2 to 4 τ.")
    read_volts: float = _volts(2.0, "Read", "The current is taken at the end of each read.")
    read_seconds: float = _seconds(10e-6, "Read width", "The time before, between and after the slots.")
    read_each: bool = setting(
        True, "Read after every slot", "Otherwise only at the end, with the level of a 0 between the slots."
    )

    def __post_init__(self) -> None:
        super().__post_init__()
        if abs(self.gap_volts) >= abs(self.write_volts):
            raise InputError("Write must be higher than the gap.", "write_volts")
        if not 0 < abs(self.read_volts) <= abs(self.write_volts):
            raise InputError("Read must be other than 0 V, and no higher than the write.", "read_volts")

    @property
    def traces_per_trial(self) -> int:
        return 2**self.bits

    def pattern_of(self, trace: int) -> int:
        """All ones come first: they draw the most current, so they show the contact and the range."""
        return ~trace % self.traces_per_trial

    def stimulus(self) -> Waveform:
        return self.stimulus_of(self.traces_per_trial // 4)

    def stimulus_of(self, trace: int) -> Waveform:
        levels = np.full(2 * self.bits + 1, self.gap_volts, dtype=float)
        durations = np.full(levels.size, self.read_seconds, dtype=float)
        slots = f"{self.pattern_of(trace):0{self.bits}b}"
        levels[1::2] = [self.write_volts if slot == "1" else self.gap_volts for slot in slots]
        durations[1::2] = self.write_seconds
        levels[self.read_steps] = self.read_volts
        return Waveform(levels, durations)

    def strength_of(self, trace: int) -> float:
        return self.pattern_of(trace).bit_count() / self.bits

    @property
    def read_steps(self) -> slice:
        return slice(0 if self.read_each else -1, None, 2)


PROTOCOLS: dict[str, type[Protocol]] = {
    each.kind: each for each in (IvProtocol, PulseProtocol, DecayProtocol, StreamProtocol)
}
ROUTINE_KINDS = tuple(kind for kind, each in PROTOCOLS.items() if each.routine)


def default_protocol(family: Family | str, kind: str) -> Protocol:
    return PROTOCOLS[kind](**family_record(family).protocols.get(kind, {}))
