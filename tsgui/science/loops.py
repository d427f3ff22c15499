"""The figures of one I-V cycle."""

import math
from collections.abc import Iterator
from itertools import pairwise

import numpy as np

from tsgui.science.arrays import FloatArray

# A measured turning point falls short of the programmed one by up to this share.
_SHORTFALL = 1e-3
# An abrupt switch: the factor in conductance, and how far its step stands out from the steps around it.
_SWITCH_FACTOR, _STANDS_OUT = 2.0, 3.0
# A gradual reset: the share of the current that is lost while the voltage still grows.
_RESET_LOSS = 0.3
# Within this share of the sweep's peak, a conductance is all offset.
_NEAR_ZERO = 0.02
# Shares of the peak current. More than this against the voltage, or at 0 V, is stored charge and no switch.
_MOST_BACKFLOW, _MOST_AT_ZERO = 0.003, 0.1
_CLEAR_OF_NOISE = 10.0
_NOISE_STRETCH = 20


def current_at(voltage: FloatArray, current: FloatArray, volts: float) -> float:
    """The current where the sweep first passes `volts`, or NaN if it never does."""
    voltage, current = _readings(voltage, current)
    offset = voltage - volts
    crossings = np.flatnonzero(offset[:-1] * offset[1:] <= 0)
    if not crossings.size:
        near = np.flatnonzero(np.abs(offset) <= _SHORTFALL * abs(volts))
        return float(current[near[0]]) if near.size else math.nan
    first = crossings[0]
    share = offset[first] / (offset[first] - offset[first + 1]) if offset[first] else 0.0
    return float(current[first] + share * (current[first + 1] - current[first]))


def return_current_at(voltage: FloatArray, current: FloatArray, volts: float) -> float:
    """The current where the sweep comes back past `volts`. NaN at a turning point, where both meet."""
    voltage, current = _readings(voltage, current)
    margin = _SHORTFALL * abs(volts)
    if not voltage.size or not voltage.min() + margin < volts < voltage.max() - margin:
        return math.nan
    passes = [current_at(voltage[leg], current[leg], volts) for leg in _legs(voltage)]
    return [*filter(math.isfinite, passes), math.nan, math.nan][1]


def on_off_ratio(first: float, second: float) -> float:
    """NaN for currents of opposite sign, which show a capacitance or noise and not two states."""
    return max(first / second, second / first) if first * second > 0 else math.nan


def loop_area(voltage: FloatArray, current: FloatArray) -> float:
    """The area of the hysteresis in watts. The two polarities add, whichever way each turns."""
    voltage, current = _readings(voltage, current)
    strips = np.diff(voltage) * (current[1:] + current[:-1]) / 2
    positive = voltage[1:] + voltage[:-1] > 0
    return float(abs(strips[positive].sum()) + abs(strips[~positive].sum()))


def area_noise(voltage: FloatArray, current: FloatArray) -> float:
    """The standard deviation that the readings' scatter, and at least rounding, gives the loop's area."""
    voltage, current = _readings(voltage, current)
    scatter = _noise(voltage, current) + 1e-9 * np.abs(current)
    return float(np.linalg.norm(scatter[1:] * np.diff(voltage)))


def switching_volts(voltage: FloatArray, current: FloatArray) -> tuple[float, float]:
    """The set and the reset voltage: the last reading before the switch, or NaN where there is none."""
    voltage, current = _readings(voltage, current)
    noise = _CLEAR_OF_NOISE * _noise(voltage, current)
    away = np.abs(voltage) > _NEAR_ZERO * np.abs(voltage).max(initial=0)
    backflow = (-np.sign(voltage) * current - noise)[away].max(initial=0)
    peak, at_zero = np.abs(current).max(initial=0), np.abs(current[~away])
    is_pinched = not at_zero.size or at_zero.min() <= _MOST_AT_ZERO * peak
    if backflow > _MOST_BACKFLOW * peak or not is_pinched:
        return math.nan, math.nan
    jumps = sorted(_jumps(np.where(away, voltage, np.nan), current, noise))
    if jumps and jumps[0][0] < 1:
        reset = jumps[0][1]
    else:
        reset = max(_gradual_resets(voltage, current, noise), default=(0, math.nan))[1]
    return jumps[-1][1] if jumps and jumps[-1][0] > 1 else math.nan, reset


