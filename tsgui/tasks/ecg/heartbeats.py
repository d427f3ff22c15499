"""Cutting an annotated ECG into normal and abnormal beats."""

from collections.abc import Sequence

import numpy as np

from tsgui.science.arrays import FloatArray, IntArray
from tsgui.tasks.building.resampling import resample

CLASSES = ("normal", "abnormal")

_CLASS_OF_SYMBOL = dict.fromkeys("NLRej", 0) | dict.fromkeys("AaJSVEF", 1)
_RATE = 72
_FRAMES_FROM_ANNOTATION = np.arange(-20, 30)


def cut_beats(
    signal: FloatArray, rate: float, seconds: FloatArray, symbols: Sequence[str]
) -> tuple[FloatArray, IntArray, FloatArray]:
    """(beat, frame) with zero median and unit peak, each beat's class, and its time.

    Left out are annotations of neither class, and beats that are cut off, flat or have missing samples.
    """
    frames = resample(signal, rate, _RATE)
    labels = np.array([_CLASS_OF_SYMBOL.get(symbol, -1) for symbol in symbols], dtype=np.int64)
    indices = np.rint(seconds * _RATE).astype(np.int64)[:, None] + _FRAMES_FROM_ANNOTATION
    whole = (labels >= 0) & (indices[:, 0] >= 0) & (indices[:, -1] < len(frames))
    beats = frames[indices[whole]]
    levels = np.median(beats, axis=1, keepdims=True)
    peaks = np.abs(beats - levels).max(axis=1, keepdims=True)
    # Resampling leaves a faint ripple on a flat line. NaN fails this test too.
    usable = (peaks > 2e-3 * np.abs(levels)).ravel()
    return (beats - levels)[usable] / peaks[usable], labels[whole][usable], seconds[whole][usable]
