"""From a recording to mel-frequency cepstral coefficients.

The coefficients equal librosa's, whose first call after installing spends half a minute compiling.
"""

from functools import lru_cache

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from tsgui.science.arrays import FloatArray

#: Samples a second that these functions expect.
SPEECH_RATE = 8000

_DYNAMIC_RANGE_DB = 80
_SILENCE_DB = 30
_LOUDNESS_WINDOW, _LOUDNESS_HOP = 256, 64

# Slaney's mel scale is linear up to a knee and logarithmic above.
_KNEE_HERTZ, _KNEE_MELS = 1000, 15
_LOG_STEP = np.log(6.4) / 27


def trim_silence(samples: FloatArray) -> FloatArray:
    """Drop what is over 30 dB below the loudest moment, from both ends."""
    power = np.mean(_frames(samples, _LOUDNESS_WINDOW, _LOUDNESS_HOP) ** 2, axis=1)
    loud = np.flatnonzero(power >= power.max() * 10 ** (-_SILENCE_DB / 10))
    start = min(loud[0] * _LOUDNESS_HOP, len(samples) - 1)
    return samples[start : (loud[-1] + 1) * _LOUDNESS_HOP]


def mfcc(samples: FloatArray, *, coefficients: int, window: int, hop: int, mel_bands: int) -> FloatArray:
    """(frame, coefficient). Frame k is centred on sample k * hop."""
    from scipy.fft import dct

    hann = np.hanning(window + 1)[:-1]
    power = np.abs(np.fft.rfft(_frames(samples, window, hop) * hann)) ** 2
    decibels = 10 * np.log10(np.maximum(power @ _mel_filters(window, mel_bands).T, 1e-10))
    decibels = np.maximum(decibels, decibels.max() - _DYNAMIC_RANGE_DB)
    return dct(decibels, norm="ortho")[:, :coefficients]


def _frames(samples: FloatArray, window: int, hop: int) -> FloatArray:
    return sliding_window_view(np.pad(samples, window // 2), window)[::hop]


@lru_cache(maxsize=4)
def _mel_filters(window: int, bands: int) -> FloatArray:
    """(band, frequency): triangles of equal area, evenly spaced in mels."""
    mels = np.linspace(0, _KNEE_MELS + np.log(SPEECH_RATE / 2 / _KNEE_HERTZ) / _LOG_STEP, bands + 2)
    corners = _KNEE_HERTZ * np.where(
        mels < _KNEE_MELS, mels / _KNEE_MELS, np.exp(_LOG_STEP * (mels - _KNEE_MELS))
    )
    hertz = np.fft.rfftfreq(window, 1 / SPEECH_RATE)
    return np.array(
        [
            np.interp(hertz, triangle, (0, 2 / np.ptp(triangle), 0))
            for triangle in sliding_window_view(corners, 3)
        ]
    )
