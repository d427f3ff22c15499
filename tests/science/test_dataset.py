import json

import numpy as np
import pytest
from sklearn.preprocessing import StandardScaler

from tsgui.science.dataset import Dataset, Standardisation
from tsgui.science.errors import InputError
from tsgui.science.problem import Examples, TimeSeries

SEGMENTS = (np.arange(8.0).reshape(4, 2), np.arange(10.0, 16).reshape(3, 2))
KEPT = (range(1, 3), range(3))
SERIES = TimeSeries(np.arange(5.0)[:, None], range(2), range(3, 5), lyapunov_frames=55.2, warm_up=1)
EXAMPLES = Examples(np.array([1, 0]), ("a", "器"), np.array([0, 2, 5]), np.array([-1, 0]), "threshold")


def make(problem, kept=KEPT):
    standardisation = Standardisation(np.array([1.0, 2]), np.array([3.0, 4]))
    return Dataset(SEGMENTS, kept, problem, ("x", "y"), standardisation, "credit", ("warning",))


def test_inputs_are_the_kept_frames_in_order():
    assert make(SERIES).inputs[:, 0].tolist() == [2, 4, 10, 12, 14]


@pytest.mark.parametrize("problem", [SERIES, EXAMPLES])
def test_survives_plain_arrays_and_json(problem):
    arrays, meta = make(problem).to_arrays()
    assert all(array.dtype.kind in "if" for array in arrays.values())
    back = Dataset.from_arrays(arrays, json.loads(json.dumps(meta)))
    np.testing.assert_equal(back.segments, SEGMENTS)
    np.testing.assert_equal(vars(back.problem), vars(problem))
    np.testing.assert_equal(vars(back.standardisation), {"offset": [1, 2], "scale": [3, 4]})
    assert (back.kept, back.names, back.credit, back.warnings) == (KEPT, ("x", "y"), "credit", ("warning",))


@pytest.mark.parametrize("kept", [(range(2), range(2)), (range(1), range(4))])
def test_kept_frames_must_exist_and_be_the_rows(kept):
    with pytest.raises(ValueError, match="frames"):
        make(SERIES, kept)


def test_standardisation_matches_scikit_learn_at_nanoamps_and_on_a_constant():
    frames = np.random.default_rng(0).normal([5, 1e-9, 0.1], [2, 1e-10, 0], (50, 3))
    expected = StandardScaler().fit_transform(frames)
    np.testing.assert_allclose(Standardisation.fit(frames).apply(frames), expected, atol=1e-12)


def test_standardisation_refuses_another_width_instead_of_broadcasting():
    with pytest.raises(InputError, match=r"3 inputs.*trained on 1"):
        Standardisation.identity(1).apply(np.ones((4, 3)))
