"""The paper's dynamic memristor. docs/method.md has its equations."""

import math
from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from drivers.signals import FloatArray, Waveform
from drivers.virtual import VirtualDevice


@dataclass(frozen=True, kw_only=True)
class DynamicMemristor(VirtualDevice):
    """The state is (g, g0). The defaults are the paper's calibration, and the cycle noise adds to k3."""

    size_parameters: ClassVar = ("k3",)
    exponents: ClassVar = ("k4",)

    model: str = "dynamic"
    k1: float = 2.5e6
    k2: float = 3.0
    k3: float = 1.08e-5
    k4: float = 1.5
    tau: float = 80e-6
    tau0: float = 0.5
    cycle_noise: float = 1e-7
    read_noise: float = 1e-6

    def rest_state(self) -> FloatArray:
        return np.array([0.5, 0.5])

    def integrate(self, state: FloatArray, waveform: Waveform, scatter: FloatArray) -> FloatArray:
        # On first use, since numba takes a moment to load.
        from drivers.models.dynamic_equations import integrate

        return integrate(
            state,
            np.ascontiguousarray(waveform.levels, dtype=np.float64),
            np.ascontiguousarray(waveform.durations, dtype=np.float64),
            self.k3 + scatter,
            int(waveform.samples_per_step),
            *map(float, (waveform.sample_position, self.k1, self.k2, self.k4, self.tau, self.tau0)),
        )

    def relax(self, state: FloatArray, seconds: float) -> None:
        """The k2 term is left out: at 0 V it is outside its calibration."""
        g, g0 = state
        state[1] = 0.5 + (g0 - 0.5) * math.exp(-seconds / self.tau0)
        state[0] = state[1] + (g - g0) * math.exp(-seconds / self.tau)

    def peak_amps(self, volts: float) -> float:
        # g peaks near 0.65.
        return 0.65 * self.k3 * math.exp(self.k4 * volts)
