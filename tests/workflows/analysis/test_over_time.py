import json
from dataclasses import replace
from datetime import timedelta
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import tsgui
from drivers.errors import Stopped, UnsafeVoltageError
from drivers.registry import open_instrument
from drivers.simulator import Simulator
from drivers.virtual import VirtualDevice
from tests.lab import Scripted, damage, measure, measured_session
from tsgui.charts import over_time as charts
from tsgui.families import FAMILIES
from tsgui.report.session_report import compose_report
from tsgui.workflows.analysis import deploy
from tsgui.workflows.analysis.characterize import characterize
from tsgui.workflows.analysis.check_orders import adopt_calibration, order_check
from tsgui.workflows.analysis.evaluate import evaluate_session
from tsgui.workflows.analysis.over_time import export_calibrated, follow
from tsgui.workflows.measuring.acquire import Acquisition
from tsgui.workflows.measuring.queue import order_again, pending_count, queued_orders
from tsgui.workflows.session.checks import store_checks
from tsgui.workflows.session.recipes import Recipe
from tsgui.workflows.session.session import Session


def own_readout(session, stretch=80, drift=0.3):
    """And a drift on the plan's test device, 8."""
    session.choices = replace(session.choices, training=session.choices.training.with_calibration(stretch))
    device = session.devices.named("8")
    session.devices.update(replace(device, virtual=replace(device.virtual, drift=drift)))
    deploy.adopt_own_readout(session, deploy.deployable(session, evaluate_session(session)))
    return deploy.adopted_readout(session)


def check(session, readout, after_days=0, names=("8",), instrument=None):
    session.devices.let_days_pass(after_days)
    order_check(session, readout, names)
    measure(session, instrument)
    return follow(session, readout, names)


@pytest.fixture
def session(measured_folder):
    with Session.open(measured_folder) as session:
        yield session


@given(st.sampled_from(list(FAMILIES)), st.floats(0, 0.9), st.floats(0, 4000))
def test_drift_is_as_stated_at_30_days_and_nothing_without_it(family, drift, days):
    model = FAMILIES[family].pool[0]
    assert replace(model, age_days=days).aged() == replace(model, age_days=days)
    assert replace(model, drift=drift).aged() == model
    aged, size = replace(model, drift=drift, age_days=30).aged(), model.size_parameters[0]
    assert getattr(aged, size) == pytest.approx((1 - drift) * getattr(model, size))
    assert aged.tau == pytest.approx(model.tau / (1 - drift)) and aged.aged() == aged


def test_stored_virtual_devices_have_no_drift():
    path = Path(__file__).parents[2] / "stored" / "format-1" / "session" / "devices.json"
    model = VirtualDevice.from_json(json.loads(path.read_bytes())["devices"][0]["virtual"])
    assert model.aged() == model and not model.age_days


def test_checks_are_measured_anew_dated_and_leave_the_plan_alone(measured_folder):
    with Session.open(measured_folder) as session:
        readout = own_readout(session, drift=0)
        before, rises = evaluate_session(session), characterize(session).indicator()
        check(session, readout)
        first, second = check(session, readout, after_days=7).checks
        assert first.direct != second.direct == pytest.approx(before.evaluation.scores["ts"], rel=0.1)
        assert first.delta_i1 != second.delta_i1 == pytest.approx((rises["8"],), rel=0.05)
        assert timedelta(7) <= second.time - first.time < timedelta(7, 600)
        assert "simulated day 7" in charts.date(second) and "simulated" not in charts.date(first)
    with Session.open(measured_folder) as session:
        assert evaluate_session(session).id == before.id and characterize(session).indicator() == rises
        course = follow(session, deploy.adopted_readout(session), ("8",))
    assert [(each.time, each.kept) for each in course.checks] == [
        (each.time, each.kept) for each in (first, second)
    ]
    assert charts.advice(course)[0].startswith("No need") and charts.advice(course)[1]


