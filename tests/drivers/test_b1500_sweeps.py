"""Sweeps under the conditions that a real mainframe sets them."""

from dataclasses import replace
from threading import Event, Timer

import numpy as np
import pytest

from drivers.b1500 import B1500, Connection
from drivers.b1500.wgfmu import Wgfmu
from drivers.errors import InstrumentError, Stopped
from drivers.resistor import check_resistor
from drivers.signals import Sweep
from tests.drivers.stimuli import LOOP, TIOX, flex, reservoir, wait_until

SHORT = Sweep((2.0,), 0.5, 1e-3, 0.01)


def conducts(b1500):
    return b1500.measure(SHORT, TIOX).current.max() > 1e-4


def test_a_sweep_reaches_the_device_after_a_waveform(b1500):
    b1500.measure(reservoir(20), TIOX)
    assert conducts(b1500)


@pytest.mark.parametrize("error", [Stopped(), OSError("disk full")], ids=repr)
def test_a_sweep_reaches_the_device_after_a_waveform_that_was_cut_short(b1500, error):
    def fail(chunk):
        raise error

    b1500.emulator.samples_per_second = 200
    with pytest.raises(type(error)):
        b1500.measure(reservoir(500), TIOX, on_chunk=fail)
    assert conducts(b1500)


def test_a_sweep_reaches_the_device_after_a_waveform_that_never_started(b1500, monkeypatch):
    stop, connect = Event(), Wgfmu._connect
    monkeypatch.setattr(Wgfmu, "_connect", lambda *arguments: (connect(*arguments), stop.set()))
    with pytest.raises(Stopped):
        b1500.measure(reservoir(20), TIOX, stop=stop)
    assert "execute" not in b1500.emulator.transcript and conducts(b1500)


def test_the_resistor_check_leaves_the_probes_to_the_next_programs_smu(b1500):
    check_resistor(b1500, 10e3)
    with flex(b1500.connection.resource) as link:
        assert float(link.query("CN 3,4;DV 3,0,0.5,1E-3;TI 3,0")[3:]) == pytest.approx(5e-5, rel=1e-3)


def test_the_resistor_check_notices_probes_that_are_not_handed_back(b1500, monkeypatch):
    monkeypatch.setattr(Wgfmu, "_hand_back", lambda wgfmu, channel: None, raising=False)
    readings = check_resistor(b1500, 10e3)
    assert [reading.passed for reading in readings] == [True, True, False]
    assert "no current" in readings[-1].verdict


def test_a_sweep_slower_than_asked_says_so_and_a_fixed_range_keeps_time(connect):
    fast = replace(LOOP, step_seconds=1e-3)
    trace = connect().measure(fast, TIOX)
    [warning] = trace.warnings
    assert trace.time[-1] > 1.2 * fast.seconds
    assert "up to 2 times the 1 ms" in warning and "fixed range of 1 mA" in warning

    trace = connect(sweep_range_amps=1e-3).measure(fast, TIOX)
    np.testing.assert_allclose(np.diff(trace.time), 1e-3, atol=1e-4)
    assert not trace.warnings and trace.current_range == "SMU fixed at 1 mA"


def test_a_fixed_range_that_is_too_small_gives_no_value(connect):
    trace = connect(sweep_range_amps=1e-5).measure(SHORT, TIOX)
    assert np.isnan(trace.current[trace.voltage >= 1]).all() and "over range" in trace.warnings[0]


def test_an_mcsmu_is_not_offered(start_emulator):
    resource = start_emulator(("B1514A", "B1517A", "B1517A", *"0000000"))[1]
    b1500 = B1500(Connection(resource, "@py"))
    b1500.connect()
    try:
        assert b1500.slot_map.smu_slots == (2, 3) and conducts(b1500)
        with pytest.raises(InstrumentError, match="Slot 1 holds an MCSMU"):
            b1500.slot_map.smus(Connection(top_smu=1))
    finally:
        b1500.close()


def test_a_sweep_whose_data_comes_only_at_its_end(connect):
    b1500 = connect(timeout_seconds=0.3)
    b1500.faults.holds_sweep_data, b1500.emulator.samples_per_second = True, 12
    assert conducts(b1500)


def test_a_silent_sweep_can_be_stopped(b1500):
    b1500.faults.holds_sweep_data, b1500.emulator.samples_per_second, stop = True, 1, Event()
    Timer(0.3, stop.set).start()
    with pytest.raises(Stopped):
        b1500.measure(LOOP, TIOX, stop=stop)
    assert b1500.outputs_off


def test_no_self_calibration_begins_while_connected(connect):
    b1500 = connect(timeout_seconds=0.3)
    b1500.emulator.clock.advance(2000)
    assert conducts(b1500)


@pytest.fixture
def calibrating(start_emulator):
    emulator, resource = start_emulator()
    emulator.faults.calibration_seconds = 0.8
    emulator.clock.advance(2000)
    wait_until(lambda: emulator.faults.calibrating)
    b1500 = B1500(Connection(resource, "@py", timeout_seconds=0.3))
    yield b1500
    b1500.close()


def test_connecting_waits_for_a_self_calibration_under_way(calibrating):
    calibrating.connect()
    assert conducts(calibrating)


def test_stop_ends_that_wait(calibrating):
    stop = Event()
    stop.set()
    with pytest.raises(Stopped):
        calibrating.connect(stop)
