import json

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays

from tsgui.science.dataset import Dataset, Standardisation
from tsgui.science.encoding import Encoding, EncodingSettings, fit_encoding
from tsgui.science.errors import InputError
from tsgui.science.problem import TimeSeries

FRAMES = np.random.default_rng(0).normal(size=(500, 3))


def dataset(frames=FRAMES):
    problem = TimeSeries(frames, range(1), range(1, len(frames)))
    return Dataset(
        (frames,), (range(len(frames)),), problem, ("s",), Standardisation.identity(frames.shape[1])
    )


def test_volts_follow_the_formula_of_the_paper():
    encoding = fit_encoding(dataset(), EncodingSettings(nodes=7, channels=2, low_volts=1.8, high_volts=2.3))
    for channel, mask in enumerate(encoding.masks):
        masked = (mask @ FRAMES.T).flatten(order="F")
        a, b = masked.max(), masked.min()
        expected = (masked - (a + b) / 2) / (a - b) * (2.3 - 1.8) + (1.8 + 2.3) / 2
        np.testing.assert_allclose(encoding.volts(channel, FRAMES), expected)
    assert encoding.clipped_fraction(dataset()) == 0


@given(arrays(np.float64, (4, 3), elements=st.floats()))
def test_no_input_leaves_the_window(frames):
    volts = fit_encoding(dataset(), EncodingSettings(low_volts=1.8, high_volts=2.3)).volts(0, frames)
    assert volts.shape == (40,)
    assert ((volts >= 1.8) & (volts <= 2.3)).all()


@given(st.integers(4, 30), st.integers(1, 3), st.integers(0, 10**6))
def test_masks_are_balanced_distinct_and_repeatable(nodes, inputs, seed):
    data = dataset(FRAMES[:, :inputs])
    masks = fit_encoding(data, EncodingSettings(nodes=nodes, channels=4, mask_seed=seed)).masks
    assert set(masks.flat) == {-0.1, 0.1}
    assert (np.sign(masks).sum(axis=1) == nodes % 2).all()
    assert len(np.unique(masks, axis=0)) == 4
    fewer = fit_encoding(data, EncodingSettings(nodes=nodes, channels=2, mask_seed=seed)).masks
    np.testing.assert_array_equal(fewer, masks[:2])


def test_clipping_is_reported():
    encoding = fit_encoding(dataset(), EncodingSettings(clip_fraction=0.1))
    assert encoding.clipped_fraction(dataset()) == pytest.approx(0.1, abs=0.005)
    assert encoding.clipped_fraction(dataset(FRAMES * 100)) > 0.9


def test_a_lab_can_give_its_own_mask():
    masks = np.array([[[1.0], [-1.0], [1.0]]])
    frames = np.array([[1.0], [2.0]])
    encoding = fit_encoding(dataset(frames), EncodingSettings(nodes=3, low_volts=0, high_volts=4), masks)
    assert encoding.volts(0, frames).tolist() == [3, 1, 3, 4, 0, 4]


def test_survives_plain_arrays_and_json():
    encoding = fit_encoding(dataset(), EncodingSettings(channels=2, samples_per_step=20, sample_position=0.8))
    stored, meta = encoding.to_arrays()
    back = Encoding.from_arrays(stored, json.loads(json.dumps(meta)))
    assert back.settings == encoding.settings
    np.testing.assert_array_equal(back.volts(1, FRAMES), encoding.volts(1, FRAMES))


@pytest.mark.parametrize(
    ("attempt", "field", "cause"),
    [
        (lambda: EncodingSettings(low_volts=2.5, high_volts=2), "high_volts", "above the lowest"),
        (lambda: fit_encoding(dataset(FRAMES[:, :1]), EncodingSettings(2, 3)), "nodes", "too few"),
        (lambda: fit_encoding(dataset(FRAMES * 0), EncodingSettings()), "data", "constant"),
        (lambda: fit_encoding(dataset(), EncodingSettings(), np.ones((1, 9, 3))), "nodes", "1 × 10 × 3"),
        (lambda: fit_encoding(dataset(), EncodingSettings(), np.full((1, 10, 3), np.nan)), None, "number"),
    ],
)
def test_bad_input_names_its_cause(attempt, field, cause):
    with pytest.raises(InputError, match=cause) as caught:
        attempt()
    assert caught.value.field == field
