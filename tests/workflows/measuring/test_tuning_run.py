import re
from dataclasses import replace

import numpy as np
import pytest

from drivers.errors import InstrumentError, Stopped, UnsafeVoltageError
from drivers.registry import open_instrument
from drivers.simulator import Simulator
from tests.lab import Scripted, damage, measure, planned_session
from tests.offline_lab import answer_checklist
from tests.synthetic_data import make_digits
from tsgui.charts.tuning import answer
from tsgui.science.encoding import fit_encoding
from tsgui.science.errors import InputError
from tsgui.science.tuning.candidates import Bounds
from tsgui.science.tuning.search import Budget
from tsgui.science.tuning.sweep import SweepAxis
from tsgui.workflows.analysis.evaluate import evaluate_session
from tsgui.workflows.measuring import outputs
from tsgui.workflows.measuring.acquire import Answer
from tsgui.workflows.measuring.tuning import planning
from tsgui.workflows.measuring.tuning.offline import export_sweep, import_sweep
from tsgui.workflows.measuring.tuning.outcome import outcome_of, tuned_on_test_device, use_candidate
from tsgui.workflows.measuring.tuning.records import Request, store_tuning, stored_tunings
from tsgui.workflows.measuring.tuning.run import TuningRun
from tsgui.workflows.session.own_families import NewFamily, add_family
from tsgui.workflows.session.recipes import Recipe
from tsgui.workflows.session.session import Session

BOUNDS = Bounds(0.5, 3.0, 2e-6, 80e-6, 10, 5)
STEP_SWEEP = Request(9, Budget(size=160), axes=(SweepAxis("step_seconds", 5e-6, 80e-6, 3),))


@pytest.fixture
def session(tmp_path):
    with planned_session(tmp_path / "s", "henon") as session:
        yield session


def begun(session, request=None, bounds=BOUNDS, **budget):
    request = request or Request(9, Budget(**{"trials": 12, "size": 160} | budget), bounds)
    store_tuning(tuning := planning.plan_tuning(session, request))
    return tuning


def finished(tuning, instrument=None, operator=None):
    TuningRun(tuning, instrument or Simulator(), operator or Scripted()).run()
    return outcome_of(tuning)


def choices_made(outcome):
    return [(each.candidate.settings, each.candidate.masks.tolist(), each.error) for each in outcome.trials]


def test_tuning_takes_henon_from_useless_to_good_on_the_test_device(session):
    outcome = finished(begun(session, trials=40, size=1000))
    assert (
        len(list((session.store.folder / "tuning").rglob("*.h5"))) == 40 and not session.traces.all_series()
    )
    use_candidate(outcome.tuning, outcome.confirmed.candidate)
    measure(session)
    result, channels = evaluate_session(session), session.experiment.channels
    assert outcome.before.score > 0.4 and result.evaluation.scores["ts_calibrated"] < 0.25
    assert (result.plan.train, result.plan.test) == (
        tuple((name,) * channels for name in "916"),
        ("8",) * channels,
    )
    assert not tuned_on_test_device(session)
    session.choices = session.choices.with_sets([["1"] * channels], ["9"] * channels, session.devices)
    assert "tuned on device 9" in tuned_on_test_device(session)


@pytest.mark.parametrize("task", ["henon", "mackey-glass"])
def test_neither_the_test_rows_nor_the_test_device_change_a_choice(tmp_path, task):
    def tuned(name, first_row=None, other_device=False):
        with planned_session(tmp_path / name, task) as session:
            if first_row is not None:
                session.use_experiment(scrambled_from(session.experiment, first_row))
            if other_device:
                eight = session.devices.named("8")
                session.devices.update(replace(eight, virtual=replace(eight.virtual, tau=1e-3, k3=3e-5)))
                session.choices = session.choices.with_sets("916", "2", session.devices)
            return choices_made(finished(begun(session, trials=6, size=1000)))

    plain = tuned("plain")
    assert tuned("other test", first_row=800, other_device=True) == plain
    assert tuned("other training", first_row=790) != plain


def scrambled_from(experiment, row):
    """Every input and target from this row on is replaced, with values beyond the input's range."""
    dataset, random = experiment.dataset, np.random.default_rng(0)
    segments, target = [each.copy() for each in dataset.segments], dataset.problem.target.copy()
    for segment, kept, first in zip(segments, dataset.kept, dataset.row_offsets, strict=False):
        later = segment[max(row - first + kept.start, 0) :]
        later[:] = random.normal(0, 9, later.shape)
    target[row:] = random.normal(0, 9, target[row:].shape)
    dataset = replace(dataset, segments=tuple(segments), problem=replace(dataset.problem, target=target))
    return replace(experiment, dataset=dataset, encoding=fit_encoding(dataset, experiment.encoding.settings))


