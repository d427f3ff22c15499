import json
from dataclasses import replace

import numpy as np
import pytest
from scipy.stats import mannwhitneyu

from tests.science.transfer.banks import (
    KINDS,
    PLAN,
    all_states,
    examples_bank,
    forecast_bank,
    series_bank,
    with_states,
)
from tsgui.science.errors import InputError
from tsgui.science.fitting import batches, state_rows
from tsgui.science.fitting.splits import splits
from tsgui.science.methods import CLASSICAL, METHODS
from tsgui.science.transfer.coverage import range_verdict
from tsgui.science.transfer.evaluation import evaluate, score_readouts
from tsgui.science.transfer.study import SET_COUNTS, Study, run_study


def assert_equals_evaluate(bank, study):
    for case in range(study.cases):
        for column, n in enumerate(SET_COUNTS):
            found = {method: scores[case, column] for method, scores in study.scores.items()}
            expected = evaluate(bank, study.plan(case, n)).scores
            assert found | study.controls == pytest.approx(expected, abs=1e-7)


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("mode", [1, 2])
def test_each_case_scores_as_evaluate_does(kind, mode):
    bank = KINDS[kind]()
    assert_equals_evaluate(bank, run_study(bank, 2, seed=3, mode=mode, ridge=1e-11))


@pytest.mark.parametrize("kind", ["two outputs", "folds", "hold-out"])
def test_ordinary_banks_never_fall_back_even_with_no_room_to_keep_readouts(kind, monkeypatch):
    bank = KINDS[kind](amps=1e-7)
    monkeypatch.setattr("tsgui.science.transfer.study.complete_scores", None)
    monkeypatch.setattr(batches, "_KEPT_VALUES", 200)
    steps = []
    study = run_study(bank, 5, seed=0, progress=lambda done, total: steps.append(done))
    assert steps == sorted(steps) and steps[-1] == 5
    assert_equals_evaluate(bank, study)


@pytest.mark.parametrize("ridge", [0, None])
def test_singular_states_and_a_chosen_lambda(ridge):
    bank = series_bank()
    bank = with_states(bank, all_states(bank)[..., [0, 1, 2, 2]])
    assert_equals_evaluate(bank, run_study(bank, 2, seed=0, ridge=ridge))


@pytest.mark.parametrize("folds", [1, 4])
def test_a_wide_study_takes_each_folds_lambda_from_the_first_cases_training_rows(folds, monkeypatch):
    bank = examples_bank(longest=1, nodes=40, folds=folds)
    monkeypatch.setattr("tsgui.science.transfer.study.complete_scores", None)
    study = run_study(bank, 3, seed=0, ridge=None, calibration=9)
    assert study.ridge_chosen_once and study.summary()["ridge_chosen_once"]
    ridges, plan = CLASSICAL.ridges(bank, study.plan(0, 2)), study.plan(2, 3)
    for key in set(study.scores) - {"ridge_cv"}:
        readouts = [
            METHODS[key].train(bank, replace(plan, ridge=ridge), split.train)
            for ridge, split in zip(ridges, splits(bank.problem), strict=True)
        ]
        assert study.scores[key][2, 1] == pytest.approx(score_readouts(bank, readouts, plan.test).score)
    assert study.scores["ridge_cv"][0, 0] == evaluate(bank, study.plan(0, 2)).scores["ridge_cv"]


@pytest.mark.parametrize("kind", ["threshold", "threshold folds", "series", "two outputs"])
def test_sums_kept_by_pair_of_devices_give_the_same_outputs(kind, monkeypatch):
    plan = replace(PLAN, calibration=12)
    expected = evaluate(KINDS[kind](), plan).results
    monkeypatch.setattr(state_rows, "_LARGE_VALUES", 0)
    for key, result in evaluate(KINDS[kind](), plan).results.items():
        np.testing.assert_allclose(result.outputs, expected[key].outputs, atol=1e-7)
        assert result.thresholds == expected[key].thresholds


def test_cases_verdicts_and_statistics():
    bank = series_bank(devices=7)
    study = run_study(bank, 60, seed=0)
    for case in range(60):
        assert len(set(map(tuple, study.sets[case]))) == 6
        for column, n in enumerate(SET_COUNTS):
            plan = study.plan(case, n)
            assert plan.train == study.plan(case, 5).train[:n]
            assert (
                study.in_range[case, column] == range_verdict(bank.indicator, plan.train, plan.test).in_range
            )
    inside, ts = study.in_range[:, 1], study.scores["ts"][:, 1]
    assert study.range_test().p == mannwhitneyu(ts[inside], ts[~inside]).pvalue
    assert (study.summary()["in_range"], study.summary()["median"]["ts"]) == (inside.sum(), np.median(ts))
    gap = np.linalg.norm(study.sets[:, 0] - study.sets[:, 1], axis=1)
    assert np.corrcoef(study.variation, gap)[0, 1] > 0.95
    assert (run_study(bank, 60, seed=0).sets == study.sets).all()


@pytest.mark.parametrize(("make", "sign"), [(series_bank, -1), (examples_bank, 1)])
def test_positive_is_better(make, sign):
    study = run_study(make(), 20, seed=0)
    assert np.median(study.opportunity) > 0 and np.median(study.gain) > 0
    assert (study.advantage["ensemble"] == sign * (study.scores["ts"] - study.scores["ensemble"])).all()


@pytest.mark.parametrize("characterized", [True, False])
def test_a_study_is_stored_and_read_back(characterized):
    bank = series_bank() if characterized else replace(series_bank(), indicator={})
    study = run_study(bank, 4, seed=0, mode=2)
    arrays, meta = study.to_arrays()
    again = Study.from_arrays(arrays, json.loads(json.dumps(meta)))
    assert again.summary() == json.loads(json.dumps(study.summary()))
    assert again.plan(3, 4) == study.plan(3, 4)
    assert (again.in_range is not None) == characterized


def test_only_fully_measured_pairs_are_drawn():
    states = all_states(series_bank())
    states[0, 1, 50], states[:, :, :5] = np.nan, np.nan
    bank = with_states(series_bank(), states)
    study = run_study(bank, 10, seed=0)
    assert 1 not in study.sets[..., 0] and 1 in study.sets[..., 1]
    assert np.isfinite(study.gain).all() and np.isfinite(study.variation).all()


@pytest.mark.parametrize(
    ("bank", "cases", "message"),
    [
        (series_bank(channels=1), 5, "needs 6 fully measured devices. It has 4"),
        (series_bank(devices=2), 5, "needs 3 fully measured devices on each channel"),
        (series_bank(), 0, "from 1 to"),
        (forecast_bank(), 5, "closed-loop"),
    ],
)
def test_refusals(bank, cases, message):
    with pytest.raises(InputError, match=message):
        run_study(bank, cases, seed=0)
