"""However a measurement ends, the outputs are off, or the operator is told that they may not be."""

import signal
import threading
import time
from threading import Event

import numpy as np
import pytest

from drivers.b1500 import B1500, Connection, smu
from drivers.b1500.emulator.library import StandIn
from drivers.b1500.library import Library
from drivers.b1500.wgfmu import Wgfmu
from drivers.emulation.client import EmulatorClient
from drivers.errors import InstrumentError, OutputsMayBeLiveError, Stopped, UnsafeVoltageError
from drivers.signals import Sweep, Waveform
from tests.drivers.stimuli import LOOP, TIOX, flex, reservoir, rested, wait_until

both_units = pytest.mark.parametrize("stimulus", [LOOP, reservoir(150)], ids=["SMU", "WGFMU"])


def measures_again(b1500, stimulus, expected):
    b1500.emulator.samples_per_second = None
    return np.allclose(rested(b1500).measure(stimulus, TIOX).current, expected.current, rtol=1e-9, atol=0)


@pytest.mark.parametrize("stimulus", [Sweep((3.5,), 0.1, 1e-3, 0.01), Waveform(-2 * np.ones(1), np.ones(1))])
def test_an_unsafe_voltage_sends_nothing(b1500, stimulus):
    b1500.emulator.transcript.clear()
    with pytest.raises(UnsafeVoltageError):
        b1500.measure(stimulus, TIOX)
    assert not b1500.emulator.transcript


@both_units
@pytest.mark.parametrize("pace", [0.01, 20], ids=["no sample due", "streaming"])
def test_stop_ends_a_run_that_would_go_on(b1500, stimulus, pace):
    expected, stop = b1500.measure(stimulus, TIOX), Event()
    b1500.emulator.transcript.clear()
    b1500.emulator.samples_per_second = pace

    def stop_once_playing():
        wait_until(lambda: {"XE", "execute"} & set(b1500.emulator.transcript.copy()))
        time.sleep(0.2)
        stop.set()

    threading.Thread(target=stop_once_playing).start()
    with pytest.raises(Stopped):
        b1500.measure(stimulus, TIOX, stop=stop)
    assert b1500.outputs_off
    if stimulus is LOOP:
        sent = list(b1500.emulator.transcript)
        assert sent[sent.index("XE") :][:4] == ["XE", "AB", "DZ", "CL"]
    assert measures_again(b1500, stimulus, expected)


@both_units
def test_stop_switches_off_while_the_caller_is_stuck(b1500, stimulus):
    b1500.emulator.samples_per_second, stop = 20, Event()

    def hang_on_the_disk(chunk):
        assert not b1500.outputs_off
        stop.set()
        wait_until(lambda: not b1500.emulator.is_busy, seconds=3)

    with pytest.raises(Stopped):
        b1500.measure(stimulus, TIOX, stop=stop, on_chunk=hang_on_the_disk)
    assert b1500.outputs_off


@both_units
@pytest.mark.parametrize("error", [OSError("disk full"), KeyboardInterrupt(), SystemExit(143)], ids=repr)
def test_a_failure_in_the_caller_switches_off(b1500, stimulus, error):
    b1500.emulator.samples_per_second = 20

    def fail(chunk):
        assert not b1500.outputs_off
        raise error

    with pytest.raises(type(error)):
        b1500.measure(stimulus, TIOX, on_chunk=fail)
    assert b1500.outputs_off


@both_units
def test_more_ctrl_c_does_not_cut_switching_off_short(b1500, stimulus, monkeypatch):
    b1500.emulator.samples_per_second = 20

    def after_ctrl_c(function):
        def interrupted(*arguments):
            time.sleep(0.05)
            signal.raise_signal(signal.SIGINT)
            time.sleep(0.15)
            return function(*arguments)

        return interrupted

    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
        patch.setattr(smu, "make_safe", after_ctrl_c(smu.make_safe))
        patch.setattr(smu, "switch_off", lambda link: None)
        patch.setattr(Wgfmu, "make_safe", after_ctrl_c(Wgfmu.make_safe))
        b1500.measure(stimulus, TIOX, on_chunk=lambda chunk: signal.raise_signal(signal.SIGINT))
    assert b1500.outputs_off


