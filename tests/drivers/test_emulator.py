"""The emulator on its own: strict enough to catch a wrong driver, and usable by other programs."""

import ast
import re
from ctypes import byref, c_int
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import drivers.b1500.emulator
from drivers.b1500.emulator.flex_syntax import DUMMY, Item, format_item
from drivers.b1500.emulator.library import StandIn
from drivers.b1500.library import Library
from drivers.emulation.client import EmulatorClient
from drivers.errors import InstrumentError
from drivers.families import Family
from drivers.instrument import Target
from tests.drivers.stimuli import flex, wait_until


@pytest.fixture
def served(start_emulator):
    return start_emulator()


def test_pymeasure_identifies_it_finds_its_smus_and_sweeps(served):
    from pymeasure.instruments.agilent import AgilentB1500

    emulator, resource = served
    emulator.faults.resistor_ohms = 2e3
    b1500 = AgilentB1500(resource, visa_library="@py", timeout=5000)
    assert "B1500A" in b1500.id
    b1500.initialize_all_smus()
    assert b1500.smu_names == {3: "SMU1", 4: "SMU2", 5: "SMU3"}
    b1500.data_format(21, mode=1)
    b1500.meas_mode("STAIRCASE_SWEEP", b1500.smu1)
    b1500.smu1.enable()
    b1500.smu1.adc_type = "HRADC"
    b1500.smu1.meas_range_current = "1 nA"
    b1500.smu1.meas_op_mode = "COMPLIANCE_SIDE"
    b1500.adc_setup("HRADC", "AUTO", 6)
    b1500.sweep_timing(0, 0.01, step_delay=0.1)
    b1500.sweep_auto_abort(False, post="START")
    b1500.smu1.staircase_sweep_source("VOLTAGE", "LINEAR_DOUBLE", "Auto Ranging", 0, 1, 5, 1e-3)
    b1500.clear_buffer()
    b1500.time_stamp = True
    b1500.clear_timer()
    b1500.send_trigger()
    assert b1500.check_idle() == "1"
    points = [b1500.read_channels(3) for _ in range(10)]
    b1500.adapter.close()
    volts = [0, 0.25, 0.5, 0.75, 1, 1, 0.75, 0.5, 0.25, 0]
    assert [point[2][3] for point in points] == volts
    assert [point[1][3] for point in points] == pytest.approx(np.array(volts) / 2e3, abs=1e-9)
    assert [item[2] for item in points[0]] == ["Time (s)", "Current Measurement (A)", "Voltage Output (V)"]


def test_it_shares_only_the_prototypes_with_the_driver():
    imported = {
        node.module
        for path in Path(drivers.b1500.emulator.__file__).parent.glob("*.py")
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8")))
        if isinstance(node, ast.ImportFrom)
    }
    assert {name for name in imported if "b1500" in name and ".emulator" not in name} == {
        "drivers.b1500.prototypes"
    }


def test_flex_error_codes(served):
    expected = {
        "*CLS": 100,
        ":SOUR:VOLT 1": 100,
        "CN 3;BC": 100,
        "CN three": 102,
        "WM": 103,
        "WM 3": 120,
        "WV 3,1,0,0,1,10002": 120,
        "CN 301": 121,
        "RI 3,-21": 124,
        "WV 3,2,0,-1,1,5": 130,
        "CN" + " " * 300: 150,
        "CN 2": 153,
        "DV 3,0,1": 200,
        "DZ 3": 200,
        "WV 3,1,0,0,50,5": 202,
        "CN 3;DV 3,0,1,0": 212,
        "XE": 214,
        "CN 3;MM 2,3;XE": 220,
        "WV 3,1,0,0,1,5,0": 223,
        "cn 3;dv 3,0,1,1e-3": 0,
    }
    with flex(served[1]) as link:
        assert {line: int(link.query(f"*RST\r\n{line}\r\nERRX? 1")) for line in expected} == expected
        assert link.query("LOP?") == "LOP00,00,01,00,00,00,00,00,00,00"
        link.write("\r\n".join(["*CLS"] * 40))
        assert [link.query("ERRX?") for _ in range(31)][-2:] == [
            '+100,"Undefined GPIB command."',
            '+0,"No Error."',
        ]


def test_abort_leaves_the_bias_on_and_cannot_pass_a_waiting_command(served):
    emulator, resource = served
    emulator.samples_per_second = 0.01
    with flex(resource) as link:
        assert link.query("CN 3;MM 2,3;WV 3,1,0,1,2,50,1E-3;XE\r\nAB\r\n*OPC?") == "1"
        assert not emulator.outputs_off
        link.write("XE\r\nERRX?\r\nAB\r\nCL")
        wait_until(lambda: emulator.transcript[-1] == "CL")
        assert emulator.mainframe.is_sweeping


def test_automatic_abort_fills_the_sweep_with_dummies_and_spot_readings_work(served):
    emulator, resource = served
    emulator.faults.resistor_ohms = 1e3
    with flex(resource) as link:
        assert link.query("CN 3;MM 2,3;WM 2;WV 3,1,0,1,4,4,1.5E-3;XE\r\nNUB?") == "4"
        assert link.read() == "NCI+1.00000E-03,CCI+1.50000E-03,VCI+199.999E+99,VCI+199.999E+99"
        assert link.query("DV 3,0,0.1,1E-3;TI 3,0") == "NCI+100.000E-06"


