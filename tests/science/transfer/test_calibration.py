import json
from dataclasses import replace

import numpy as np
import pytest
from sklearn.linear_model import Ridge

from tests.science.transfer.banks import (
    KINDS,
    PLAN,
    all_states,
    examples_bank,
    joined,
    series_bank,
    with_states,
)
from tsgui.science.errors import InputError
from tsgui.science.features import FeatureSettings, source_rows
from tsgui.science.fitting.calibration import Response, stretch_rows
from tsgui.science.fitting.leave_one_out import _RELATIVE_RIDGES, ShortRidge
from tsgui.science.fitting.splits import splits
from tsgui.science.methods import CLASSICAL_CALIBRATED, METHODS, TS_CALIBRATED
from tsgui.science.plan import Plan
from tsgui.science.transfer.evaluation import evaluate, score_readouts
from tsgui.science.transfer.study import SET_COUNTS, run_study
from tsgui.workflows.analysis.banks import load_bank

CALIBRATED = replace(PLAN, calibration=12)
WITH_FEATURES = {
    "earlier frames": (series_bank, FeatureSettings(previous_frames=2)),
    "bins": (examples_bank, FeatureSettings(previous_frames=1, time_bins=2, soft_bins=True)),
}
BANKS = {kind: (make, FeatureSettings()) for kind, make in KINDS.items()} | WITH_FEATURES
every_kind = pytest.mark.parametrize("kind", BANKS)


def test_step_one_equals_the_reference(shared_data):
    bank, _ = load_bank(shared_data / "reference" / "wide-bank.npz")
    rows = splits(bank.problem)[0].train
    for case in json.loads((shared_data / "reference" / "wide-bank-expected.json").read_bytes()):
        test, *train = (tuple(map(str, each)) for each in (case["test"], *case["train"]))
        plan = Plan(tuple(train), test, ridge=0, calibration=case["calibration"])
        response = Response.measured(bank, test, stretch_rows(bank.problem, plan.calibration, rows))
        for method in (TS_CALIBRATED, CLASSICAL_CALIBRATED):
            readout = method.calibration(bank, plan, rows).standardised(response)
            expected = case["scores"][f"{method.direct.key}_after_step_1"]
            assert score_readouts(bank, [readout], test).score == pytest.approx(expected, abs=1e-6)


def test_the_wide_bank_transfers_once_calibrated(shared_data):
    bank, _ = load_bank(shared_data / "reference" / "wide-bank.npz")
    found = run_study(bank, 200, seed=0, calibration=80).summary()
    assert found["median"]["ts"] > 1
    assert found["median"]["ts_calibrated"] <= 0.068 and found["worst"]["ts_calibrated"] <= 0.09


@every_kind
def test_step_one_is_standardising_the_states_before_any_features(kind):
    make, features = BANKS[kind]
    raw = make()
    bank = raw.with_features(features)
    rows = splits(bank.problem)[0].train
    stretch = stretch_rows(bank.problem, 12, rows)
    states = all_states(raw)
    played = states[:, :, source_rows(stretch, raw.problem, features)]
    mean, spread = played.mean(axis=2, keepdims=True), played.std(axis=2, keepdims=True)
    # Devices 1 to 3 each train once on each channel.
    by_hand = (states - mean) / spread * spread[:, :3].mean(axis=1, keepdims=True) + mean[:, :3].mean(
        axis=1, keepdims=True
    )
    standard = with_states(raw, by_hand).with_features(features)
    expected = METHODS["ts"].train(standard, PLAN, rows).outputs(joined(standard, PLAN.test))
    readout = TS_CALIBRATED.calibration(bank, CALIBRATED, rows).standardised(
        Response.measured(bank, PLAN.test, stretch)
    )
    np.testing.assert_allclose(readout.outputs(joined(bank, PLAN.test)), expected, atol=1e-6)


