import numpy as np
import pytest

from tests.synthetic_data import spoken_digit
from tsgui.tasks.building.resampling import resample
from tsgui.tasks.digits.speech import mfcc, trim_silence
from tsgui.tasks.ecg.heartbeats import cut_beats


@pytest.mark.parametrize(("window", "hop", "bands"), [(2048, 512, 128), (512, 256, 40)])
def test_mfcc_equals_librosa(window, hop, bands):
    import librosa

    samples = spoken_digit(4)
    expected = librosa.feature.mfcc(y=samples, sr=8000, n_mfcc=32, n_fft=window, hop_length=hop, n_mels=bands)
    found = mfcc(samples, coefficients=32, window=window, hop=hop, mel_bands=bands)
    np.testing.assert_allclose(found, expected.T, atol=1e-4)


def test_trimming_keeps_the_word_and_its_inner_pause():
    tone, hush = np.sin(np.arange(1000.0)), np.full(3000, 1e-3)
    trimmed = trim_silence(np.concatenate([hush, tone, hush, tone, hush]))
    assert 5000 <= len(trimmed) <= 5400
    assert np.sum(trimmed**2) == pytest.approx(2 * np.sum(tone**2), rel=1e-4)


@pytest.mark.parametrize("length", [1, 2, 64, 65])
def test_the_shortest_click_still_gives_a_frame(length):
    samples = np.zeros(length)
    samples[-1] = 1
    frames = mfcc(trim_silence(samples), coefficients=4, window=65, hop=256, mel_bands=40)
    assert frames.shape == (1, 4)
    assert np.isfinite(frames).all()


@pytest.mark.parametrize("rate", [6000, 12500, 44100])
def test_resampling_keeps_time_and_removes_what_would_alias(rate):
    time = np.arange(rate) / rate
    samples = np.sin(2 * np.pi * 440 * time) + (rate > 8000) * np.sin(2 * np.pi * 5500 * time)
    expected = np.sin(2 * np.pi * 440 * np.arange(8000) / 8000)
    np.testing.assert_allclose(resample(samples, rate, 8000)[100:-100], expected[100:-100], atol=0.01)


@pytest.mark.parametrize("rate", [72, 128, 257, 360])
def test_beats_are_aligned_scaled_and_classed(rate):
    time = np.arange(9 * rate) / rate
    signal = 0.5 + sum(
        height * np.exp(-(((time - at) / 0.05) ** 2)) for at, height in [(1, 3), (2, -2), (3, 1)]
    )
    signal[5 * rate] = np.nan
    # After the two good beats: one paced, one with a gap, one flat and one cut off.
    seconds = np.array([0.1, 1, 2, 3, 5, 7, 8.9])
    beats, labels, times = cut_beats(signal, rate, seconds, "NLV/NNN")
    assert (labels.tolist(), times.tolist(), beats.shape) == ([0, 1], [1, 2], (2, 50))
    assert beats[:, 20].tolist() == [1, -1]
    np.testing.assert_allclose(np.median(beats, axis=1), 0, atol=1e-12)


def test_a_signal_shorter_than_a_beat_gives_none():
    assert cut_beats(np.ones(20), 360, np.array([0.02]), "N")[0].shape == (0, 50)
