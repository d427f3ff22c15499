"""Virtual devices: their parameters, the built-in pools, and one device as it responds."""

from dataclasses import dataclass, replace
from importlib import import_module

import numpy as np

from drivers.signals import FloatArray, Waveform

#: The module of each model's equations. It is loaded on first use, since numba takes a moment.
MODELS = {"dynamic": "drivers.models.dynamic_equations"}


@dataclass(frozen=True)
class VirtualDevice:
    """Parameters of the model in docs/method.md. The defaults are the paper's TiOx calibration."""

    k3: float
    k1: float = 2.5e6
    k2: float = 3.0
    k4: float = 1.5
    tau: float = 80e-6
    tau0: float = 0.5
    cycle_noise: float = 1e-7
    read_noise: float = 1e-6
    model: str = "dynamic"

    def integrate(
        self,
        state: FloatArray,
        levels: FloatArray,
        durations: FloatArray,
        k3: FloatArray,
        samples_per_step: int,
        sample_position: float,
    ) -> FloatArray:
        """Noise-free currents for held levels, with one `k3` per level. Advances `state` in place."""
        constants = (float(value) for value in (self.k1, self.k2, self.k4, self.tau, self.tau0))
        return import_module(MODELS[self.model]).integrate(
            state, levels, durations, k3, samples_per_step, sample_position, *constants
        )

    def rest_state(self) -> FloatArray:
        return np.array([0.5, 0.5])

    def relax(self, state: FloatArray, seconds: float) -> None:
        """Advance `state` in place through a time with the outputs off."""
        import_module(MODELS[self.model]).relax(state, seconds, self.tau, self.tau0)

    def without_noise(self) -> "VirtualDevice":
        return replace(self, cycle_noise=0.0, read_noise=0.0)


class RunningDevice:
    """A virtual device that starts at rest and keeps its state from one call to the next."""

    def __init__(self, device: VirtualDevice, seed: int = 0) -> None:
        self._device = device
        self._state = device.rest_state()
        # Two streams, so that the noise does not depend on how a waveform is cut into calls.
        self._cycle_random, self._read_random = (np.random.default_rng([seed, stream]) for stream in (0, 1))

    def respond(self, waveform: Waveform) -> FloatArray:
        """The current at each of the waveform's samples."""
        device = self._device
        k3 = np.full(waveform.levels.size, device.k3)
        if device.cycle_noise:
            k3 += device.cycle_noise * self._cycle_random.standard_normal(k3.size)
        current = device.integrate(
            self._state,
            np.ascontiguousarray(waveform.levels, dtype=np.float64),
            np.ascontiguousarray(waveform.durations, dtype=np.float64),
            k3,
            int(waveform.samples_per_step),
            float(waveform.sample_position),
        )
        if device.read_noise:
            current += device.read_noise * self._read_random.standard_normal(current.size)
        return current


def _nbox(k3: float, tau: float) -> VirtualDevice:
    return VirtualDevice(k3=k3, k1=2.2e9, tau=tau, cycle_noise=8e-11, read_noise=1e-9)


#: Devices by family. NbOx has no published model: its parameters are illustrative.
POOLS: dict[str, tuple[VirtualDevice, ...]] = {
    "tiox": tuple(
        VirtualDevice(k3=k3 * 1e-5) for k3 in (1.08, 1.06, 1.085, 1.085, 1.10, 1.20, 1.12, 1.16, 0.96)
    ),
    "nbox": (_nbox(1.45e-8, 123e-6), _nbox(1.62e-8, 128e-6), _nbox(1.85e-8, 129e-6), _nbox(1.73e-8, 124e-6)),
}


def draw_pool(
    family: str, count: int, *, k3_spread: float, tau_spread: float, k4_spread: float, seed: int
) -> tuple[VirtualDevice, ...]:
    """Devices scattered about the family's typical one. A spread is a relative standard deviation."""
    built_in = POOLS[family]
    typical = replace(built_in[0], k3=float(np.mean([device.k3 for device in built_in])))
    # Log-normal, so that no spread makes a parameter negative.
    normal = np.random.default_rng(seed).standard_normal((count, 3))
    factors = np.exp(normal * [k3_spread, tau_spread, k4_spread])
    return tuple(
        replace(typical, k3=typical.k3 * k3, tau=typical.tau * tau, k4=typical.k4 * k4)
        for k3, tau, k4 in factors.tolist()
    )