@given(st.floats(-100, 100) | st.just(DUMMY), st.sampled_from([(1, 15), (11, 16), (21, 18), (2, 12)]))
def test_items_have_a_fixed_width(value, layout):
    text = format_item(Item("N", 4, "I", value), layout[0])
    assert len(text) == layout[1]
    assert float(re.search(r"[+-]\d{1,3}\.\d+E[+-]\d\d$", text)[0]) == pytest.approx(value, 1e-5, 1e-29)


@pytest.fixture
def library(served):
    """A session with 1 ms at 1 V set up on channel 101."""
    client = EmulatorClient(served[1], 5)
    library = Library(StandIn(client.request, client.set_timeout).exports())
    library.call("openSession", served[1])
    library.call("createPattern", "p", 1.0)
    library.call("addVectors", "p", np.full(1, 1e-3), np.ones(1), 1)
    library.call("setMeasureEvent", "p", "e", 0.0, 100, 1e-6, 1e-6, 12000)
    library.call("addSequence", 101, "p", 1.0)
    library.call("setOperationMode", 101, 2001)
    library.call("connect", 101)
    yield library
    client.close()


EXECUTE = ("execute",)


@pytest.mark.parametrize(
    ("calls", "code"),
    [
        ([("addVectors", "p", np.full(1, 1e-9), np.ones(1), 1)], -1),
        ([("setMeasureEvent", "p", "f", 0.0, 1, 1e-6, 2e-6, 12000)], -1),
        ([("setMeasureCurrentRange", 101, 6006)], -1),
        ([("setTimeout", 0.5)], -1),
        ([("openSession", "again")], -3),
        ([("closeSession",), EXECUTE], -3),
        ([("initialize",), EXECUTE], -3),
        ([("clear",), EXECUTE], -6),
        ([("addSequence", 101, "p", 50_000.0), EXECUTE], -6),
        ([("addVectors", "p", np.full(2048, 1e-6), np.ones(2048), 2048), EXECUTE], -7),
        ([("addSequence", 101, "p", 1.0)] * 512 + [EXECUTE], -7),
        ([("setMeasureEvent", "p", "f", 1e-3, 1, 1e-8, 0.0, 12000), EXECUTE], -7),
        ([("setMeasureEvent", "p", "f", 100.05e-6, 1, 1e-7, 1e-7, 12000), EXECUTE], -7),
        (
            [
                ("setForceVoltageRange", 101, 3001),
                ("addVectors", "p", np.ones(1), np.full(1, 3.1), 1),
                EXECUTE,
            ],
            -7,
        ),
        ([("connect", 301)], -9),
        ([("addSequence", 101, "q", 1.0)], -10),
        ([("createPattern", "p", 0.0)], -12),
        ([("abort",)], -13),
        ([EXECUTE, ("getMeasureValues", 101, 0, byref(c_int(101)), np.empty(101), np.empty(101))], -14),
        ([EXECUTE, ("clear",), ("getMeasureValueSize", 101, byref(c_int()), byref(c_int()))], -15),
    ],
)
def test_wgfmu_return_codes(library, calls, code):
    for call in calls[:-1]:
        library.call(*call)
    with pytest.raises(InstrumentError, match=rf"WGFMU_{calls[-1][0]} failed with code {code}\. \w"):
        library.call(*calls[-1])


def test_a_stale_error_refuses_the_session(served, library):
    library.call("closeSession")
    served[0].faults.stale_errors = [100]
    with pytest.raises(InstrumentError, match="code -6"):
        library.call("openSession", served[1])


def test_the_last_voltage_stays_on_until_a_reset(served, library):
    library.call("execute")
    wait_until(lambda: library.status() == (10000, pytest.approx(1e-3)))
    times, volts = library.read(101, 0, 100)
    np.testing.assert_allclose(times, (np.arange(100) + 0.5) * 1e-6)
    assert (volts == 1).all()
    library.call("disconnect", 101)
    assert not served[0].outputs_off
    library.call("initialize")
    assert served[0].outputs_off


def test_the_grounded_channel_reads_a_positive_drive_as_negative(served):
    client = EmulatorClient(served[1], 5)
    client.place(Target("", Family("resistor", "", -1, 1, "top")), 0, anode=101, cathode=102)
    library = Library(StandIn(client.request, client.set_timeout).exports())
    library.call("openSession", served[1])
    for channel, volts in ((101, 1.0), (102, 0.0)):
        name = str(channel)
        library.call("createPattern", name, 0.0)
        library.call("addVectors", name, np.array([1e-7, 1e-3]), np.full(2, volts), 2)
        library.call("setMeasureEvent", name, "e", 5e-4, 1, 1e-4, 1e-4, 12000)
        library.call("addSequence", channel, name, 1.0)
        library.call("setOperationMode", channel, 2001)
        library.call("setMeasureMode", channel, 4001)
        library.call("setMeasureCurrentRange", channel, 6004)
        library.call("connect", channel)
    library.call("execute")
    wait_until(lambda: library.status()[0] == 10000)
    assert [library.read(channel, 0, 1)[1][0] for channel in (101, 102)] == pytest.approx([1e-4, -1e-4], 0.02)
    client.close()