def test_a_stopped_search_goes_on_after_a_reopen_as_if_unbroken(session):
    unbroken, tuning = choices_made(finished(begun(session))), begun(session)
    run = TuningRun(tuning, Simulator(), Scripted(), lambda _: run.done == 5 and run.stop())
    with pytest.raises(Stopped):
        run.run()
    assert len(tuning.trials()) == 5 and not outcome_of(tuning).finished
    session.close()
    damage(session.store.folder / tuning.records()[-1].path)
    with Session.open(session.store.folder) as reopened:
        assert choices_made(finished(stored_tunings(reopened)[1])) == unbroken


def test_tuned_masks_survive_generate_a_reopen_and_a_named_recipe(session):
    outcome = finished(begun(session))
    use_candidate(outcome.tuning, outcome.confirmed.candidate)
    session.close()
    with Session.open(session.store.folder) as reopened:
        recipe = Recipe.from_json(Recipe.in_use(reopened).to_json())
        assert recipe.generate(0).id == reopened.experiment.id
        assert np.array_equal(reopened.experiment.encoding.masks, outcome.confirmed.candidate.masks)
    with pytest.raises(InputError, match="no tuned masks for"):
        replace(recipe, encoding=replace(recipe.encoding, nodes=7)).generate(0)


def test_what_must_not_be_measured_is_refused_before_anything_is_stored(session):
    with pytest.raises(UnsafeVoltageError, match="limited to -1 to 3 V"):
        begun(session, bounds=replace(BOUNDS, high_volts=3.1))
    with pytest.raises(UnsafeVoltageError):
        begun(session, Request(9, Budget(), axes=(SweepAxis("high_volts", 2.5, 3.5, 3),)))
    for number in (8, 2):
        with pytest.raises(InputError, match="only see training devices"):
            begun(session, Request(number, Budget(), BOUNDS))
    assert not stored_tunings(session)
    tuning = begun(session)
    session.choices = session.choices.with_sets("16", "9", session.devices)
    with pytest.raises(InputError, match="now in the test set"):
        finished(tuning)


class Slow(Simulator):
    def playable(self, stimulus):
        if stimulus.durations.min() < 2e-5:
            raise InstrumentError("Too short a step.")
        return stimulus


def test_the_bounds_respect_what_the_instrument_can_play(session):
    request = planning.suggested_request(session, Slow(), session.devices[9], None)
    assert 2e-5 <= request.bounds.shortest_step < 2.3e-5
    planning.plan_tuning(session, request, Slow())
    with pytest.raises(InstrumentError, match="Too short"):
        planning.plan_tuning(session, replace(request, bounds=BOUNDS), Slow())


def test_only_the_simulator_is_offered_a_wider_window(session):
    def window(name):
        bounds = planning.suggested_request(session, open_instrument(name), session.devices[9], None).bounds
        return bounds.low_volts, bounds.high_volts

    assert (window("simulator"), window("emulator"), window("b1500")) == ((0.5, 3), (2, 2.5), (2, 2.5))


def test_on_an_instrument_one_arming_covers_all_and_each_trace_has_its_rest(session, monkeypatch):
    instrument, events, operator = open_instrument("emulator"), [], Scripted()
    plain_measure, plain_rest = instrument.measure, instrument.rest
    monkeypatch.setattr(instrument, "rest", lambda *given: (events.append("rest"), plain_rest(*given)))

    def watched(stimulus, target, **options):
        events.append((target.name, *stimulus.volt_range))
        return plain_measure(stimulus, target, **options)

    monkeypatch.setattr(instrument, "measure", watched)
    bounds = replace(BOUNDS, low_volts=2.1, high_volts=2.4, most_channels=2)
    outcome = finished(
        begun(session, bounds=bounds, trials=4, size=80, check_others=True), instrument, operator
    )
    titles = [question.title for question in operator.asked]
    assert titles == ["Arm the outputs?", *(f"Contact device {name}" for name in "916")]
    assert "whole search" in operator.asked[0].text and "from +2.1 V to +2.4 V" in operator.asked[0].text
    assert set(events[::2]) == {"rest"} and all(low >= 2.1 and high <= 2.4 for _, low, high in events[1::2])
    assert outcome.finished and instrument.outputs_off and not outputs.maybe_live()
    assert {trial.device for trial in outcome.trials if trial.role == "check"} == {1, 6}
    assert outcome.tuning.read(outcome.tuning.records()[0])[0]["current"].size == 1000


