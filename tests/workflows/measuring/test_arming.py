"""What the operator is told before arming, at the probes, and in the report."""

from dataclasses import replace
from threading import Event

import numpy as np
import pytest

from drivers.b1500 import B1500, Connection
from drivers.b1500.runs import TICK_SECONDS, RunPlan
from drivers.errors import Stopped
from drivers.registry import INSTRUMENTS, open_instrument
from drivers.signals import Trace
from tests.drivers.stimuli import reservoir
from tests.lab import Scripted, measure, order_characterization, planned_session
from tsgui.report.session_report import write_report
from tsgui.workflows.analysis.characterize import characterize
from tsgui.workflows.analysis.evaluate import plan_orders
from tsgui.workflows.measuring import queue
from tsgui.workflows.measuring.acquire import Answer
from tsgui.workflows.measuring.contact import MISSING_READINGS, contact_faults
from tsgui.workflows.measuring.instruments import lab_connection
from tsgui.workflows.measuring.resistor_checks import run_resistor_check
from tsgui.workflows.measuring.time_scales import needed_rest, step_time_warning
from tsgui.workflows.session.devices import PoolSettings
from tsgui.workflows.session.own_families import NewFamily, add_family
from tsgui.workflows.session.protocols import PulseProtocol


@pytest.fixture
def session(tmp_path):
    with planned_session(tmp_path / "s") as session:
        yield session


@pytest.fixture
def b1500():
    return open_instrument("emulator")


def statement(session, instrument):
    operator = Scripted(arm=[Answer.STOP])
    with pytest.raises(Stopped):
        measure(session, instrument, operator)
    return operator.asked[0].text


def test_arming_states_the_voltages_the_times_and_the_wiring(session, b1500):
    one, two = list(session.devices)[:2]
    order_characterization(session, 1, ["iv"], [one])
    queue.order_protocol(session, [two], PulseProtocol(trials=10, pulse_seconds=10.0, gap_seconds=1.0))
    text = statement(session, b1500)
    assert "from -1 V to +3 V" in text and "Warning: A step" not in text
    # Ten trials of five pulses and six gaps; 704 points of 1 ms; and 22 s of rest and 10 s of host's time.
    assert "9 min on device 2\n    700 ms on device 1" in text and "Total time: about 10 min" in text
    assert "top: SMU in slot 3, WGFMU channel 101; bottom: SMU in slot 4, WGFMU channel 102" in text


def test_a_step_of_fifty_seconds_is_spelt_out_and_warned_of(tmp_path, b1500):
    with planned_session(tmp_path / "s", step_seconds=50.0) as session:
        [order] = queue.place_orders(session, plan_orders(session)[:1])
        hours = sum(order.stimulus(number).seconds for number in order.versions) / 3600
        text = statement(session, b1500)
    assert hours > 100 and f"{hours:.1f} h on device 9" in text
    assert "from +2 V to +2.5 V" in text and "A step of 50 s is 625,000 times" in text


@pytest.mark.parametrize("steps", [1000, 1100, 5000])
def test_the_time_under_bias_counts_the_replayed_lead_ins(steps):
    waveform = reservoir(steps)
    played = sum(run.vector_ticks[run.vector_volts != 0].sum() for run in RunPlan(waveform)) * TICK_SECONDS
    assert B1500().waveform_timing(steps, waveform.seconds).bias_seconds == pytest.approx(played, rel=0.01)


def test_the_step_time_is_held_against_the_fitted_tau(session):
    device = session.devices.named("1")
    order_characterization(session, 2, ["decay"], [device])
    measure(session)
    measured = characterize(session)
    assert [step_time_warning(step, measured) for step in (2e-6, 20e-6, 500e-6)] == [None] * 3
    assert "fitted τ" in step_time_warning(20e-3, measured)
    assert "shorter than" in step_time_warning(50e-9, measured)


