"""The probe station: what is under the probes, and which outputs are cabled to them."""

import numpy as np
from numpy.typing import NDArray

from drivers.emulator.faults import Faults
from drivers.signals import FloatArray, Waveform
from drivers.virtual import POOLS, RunningDevice, VirtualDevice

GROUND_UNIT = 0
REFERENCE_OHMS = 10e3
_SHORT_OHMS = 5.0
_REST = 0.5
# The host's round trip between two runs. It is fixed, so that a seed fixes the result.
_PAUSE_SECONDS = 1.0


class Bench:
    """Until a client places something else, a TiOx device sits between `anode` and the ground unit."""

    def __init__(self, faults: Faults, anode: int) -> None:
        self._faults = faults
        self.place(POOLS["tiox"][0], 0, anode, GROUND_UNIT)

    def place(self, device: VirtualDevice | None, seed: int, anode: int, cathode: int) -> None:
        """A device at rest, or the reference resistor for None. A higher `anode` biases it forward."""
        self._device, self.anode, self.cathode = device, anode, cathode
        self._state = np.full(2, _REST)
        self._level_noise = 0.0
        self._cycle_random, self._read_random, self.meter_random = (
            np.random.default_rng([seed, stream]) for stream in range(3)
        )

    def direction(self, output: int) -> int:
        """+1 where forward current leaves this output, -1 where it enters, 0 if it is not cabled."""
        return (output == self.anode) - (output == self.cathode)

    def pause(self) -> None:
        """Let the device relax towards rest, as it does between two runs."""
        if self._device:
            self._state[:] = _REST + (self._state[1] - _REST) * np.exp(-_PAUSE_SECONDS / self._device.tau0)

    def warm_up(self) -> None:
        """Compile the device model, or the first measurement would time out waiting for it."""
        RunningDevice(POOLS["tiox"][0]).respond(Waveform(np.ones(1), np.full(1, 1e-6)))

    def respond(self, volts: FloatArray, seconds: FloatArray, is_new_level: NDArray[np.bool_]) -> FloatArray:
        """The forward current at the end of each stretch of constant voltage."""
        faults, device = self._faults, self._device
        if faults.contact == "open":
            return np.zeros(volts.size)
        if faults.contact == "short":
            return volts / _SHORT_OHMS
        if faults.resistor_ohms or device is None:
            return volts / (faults.resistor_ohms or REFERENCE_OHMS)
        draws = np.append(self._level_noise, self._cycle_random.standard_normal(int(is_new_level.sum())))
        self._level_noise = float(draws[-1])
        k3 = device.k3 + device.cycle_noise * draws[np.cumsum(is_new_level)]
        return device.integrate(self._state, volts, seconds, k3, 1, 1.0)

    def read_noise(self, volts: FloatArray) -> FloatArray:
        """The device's own noise in a sample at each voltage. An unbiased device has none."""
        if self._device is None or self._faults.contact != "good" or self._faults.resistor_ohms:
            return np.zeros(volts.size)
        biased, noise = volts != 0, np.zeros(volts.size)
        noise[biased] = self._device.read_noise * self._read_random.standard_normal(int(biased.sum()))
        return noise