@pytest.mark.parametrize("tau", [0.2, 5.0])
def test_a_slow_family_on_an_smu_gets_a_useful_search_and_one_honest_estimate(tmp_path, tau):
    with Session.create(tmp_path / "slow") as session:
        family = add_family(session.devices, NewFamily("Slow", 0, 2, "top", 1e-5, tau))
        device, instrument = (
            session.devices.add_virtual(family.name)[0],
            open_instrument("keithley2400 emulator"),
        )
        session.use_experiment(Recipe.from_preset("henon", "standard", family).generate(0))
        tuning = begun(session, planning.suggested_request(session, instrument, device, None))
        trials, seconds, most = planning.outlook(tuning, instrument, [])
        assert trials >= 20 and seconds <= most <= 60 * tuning.request.budget.minutes
        operator = Scripted(arm=[Answer.STOP])
        with pytest.raises(Stopped):
            finished(tuning, instrument, operator)
        number, unit = re.search(r"Total time: about ([\d.]+) (min|h)", operator.asked[0].text).groups()
        assert float(number) * {"min": 60, "h": 3600}[unit] == pytest.approx(seconds, rel=0.1)


def test_a_search_that_ran_out_of_time_with_no_gain_asks_for_time_and_not_for_trials(session):
    tuning = begun(session, bounds=replace(BOUNDS, steps=2, most_channels=1), trials=40, minutes=1, size=80)
    session.devices.set_family(replace(session.devices.families["tiox"], rest_seconds=30.0))
    outcome = finished(tuning, open_instrument("emulator"))
    text, good = answer(outcome)
    assert len(outcome.trials) == 3 and not (good or outcome.gains)
    assert "allow more time" in text and "more trials" not in text


def test_declining_to_arm_sends_nothing(session):
    tuning = begun(session)
    with pytest.raises(Stopped):
        finished(tuning, open_instrument("emulator"), Scripted(arm=[Answer.STOP]))
    assert not tuning.trials()


def test_a_device_that_changes_is_asked_about_also_after_a_resume(session):
    instrument, tuning = (
        open_instrument("emulator"),
        begun(session, bounds=replace(BOUNDS, most_channels=1), trials=4, size=80),
    )
    operator = Scripted(fault=[Answer.AGAIN, Answer.STOP])
    run = TuningRun(tuning, instrument, operator, lambda _: setattr(instrument.faults, "current_gain", 0.8))
    with pytest.raises(Stopped):
        run.run()
    assert [question.title for question in operator.asked[2:]] == ["Has device 9 changed?"] * 2
    assert "20 % less" in operator.asked[-1].text and len(tuning.trials()) == 3 and instrument.outputs_off
    operator = Scripted()
    assert finished(tuning, instrument, operator).confirmed.change == pytest.approx(-0.2, abs=0.02)
    assert len(operator.asked) == 3


def test_a_bad_contact_is_asked_about_and_kept_out_of_the_trials(session):
    instrument = open_instrument("emulator")
    instrument.faults.contact = "open"
    tuning, operator = begun(session), Scripted(fault=[Answer.SKIP])
    assert not finished(tuning, instrument, operator).trials
    assert operator.asked[-1].title == "Bad contact on device 9?"


def test_the_examples_that_tuning_saw_are_never_tested(tmp_path):
    digits = make_digits(tmp_path / "digits", takes=10)
    with planned_session(tmp_path / "s", "digits", digits, "best") as session:
        outcome = finished(begun(session, trials=4))
        use_candidate(outcome.tuning, outcome.confirmed.candidate)
        dataset = session.experiment.dataset
        untested = {name for name, fold in zip(dataset.names, dataset.problem.folds, strict=True) if fold < 0}
        assert set(outcome.tuning.excerpt.names) == untested and len(untested) == 24
        assert outcome.metric == "accuracy" and outcome.confirmed.score > 0.5
        assert Recipe.in_use(session).generate(0).id == session.experiment.id


def test_a_sweep_measured_offline_scores_as_on_the_simulator(session, tmp_path):
    expected = [trial.error for trial in finished(begun(session, STEP_SWEEP)).trials[:3]]
    tuning = begun(session, STEP_SWEEP)
    checklist = export_sweep(tuning, tmp_path / "out")
    files = answer_checklist(checklist, session.devices[9].virtual, tmp_path / "in")
    right = files[0].read_bytes()
    files[0].write_bytes(files[-2].read_bytes())
    found = import_sweep(tuning, [tmp_path / "in"])
    assert (
        found.points == 2 and "wrong length" in found.left_out[0] and "Point 1 lacks 1" in found.left_out[1]
    )
    files[0].write_bytes(right)
    assert (import_sweep(tuning, [tmp_path / "in"]).points, len(tuning.trials())) == (1, 3)
    outcome = outcome_of(tuning)
    in_order = sorted(outcome.trials, key=lambda trial: trial.number)
    assert outcome.finished and [trial.error for trial in in_order] == pytest.approx(expected, rel=0.15)
    with pytest.raises(InputError, match="simulated trials"):
        import_sweep(stored_tunings(session)[0], [tmp_path / "in"])
