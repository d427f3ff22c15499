from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from sklearn import metrics as reference
from sklearn.linear_model import Ridge

from tests.science.transfer.banks import bank_of, examples_bank, joined, series_bank
from tsgui.science.fitting import metrics, state_rows
from tsgui.science.fitting.readout import Readout, choose_threshold, decide
from tsgui.science.fitting.ridge import Regression
from tsgui.science.plan import Plan
from tsgui.science.problem import TimeSeries
from tsgui.science.transfer.evaluation import train_readout


def fitted(states, target, ridge):
    problem = TimeSeries(np.vstack([target, target]), range(len(target)), range(len(target), 2 * len(target)))
    bank = bank_of(problem, np.vstack([states, states])[None, None])
    return train_readout(bank, Plan((("1",),), ("2",), ridge=ridge))


@given(
    st.integers(3, 40),
    st.integers(1, 60),
    st.sampled_from([1e-9, 1e-4, 1]),
    st.sampled_from([1e-12, 1e-3, 9]),
)
def test_ridge_agrees_with_scikit_learn_at_any_shape_and_scale(rows, features, amps, ridge):
    random = np.random.default_rng(rows * features)
    states, target = 30 + random.normal(size=(rows, features)), 7 + random.normal(size=(rows, 2))
    expected = Ridge(ridge, solver="svd").fit(states, target)
    readout = fitted(amps * states, target, ridge * amps**2)
    unseen = 30 + random.normal(size=(5, features))
    if ridge < 1e-6 and features >= rows:
        # scikit-learn takes the rounding in its centred states for signal.
        unseen = states
    np.testing.assert_allclose(readout.outputs(amps * unseen), expected.predict(unseen), rtol=1e-5, atol=1e-5)


@pytest.mark.parametrize("features", [6, 50])
def test_lambda_zero_on_singular_states_gives_the_least_norm(features):
    random = np.random.default_rng(0)
    signal, target = (
        random.normal(size=(30, 3)) @ random.normal(size=(3, features)),
        random.normal(size=(30, 1)),
    )
    expected = np.linalg.lstsq(signal - signal.mean(axis=0), target - target.mean(), rcond=1e-10)[0]
    np.testing.assert_allclose(fitted(1e-7 * (signal + 100), target, 0).weights, 1e7 * expected, rtol=1e-7)


@pytest.mark.parametrize("ridge", [0, None])
@pytest.mark.parametrize("features", [3, 40])
def test_constant_states_predict_the_mean(ridge, features):
    readout = fitted(np.full((21, features), 1e-4 / 3), np.arange(21.0)[:, None], ridge)
    assert readout.outputs(np.full(features, 2e-4)) == pytest.approx(10)


def test_badly_conditioned_states_keep_the_accuracy_of_an_svd(monkeypatch):
    monkeypatch.setattr(state_rows, "_PIECE_VALUES", 2000)
    random = np.random.default_rng(0)
    left, right = (np.linalg.qr(random.normal(size=(rows, 40))).Q for rows in (300, 40))
    states, target = 3e-4 + left * np.logspace(-2, -14, 40) @ right, random.normal(size=(300, 3))
    expected = Ridge(1e-18, solver="svd").fit(states, target).coef_.T
    assert np.abs(fitted(states, target, 1e-18).weights - expected).max() < 1e-6 * np.abs(expected).max()


def test_sums_over_pieces_equal_those_over_the_whole(monkeypatch):
    plan = Plan((("1", "2"),), ("3", "3"))
    whole = train_readout(series_bank(), plan)
    monkeypatch.setattr(state_rows, "_PIECE_VALUES", 70)
    np.testing.assert_allclose(train_readout(series_bank(), plan).weights, whole.weights, rtol=1e-8)


def test_leave_one_out_errors_equal_those_of_refitting():
    bank = examples_bank(longest=1, nodes=40)
    states, target = joined(bank, ("1", "2")), bank.problem.target
    expected = 0
    for row in range(60):
        model = Ridge(1e-9).fit(np.delete(states, row, 0), np.delete(target, row, 0))
        expected += ((model.predict(states[[row]]) - target[row]) ** 2).sum()
    regression = Regression(bank, [state_rows.StateRows((("1", "2"),), np.arange(60))])
    assert regression.leave_one_out_errors([1e-9]) == pytest.approx([expected])


def test_decision_rules():
    readout, offsets = Readout(np.zeros((1, 2)), np.zeros(2), 0), np.array([0, 3, 4])
    outputs = np.array([[0.5, 0.4], [0.5, 0.4], [0, 1], [0.9, 0]])
    assert decide(readout, outputs, offsets).tolist() == [1, 0]
    assert decide(replace(readout, threshold=(0.5, 2)), outputs[:, :1], offsets).tolist() == [1, 0]
    assert decide(replace(readout, threshold=(0.6, 1)), outputs[:, :1], offsets).tolist() == [0, 1]


@given(st.integers(0, 1000))
def test_no_threshold_beats_the_chosen_one(seed):
    random = np.random.default_rng(seed)
    labels, offsets = random.integers(0, 2, 12), np.arange(13) * 4
    outputs = random.normal(0.3 + 0.3 * labels[:, None], 0.3, (12, 4))

    def correct(level, count):
        return (((outputs >= level).sum(axis=1) >= count) == labels).sum()

    best = max(correct(level / 100, count) for level in range(21, 80) for count in range(1, 5))
    assert correct(*choose_threshold(outputs.reshape(-1, 1), offsets, labels)) == best


@given(st.integers(0, 1000), st.integers(2, 5))
def test_metrics_agree_with_scikit_learn(seed, classes):
    random = np.random.default_rng(seed)
    labels, predicted = random.integers(0, classes, (2, 9))
    confusion = metrics.confusion_matrix(labels, predicted, classes)
    assert (confusion == reference.confusion_matrix(labels, predicted, labels=range(classes))).all()
    average = "binary" if classes == 2 else "macro"
    expected = reference.precision_recall_fscore_support(labels, predicted, average=average, zero_division=0)
    assert metrics.precision_recall_f1(confusion, positive_only=classes == 2) == pytest.approx(expected[:3])
    outputs, truth = random.normal(size=(2, 20, classes))
    explained = reference.r2_score(truth, outputs, multioutput="variance_weighted")
    assert metrics.nrmse(outputs, truth) ** 2 == pytest.approx(1 - explained)


@pytest.mark.parametrize(
    ("error", "expected"), [(0.39, 5), (0.41, 1.5), (np.nan, 1.5), (1e300, 1.5), (np.inf, 1.5)]
)
def test_valid_time_ends_at_the_first_large_error(error, expected):
    truth = np.resize([1.0, -1.0], (10, 1))
    outputs = truth.copy()
    outputs[3] += error
    assert metrics.valid_time(outputs, truth, 2.0) == expected
