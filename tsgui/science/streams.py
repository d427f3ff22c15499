"""Pulse streams on arrays. A pattern's number has its first slot as the highest bit."""

from dataclasses import dataclass

import numpy as np

from tsgui.science.arrays import BoolArray, FloatArray, IntArray

LEAST_BITS, MOST_BITS = 3, 6
#: Two patterns are told apart when their means lie this many standard deviations from each other.
CLEAR_DEVIATIONS = 3.0


def bits_of(patterns: int) -> int:
    return patterns.bit_length() - 1


def pattern_names(bits: int) -> tuple[str, ...]:
    return tuple(f"{pattern:0{bits}b}" for pattern in range(2**bits))


def place_values(runs: int, bits: int) -> FloatArray:
    """(run, pixel): turns an image's pixels into the number of each run's pattern."""
    return np.kron(np.eye(runs), 2.0 ** np.arange(bits)[::-1])


def fan_from_final_reads(final: FloatArray) -> FloatArray:
    """(pattern, slot from 0). If gaps leave a rested device at rest, 10 is as far as 0010 ever gets."""
    bits = bits_of(final.size)
    return final[np.arange(final.size)[:, None] >> np.arange(bits, -1, -1)]


@dataclass(frozen=True)
class Separation:
    """`levels` is the most patterns that are all told apart from each other. `noise` is in amperes."""

    levels: int
    clear_pairs: float
    noise: float


def separation(reads: FloatArray) -> Separation | None:
    """From the final reads as (trial, pattern). None for one trial, which shows no noise."""
    if len(reads) < 2:
        return None
    means, variances = reads.mean(axis=0), reads.var(axis=0, ddof=1)
    reach = CLEAR_DEVIATIONS / 2 * np.sqrt(variances)
    clear = np.abs(means[:, None] - means) > reach[:, None] + reach
    levels, taken_up_to = 0, -np.inf
    for pattern in np.argsort(means + reach):
        if means[pattern] - reach[pattern] > taken_up_to:
            levels, taken_up_to = levels + 1, means[pattern] + reach[pattern]
    pairs = means.size * (means.size - 1)
    return Separation(levels, float(clear.sum() / pairs), float(np.sqrt(variances.mean())))


def look_up(
    reads: FloatArray, patterns: IntArray, tested: BoolArray, random: np.random.Generator
) -> FloatArray:
    """A read for each of `patterns`, (image, run), drawn from `reads`, (trial, pattern).

    Training images draw from the earlier half of the trials and `tested` ones from the later, unless there
    is only one.
    """
    trials = len(reads)
    first_tested = (trials + 1) // 2
    low = np.where(tested, min(first_tested, trials - 1), 0)[:, None]
    high = np.where(tested, trials, first_tested)[:, None]
    return reads[random.integers(low, high, patterns.shape), patterns]