@pytest.mark.parametrize(("features", "size"), [(5, 1), (5, 3), (40, 1), (40, 3)])
def test_the_short_ridge_chooses_as_refitting_does(features, size):
    random = np.random.default_rng(features + size)
    rows = random.normal(size=(18, features))
    target = rows[:, :2] + 0.5 * random.normal(size=(18, 2))
    ridges, groups = ((rows - rows.mean(axis=0)) ** 2).sum() * _RELATIVE_RIDGES, np.arange(18) // size

    def error(ridge):
        fits = ((Ridge(ridge).fit(rows[groups != g], target[groups != g]), groups == g) for g in set(groups))
        return sum(((model.predict(rows[out]) - target[out]) ** 2).sum() for model, out in fits)

    expected = Ridge(min(ridges, key=error)).fit(rows, target)
    weights, intercept, ridge = ShortRidge(rows, np.arange(0, 19, size)).fit(target)
    assert ridge == pytest.approx(expected.alpha)
    np.testing.assert_allclose(rows @ weights + intercept, expected.predict(rows), atol=1e-6)


def test_a_correction_is_made_only_where_there_is_something_to_learn():
    random = np.random.default_rng(0)
    rows = random.normal(size=(50, 30, 8))
    prepared = ShortRidge(rows, np.arange(31))
    assert prepared.fit(rows[..., :1], or_nothing=True)[0].any(axis=(1, 2)).all()
    assert prepared.fit(random.normal(size=(50, 30, 1)), or_nothing=True)[0].any(axis=(1, 2)).mean() < 0.15


@every_kind
@pytest.mark.parametrize("ridge", [1e-11, None])
def test_ruining_the_test_device_outside_the_stretch_moves_no_readout(kind, ridge):
    make, features = BANKS[kind]
    raw, plan = make(), replace(CALIBRATED, ridge=ridge)
    bank = raw.with_features(features)
    for split in splits(bank.problem):
        played = source_rows(stretch_rows(bank.problem, 12, split.train), raw.problem, features)
        assert (played.sum() if kind in ("series", "earlier frames") else 12) == 12
        states = all_states(raw)
        states[:, 3, ~played] = np.nan
        ruined = with_states(raw, states).with_features(features)
        for key in ("ts_calibrated", "classical_calibrated", "retrained"):
            before, after = (METHODS[key].train(each, plan, split.train) for each in (bank, ruined))
            assert (before.weights == after.weights).all() and (before.intercept == after.intercept).all()
            assert before.threshold == after.threshold


@every_kind
def test_a_gain_and_an_offset_on_the_test_device_change_nothing(kind):
    make, features = BANKS[kind]
    states, random = all_states(make()), np.random.default_rng(0)
    states[:, 3] = states[:, 3] * random.uniform(2, 4, (2, 1, states.shape[-1])) + 1e-4
    before, after = (
        evaluate(each.with_features(features), CALIBRATED, methods=[TS_CALIBRATED]).results["ts_calibrated"]
        for each in (make(), with_states(make(), states))
    )
    np.testing.assert_allclose(after.outputs, before.outputs, atol=1e-5)


@pytest.mark.parametrize("wobble", [0, 1e-9])
@pytest.mark.parametrize("device", [0, 3])
def test_a_node_that_is_flat_on_the_stretch_does_not_blow_up(device, wobble):
    bank = series_bank()
    states = all_states(bank)
    states[0, device, 7:47, 2] = states[0, device, 7:47, 2].mean() + wobble * np.resize([1, -1], 40)
    plan = replace(PLAN, calibration=40)
    sound, flat = (evaluate(each, plan).scores["ts_calibrated"] for each in (bank, with_states(bank, states)))
    assert flat < 1.5 * sound


