import gc
import json
import weakref
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

import numpy as np
import pytest
from sklearn.linear_model import Ridge
from threadpoolctl import threadpool_info

from tests.science.transfer.banks import (
    KINDS,
    PLAN,
    all_states,
    examples_bank,
    forecast_bank,
    joined,
    series_bank,
    with_states,
)
from tsgui.science.errors import InputError
from tsgui.science.fitting import bank_cache
from tsgui.science.fitting.splits import rows_tested, splits, training_shares
from tsgui.science.methods import METHODS, rows_needed
from tsgui.science.plan import Plan
from tsgui.science.problem import TimeSeries
from tsgui.science.transfer.evaluation import apply_readout, evaluate, train_readout
from tsgui.workflows.analysis.banks import load_bank

every_kind = pytest.mark.parametrize("kind", KINDS)


def test_every_score_of_the_authors_evaluator(shared_data):
    bank, _ = load_bank(shared_data / "reference" / "mg-bank.npz")
    for case in json.loads((shared_data / "reference" / "mg-bank-expected.json").read_text("utf-8")):
        plan = Plan(
            tuple(tuple(map(str, devices)) for devices in case["train"]), tuple(map(str, case["test"]))
        )
        assert evaluate(bank, plan).scores == pytest.approx(case["scores"], abs=1e-6)
        for key, expected in case.get("few_shot", {}).items():
            method, shots = key.split("_")
            scores = evaluate(bank, replace(plan, shots=int(shots))).scores
            assert scores[f"{method}_few_shot"] == pytest.approx(expected, abs=1e-6)


@every_kind
def test_outputs_equal_those_of_scikit_learn(kind):
    bank = KINDS[kind]()
    problem, target, results = bank.problem, bank.problem.target, evaluate(bank, PLAN).results
    test, *sets = (joined(bank, devices) for devices in (PLAN.test, *PLAN.train))
    for split in splits(problem):

        def predict(*parts, split=split):
            states = np.vstack([states[rows] for states, rows in parts])
            model = Ridge(PLAN.ridge).fit(states, np.vstack([target[rows] for _, rows in parts]))
            return model.predict(test[split.test]).reshape(split.test.sum(), -1)

        expected = {
            "classical": predict((sets[0], split.train)),
            "ts": predict(*zip(sets, training_shares(problem, PLAN) & split.train, strict=True)),
            "self": predict((test, split.train)),
            "ensemble": np.mean([predict((states, split.train)) for states in sets], axis=0),
            "state_average": predict((np.mean(sets, axis=0), split.train)),
        }
        for method, outputs in expected.items():
            found = results[method].outputs[split.test[rows_tested(problem)]]
            np.testing.assert_allclose(found, outputs, atol=1e-7)


@every_kind
@pytest.mark.parametrize("mode", [1, 2])
def test_the_rows_asked_for_are_enough_and_all_needed(kind, mode):
    bank, plan = KINDS[kind](), replace(PLAN, mode=mode, shots=4, calibration=9)
    complete = evaluate(bank, plan)
    assert list(complete.results) == list(METHODS)
    for method in ("ts", "state_average", "classical_few_shot", "ts_calibrated"):
        states = np.full_like(all_states(bank), np.nan)
        for devices, rows in rows_needed(bank.problem, plan, [METHODS[method]]).items():
            for channel, name in enumerate(devices):
                states[channel, int(name) - 1, rows] = bank.states(channel, name)[rows]
        assert evaluate(with_states(bank, states), plan, methods=[METHODS[method]]).scores == {
            method: complete.scores[method]
        }
        states[0, 0, np.isfinite(states[0, 0, :, 0]).argmax()] = np.nan
        assert (
            "(1; 2)" in evaluate(with_states(bank, states), plan, methods=[METHODS[method]]).missing[method]
        )


def test_series_shares_and_costs():
    bank = series_bank()
    spans = [np.flatnonzero(share)[[0, -1]].tolist() for share in training_shares(bank.problem, PLAN)]
    assert spans == [[7, 47], [48, 87], [88, 127]]
    for share in training_shares(bank.problem, replace(PLAN, mode=2)):
        assert np.flatnonzero(share).tolist() == list(range(88, 128))
    costs = [result.cost for result in evaluate(bank, replace(PLAN, shots=5)).results.values()]
    assert costs == [121, 121, 121, 363, 363, 121, 0, 0, 126, 126]


def test_examples_are_dealt_whole_once_and_evenly():
    problem = examples_bank().problem
    shares = np.array(training_shares(problem, PLAN))
    assert (shares.sum(axis=0) == 1).all()
    owned = shares[:, problem.offsets[:-1]]
    assert (np.repeat(owned, np.diff(problem.offsets), axis=1) == shares).all()
    for group in (problem.labels, problem.folds, 10 * problem.labels + problem.folds):
        assert all(np.ptp(owned[:, group == value].sum(axis=1)) <= 1 for value in set(group))


@pytest.mark.parametrize("train_span", [range(100, 200), range(100)])
def test_shots_never_come_from_tested_rows(train_span):
    test_span = range(100) if train_span.start else range(100, 200)
    problem = TimeSeries(np.zeros((200, 1)), train_span, test_span)
    for shots in (1, 80, 100):
        needed = rows_needed(problem, replace(PLAN, shots=shots), [METHODS["ts_few_shot"]])[PLAN.test]
        assert (needed & ~rows_tested(problem)).sum() == shots


