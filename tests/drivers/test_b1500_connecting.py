"""Finding the instrument, and explaining what is missing. Only loopback emulators are opened."""

import json
import signal
import subprocess
import sys
from ctypes.util import find_library
from unittest.mock import MagicMock

import numpy as np
import pytest
import pyvisa

from drivers.b1500 import B1500, Connection, list_resources
from drivers.b1500.emulator import B1500Emulator
from drivers.b1500.emulator import flex as mainframe
from drivers.b1500.library import load_functions
from drivers.errors import InstrumentError
from drivers.resistor import check_resistor
from drivers.simulator import Simulator
from tests.drivers.stimuli import DECAY, LOOP, TIOX, rested


@pytest.fixture
def visa(monkeypatch):
    manager = MagicMock()
    monkeypatch.setattr(pyvisa, "ResourceManager", manager)
    return manager


def test_nothing_is_contacted_before_connect(visa):
    b1500 = B1500(Connection())
    b1500.make_safe()
    b1500.close()
    visa.assert_not_called()


def test_a_missing_visa_is_explained(visa):
    visa.side_effect = OSError("Could not open VISA library:\nmore")
    for action in (B1500(Connection()).connect, lambda: list_resources(Connection())):
        with pytest.raises(InstrumentError, match=r"^VISA could not be loaded .*Install Keysight IO"):
            action()


def test_a_mistyped_resource_is_explained(visa):
    visa().open_resource.side_effect = ValueError("no")
    with pytest.raises(InstrumentError, match="looks like GPIB0::17::INSTR"):
        B1500(Connection("GPIB17")).connect()


def test_silence_is_explained(visa):
    link = visa().open_resource()
    link.read_raw.side_effect = pyvisa.VisaIOError(pyvisa.constants.VI_ERROR_TMO)
    with pytest.raises(InstrumentError, match=r"did not answer within 10 s.*EasyEXPERT is closed"):
        B1500(Connection()).connect()
    assert link.close.call_count == link.read_raw.call_count == 5


def test_another_instrument_is_asked_nothing_but_its_name(visa):
    link = visa().open_resource()
    link.read_raw.return_value = b"KEITHLEY INSTRUMENTS,MODEL 2450,1,1.7\n"
    with pytest.raises(InstrumentError, match="not a B1500A"):
        B1500(Connection()).connect()
    assert [call.args[0] for call in link.write_raw.call_args_list] == [b"*IDN?\r\n"]


def test_replies_recorded_from_real_hardware(visa, tmp_path):
    replies = {
        b"*IDN?": b"Agilent Technologies,B1500A,0,A.06.03.2024.0701",
        b"UNT?": b"B1525A,0;B1530A,0;B1530A,0;B1517A,0;B1517A,0;B1517A,0;B1511B,1;B1520A,0;0,0;0,0",
        b"ERRX?": b'+0,"No Error."',
        b"LOP?": b"LOP00,00,00,00,00,00,00,00,00,00",
    }
    link = visa().open_resource()
    link.read_raw.side_effect = lambda: replies[link.write_raw.call_args.args[0].strip()] + b"\r\n"
    b1500 = B1500(Connection(library_path=str(tmp_path / "wgfmu.dll")))
    b1500.connect()
    sent = [call.args[0].strip() for call in link.write_raw.call_args_list]
    b1500.close()
    link.clear.assert_called_once()
    assert sent[:6] == [b"*IDN?", b"AB", b"DZ", b"CL", b"BC", b"LOP?"]
    assert (b1500.origin, b1500.slot_map.smu_slots) == ("measured", (4, 5, 6, 7))
    assert b1500.slot_map.smus(Connection(bottom_smu=4)) == (5, 4)
    with pytest.raises(InstrumentError, match="no SMU in slot 1"):
        b1500.slot_map.smus(Connection(top_smu=1))


def test_without_the_library_sweeps_work_and_waveforms_say_what_to_install(
    start_emulator, monkeypatch, tmp_path
):
    monkeypatch.setattr(mainframe, "_IDENTITY", "Agilent Technologies,B1500A,MY00000000,A.06.03")
    emulator, resource = start_emulator()
    b1500 = B1500(Connection(resource, "@py", library_path=str(tmp_path / "wgfmu.dll")))
    b1500.connect()
    assert b1500.measure(LOOP, TIOX).current.size == LOOP.sample_count
    with pytest.raises(InstrumentError, match="Install the B1530A Instrument Library"):
        b1500.measure(DECAY, TIOX)
    b1500.close()
    assert emulator.outputs_off


def test_some_other_library_is_refused():
    with pytest.raises(InstrumentError, match="is not Keysight's WGFMU library"):
        load_functions(find_library("kernel32" if sys.platform == "win32" else "m"))


@pytest.mark.parametrize(
    ("model", "stimulus", "cause", "works"),
    [("B1511B", DECAY, "ground unit", "SMU"), ("B1530A", LOOP, "no SMU", "WGFMU")],
)
def test_a_missing_module_is_named(start_emulator, model, stimulus, cause, works):
    b1500 = B1500(Connection(start_emulator((model, *"000000000"))[1], "@py"))
    b1500.connect()
    with pytest.raises(InstrumentError, match=cause):
        b1500.measure(stimulus, TIOX)
    assert [(reading.unit, reading.passed) for reading in check_resistor(b1500, 10e3)] == [(works, True)]
    b1500.close()


def test_an_emulator_in_another_process_is_recognised_and_works_in_full():
    command = [sys.executable, "-m", "tsgui", "emulate", "--port", "0", "--json"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as server:
        try:
            resource = json.loads(server.stdout.readline())["resource"]
            b1500 = B1500(Connection(resource, "@py", sweep_range_amps=1e-3))
            b1500.connect()
            traces = [rested(b1500).measure(stimulus, TIOX) for stimulus in (LOOP, DECAY)]
            b1500.close()
            if sys.platform != "win32":
                server.send_signal(signal.SIGINT)
                assert server.wait(30) == 0
        finally:
            server.kill()
    assert b1500.origin == "emulated"
    for trace, stimulus in zip(traces, (LOOP, DECAY), strict=True):
        np.testing.assert_allclose(trace.current, Simulator().measure(stimulus, TIOX).current, 3e-3, 4e-7)


def test_a_busy_or_impossible_port_is_explained(start_emulator):
    port = int(start_emulator()[1].split("::")[2])
    with pytest.raises(InstrumentError, match=f"cannot use port {port}"):
        B1500Emulator().start(port)
    with pytest.raises(InstrumentError, match="no port 70000"):
        B1500Emulator().start(70000)
