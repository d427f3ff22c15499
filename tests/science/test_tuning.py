import math
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from sklearn.linear_model import Ridge
from sklearn.model_selection import KFold, cross_val_predict

from tsgui.science.encoding import EncodingSettings
from tsgui.science.errors import InputError
from tsgui.science.features import FeatureSettings
from tsgui.science.problem import TimeSeries
from tsgui.science.tuning.candidates import Bounds, Candidate, drawn, varied
from tsgui.science.tuning.excerpt import training_excerpt, validate, with_tuning_folds_untested
from tsgui.science.tuning.search import Budget, Search
from tsgui.science.tuning.sweep import SettingsSweep, SweepAxis
from tsgui.science.tuning.trials import TuningTrial, device_change, with_role
from tsgui.tasks.building.examples import example_dataset

START = Candidate(EncodingSettings(), np.resize([0.1, -0.1], (1, 10, 1)))


def played_out(strategy, error, cost=lambda _: 0.0):
    trials = []
    while step := strategy.next_step(trials, cost):
        value = error(step, len(trials))
        trials.append(TuningTrial(*step, value, value, cost(step.candidate)))
    return trials


@given(
    low=st.floats(-9, 9),
    width=st.floats(1e-3, 5),
    shortest=st.floats(1e-8, 1),
    ratio=st.floats(1, 100),
    steps=st.integers(2, 60),
    channels=st.integers(1, 32),
    seed=st.integers(0, 99),
)
def test_no_candidate_leaves_the_bounds(low, width, shortest, ratio, steps, channels, seed):
    bounds, random = (
        Bounds(low, low + width, shortest, shortest * ratio, steps, channels),
        np.random.default_rng(seed),
    )
    start = bounds.moved_inside(START).settings
    assert bounds.hold(replace(start, nodes=2))
    candidate = drawn(START, bounds, seed, random)
    for _ in range(20):
        assert bounds.hold(settings := candidate.settings)
        assert candidate.masks.shape == (settings.channels, settings.nodes, 1)
        candidate = varied(candidate, bounds, random)


@pytest.mark.parametrize(
    "bounds", [{"low_volts": 3.0}, {"high_volts": math.nan}, {"shortest_step": 1.0}, {"steps": 1}]
)
def test_impossible_bounds_are_refused(bounds):
    with pytest.raises(InputError):
        Bounds(**bounds)


@pytest.mark.parametrize("trials", [3, 29, 30, 100])
def test_the_budget_includes_the_confirmation(trials):
    done = played_out(
        Search(START, Bounds(), Budget(trials)), lambda step, _: step.candidate.settings.step_seconds
    )
    assert len(done) == trials and done[-1].role == "confirm"


def test_the_search_closes_in_on_a_known_optimum():
    def distance(step, _):
        settings = step.candidate.settings
        return abs(math.log(settings.step_seconds / 7e-6)) + abs(settings.low_volts - 1.2)

    found = [
        played_out(Search(START, Bounds(0.5, 3), Budget(seed=seed)), distance)[-1].error for seed in range(5)
    ]
    assert np.median(found) < 0.12


def test_a_lucky_draw_neither_wins_nor_is_reported():
    def error(step, place):
        return 0.1 if place == 5 else 0.9 if step.number == 5 else 0.3 + 0.001 * step.number

    done = played_out(Search(START, Bounds(), Budget(40)), error)
    assert 5 in [trial.number for trial in with_role(done, "repeat")]
    assert (done[-1].number, done[-1].error) == (0, 0.3)


def test_a_start_with_too_many_steps_cannot_win():
    done = played_out(Search(START, Bounds(steps=6), Budget(8)), lambda step, _: 0.1 + step.number)
    assert done[-1].number == 1


def test_a_time_limit_ends_the_search_with_time_to_confirm():
    def cost(candidate):
        return 5.0 * candidate.settings.channels

    done = played_out(
        Search(START, Bounds(), Budget(1000, minutes=10)), lambda _, place: 1 / (1 + place), cost
    )
    assert 500 < sum(trial.seconds for trial in done) <= 600 and done[-1].role == "confirm"


def test_validation_agrees_with_scikit_learn():
    random = np.random.default_rng(0)
    states = random.normal(size=(90, 6))
    target = states @ random.normal(size=(6, 1)) + random.normal(size=(90, 1))
    problem = TimeSeries(target, range(90), range(0))
    outputs = cross_val_predict(Ridge(2.0), states, target[:, 0], cv=KFold(3))
    expected = np.sqrt(np.mean((outputs - target[:, 0]) ** 2)) / target.std()
    assert validate(problem, np.hsplit(states, 2), FeatureSettings(), 2.0).error == pytest.approx(expected)
    states[3, 4] = np.nan
    assert math.isnan(validate(problem, np.hsplit(states, 2), FeatureSettings(), 2.0).error)


@pytest.mark.parametrize("folds", [2, 5, 10])
def test_no_example_that_tuning_sees_is_tested_or_shapes_what_it_sees(folds):
    random, labels, fold = np.random.default_rng(0), np.arange(200) % 2, np.arange(200) // 2 % folds
    examples = list(random.normal(size=(200, 4, 3)))

    def dataset(examples):
        names = list(map(str, range(200)))
        return example_dataset(
            examples, names=names, labels=labels, classes=("a", "b"), folds=fold, standardisation=None
        )

    excerpt = training_excerpt(dataset(examples), 30)
    tested = with_tuning_folds_untested(dataset(examples)).problem.folds >= 0
    assert tested.mean() >= 0.5 and not set(fold[tested]) & set(fold[~tested])
    assert 28 <= len(excerpt.names) <= 30 and not tested[list(map(int, excerpt.names))].any()
    changed = dataset([each * 5 + 2 if test else each for each, test in zip(examples, tested, strict=True)])
    assert np.allclose(training_excerpt(changed, 30).inputs, excerpt.inputs)


def test_a_sweep_skips_reversed_windows_and_keeps_the_masks():
    sweep = SettingsSweep(START, (SweepAxis("low_volts", 1.0, 2.0, 3), SweepAxis("high_volts", 1.5, 2.5, 2)))
    windows = {
        number: (each.settings.low_volts, each.settings.high_volts) for number, each in sweep.points.items()
    }
    assert windows == {0: (1, 1.5), 1: (1, 2.5), 3: (1.5, 2.5), 5: (2, 2.5)}
    assert all(each.masks is START.masks for each in sweep.points.values())
    assert SweepAxis("step_seconds", 1e-6, 1e-4, 3).values == [1e-6, 1e-5, 1e-4]
    assert SweepAxis("nodes", 2, 4, 9).values == [2, 3, 4]
    with pytest.raises(InputError, match="end above"):
        SweepAxis("step_seconds", 1e-4, 1e-6, 3)


def test_noise_is_no_change_of_the_device_but_a_gain_is():
    random = np.random.default_rng(0)
    levels = random.uniform(-2, -1, 400)
    before, now = levels + random.normal(0, 0.15, (2, 400))
    assert device_change(levels, before, now) == 0
    assert device_change(levels, before, 0.8 * now) == pytest.approx(-0.2, abs=0.04)
