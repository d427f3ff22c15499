"""What the driver measures, through PyVISA and the C prototypes."""

import subprocess
import sys
import threading
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

import numpy as np
import pytest

from drivers.b1500 import B1500, Connection
from drivers.b1500.connection import GROUND_UNIT
from drivers.errors import InstrumentError
from drivers.registry import choices, open_instrument
from drivers.resistor import check_resistor, check_volts
from drivers.signals import Flag, Sweep, Waveform
from drivers.simulator import Simulator
from tests.drivers.stimuli import DECAY, LOOP, NBOX, PULSES, TIOX, reservoir, rested


@pytest.mark.parametrize(
    "stimulus",
    [LOOP, PULSES, DECAY, reservoir(1000), reservoir(1000, 20), reservoir(50, 3, 0.8)],
    ids=["loop", "pulses", "decay", "reservoir", "20 samples", "off the grid"],
)
def test_agrees_with_the_simulator(connect, stimulus):
    b1500 = connect(sweep_range_amps=1e-3)
    trace, expected = b1500.measure(stimulus, TIOX), Simulator().measure(stimulus, TIOX)
    # The meter adds 0.28 µA rms over 40 ns on this range, and its offset of 1.1 µA must be gone.
    np.testing.assert_allclose(trace.current, expected.current, rtol=3e-3, atol=4e-7)
    np.testing.assert_allclose(trace.voltage, expected.voltage, atol=1e-5)
    np.testing.assert_allclose(trace.time, expected.time, rtol=0.03, atol=4e-7)
    assert not trace.flags.any() and not trace.warnings
    assert b1500.outputs_off


def test_a_long_waveform_is_split_and_the_lead_in_hides_the_joins(b1500):
    waveform = reservoir(5000)
    trace, unbroken = b1500.measure(waveform, TIOX), Simulator().measure(waveform, TIOX)
    assert b1500.emulator.transcript.count("execute") > 4
    assert any("split" in text for text in trace.warnings)
    np.testing.assert_allclose(trace.current, unbroken.current, rtol=6e-3)
    np.testing.assert_allclose(trace.time, unbroken.time - 0.5e-6, atol=1e-9)


def test_a_thousand_steps_take_one_run_and_no_reset(b1500):
    b1500.emulator.transcript.clear()
    b1500.measure(reservoir(1000), TIOX)
    b1500.make_safe()
    assert b1500.emulator.transcript.count("execute") == 1
    assert "initialize" not in b1500.emulator.transcript


def test_the_seed_fixes_the_noise_whatever_the_pace(b1500):
    noisy = replace(TIOX, virtual=replace(TIOX.virtual, cycle_noise=1e-7, read_noise=1e-6))
    first, other = (rested(b1500).measure(reservoir(500), noisy, seed=seed).current for seed in (1, 2))
    b1500.emulator.samples_per_second = 5000
    np.testing.assert_allclose(rested(b1500).measure(reservoir(500), noisy, seed=1).current, first, rtol=1e-9)
    quiet = Simulator().measure(reservoir(500), TIOX).current
    simulated_noise = np.std(Simulator().measure(reservoir(500), noisy, seed=3).current - quiet)
    assert np.std(other - quiet) == pytest.approx(simulated_noise, rel=0.2)
    assert np.std(other - first) > simulated_noise


@pytest.mark.parametrize("stimulus", [LOOP, reservoir(150)], ids=["SMU", "WGFMU"])
def test_chunks_arrive_while_it_plays_and_the_pace_can_change(b1500, stimulus):
    b1500.emulator.samples_per_second, live = 50, []

    def on_chunk(chunk):
        live.append(not b1500.outputs_off)
        if len(live) == 3:
            b1500.emulator.samples_per_second = None

    trace = b1500.measure(stimulus, TIOX, on_chunk=on_chunk)
    assert live[:3] == [True] * 3
    assert trace.current.size == stimulus.sample_count