def test_drift_calls_for_a_calibration_which_holds_from_then_on(session, tmp_path):
    readout = own_readout(session)
    check(session, readout)
    course = check(session, readout, after_days=30)
    first, second = course.checks
    assert second.kept > 2 * second.fresh and second.direct > 1.5 * first.direct
    assert second.delta_i1[0] < 0.85 * first.delta_i1[0] and not second.found.verdict.in_range
    assert charts.advice(course)[0].startswith("Calibrate again") and not charts.advice(course)[1]

    adopt_calibration(session, second.check.number)
    course = check(session, readout, after_days=1)
    _, as_it_was, third = course.checks
    assert (as_it_was.kept, as_it_was.kept_from, third.kept_from) == (second.kept, 1, 2)
    assert charts.advice(course)[0].startswith("No need")

    # The exported weights, on the third check's own files, give what the plot shows.
    export_calibrated(course.in_use, tmp_path / "calibrated.h5")
    exported, experiment = tsgui.load_readout(tmp_path / "calibrated.h5"), session.experiment
    problem, outputs = experiment.dataset.problem, np.full(experiment.dataset.problem.rows, np.nan)
    for segment, record in session.traces.in_series(8, f"{experiment.series(0)}-check3").items():
        kept, start = experiment.dataset.kept[segment], experiment.dataset.row_offsets[segment]
        outputs[start : start + len(kept)] = exported.predict(session.traces.read(record)[0].current)[kept, 0]
    truth = problem.target[problem.test, 0]
    assert np.sqrt(np.mean((outputs[problem.test] - truth) ** 2)) / truth.std() == pytest.approx(third.kept)

    [section] = compose_report(session, ["Checks over time"]).sections
    _, table, scores, _, _ = section.blocks
    assert [row[3].value for row in table.rows] == [each.kept for each in course.checks]
    assert scores.x.label == "Days since the first check (simulated)" and scores.stamp == "Simulated data"
    assert scores.curves[0].x == pytest.approx([0, 30, 31], abs=0.01)


def test_a_readout_without_calibration_says_when_its_score_is_lost(session):
    readout = own_readout(session, stretch=0)
    check(session, readout)
    assert "holds" in charts.advice(check(session, readout))[0]
    assert "no calibration to renew" in charts.advice(check(session, readout, after_days=30))[0]


def test_a_stopped_check_resumes_until_another_replaces_it(session):
    readout = own_readout(session)
    for resumed in (False, True):
        order_check(session, readout, ("8",))
        run = Acquisition(session, Simulator(1e9), Scripted(on_stored=lambda _: run.stop()))  # noqa: B023
        with pytest.raises(Stopped):
            run.run()
        assert {order.check for order in queued_orders(session)} == {0, 1 + resumed}
    assert "Check 2 has no score" in charts.advice(follow(session, readout, ("8",)))[0]
    measure(session)
    course = follow(session, readout, ("8",))
    assert [each.check.number for each in course.scored] == [2] == [course.in_use.check.number]
    with pytest.raises(tsgui.InputError, match="stays as it was measured"):
        order_again(session, [order for order in queued_orders(session) if order.check])
    assert not any(order.check for order in order_again(session, queued_orders(session)))


def test_a_check_plays_the_readouts_waveform_within_limits_and_is_given_up_with_a_new_one(session):
    readout, recipe = own_readout(session), Recipe.in_use(session)
    check(session, readout)
    order_check(session, readout, ("8",))
    session.use_experiment(replace(recipe, encoding=replace(recipe.encoding, high_volts=2.2)).generate(0))
    assert not pending_count(session)
    choices, (first, last) = session.choices, check(session, readout).checks
    assert last.direct == pytest.approx(first.direct, rel=0.1) and session.choices == choices
    session.devices.set_family(replace(session.devices.families["tiox"], max_volts=2.2))
    with pytest.raises(UnsafeVoltageError):
        order_check(session, readout, ("8",))


def test_neither_a_lost_list_nor_a_damaged_trace_passes_for_a_measurement(measured_folder):
    with Session.open(measured_folder) as session:
        readout = own_readout(session)
        check(session, readout)
        store_checks(session, [])
        assert [each.check.number for each in check(session, readout).scored] == [2]
    damage(max(measured_folder.glob("traces/device-8/waveform-*-check2/*.h5")))
    with Session.open(measured_folder) as session:
        assert not follow(session, readout, ("8",)).scored and pending_count(session) == 1
        assert "of device 8" in session.losses()[0]


def test_an_emulated_instrument_checks_the_aged_device(session):
    readout = own_readout(session)
    first, second = (
        check(session, readout),
        check(session, readout, 30, instrument=open_instrument("emulator")),
    )
    assert second.checks[1].delta_i1[0] < 0.85 * first.checks[0].delta_i1[0]
    assert "emulated" in second.checks[1].found.stamp and second.checks[1].fresh < 0.3


def test_passing_days_move_a_forecasts_checks_but_not_its_plan(tmp_path):
    with measured_session(tmp_path / "s", task="lorenz") as session:
        readout = own_readout(session, stretch=0)
        before = evaluate_session(session).evaluation.scores
        check(session, readout)
        first, second = check(session, readout, 30).checks
        assert second.direct < first.direct == before["ts"]
        session.caches.clear()
        assert evaluate_session(session).evaluation.scores == before
        assert follow(session, readout, ("8",)).checks[0].direct == first.direct
