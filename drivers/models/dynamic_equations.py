"""The dynamic memristor's equations, compiled.

dg/dt  = (g0 - g)/tau    + k1 k3 g exp(k4 V) [1 - (1 - 2g)^2]
dg0/dt = (0.5 - g0)/tau0 + k2 exp(V) [1 - (10 (g0 - 0.5))^2]
I      = k3 g exp(k4 V) tanh(V / 0.05)
"""

import math

import numpy as np
from numba import njit

from drivers.signals import FloatArray

# RK4 step times the fastest rate. It keeps 20 us at 3 V to one step, as in the authors' program.
_STEP_BOUND = 0.5
# After this many sub-steps at one level, jump to the end if the state no longer moves.
_SETTLED_CHECK = 1024

_compiled = njit(cache=True, nogil=True, fastmath={"contract", "arcp", "reassoc"}, error_model="numpy")


@_compiled
def _hold(
    g: float, g0: float, seconds: float, drive: float, slow_drive: float, rate: float, slow_rate: float
) -> tuple[float, float]:
    """Advance the state by RK4 at a constant voltage."""

    def slope(g: float, g0: float) -> tuple[float, float]:
        offset = g0 - 0.5
        return (
            (g0 - g) * rate + (4.0 * drive * g) * (g - g * g),
            slow_drive - offset * (slow_rate + 100.0 * slow_drive * offset),
        )

    fastest = rate + 4.0 * abs(drive) + 20.0 * slow_drive
    count = int(seconds * fastest / _STEP_BOUND) + 1
    h = seconds / count
    for done in range(1, count + 1):
        a, a0 = slope(g, g0)
        b, b0 = slope(g + 0.5 * h * a, g0 + 0.5 * h * a0)
        c, c0 = slope(g + 0.5 * h * b, g0 + 0.5 * h * b0)
        d, d0 = slope(g + h * c, g0 + h * c0)
        g += h / 6.0 * (a + 2.0 * (b + c) + d)
        g0 += h / 6.0 * (a0 + 2.0 * (b0 + c0) + d0)
        if done % _SETTLED_CHECK == 0 and abs(a) < 1e-9 * fastest and abs(a0) < 1e-9:
            break
    return g, g0


@_compiled
def integrate(
    state: FloatArray,
    levels: FloatArray,
    durations: FloatArray,
    k3: FloatArray,
    samples_per_step: int,
    sample_position: float,
    k1: float,
    k2: float,
    k4: float,
    tau: float,
    tau0: float,
) -> FloatArray:
    """Sampled currents for held levels, with one `k3` per level. Updates `state` (g, g0) in place."""
    current = np.empty(levels.size * samples_per_step)
    g, g0 = state[0], state[1]
    rate, slow_rate = 1.0 / tau, 1.0 / tau0
    for step in range(levels.size):
        volts = levels[step]
        amps = k3[step] * math.exp(k4 * volts)
        drive, slow_drive = k1 * amps, k2 * math.exp(volts)
        # Above 1 V the tanh is 1 to the last digit.
        if volts < 1.0:
            amps *= math.tanh(volts / 0.05)
        slot = durations[step] / samples_per_step
        for sample in range(samples_per_step):
            g, g0 = _hold(g, g0, slot * sample_position, drive, slow_drive, rate, slow_rate)
            current[step * samples_per_step + sample] = amps * g
            if sample_position < 1.0:
                g, g0 = _hold(g, g0, slot * (1.0 - sample_position), drive, slow_drive, rate, slow_rate)
    state[0], state[1] = g, g0
    return current
