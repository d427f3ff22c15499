import errno
import os
from dataclasses import replace

import numpy as np
import pytest

from drivers.b1500 import Connection
from drivers.errors import InstrumentError, OutputsMayBeLiveError, Stopped, UnsafeVoltageError
from drivers.registry import open_instrument
from drivers.simulator import Simulator
from sessions.errors import SessionError
from tests.lab import Scripted, damage, measure, order_characterization, planned_session
from tsgui.workflows.analysis.characterize import characterize
from tsgui.workflows.analysis.evaluate import evaluate_session, plan_orders
from tsgui.workflows.analysis.summary import summarise_session, trace_log
from tsgui.workflows.measuring import queue
from tsgui.workflows.measuring.acquire import Acquisition, Answer, Operator
from tsgui.workflows.session.devices import PoolSettings
from tsgui.workflows.session.own_families import NewFamily, add_family
from tsgui.workflows.session.protocols import PulseProtocol, default_protocol
from tsgui.workflows.session.recipes import Recipe
from tsgui.workflows.session.session import Session


@pytest.fixture
def session(tmp_path):
    with planned_session(tmp_path / "s") as session:
        yield session


@pytest.fixture
def b1500():
    return open_instrument("emulator", Connection(timeout_seconds=1))


def order_two(session, kinds=("pulse",)):
    order_characterization(session, 2, kinds, [session.devices.named(name) for name in "16"])


def test_scores_do_not_depend_on_order_threads_or_interruptions(session, measured_folder):
    queue.place_orders(session, plan_orders(session)[::-1])

    def stop_after_seven(_):
        if acquisition.done == 7:
            acquisition.stop()

    while queue.pending_count(session) > 7:
        acquisition = Acquisition(session, Simulator(1e9), Scripted(on_stored=stop_after_seven))
        with pytest.raises(Stopped):
            acquisition.run()
        assert acquisition.done == 7
    measure(session)
    with Session.open(measured_folder) as unbroken:
        assert evaluate_session(session).evaluation.scores == evaluate_session(unbroken).evaluation.scores


def test_ts_alone_measures_only_each_sets_share(session):
    session.choices = replace(session.choices, training=replace(session.choices.training, baselines=False))
    assert {order.device.name: len(order.versions) for order in plan_orders(session)} == {
        "9": 3,
        "1": 3,
        "6": 3,
        "8": 9,
    }
    queue.place_orders(session, plan_orders(session))
    measure(session)
    evaluation = evaluate_session(session).evaluation
    assert set(evaluation.scores) == {"ts", "no_device", "no_memory"} and "classical" in evaluation.missing


def test_measuring_again_adds_a_version_with_new_noise(session):
    order_two(session)
    measure(session)
    queue.order_again(session, queue.queued_orders(session)[:1])
    assert measure(session).done == 2
    old, new = (
        session.traces.read(each)[0].current
        for each in session.traces.versions(queue.queued_orders(session)[0].key(0))
    )
    assert not np.array_equal(old, new)


def test_cancelled_work_leaves_the_queue_and_stored_work_stays(session):
    order_two(session)
    measure(session)
    queue.order_again(session, queue.queued_orders(session))
    order_two(session, ["decay"])
    queue.cancel_orders(session, queue.queued_orders(session))
    assert (queue.pending_count(session), summarise_session(session)["traces"]) == (0, 4)


def test_a_damaged_trace_is_named_and_only_it_is_measured_again(measured_folder):
    with Session.open(measured_folder) as whole:
        scores = evaluate_session(whole).evaluation.scores
    damage(next(measured_folder.glob("traces/device-8/waveform-*/00012.*")))
    with Session.open(measured_folder) as session:
        [loss] = session.losses()
        assert "mask 1, segment 12 of device 8" in loss
        assert not summarise_session(session)["complete"]
        assert measure(session).done == 1
        assert evaluate_session(session).evaluation.scores == scores


