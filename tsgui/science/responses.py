"""The figures that characterize a device, found in its traces alone."""

from dataclasses import dataclass

import numpy as np

from tsgui.science.arrays import FloatArray, IntArray
from tsgui.science.errors import InputError

# A sample is on a plateau when it is this close to its level, as a share of the step's height.
_PLATEAU = 0.05
_MIN_R_SQUARED = 0.6
_MAX_TAU_ERROR = 0.5
_MIN_READS = 6


def pulse_rises(voltage: FloatArray, current: FloatArray) -> list[tuple[int, int]]:
    """The first and last sample of each pulse. dI(t1) is the rise between the first pair."""
    pulses = _plateaus(np.abs(voltage))
    if not pulses:
        raise InputError("no pulse was found in the voltage")
    if len(pulses[0]) < 2:
        raise InputError("the first pulse has only one sample")
    if not np.isfinite(current[pulses[0][[0, -1]]]).all():
        raise InputError("a reading in the first pulse is missing or over range")
    return [(int(pulse[0]), int(pulse[-1])) for pulse in pulses]


def decay_reads(time: FloatArray, voltage: FloatArray) -> tuple[IntArray, float]:
    """The samples that read the device after the write pulse, and the time at which the write ended."""
    size = np.abs(voltage)
    write = max(_plateaus(size), key=lambda run: time[run[-1]] - time[run[0]], default=None)
    if write is None:
        return np.arange(time.size), float(time[0])
    after = np.arange(write[-1] + 1, time.size)
    if after.size < _MIN_READS:
        raise InputError("no reads follow the write pulse")
    # The percentile passes over the few samples on the write's falling edge.
    reads = _plateaus(size[after], top=float(np.nanpercentile(size[after], 98)))
    if len(reads) >= _MIN_READS:
        chosen = after[[read[-1] for read in reads]]
    else:
        level = float(np.nanmedian(size[after]))
        chosen = after[np.abs(size[after] - level) <= _PLATEAU * abs(size[write[0]] - level)]
    return chosen, float(time[write[-1]])


def _plateaus(size: FloatArray, top: float | None = None) -> list[IntArray]:
    """Runs of samples at the highest level, without their edges. None if the level never changes."""
    if not np.isfinite(size).any():
        return []
    low = float(np.nanmin(size))
    top = float(np.nanmax(size)) if top is None else top
    if top - low <= 0.1 * top:
        return []
    # The median passes over overshoot.
    level = float(np.median(size[size >= top - 0.15 * (top - low)]))
    high = np.flatnonzero(size >= level - 0.15 * (level - low))
    runs = np.split(high, np.flatnonzero(np.diff(high) > 1) + 1)
    flat = [run[np.abs(size[run] - level) <= _PLATEAU * (level - low)] for run in runs]
    return [run for run in flat if run.size]


@dataclass(frozen=True)
class DecayFit:
    """i(t) = floor + amplitude exp(-(t - start) / tau). `fault` says why the fit is poor, if it is."""

    tau: float
    amplitude: float
    floor: float
    start: float
    r_squared: float
    fault: str | None

    def at(self, time: FloatArray) -> FloatArray:
        return self.floor + self.amplitude * np.exp(-(time - self.start) / self.tau)


def fit_decay(time: FloatArray, current: FloatArray) -> DecayFit:
    """Least squares with no starting guess: only tau is searched, since the rest is linear."""
    from scipy.optimize import minimize_scalar

    usable = np.isfinite(time) & np.isfinite(current)
    time, current = time[usable], current[usable]
    if np.unique(time).size < _MIN_READS:
        raise InputError(f"a decay needs at least {_MIN_READS} reads")
    if np.ptp(current) == 0:
        raise InputError("the current does not change")
    start, span, scale = float(time.min()), float(np.ptp(time)), float(current.std())
    t, y = (time - start) / span, (current - current.mean()) / scale

    def solve(log_tau: float) -> tuple[float, float]:
        shape = np.exp(-t / np.exp(log_tau))
        shape -= shape.mean()
        amplitude = float(shape @ y / (shape @ shape))
        return amplitude, float(np.sum((y - amplitude * shape) ** 2))

    shortest = float(t[t > 0].min())
    grid = np.linspace(np.log(shortest / 10), np.log(30.0), 30)
    best = int(np.argmin([solve(value)[1] for value in grid]))
    bounds = grid[max(best - 1, 0)], grid[min(best + 1, grid.size - 1)]
    log_tau = minimize_scalar(lambda value: solve(value)[1], bounds=bounds, method="bounded").x
    amplitude, residual = solve(log_tau)
    tau, r_squared = float(np.exp(log_tau)), 1 - residual / y.size

    shape = np.exp(-t / tau)
    jacobian = np.column_stack([np.ones_like(t), shape, amplitude * shape * t / tau])
    relative_error = np.sqrt(abs(np.linalg.pinv(jacobian.T @ jacobian)[2, 2]) * residual / (y.size - 3))
    faults = {
        f"an exponential explains only {r_squared:.0%} of the change": r_squared < _MIN_R_SQUARED,
        "the decay is faster than the reads": tau < shortest / 2,
        "the reads end long before the decay does": tau > 3,
        f"tau is uncertain by {relative_error:.0%}": relative_error > _MAX_TAU_ERROR,
    }
    fault = next((text for text, applies in faults.items() if applies), None)
    floor = float(current.mean() - amplitude * scale * shape.mean())
    return DecayFit(tau * span, amplitude * scale, floor, start, r_squared, fault)


def current_at(voltage: FloatArray, current: FloatArray, volts: float) -> float:
    """The current where the sweep first passes `volts`, or NaN if it never does."""
    voltage, current = _readings(voltage, current)
    offset = voltage - volts
    crossings = np.flatnonzero(offset[:-1] * offset[1:] <= 0)
    if not crossings.size:
        # A measured turning point falls a little short of the programmed one.
        near = np.flatnonzero(np.abs(offset) <= 1e-3 * abs(volts))
        return float(current[near[0]]) if near.size else float("nan")
    first = crossings[0]
    share = offset[first] / (offset[first] - offset[first + 1]) if offset[first] else 0.0
    return float(current[first] + share * (current[first + 1] - current[first]))


def loop_area(voltage: FloatArray, current: FloatArray) -> float:
    """The area of the hysteresis in watts. The two polarities add, whichever way each turns."""
    voltage, current = _readings(voltage, current)
    strips = np.diff(voltage) * (current[1:] + current[:-1]) / 2
    positive = voltage[1:] + voltage[:-1] > 0
    return float(abs(strips[positive].sum()) + abs(strips[~positive].sum()))


def _readings(voltage: FloatArray, current: FloatArray) -> tuple[FloatArray, FloatArray]:
    usable = np.isfinite(voltage) & np.isfinite(current)
    return voltage[usable], current[usable]
