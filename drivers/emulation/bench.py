"""The probe station: what is under the probes, and which outputs are cabled to them."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from drivers.emulation.clock import Clock
from drivers.emulation.faults import Faults
from drivers.models.dynamic import DynamicMemristor
from drivers.signals import FloatArray, Waveform
from drivers.virtual import VirtualDevice

GROUND_UNIT = 0
REFERENCE_OHMS = 10e3
_SHORT_OHMS = 5.0
_ROUNDING_SECONDS = 1e-9


@dataclass
class _Memory:
    """A device's state, and the clock's time at which it held."""

    state: FloatArray
    seconds: float


class Bench:
    """Until a client places something else, the paper's device sits between `anode` and the ground unit."""

    def __init__(self, faults: Faults, clock: Clock, anode: int) -> None:
        self._faults, self.clock = faults, clock
        self._memories: dict[str, _Memory] = {}
        #: Stretches of (volts, seconds) that the model has yet to run through.
        self._held: list[tuple[float, float]] = []
        self.place("", DynamicMemristor(), 0, anode, GROUND_UNIT)

    def place(self, name: str, device: VirtualDevice | None, seed: int, anode: int, cathode: int) -> None:
        """The device as it was last left, or the reference resistor for None.

        A higher `anode` biases it forward.
        """
        self.held_amps()
        self._name, self._device, self.anode, self.cathode = name, device, anode, cathode
        self._level_noise, self._driven_until = 0.0, self.clock.seconds
        self._held_volts = self._held_until = 0.0
        self._cycle_random, self._read_random, self.meter_random = (
            np.random.default_rng([seed, stream]) for stream in range(3)
        )

    def direction(self, output: int) -> int:
        """+1 where forward current leaves this output, -1 where it enters, 0 if it is not cabled."""
        return (output == self.anode) - (output == self.cathode)

    def warm_up(self) -> None:
        """Compile the device model, or the first measurement would time out waiting for it."""
        DynamicMemristor().warm_up()

    def respond(self, volts: FloatArray, seconds: FloatArray, is_new_level: NDArray[np.bool_]) -> FloatArray:
        """The forward current at the end of each stretch of constant voltage."""
        self.held_amps()
        start = self.clock.seconds
        self.clock.advance(float(seconds.sum()))
        self._driven_until = self.clock.seconds
        return self._respond(volts, seconds, is_new_level, start, self.clock.seconds)

    def _respond(
        self,
        volts: FloatArray,
        seconds: FloatArray,
        is_new_level: NDArray[np.bool_],
        start: float,
        end: float,
    ) -> FloatArray:
        faults, device = self._faults, self._device
        if faults.contact == "open":
            return np.zeros(volts.size)
        if faults.contact == "short":
            return volts / _SHORT_OHMS
        if faults.resistor_ohms or device is None:
            return volts / (faults.resistor_ohms or REFERENCE_OHMS)
        draws = np.append(self._level_noise, self._cycle_random.standard_normal(int(is_new_level.sum())))
        self._level_noise = float(draws[-1])
        scatter = device.cycle_noise * draws[np.cumsum(is_new_level)]
        memory = self._memories.setdefault(self._name, _Memory(device.rest_state(), start))
        if start > memory.seconds + _ROUNDING_SECONDS:
            device.relax(memory.state, start - memory.seconds)
        memory.seconds = end
        # A waveform has no empty steps, but a stretch before the first bias takes none of the device's time.
        return device.integrate(memory.state, Waveform(volts, np.maximum(seconds, 1e-18)), scatter)

    def hold(self, volts: float | None) -> None:
        """Note that this voltage has been on since the device was last driven. None is off."""
        seconds, self._driven_until = self.clock.seconds - self._driven_until, self.clock.seconds
        if volts is None:
            self.held_amps()
        elif seconds > 0:
            self._held.append((volts, seconds))
            self._held_until = self.clock.seconds

    def held_amps(self) -> float:
        """The forward current at the end of what was held. The model is slow, so it runs only now."""
        if not self._held:
            return 0.0
        volts, seconds = np.array(self._held).T.copy()
        is_new_level = volts != [self._held_volts, *volts[:-1].tolist()]
        self._held, self._held_volts = [], float(volts[-1])
        start = self._held_until - float(seconds.sum())
        return float(self._respond(volts, seconds, is_new_level, start, self._held_until)[-1])

    def read_noise(self, volts: FloatArray) -> FloatArray:
        """The device's own noise in a sample at each voltage. An unbiased device has none."""
        if self._device is None or self._faults.contact != "good" or self._faults.resistor_ohms:
            return np.zeros(volts.size)
        biased, noise = volts != 0, np.zeros(volts.size)
        noise[biased] = self._device.read_noise * self._read_random.standard_normal(int(biased.sum()))
        return noise