def test_no_single_damaged_file_but_a_trace_changes_the_scores(measured_folder):
    with Session.open(measured_folder) as whole:
        scores = evaluate_session(whole).evaluation.scores
    for path in [*measured_folder.glob("*.json"), *measured_folder.glob("experiments/*")]:
        content = path.read_bytes()
        path.write_bytes(content[: len(content) // 2])
        with Session.open(measured_folder) as session:
            assert path.name in session.losses()[0]
            assert evaluate_session(session).evaluation.scores == scores
        path.write_bytes(content)


def test_an_unsafe_voltage_is_refused_when_ordered_and_again_before_connecting(session, b1500):
    with pytest.raises(UnsafeVoltageError):
        queue.order_protocol(session, list(session.devices), PulseProtocol(pulse_volts=3.1))
    assert not queue.queued_orders(session)
    order_two(session)
    session.devices.set_family(replace(session.devices.families["tiox"], max_volts=2.9))
    with pytest.raises(UnsafeVoltageError):
        measure(session, b1500)
    assert not b1500.emulator.transcript


def test_arming_is_asked_first_and_each_device_is_contacted_once_with_the_outputs_off(session, b1500):
    order_two(session, ["pulse", "decay", "iv"])
    off = []
    operator = Scripted(on_question=lambda _: off.append(b1500.outputs_off))
    assert measure(session, b1500, operator).done == 10
    assert [each.title for each in operator.asked] == [
        "Arm the outputs?",
        "Contact device 1",
        "Contact device 6",
    ]
    assert "+3 V" in operator.asked[0].text and "no current compliance" in operator.asked[0].text
    assert all(off) and b1500.outputs_off
    assert characterize(session).origins == {"emulated"}


def test_with_nobody_to_ask_nothing_is_armed(session, b1500):
    order_two(session)
    with pytest.raises(Stopped):
        measure(session, b1500, Operator())
    assert queue.pending_count(session) == 4


@pytest.mark.parametrize("kind", ["iv", "pulse", "decay", "waveform"])
@pytest.mark.parametrize(("contact", "word"), [("open", "open"), ("short", "shorted")])
def test_a_bad_contact_is_set_aside_and_measured_again(session, b1500, kind, contact, word):
    if kind == "waveform":
        order = plan_orders(session)[0]
        queue.place_orders(session, [replace(order, versions={1: 1})])
    else:
        order_characterization(session, 1, [kind], [session.devices.named("1")])
    b1500.faults.contact = contact

    def mend(question):
        b1500.faults.contact = "good" if question.topic == "fault" else contact

    operator = Scripted(on_question=mend, fault=[Answer.AGAIN])
    assert measure(session, b1500, operator).done == 1
    assert [word in question.text for question in operator.asked if question.topic == "fault"] == [True]
    assert summarise_session(session)["traces"] == 1
    assert any("Set aside" in warning for warning in trace_log(session).warnings)


def test_a_skipped_device_stays_in_the_queue(session, b1500):
    order_two(session)
    b1500.faults.contact = "open"
    acquisition = measure(session, b1500, Scripted(contact=[Answer.SKIP], fault=[Answer.SKIP]))
    assert ([device.name for device in acquisition.skipped], queue.pending_count(session)) == (["1", "6"], 4)


def test_nanoamp_devices_are_not_mistaken_for_open_contacts(tmp_path, b1500):
    with Session.create(tmp_path / "n") as session:
        order_characterization(session, 2, devices=session.devices.add_virtual("nbox")[:1])
        operator = Scripted()
        assert measure(session, b1500, operator).done == 5
        assert "fault" not in [question.topic for question in operator.asked]


def test_a_labs_typical_current_chooses_the_first_range(tmp_path, b1500):
    with Session.create(tmp_path / "own") as session:
        family = add_family(session.devices, NewFamily("Mine", 0, 2, "top", 5e-6, 0.01))
        [device] = session.devices.add_virtual(family.name, PoolSettings(count=1))
        queue.order_protocol(session, [device], replace(default_protocol(family, "pulse"), trials=1))
        measure(session, b1500)
        [(_, record)] = session.traces.all_current()
        assert "10 µA" in session.traces.read(record)[1]["current_range"]


@pytest.mark.parametrize("mishap", ["drop", "timeout", "garble"])
def test_a_failing_link_keeps_finished_traces_and_resumes(session, b1500, mishap):
    order_two(session)

    def fail_next(_):
        b1500.faults.mishap, b1500.faults.mishap_after_samples = mishap, 100

    with pytest.raises(InstrumentError) as raised:
        measure(session, b1500, Scripted(on_stored=fail_next))
    assert b1500.outputs_off or isinstance(raised.value, OutputsMayBeLiveError)
    assert queue.pending_count(session) == 3
    assert measure(session, open_instrument("emulator")).done == 3


def test_a_dead_link_says_that_outputs_may_be_live(session, b1500):
    order_two(session)
    with pytest.raises(OutputsMayBeLiveError):
        measure(session, b1500, Scripted(on_chunk=lambda: setattr(b1500.faults, "link_dead", True)))


def test_a_full_disk_still_ends_with_the_outputs_off(session, b1500, monkeypatch):
    order_two(session)

    def full(_):
        raise OSError(errno.ENOSPC, "No space left on device")

    with pytest.raises(SessionError, match="No space left"):
        measure(session, b1500, Scripted(on_stored=lambda _: monkeypatch.setattr(os, "fsync", full)))
    assert b1500.outputs_off and queue.pending_count(session) == 3


def test_the_simulator_leaves_real_devices_in_the_queue(session):
    order_characterization(session, 1, ["pulse"], session.devices.add(["wafer 1"], "tiox"))
    with pytest.raises(InstrumentError, match="need a real instrument"):
        measure(session)
    order_two(session)
    acquisition = measure(session)
    assert (acquisition.done, queue.pending_count(session)) == (4, 1)
    assert "wafer 1" in next(iter(acquisition.warnings))


def test_a_voltage_that_was_given_up_is_never_played(session):
    devices = list(session.devices)[:2]
    queue.order_protocol(session, devices, PulseProtocol(trials=2))
    queue.place_orders(session, plan_orders(session))
    recipe = Recipe.in_use(session)
    session.use_experiment(replace(recipe, encoding=replace(recipe.encoding, high_volts=2.2)).generate(0))
    queue.order_protocol(session, devices[:1], PulseProtocol(trials=2, pulse_volts=2))
    played = []
    measure(session, operator=Scripted(on_stored=lambda unit: played.append(unit.order.volt_range)))
    assert played == [(0.5, 2)] * 2


def test_a_run_of_chosen_orders_leaves_the_rest_of_the_queue(session):
    order_two(session)
    Acquisition(session, Simulator(), Scripted(), queue.place_orders(session, plan_orders(session)[:1])).run()
    assert queue.pending_count(session) == 4


def test_waiving_one_fault_does_not_waive_another(session, b1500):
    order_characterization(session, 3, ["pulse"], [session.devices.named("1")])
    contacts = ["open", "short"]
    b1500.faults.contact = "open"
    operator = Scripted(
        on_stored=lambda _: setattr(b1500.faults, "contact", contacts.pop(0) if contacts else "good")
    )
    measure(session, b1500, operator)
    assert ["shorted" in each.text for each in operator.asked if each.topic == "fault"] == [False, True]


def test_a_changed_digit_cannot_raise_a_voltage_limit(measured_folder):
    path = measured_folder / "devices.json"
    path.write_bytes(path.read_bytes().replace(b'"max_volts": 3.0', b'"max_volts": 7.0'))
    with Session.open(measured_folder) as session:
        assert session.devices.families["tiox"].max_volts == 3 and "spare copy" in session.losses()[0]
    with Session.open(measured_folder) as session:
        assert not session.losses()


@pytest.mark.parametrize("name", ["session", "devices", "protocols", "queue", "setup"])
def test_with_both_copies_of_a_document_lost_the_traces_still_open(measured_folder, name):
    for path in measured_folder.rglob(f"{name}.json"):
        path.write_bytes(b"")
    with Session.open(measured_folder) as session:
        found = summarise_session(session)
        assert f"{name}.json" in found["damaged"][0] and found["variation"]["delta_i1"]["icc"] > 0.9
        if name == "devices":
            assert session.devices.add(["new"], "tiox")[0].number == 10
