"""Where the pulses and the reads lie, found in a trace alone."""

from itertools import pairwise

import numpy as np

from tsgui.science.arrays import FloatArray, IntArray, quantile, reusing_last
from tsgui.science.decays import MIN_READS
from tsgui.science.errors import InputError

# A sample is on a plateau when it is this close to its level, as a share of the step's height.
_PLATEAU = 0.05


def pulse_rises(voltage: FloatArray, current: FloatArray) -> list[tuple[int, int]]:
    """The first and last sample of each pulse. dI(t1) is the rise between the first pair."""
    pulses = _pulses(voltage)
    if not pulses:
        raise InputError("no pulse was found in the voltage")
    if len(pulses[0]) < 2:
        raise InputError("the first pulse has only one sample")
    if not np.isfinite(current[pulses[0][[0, -1]]]).all():
        raise InputError("a reading in the first pulse is missing or over range")
    return [(int(pulse[0]), int(pulse[-1])) for pulse in pulses]


@reusing_last
def decay_reads(time: FloatArray, voltage: FloatArray) -> tuple[IntArray, float]:
    """The samples that read the device after the write pulse, and the time at which the write ended."""
    size = np.abs(voltage)
    write = max(_plateaus(size), key=lambda run: time[run[-1]] - time[run[0]], default=None)
    if write is None:
        return np.arange(time.size), float(time[0])
    after = np.arange(write[-1] + 1, time.size)
    if after.size < MIN_READS:
        raise InputError("no reads follow the write pulse")
    # The percentile passes over the few samples on the write's falling edge.
    reads = _plateaus(size[after], top=quantile(size[after], 0.98))
    if len(reads) >= MIN_READS:
        chosen = after[[read[-1] for read in reads]]
    else:
        level = quantile(size[after], 0.5)
        chosen = after[np.abs(size[after] - level) <= _PLATEAU * abs(size[write[0]] - level)]
    return chosen, float(time[write[-1]])


def runs_of(samples: IntArray) -> list[IntArray]:
    """Rising sample numbers, split where one is passed over."""
    cuts = [0, *(np.flatnonzero(samples[1:] - samples[:-1] > 1) + 1).tolist(), samples.size]
    return [samples[start:stop] for start, stop in pairwise(cuts)]


@reusing_last
def _pulses(voltage: FloatArray) -> list[IntArray]:
    return _plateaus(np.abs(voltage))


def _plateaus(size: FloatArray, top: float | None = None) -> list[IntArray]:
    """Runs of samples at the highest level, without their edges. None if the level never changes."""
    if not np.isfinite(size).any():
        return []
    low = float(np.fmin.reduce(size))
    top = float(np.fmax.reduce(size)) if top is None else top
    if top - low <= 0.1 * top:
        return []
    # The median passes over overshoot.
    level = quantile(size[size >= top - 0.15 * (top - low)], 0.5)
    is_flat = np.abs(size - level) <= _PLATEAU * (level - low)
    flat = [run[is_flat[run]] for run in runs_of(np.flatnonzero(size >= level - 0.15 * (level - low)))]
    return [run for run in flat if run.size]
