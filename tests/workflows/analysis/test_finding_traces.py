"""A waveform finds its traces, and a run its scores, whatever else has changed."""

import shutil
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from sessions.traces import TraceKey
from tests.lab import measure, order_characterization
from tsgui.charts import judgement
from tsgui.science.transfer.study import run_study
from tsgui.science.transfer.surveys import leave_one_out
from tsgui.workflows.analysis import history
from tsgui.workflows.analysis.characterize import characterize
from tsgui.workflows.analysis.evaluate import (
    evaluate_plan,
    evaluate_session,
    order_spoiled_again,
    plan_orders,
    pool_orders,
)
from tsgui.workflows.analysis.studies import session_indicator, suggest_for_test_set
from tsgui.workflows.analysis.summary import summarise_session
from tsgui.workflows.measuring.queue import order_again, order_protocol, pending_count, place_orders
from tsgui.workflows.session.protocols import PulseProtocol
from tsgui.workflows.session.recipes import Recipe, WaveformOptions
from tsgui.workflows.session.session import Session


def on_another_machine(experiment, size=3e-15):
    segments = tuple(segment * (1 + size) for segment in experiment.dataset.segments)
    encoding = replace(experiment.encoding, input_ranges=experiment.encoding.input_ranges * (1 - size))
    return replace(experiment, dataset=replace(experiment.dataset, segments=segments), encoding=encoding)


@pytest.fixture
def session(measured_folder):
    with Session.open(measured_folder) as opened:
        yield opened


def missing(session):
    return pending_count(session, plan_orders(session))


def scores(session):
    return evaluate_session(session).evaluation.scores


@pytest.mark.parametrize("size", [3e-15, 2e-5])
def test_generating_again_with_other_rounding_changes_nothing(session, size):
    before, result = session.experiment.id, evaluate_session(session)
    session.use_experiment(on_another_machine(session.experiment, size))
    assert (session.experiment.id, missing(session), evaluate_session(session).id) == (before, 0, result.id)


def test_a_waveform_that_really_differs_gets_its_own_traces(session):
    session.use_experiment(on_another_machine(session.experiment, 1e-2))
    assert missing(session) > 0


def test_a_session_that_release_1_left_on_a_twin_waveform_finds_its_traces(session, measured_folder):
    expected, twin = scores(session), on_another_machine(session.experiment)
    stored = summarise_session(session)["segments"]
    arrays, meta = twin.to_arrays()
    session.add_arrays("experiments", twin.id, arrays, meta | {"waveform_id": twin.waveform_id})
    assert twin.waveform_id != session.experiment.waveform_id
    session.choices = replace(session.choices, experiment=twin.id)
    session.close()
    with Session.open(measured_folder) as again:
        assert (missing(again), scores(again)) == (0, pytest.approx(expected))
        place_orders(again, pool_orders(again))
        assert measure(again).done == 9 * twin.segment_count - stored
        assert summarise_session(again)["segments"] == 9 * twin.segment_count


def test_the_noise_switch_parts_the_traces_of_virtual_devices_only(session):
    session.devices.update(*(replace(session.devices.named(name), virtual=None) for name in "916"))
    session.use_experiment(replace(Recipe.in_use(session), options=WaveformOptions(noise=False)).generate(0))
    assert {each.device.name for each in plan_orders(session) if pending_count(session, [each])} == {"8"}


def test_another_family_has_no_say_in_the_range_or_the_studies(session):
    session.choices = session.choices.with_sets("12", "6", session.devices)
    place_orders(session, pool_orders(session))
    measure(session)

    def findings():
        result = evaluate_session(session)
        study = run_study(result.states.bank, 30, seed=0)
        left_out = [verdict.in_range for verdict in leave_one_out(result.states.bank).verdicts]
        advice = suggest_for_test_set(session, 3), session_indicator(session), len(pool_orders(session))
        return result.verdict.in_range, result.verdict.cutoff, study.in_range.tolist(), left_out, advice

    before = findings()
    order_characterization(session, kinds=["pulse"], devices=session.devices.add_virtual("nbox"))
    measure(session)
    assert findings() == before and before[0] is False


@pytest.mark.parametrize("resumed", [False, True])
def test_a_reading_that_is_not_a_number_is_named_and_measured_again(session, resumed):
    key = TraceKey(8, session.experiment.series(0), 12)
    trace, meta = session.traces.read(session.traces.current(key))
    trace.current[500] = np.nan
    session.traces.add(key, trace, "simulated", meta)
    result = evaluate_session(session)
    assert "Device 8 has readings that are missing or over range" in result.evaluation.missing["ts"]
    if resumed:
        order_spoiled_again(session)
    else:
        place_orders(session, plan_orders(session, result.states))
    assert measure(session).done == 1 and evaluate_session(session).scored


def test_the_verdict_does_not_depend_on_which_set_comes_first(session):
    result = evaluate_session(session)
    turned = evaluate_plan(result.states, replace(result.plan, train=result.plan.train[::-1]))
    for each in (result, turned):
        assert judgement.answer(each.evaluation)[0].startswith("The readout transfers.")
        assert each.evaluation.classical_by_set[0] == each.evaluation.scores["classical"]
    assert turned.evaluation.classical_by_set == result.evaluation.classical_by_set[::-1]
    assert len(set(result.evaluation.classical_by_set)) == 3


def test_a_protocol_that_is_ordered_but_not_measured_hides_nothing(session):
    before = characterize(session).indicator()
    order_protocol(session, list(session.devices), PulseProtocol(trials=1, pulse_volts=2.5))
    assert characterize(session).indicator() == before and len(before) == 9
    assert measure(session).done == 9
    assert all(value < before[name] for name, value in characterize(session).indicator().items())


def test_a_run_of_release_1_is_not_recorded_twice_and_is_restored_by_its_time(tmp_path):
    stored = Path(__file__).parents[2] / "stored" / "format-1" / "session"
    with Session.open(shutil.copytree(stored, tmp_path / "s")) as session:
        [run], before = history.runs(session), scores(session)
        history.record_run(session, evaluate_session(session))
        assert history.runs(session) == [run]
        key = TraceKey(session.choices.test[0], session.experiment.series(0), 0)
        trace, meta = session.traces.read(session.traces.current(key))
        session.traces.add(
            key,
            replace(trace, current=trace.current * 2),
            "simulated",
            meta | {"time": "2099-01-01T00:00+00:00"},
        )
        assert scores(session) != before
        session.choices = history.restore_run(session, run)
        assert scores(session) == before


def test_restore_goes_back_to_the_runs_own_traces_until_more_is_measured_again(session):
    history.record_run(session, first := evaluate_session(session))
    order_again(session, plan_orders(session))
    measure(session)
    assert scores(session) != first.evaluation.scores
    session.choices = history.restore_run(session, history.runs(session)[0])
    assert scores(session) == first.evaluation.scores
    order_again(session, plan_orders(session)[:1])
    assert session.choices.earlier_traces == ()
