"""A slow WOx memristor, in the form of Du et al., Nature Communications 8, 2204 (2017).

dw/dt = lambda sinh(eta V) (1 - w) - w / tau
I     = (1 - w) alpha (1 - exp(-beta V)) + w gamma sinh(delta V)
"""

import math
from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from drivers.signals import FloatArray, Waveform
from drivers.virtual import VirtualDevice


@dataclass(frozen=True, kw_only=True)
class WoxMemristor(VirtualDevice):
    """The state is w. `growth` is lambda, and the cycle noise is a share of the current."""

    size_parameters: ClassVar = ("alpha", "gamma")
    time_parameters: ClassVar = ("tau", "growth")
    exponents: ClassVar = ("eta", "delta")

    model: str = "wox"
    growth: float = 0.125
    eta: float = 4.0
    tau: float = 0.2
    alpha: float = 1e-8
    beta: float = 0.5
    gamma: float = 1e-5
    delta: float = 4.0
    cycle_noise: float = 0.005
    read_noise: float = 2e-7

    def rest_state(self) -> FloatArray:
        return np.zeros(1)

    def integrate(self, state: FloatArray, waveform: Waveform, scatter: FloatArray) -> FloatArray:
        volts, slots = waveform.levels[:, None], waveform.durations[:, None] / waveform.samples_per_step
        # At a held level w relaxes exponentially. In reverse, where the model says nothing, it only decays.
        drive = self.growth * np.sinh(self.eta * volts).clip(0)
        rate = drive + 1 / self.tau
        settled, w, starts = drive / rate, float(state[0]), []
        left = np.exp(-rate[:, 0] * waveform.durations)
        for target, share in zip(settled[:, 0].tolist(), left.tolist(), strict=True):
            starts.append([w])
            w = target + (w - target) * share
        state[0] = w
        times = slots * (np.arange(waveform.samples_per_step) + waveform.sample_position)
        sampled = settled + (starts - settled) * np.exp(-rate * times)
        leak = (1 - sampled) * self.alpha * -np.expm1(-self.beta * volts)
        return ((leak + sampled * self.gamma * np.sinh(self.delta * volts)) * (1 + scatter[:, None])).ravel()

    def peak_amps(self, volts: float) -> float:
        drive = self.growth * math.sinh(abs(self.eta * volts)) * self.tau
        return self.alpha + self.gamma * math.sinh(self.delta * abs(volts)) * drive / (drive + 1)
