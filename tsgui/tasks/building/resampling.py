"""Changing a signal's sampling rate."""

from fractions import Fraction

from tsgui.science.arrays import FloatArray


def resample(samples: FloatArray, rate: float, new_rate: float) -> FloatArray:
    """Low-pass filtered, and without a shift: sample k of the result is at time k / new_rate."""
    if rate == new_rate:
        return samples
    from scipy.signal import resample_poly

    # Exact for every whole rate in use, so that a long record does not drift from its annotations.
    ratio = Fraction(new_rate / rate).limit_denominator(100_000)
    return resample_poly(samples, ratio.numerator, ratio.denominator, padtype="edge")
