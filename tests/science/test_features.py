from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from tsgui.science.errors import InputError
from tsgui.science.features import FeatureSettings, feature_problem, feature_rows, source_rows
from tsgui.science.problem import Examples, TimeSeries

SERIES = TimeSeries(np.zeros((4, 1)), range(2), range(2, 4))


def examples(*lengths):
    count = len(lengths)
    return Examples(np.arange(count) % 2, ("a", "b"), np.cumsum([0, *lengths]), np.zeros(count), "threshold")


def column(*values):
    return np.array(values, dtype=float)[:, None]


def test_defaults_copy_nothing():
    rows = column(1, 2, 3, 4)
    assert feature_rows(rows, SERIES, FeatureSettings()) is rows
    assert feature_problem(SERIES, FeatureSettings()) is SERIES


def test_previous_frames_look_back_but_not_into_another_example():
    rows, settings = column(1, 2, 3, 4), FeatureSettings(previous_frames=2)
    assert feature_rows(rows, SERIES, settings).tolist() == [[1, 1, 1], [2, 1, 1], [3, 2, 1], [4, 3, 2]]
    assert feature_rows(rows, examples(2, 2), settings)[2:].tolist() == [[3, 3, 3], [4, 3, 3]]


def test_hard_bins_are_means_over_equal_stretches():
    rows, settings = column(1, 3, 5, 9, 7, 0, 3, 6), FeatureSettings(time_bins=2)
    np.testing.assert_allclose(feature_rows(rows, examples(4, 1, 3), settings), [[2, 7], [7, 7], [1, 5]])
    binned = feature_problem(examples(4, 1, 3), settings)
    assert (binned.rule, binned.target.tolist()) == ("largest", [[1, 0], [0, 1], [1, 0]])


def test_soft_bins_are_gaussian_averages():
    rows = np.random.default_rng(0).normal(size=(9, 2))
    times = (np.arange(9) + 0.5) / 9
    weights = [np.exp(-0.5 * ((times - centre) / (1 / 6)) ** 2) for centre in (1 / 6, 1 / 2, 5 / 6)]
    expected = np.concatenate([np.average(rows, axis=0, weights=each) for each in weights])
    soft = feature_rows(rows, examples(9), FeatureSettings(time_bins=3, soft_bins=True))
    np.testing.assert_allclose(soft, [expected])


@given(
    st.lists(st.integers(1, 6), min_size=1, max_size=4),
    st.builds(FeatureSettings, st.integers(0, 3), st.sampled_from([0, 1, 4, 50]), st.booleans()),
    st.booleans(),
)
def test_a_feature_row_is_spoiled_by_exactly_its_source_rows(lengths, settings, as_series):
    problem = examples(*lengths)
    if as_series:
        problem, settings = replace(SERIES, target=problem.target), replace(settings, time_bins=0)
    wanted = np.eye(feature_problem(problem, settings).rows, dtype=bool)
    sources = np.array([source_rows(row, problem, settings) for row in wanted])
    for unmeasured in range(problem.rows):
        rows = np.ones((problem.rows, 2))
        rows[unmeasured] = np.nan
        features = feature_rows(rows, problem, settings)
        assert np.isnan(features[sources[:, unmeasured]]).all()
        np.testing.assert_allclose(features[~sources[:, unmeasured]], 1)
        assert np.isnan(rows).sum() == 2


@pytest.mark.parametrize(
    ("problem", "field"), [(SERIES, "time_bins"), (replace(SERIES, lyapunov_frames=50), "previous_frames")]
)
def test_features_that_do_not_suit_the_problem_are_refused(problem, field):
    with pytest.raises(InputError) as caught:
        feature_problem(problem, FeatureSettings(**{field: 2}))
    assert caught.value.field == field