@pytest.mark.parametrize(
    ("length", "spoil", "cause"),
    [
        (2, None, "too short"),
        (500, None, "longer than the 121 that train"),
        (20, lambda rows: rows * 0 + 1e-4, "Device 4 cannot be calibrated: its current is constant"),
        (
            20,
            lambda rows: rows.clip(max=np.quantile(rows, 0.3)),
            "Device 4 cannot be calibrated: its current is clipped",
        ),
        (20, lambda rows: rows * np.nan, "calibration stretch is not measured yet on (4; 4)"),
    ],
)
def test_a_stretch_that_cannot_serve_is_named(length, spoil, cause):
    states = all_states(series_bank())
    if spoil:
        states[1, 3, 7:27] = spoil(states[1, 3, 7:27])
    found = evaluate(with_states(series_bank(), states), replace(PLAN, calibration=length))
    assert cause in found.missing["ts_calibrated"] and "ts" in found.scores


def test_a_study_names_a_device_that_cannot_be_calibrated():
    states = all_states(series_bank())
    states[1, 3, 7:27] = 1e-4
    with pytest.raises(InputError, match="Device 4 cannot be calibrated"):
        run_study(with_states(series_bank(), states), 10, seed=0, calibration=20)


def test_costs_count_the_stretch_on_every_set():
    results = evaluate(series_bank().with_features(FeatureSettings(previous_frames=2)), CALIBRATED).results
    on_test_set = {key: results[key].test_cost for key in ("ts", "ts_calibrated", "retrained", "no_memory")}
    assert on_test_set == {"ts": 0, "ts_calibrated": 12, "retrained": 12, "no_memory": 0}
    assert evaluate(series_bank(), CALIBRATED).results["ts_calibrated"].cost == 121 + 3 * 12


def test_the_no_memory_control_is_a_cubic_of_the_present_input():
    bank = series_bank()
    cubic = replace(
        bank, problem=replace(bank.problem, target=bank.inputs[:, :1] ** 3 - bank.inputs[:, 1:] ** 2)
    )
    delayed = replace(cubic, problem=replace(bank.problem, target=np.roll(cubic.problem.target, 1)))
    scores = evaluate(cubic, PLAN).scores
    assert scores["no_memory"] < 1e-6 and scores["no_device"] > 0.4
    assert evaluate(delayed, PLAN).scores["no_memory"] > 0.95
    assert (
        evaluate(delayed.with_features(FeatureSettings(previous_frames=1)), PLAN).scores["no_memory"] < 1e-6
    )


@every_kind
@pytest.mark.parametrize("mode", [1, 2])
def test_a_study_calibrates_as_evaluate_does(kind, mode, monkeypatch):
    make, features = BANKS[kind]
    bank = make().with_features(features)
    if kind in ("series", "two outputs", "folds", "earlier frames"):
        monkeypatch.setattr("tsgui.science.transfer.study.complete_scores", None)
    study = run_study(bank, 2, seed=3, mode=mode, ridge=1e-11, calibration=12)
    for case, (column, n) in zip((0, 1, 0, 1), enumerate(SET_COUNTS), strict=True):
        found = {method: scores[case, column] for method, scores in study.scores.items()}
        assert found | study.controls == pytest.approx(evaluate(bank, study.plan(case, n)).scores, abs=1e-6)


@pytest.mark.parametrize(("channels", "devices"), [(1, 6), (2, 4), (3, 3), (3, 7)])
def test_an_unseen_study_never_trains_on_a_test_device(channels, devices):
    bank = series_bank(channels=channels, devices=devices)
    study = run_study(bank, 40, seed=0, unseen=True)
    for test, *train in study.sets.tolist():
        assert not set(test) & set(np.ravel(train)) and len(set(map(tuple, train))) == 5
    assert study.summary()["sharing_devices"] == 0
    assert (run_study(bank, 40, seed=0).summary()["sharing_devices"] > 0) == (channels > 1)


@pytest.mark.parametrize(("make", "sign"), [(series_bank, 1), (examples_bank, -1)])
def test_the_worst_case_is_matched_or_beaten_by_95_of_100(make, sign):
    study = run_study(make(), 100, seed=0)
    scores, worst = sign * study.scores["classical"][:, 1], sign * study.summary()["worst"]["classical"]
    assert (scores <= worst).sum() >= 95 > (scores < worst).sum()