@pytest.mark.parametrize(("target", "driven"), [(TIOX, 4), (NBOX, 3)], ids=["tiox", "nbox"])
def test_the_family_decides_which_side_drives(b1500, target, driven):
    trace = b1500.measure(Sweep((2.0,), 0.5, 1e-3, 0.01), target)
    assert [line[:4] for line in b1500.emulator.transcript if line.startswith("WV")] == [f"WV {driven}"]
    assert trace.current.max() > 0
    assert (b1500.measure(reservoir(20), target).current > 0).all()


def test_the_ground_unit_can_return_but_not_drive(connect):
    b1500 = connect(bottom_smu=GROUND_UNIT)
    assert b1500.measure(Sweep((2.0,), 0.5, 1e-3, 0.01), NBOX).current.max() > 1e-7
    with pytest.raises(InstrumentError, match="bottom electrode, which is on the ground unit"):
        b1500.measure(LOOP, TIOX)


def test_the_emulator_takes_any_labs_wiring(connect):
    b1500 = connect(top_smu=1, bottom_smu=8, top_wgfmu=302, bottom_wgfmu=401)
    assert all(reading.passed for reading in check_resistor(b1500, 10e3))


def test_compliance_is_flagged(b1500):
    trace = b1500.measure(replace(LOOP, compliance_amps=1e-4), TIOX)
    free = Simulator().measure(LOOP, TIOX).current
    np.testing.assert_array_equal(trace.flags == Flag.COMPLIANCE, free >= 1e-4)
    assert trace.current.max() == pytest.approx(1e-4)
    assert "compliance" in trace.warnings[0]


def test_the_dummy_reading_never_becomes_data(b1500):
    b1500.faults.overflow_at_point = 7
    trace = b1500.measure(Sweep((1.0,), 0.1, 1e-3, 0.05), TIOX)
    assert np.flatnonzero(np.isnan(trace.current)).tolist() == [7]
    assert np.flatnonzero(trace.flags == Flag.OVER_RANGE).tolist() == [7]


def test_samples_near_and_beyond_full_scale_are_flagged(connect):
    b1500 = connect(range_amps=1e-4)
    b1500.faults.resistor_ohms = 10e3
    trace = b1500.measure(Waveform(np.array([0.5, 0.95, 2.0, -0.95]), np.full(4, 1e-4)), TIOX)
    assert trace.flags.tolist() == [0, Flag.NEAR_FULL_SCALE, Flag.OVER_RANGE, Flag.NEAR_FULL_SCALE]
    assert len(trace.warnings) == 2


def test_exactly_the_samples_that_have_not_settled_are_flagged(connect):
    b1500 = connect(range_amps=1e-6)
    b1500.faults.resistor_ohms = 4e6
    trace = b1500.measure(Waveform(np.array([2.0, 2.0]), np.full(2, 50e-6), 5), TIOX)
    assert trace.flags.tolist() == [Flag.UNSETTLED] * 3 + [0] * 7
    assert trace.current[0] < 0.8 * 5e-7
    np.testing.assert_allclose(trace.current[3:], 5e-7, rtol=6e-3)
    assert "37 µs" in trace.warnings[0]


def test_automatic_range_resolves_nanoamps_and_still_settles(b1500):
    trace = b1500.measure(reservoir(200), NBOX)
    assert np.std(trace.current - Simulator().measure(reservoir(200), NBOX).current) < 5e-9
    assert not trace.flags.any()


def test_with_nothing_known_the_widest_range_is_used_once(b1500):
    trace = b1500.measure(reservoir(200), replace(NBOX, expected_amps=None))
    assert b1500.emulator.transcript.count("execute") == 1
    assert "under 1 % of the 10 mA range" in trace.warnings[0]


def test_open_and_shorted_contacts_show_in_the_trace(b1500):
    b1500.faults.contact = "open"
    assert np.abs(b1500.measure(PULSES, TIOX).current).max() < 1e-6
    b1500.faults.contact = "short"
    assert (b1500.measure(PULSES, TIOX).flags == Flag.OVER_RANGE).all()
    trace = b1500.measure(LOOP, TIOX)
    assert (trace.flags[trace.voltage != 0] == Flag.COMPLIANCE).all()


