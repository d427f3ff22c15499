"""A family with equations of its own: a conductance that follows the square of the voltage, with a lag."""

from dataclasses import dataclass, replace

import numpy as np

from drivers.families import Family
from drivers.virtual import VirtualDevice, draw_pool
from tsgui.families.starting_points import starting_record


@dataclass(frozen=True, kw_only=True)
class ToyDevice(VirtualDevice):
    size_parameters = ("siemens",)

    model: str = "toy"
    siemens: float = 1e-4
    tau: float = 1e-3
    read_noise: float = 1e-8

    def rest_state(self):
        return np.zeros(1)

    def integrate(self, state, waveform, scatter):
        currents = []
        for volts, seconds in zip(waveform.levels, waveform.durations, strict=True):
            for _ in range(waveform.samples_per_step):
                state += (volts**2 - state) * -np.expm1(-seconds / waveform.samples_per_step / self.tau)
                currents.append(self.siemens * (0.1 + state[0]) * volts)
        return np.array(currents)

    def peak_amps(self, volts):
        return self.siemens * (0.1 + volts**2) * volts


TOY_FAMILY = replace(
    starting_record(Family("toy", "Toy", 0.0, 1.0, "top", typical_amps=1e-4, time_scale_seconds=1e-3)),
    pool=draw_pool([ToyDevice()], 6, 0.05, seed=0),
    caveat="It is only a toy.",
)