@both_units
@pytest.mark.parametrize(
    ("mishap", "cause"),
    [("drop", "link .*failed"), ("timeout", "did not answer|timed out"), ("garble", "garbled")],
)
def test_a_mishap_in_mid_read_is_named_and_recovered_from(connect, stimulus, mishap, cause):
    b1500 = connect(timeout_seconds=1.0)
    expected = b1500.measure(stimulus, TIOX)
    b1500.emulator.samples_per_second = 50
    b1500.faults.mishap, b1500.faults.mishap_after_samples = mishap, 5
    with pytest.raises(InstrumentError, match=cause) as raised:
        b1500.measure(stimulus, TIOX)
    assert not isinstance(raised.value, OutputsMayBeLiveError)
    assert b1500.outputs_off
    assert measures_again(b1500, stimulus, expected)


@both_units
def test_a_dead_link_is_announced_and_the_outputs_go_off_once_it_is_back(connect, stimulus):
    b1500 = connect(timeout_seconds=1.0)
    b1500.emulator.samples_per_second = 20
    with pytest.raises(OutputsMayBeLiveError, match="THE OUTPUTS MAY BE LIVE"):
        b1500.measure(stimulus, TIOX, on_chunk=lambda chunk: setattr(b1500.faults, "link_dead", True))
    assert not b1500.outputs_off
    b1500.faults.link_dead = False
    b1500.make_safe()
    assert b1500.outputs_off


def test_close_releases_the_link_even_when_it_must_warn(b1500):
    b1500.faults.link_dead = True
    with pytest.raises(OutputsMayBeLiveError):
        b1500.close()
    b1500.close()
    with pytest.raises(InstrumentError, match="not connected"):
        b1500.measure(LOOP, TIOX)


@both_units
def test_stale_errors_disturb_neither_connecting_nor_measuring(b1500, stimulus):
    expected = b1500.measure(stimulus, TIOX)
    b1500.close()
    b1500.faults.stale_errors = [100] * 40
    b1500.connect()
    b1500.faults.stale_errors = [153, 100]
    assert measures_again(b1500, stimulus, expected)


def leave_everything_on(emulator, resource):
    """As a killed program would: a bias, a sweep that AB cannot reach, and a WGFMU in mid-run."""
    emulator.samples_per_second = 0.01
    client = EmulatorClient(resource, 5)
    call = Library(StandIn(client.request, client.set_timeout).exports()).call
    call("openSession", resource)
    call("createPattern", "p", 2.0)
    call("addVectors", "p", np.ones(1), np.full(1, 2.0), 1)
    call("addSequence", 101, "p", 1.0)
    call("setOperationMode", 101, 2001)
    call("connect", 101)
    call("execute")
    client.close()
    with flex(resource) as link:
        link.write("FMT 21\r\nCN\r\nDV 5,0,2\r\nMM 2,3\r\nWV 3,1,0,1,2,100\r\nXE\r\n*OPC?")
        wait_until(lambda: "*OPC?" in emulator.transcript.copy())
    assert not emulator.outputs_off


def test_connecting_makes_the_outputs_safe_first(start_emulator):
    emulator, resource = start_emulator()
    leave_everything_on(emulator, resource)
    b1500 = B1500(Connection(resource, "@py"))
    b1500.connect()
    assert emulator.outputs_off
    b1500.close()


def test_an_smu_that_stays_on_is_named_and_the_wgfmu_is_still_stopped(start_emulator):
    emulator, resource = start_emulator()
    leave_everything_on(emulator, resource)
    emulator.faults.stuck_switches = True
    with pytest.raises(OutputsMayBeLiveError, match="slot 3 and 4 and 5 is still on"):
        B1500(Connection(resource, "@py")).connect()
    wgfmu = emulator.wgfmu
    assert not (wgfmu.is_running or wgfmu.is_connected)
