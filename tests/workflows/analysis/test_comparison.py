import shutil
from dataclasses import replace
from pathlib import Path

import pytest

from tests.lab import damage, measure
from tsgui.charts import comparison
from tsgui.report.session_report import compose_report
from tsgui.science.features import FeatureSettings
from tsgui.workflows.analysis import history
from tsgui.workflows.analysis.comparison import described_runs, predictions
from tsgui.workflows.analysis.evaluate import evaluate_session, plan_orders
from tsgui.workflows.measuring.queue import order_again, place_orders
from tsgui.workflows.session.recipes import Recipe
from tsgui.workflows.session.session import Session


def record(session):
    place_orders(session, plan_orders(session))
    measure(session)
    history.record_run(session, result := evaluate_session(session))
    return result.evaluation.results["ts"]


def test_each_kind_of_change_is_named_and_each_prediction_comes_back(measured_folder):
    with Session.open(measured_folder) as session:
        recipe, shown = Recipe.in_use(session), [record(session)]
        slower = replace(recipe, encoding=replace(recipe.encoding, step_seconds=50e-6)).generate(0)
        other_masks = replace(slower, encoding=replace(slower.encoding, masks=-slower.encoding.masks))
        for change in (
            lambda: session.use_experiment(slower),
            lambda: session.use_experiment(other_masks),
            lambda: setattr(session, "choices", session.choices.with_sets("91", "8", session.devices)),
            lambda: setattr(session, "choices", replace(session.choices, features=FeatureSettings(1))),
            lambda: order_again(session, [replace(plan_orders(session)[0], versions={0: 1})]),
            lambda: order_again(session, [replace(plan_orders(session)[0], versions={0: 1})]),
        ):
            change()
            shown.append(record(session))
        session.devices.update(replace(session.devices.named("6"), removed=True))
        runs, choices = described_runs(session), session.choices
        assert comparison.changes(runs)[1:] == [
            "Step time 20 µs → 50 µs",
            "Other masks",
            "Training sets 9, 1, 6 → 9, 1",
            "Previous frames 0 → 1",
            "Traces measured again none → 1",
            "Traces measured again 1 (set A) → 1 (set B)",
        ]
        for found, expected in zip(predictions(session, runs), shown, strict=True):
            assert found.result.outputs == pytest.approx(expected.outputs)
        assert session.choices == choices and 6 not in session.devices
    assert comparison.settings_table(runs[:3]).texts() == [
        ["Step time", "20 µs", "50 µs", "50 µs"],
        ["Masks", "set A", "set A", "set B"],
    ]
    best = min(range(3), key=lambda index: shown[index].score)
    assert comparison.verdict(runs[:3]).startswith(f"Run {best + 1} scores best")


def test_runs_on_other_data_are_not_ranked_and_a_lost_prediction_is_explained(measured_folder):
    with Session.open(measured_folder) as session:
        record(session)
        series = session.experiment.series(0)
        session.use_experiment(Recipe.from_preset("narma2", "paper", "tiox").generate(0))
        session.choices = session.choices.with_sets(
            [each * session.choices.channels for each in "91"],
            "8" * session.choices.channels,
            session.devices,
        )
        record(session)
        history.set_reported_runs(session, [run["id"] for run in history.runs(session)])
    damage(max(measured_folder.glob(f"traces/device-8/{series}/*.h5")))
    with Session.open(measured_folder) as session:
        [section] = compose_report(session, ["Runs compared"]).sections
    lead, settings, _, lost, chart = section.blocks
    assert "different data" in lead.text and settings.rows[0][0] == "Task"
    assert lost.text.startswith("Run 1 has no prediction") and chart.title.startswith("Run 2")


def test_a_run_of_release_1_0_0_is_compared_with_a_new_one(tmp_path):
    folder = shutil.copytree(Path(__file__).parents[2] / "stored" / "format-1" / "session", tmp_path / "s")
    with Session.open(folder) as session:
        session.choices = replace(session.choices, training=session.choices.training.with_ridge(1e-12))
        history.record_run(session, evaluate_session(session))
        runs = described_runs(session)
        assert comparison.changes(runs)[1] == "Ridge λ 1e-16 A² → 1e-12 A²"
        assert predictions(session, runs)[0].result.score == pytest.approx(0.44694340, rel=1e-6)