@every_kind
@pytest.mark.parametrize("ridge", [1e-11, None])
def test_nothing_tested_reaches_training(kind, ridge):
    bank, plan = KINDS[kind](), replace(PLAN, ridge=ridge, shots=4, calibration=9)
    problem, split, random = bank.problem, splits(bank.problem)[0], np.random.default_rng(0)
    states, inputs = all_states(bank), np.where(split.test[:, None], 9.0, bank.inputs)
    states[:, :, split.test] *= 3
    if isinstance(problem, TimeSeries):
        problem = replace(problem, target=np.where(split.test[:, None], 0.0, problem.target))
    else:
        problem = replace(
            problem, labels=np.where(problem.folds == 0, random.integers(0, 2, 60), problem.labels)
        )
    other_rows = replace(with_states(bank, states), problem=problem, inputs=inputs)
    other_device = replace(
        with_states(bank, states * [[[1]], [[1]], [[1]], [[5]]]), problem=problem, inputs=inputs
    )
    for method in METHODS:
        changed = other_rows if METHODS[method].cost_on_test_set(problem, plan, split.train) else other_device
        before, after = (METHODS[method].train(each, plan, split.train) for each in (bank, changed))
        assert (before.ridge, before.threshold) == (after.ridge, after.threshold)
        assert (before.weights == after.weights).all() and (before.intercept == after.intercept).all()


@every_kind
def test_a_chosen_lambda_follows_the_scale_of_the_states(kind):
    plan = replace(PLAN, ridge=None)
    micro, nano = (
        evaluate(KINDS[kind](amps=amps), plan, methods=[METHODS["ts"]]).results["ts"] for amps in (1e-4, 1e-7)
    )
    assert nano.score == pytest.approx(micro.score)
    assert nano.ridge / micro.ridge == pytest.approx(1e-6, rel=1e-6, abs=0)


def test_the_control_ignores_lambda_and_resists_useless_inputs():
    bank = series_bank()
    plain = evaluate(bank, PLAN).scores["no_device"]
    assert evaluate(bank, replace(PLAN, ridge=1e9)).scores["no_device"] == plain
    noisy = replace(bank, inputs=np.hstack([bank.inputs, np.random.default_rng(0).normal(size=(200, 118))]))
    assert plain < evaluate(noisy, PLAN).scores["no_device"] < 1
    assert "no_device" not in evaluate(replace(bank, inputs=None), PLAN).scores


@pytest.mark.parametrize("kind", ["series", "hold-out", "threshold"])
def test_the_deployed_readout_is_the_evaluated_one(kind):
    bank = KINDS[kind]()
    evaluated, applied = (
        evaluate(bank, PLAN).results["ts"],
        apply_readout(bank, train_readout(bank, PLAN), PLAN.test),
    )
    assert (applied.score, applied.thresholds) == (evaluated.score, evaluated.thresholds)
    np.testing.assert_array_equal(applied.outputs, evaluated.outputs)


def test_a_cross_validated_readout_deploys_without_its_first_fold():
    bank = examples_bank()
    readout = train_readout(bank, Plan((("1", "1"),), ("2", "2"), ridge=1e-11))
    seen = np.repeat(bank.problem.folds != 0, np.diff(bank.problem.offsets))
    expected = Ridge(1e-11).fit(joined(bank, ("1", "1"))[seen], bank.problem.target[seen])
    np.testing.assert_allclose(readout.weights, expected.coef_.T, rtol=1e-6)
    result = apply_readout(bank, readout, ("1", "1"))
    assert result.confusion.sum() == 60 and result.confusion.trace() / 60 == result.score > 0.8
    with pytest.raises(InputError, match="takes 10 values a row"):
        apply_readout(examples_bank(nodes=3), readout, ("1", "1"))
    with pytest.raises(InputError, match="3 outputs"):
        apply_readout(series_bank(), readout, ("1", "1"))


def test_closed_loop():
    bank = forecast_bank()
    assert PLAN.test not in rows_needed(bank.problem, PLAN, [METHODS["ts"]])
    alone = evaluate(bank, PLAN)
    assert alone.scores == {"no_device": 7.0, "no_memory": 7.0} and "virtual devices" in alone.missing["ts"]
    outputs = bank.problem.target[130:].copy()
    outputs[25:] = np.nan
    assert evaluate(bank, PLAN, closed_loop=lambda readout: outputs).scores["ts"] == 2.5
    assert "no_device" not in evaluate(replace(bank, inputs=bank.inputs[:, :1]), PLAN).scores


def test_bad_plans_are_named():
    bank = series_bank()
    with pytest.raises(InputError, match="no device called 7"):
        evaluate(bank, replace(PLAN, test=("7", "1")))
    with pytest.raises(InputError, match="one device per channel, 2"):
        evaluate(bank, Plan((("1",),), ("2",)))
    assert "only 121 training frames" in evaluate(bank, replace(PLAN, shots=500)).missing["ts_few_shot"]


def test_an_error_raised_by_progress_cancels():
    def cancel(done, total):
        raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        evaluate(series_bank(), PLAN, progress=cancel)


def test_the_cache_is_bounded_shared_by_threads_and_goes_with_its_bank(monkeypatch):
    expected = evaluate(examples_bank(), PLAN).scores
    monkeypatch.setattr(bank_cache, "_LEAST_CACHE_BYTES", 30_000)
    bank = examples_bank()
    with ThreadPoolExecutor(3) as pool:
        assert [each.scores for each in pool.map(evaluate, [bank] * 3, [PLAN] * 3)] == [expected] * 3
    assert 0 < bank_cache._caches[bank].size <= max(30_000, all_states(bank).nbytes / 2)
    assert any(each["num_threads"] == 1 for each in threadpool_info())
    alive = weakref.ref(bank)
    del bank
    gc.collect()
    assert alive() is None