def test_a_rest_too_short_for_the_fitted_tau_is_warned_of(session, b1500):
    order_characterization(session, 2, ["decay"], [session.devices.named("1")])
    measure(session)
    order_characterization(session, 2, ["pulse"], [session.devices.named("2")])
    assert "fitted τ needs" not in statement(session, b1500)
    session.devices.set_family(replace(session.devices.families["tiox"], rest_seconds=1e-4))
    assert "rest for 100 µs, but their fitted τ needs" in statement(session, b1500)
    nearly = 0.99 * needed_rest(characterize(session))
    session.devices.set_family(replace(session.devices.families["tiox"], rest_seconds=nearly))
    assert "fitted τ needs" not in statement(session, b1500)


def test_a_compliance_far_from_a_familys_current_is_warned_of_before_anything_is_measured(session):
    family = add_family(session.devices, NewFamily(max_volts=2.0, typical_amps=5e-6))
    [device] = session.devices.add_virtual(family.name, PoolSettings(count=1))
    queue.order_protocol(session, [device], session.protocols(family.name, "pulse")[0])

    def said(amps):
        connection = replace(lab_connection(INSTRUMENTS["keithley2400"]), compliance_amps=amps)
        return statement(session, open_instrument("keithley2400 emulator", connection))

    assert "Lower it to 10 µA in the connection dialog" in said(1e-3)
    assert "Raise it" in said(1e-6) and "will flow" not in said(1e-5)


def test_arming_quotes_the_last_resistor_check_of_this_wiring(session, b1500):
    order_characterization(session, 1, ["pulse"])
    assert "Resistor check: none on record" in statement(session, b1500)
    run_resistor_check(b1500, 10e3, Event())
    text = statement(session, b1500)
    assert "Resistor check: passed" in text and "10 kΩ" in text and "unverified" not in text
    assert "none with this wiring" in statement(session, open_instrument("emulator", Connection(top_smu=5)))
    run_resistor_check(b1500, 4.7e3, Event())
    text = statement(session, b1500)
    assert "Resistor check: FAILED" in text and "unverified" in text


def test_a_report_records_the_conditions_at_the_time_of_measuring(session, b1500, tmp_path):
    run_resistor_check(b1500, 10e3, Event())
    order_characterization(session, 1, ["iv", "pulse"], [session.devices.named("1")])
    measure(session, b1500)
    run_resistor_check(b1500, 4.7e3, Event())
    write_report(session, tmp_path / "r.html")
    page = (tmp_path / "r.html").read_text(encoding="utf-8")
    for fact in ("top: SMU in slot 3, WGFMU channel 101", "WGFMU 1 mA", "SMU automatic", "passed on"):
        assert fact in page


@pytest.mark.parametrize("kind", ["iv", "pulse", "decay", "waveform"])
def test_one_reading_without_a_value_is_caught_at_the_probes(session, b1500, kind):
    if kind == "waveform":
        queue.place_orders(session, [replace(plan_orders(session)[0], versions={1: 1})])
    else:
        order_characterization(session, 1, [kind], [session.devices.named("1")])

    def spoil_the_first_try(question):
        b1500.faults.overflow_at_point = None if question.topic == "fault" else 40

    operator = Scripted(on_question=spoil_the_first_try, fault=[Answer.AGAIN])
    measure(session, b1500, operator)
    assert [MISSING_READINGS in each.text for each in operator.asked if each.topic == "fault"] == [True]
    [order] = queue.queued_orders(session)
    stored = session.traces.current(order.key(*order.versions))
    assert np.isfinite(session.traces.read(stored)[0].current).all()


def test_accepting_one_segment_with_a_gap_does_not_accept_the_next(session, b1500):
    queue.place_orders(session, [replace(plan_orders(session)[0], versions={0: 1, 1: 1})])
    b1500.faults.overflow_at_point, operator = 40, Scripted()
    assert measure(session, b1500, operator).done == 2
    assert [each.topic for each in operator.asked].count("fault") == 2


@pytest.mark.parametrize("column", ["current", "voltage"])
@pytest.mark.parametrize("ohms", [1.0, 1e4, 1e15])
def test_no_other_finding_hides_a_missing_reading(column, ohms):
    volts = np.linspace(1, 2, 50)
    trace = Trace(volts / ohms, voltage=volts)
    whole = contact_faults(trace, None)
    getattr(trace, column)[7] = np.nan
    assert contact_faults(trace, None) == [*whole, MISSING_READINGS]