def _jumps(voltage: FloatArray, current: FloatArray, noise: FloatArray) -> Iterator[tuple[float, float]]:
    """Each abrupt and lasting change of conductance: its factor, and the voltage before it."""
    size, steps = np.abs(current), np.abs(np.diff(current))
    conductance = (size + 1e-30) / np.abs(voltage)
    factors = conductance[1:] / conductance[:-1]
    takes_power = np.where(size[1:] > size[:-1], (voltage * current)[1:], (voltage * current)[:-1]) > 0
    # Half of the factor will do in one step, since a switch may take two.
    is_large = np.abs(np.log(factors)) > np.log(_SWITCH_FACTOR) / 2
    clear = steps > np.maximum(noise[1:], noise[:-1])
    for at in np.flatnonzero(is_large & takes_power & clear & (voltage[1:] * voltage[:-1] > 0)):
        before, after = slice(max(at - 2, 0), at + 1), slice(at + 1, at + 4)
        around = np.r_[steps[max(at - 3, 0) : at], steps[after]]
        factor = float(np.nanmedian(conductance[after]) / np.nanmedian(conductance[before]))
        lasts = factor > _SWITCH_FACTOR if factors[at] > 1 else factor < 1 / _SWITCH_FACTOR
        if lasts and around.size and steps[at] > _STANDS_OUT * np.median(around):
            yield float(factors[at]), float(voltage[at])


def _gradual_resets(
    voltage: FloatArray, current: FloatArray, noise: FloatArray
) -> Iterator[tuple[float, float]]:
    """On each way out from 0 V on which the current falls for good: its peak, and the voltage there."""
    for leg in _legs(voltage):
        direction = np.sign(voltage[leg][-1] - voltage[leg][0])
        outward = leg.start + np.flatnonzero(direction * voltage[leg] > 0)
        if outward.size < 6:
            continue
        along = direction * current[outward]
        # The median of three passes over a glitch.
        smooth = np.median([along[:-2], along[1:-1], along[2:]], axis=0)
        at = int(smooth.argmax())
        top, left = smooth[at], smooth[at:].min()
        if at and top - left > max(_RESET_LOSS * top, noise[outward].max()) and left > 0:
            yield float(top), float(voltage[outward[at + int(along[at : at + 3].argmax())]])


def _legs(voltage: FloatArray) -> list[slice]:
    """The stretches between the cycle's ends and its turning points."""
    turns = {0, int(voltage.argmax()), int(voltage.argmin()), voltage.size - 1} if voltage.size else set()
    return [slice(start, stop + 1) for start, stop in pairwise(sorted(turns))]


def _noise(voltage: FloatArray, current: FloatArray) -> FloatArray:
    """Each reading's scatter. Third differences pass over the curve, and their median over a switch."""
    noise = np.zeros(current.size)
    for leg in _legs(voltage):
        indices = np.arange(leg.start, leg.stop)
        for stretch in np.array_split(indices, min(max(indices.size // _NOISE_STRETCH, 1), 25)):
            if stretch.size >= _NOISE_STRETCH // 2:
                noise[stretch] = np.median(np.abs(np.diff(current[stretch], 3))) / (0.6745 * np.sqrt(20))
    return noise


def _readings(voltage: FloatArray, current: FloatArray) -> tuple[FloatArray, FloatArray]:
    usable = np.isfinite(voltage) & np.isfinite(current)
    return voltage[usable], current[usable]