@pytest.mark.parametrize(
    ("stimulus", "cause"),
    [
        (Waveform(np.ones(2), np.full(2, 1e-7)), "300 ns"),
        (Waveform(np.ones(2), np.full(2, 1e-6), 20), "fewer samples"),
        (Waveform(np.ones(1), np.full(1, 2e4)), "3 hours"),
        (Sweep((1.0,), 1e-5, 1e-3, 0.01), "10,001 points"),
        (Sweep((1.0,), 0.1, 1.0, 0.01), "100 mA"),
        (Sweep((1.0,), 0.1, 1e-3, 100.0), "65.535 s"),
        (Sweep((1.0,), 0.1, 1e-15, 0.01), "refused .* with error 2"),
    ],
)
def test_what_the_hardware_cannot_do_is_refused_before_any_bias(b1500, stimulus, cause):
    with pytest.raises(InstrumentError, match=cause):
        b1500.measure(stimulus, TIOX)
    assert not {"XE", "execute"} & set(b1500.emulator.transcript)
    assert b1500.outputs_off


def test_a_real_device_is_not_made_up(b1500):
    with pytest.raises(InstrumentError, match="real device"):
        b1500.measure(DECAY, replace(TIOX, virtual=None))


@pytest.mark.parametrize("ohms", [100, 4.7e3, 10e6])
def test_the_resistor_check_passes_a_good_set_up(b1500, ohms):
    b1500.faults.resistor_ohms = ohms
    readings = check_resistor(b1500, ohms)
    assert [reading.unit for reading in readings if reading.passed] == ["SMU", "WGFMU", "SMU again"]
    assert [reading.gain for reading in readings] == pytest.approx([1, 1, 1], abs=0.01)
    assert check_volts(ohms) <= 0.5 and check_volts(ohms) / ohms <= 1e-3


@pytest.mark.parametrize(
    ("fault", "value", "cause"),
    [
        ("current_gain", -1.0, "wrong sign"),
        ("current_gain", 1.1, "gain 1.100"),
        ("contact", "open", "no current"),
        ("contact", "short", "short"),
    ],
)
def test_the_resistor_check_names_each_fault(b1500, fault, value, cause):
    setattr(b1500.faults, fault, value)
    assert [(r.passed, cause in r.verdict) for r in check_resistor(b1500, 10e3)] == [(False, True)] * 3
    assert b1500.outputs_off


def test_each_call_may_come_from_another_thread_and_none_is_left():
    before = set(threading.enumerate())
    instrument, results = open_instrument("emulator"), []
    for call in (instrument.connect, lambda: rested(instrument).measure(DECAY, TIOX), instrument.close) * 2:
        with ThreadPoolExecutor(1) as pool:
            results.append(pool.submit(call).result())
    np.testing.assert_allclose(results[1].current, results[4].current, rtol=1e-9)
    assert set(threading.enumerate()) <= before


def test_registry():
    origins = {name: open_instrument(name).origin for name in ("simulator", "emulator", "b1500")}
    assert list(origins.values()) == ["simulated", "emulated", "measured"]
    assert [choices()[name].label for name in origins] == ["Simulator", "Emulated B1500A", "Keysight B1500A"]
    by_resource = open_instrument("GPIB1::8::INSTR", Connection(top_smu=5))
    assert isinstance(by_resource, B1500)
    assert by_resource.connection == Connection(resource="GPIB1::8::INSTR", top_smu=5)
    with pytest.raises(InstrumentError, match="no instrument called “simulater”"):
        open_instrument("simulater")


def test_importing_and_constructing_load_no_slow_library():
    program = (
        "import sys; from drivers.registry import *; [open_instrument(name) for name in choices()];"
        "print({'pyvisa', 'numba'} & set(sys.modules))"
    )
    assert subprocess.check_output([sys.executable, "-c", program], text=True).strip() == "set()"


@pytest.mark.parametrize(
    "bad",
    [
        {"top_smu": 3, "bottom_smu": 3},
        {"sweep_range_amps": 1},
        {"top_smu": "3;CN"},
        {"range_amps": 2e-3},
        {"timeout_seconds": 0},
    ],
)
def test_a_bad_connection_is_refused(bad):
    with pytest.raises(ValueError):
        Connection(**bad)
