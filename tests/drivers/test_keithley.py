"""What is particular to each Keithley, and its emulator as other programs find it."""

import ast
from contextlib import ExitStack
from pathlib import Path

import pytest
import pyvisa

import drivers.keithley.emulator
from drivers.errors import InstrumentError
from drivers.keithley.connection import Connection2600, Connection4200, KeithleyConnection
from drivers.registry import look_up, open_instrument, with_model
from tests.drivers.test_stepping import STEPS, WOX


@pytest.fixture
def serve():
    """An emulator, and a plain PyVISA link to it."""
    with ExitStack() as stack:

        def serve(model):
            emulator = look_up(f"{model} emulator").emulation.build(None)
            stack.callback(emulator.stop)
            end = emulator.terminator.decode()
            link = pyvisa.ResourceManager("@py").open_resource(
                emulator.start(), read_termination=end, write_termination=end
            )
            stack.callback(link.close)
            return emulator, link

        yield serve


def at(model, emulator, **settings):
    name = with_model(emulator.start(), model)
    return open_instrument(
        name, look_up(name).record.settings(visa_backend="@py", timeout_seconds=1, **settings)
    )


def test_the_emulators_share_nothing_with_the_driver():
    imported = {
        node.module
        for path in Path(drivers.keithley.emulator.__file__).parent.glob("*.py")
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8")))
        if isinstance(node, ast.ImportFrom) and node.module.startswith(("drivers", "pymeasure"))
    }
    assert imported and all(
        name.startswith(("drivers.emulation", "drivers.keithley.emulator")) for name in imported
    )


@pytest.mark.parametrize(
    ("model", "command", "query", "reply"),
    [
        ("keithley2400", ":SOURC:VOLT 1", ":SYST:ERR?", "-113,"),
        ("keithley2400", ":READ?", ":syst:error?", "803,"),
        ("keithley2400", ":SENS:CURR:RANG 1e-2", "SYST:ERR?", "824,"),
        ("keithley2400", ":SOUR:VOLT:RANG 2;:SOUR:VOLT 3", "SYST:ERR?", "-222,"),
        ("keithley2450", ":SENS:CURR:PROT 1e-3", "SYST:ERR?", "-113,"),
        ("keithley2450", ":SENS:CURR:RANG 1e-2", ":SOUR:VOLT:ILIM?", "1.060000E-03"),
        ("keithley2600", "smua.source.limiti=0.000000", "print(errorqueue.next())", "1.10200e+03\t"),
        ("keithley2600", ":OUTP ON", "print(errorqueue.next())", "-2.85000e+02\t"),
    ],
)
def test_the_emulators_refuse_what_the_manuals_forbid(serve, model, command, query, reply):
    link = serve(model)[1]
    link.write(command)
    assert link.query(query).startswith(reply)


def test_kxci_acknowledges_a_bad_command_and_shows_it_in_the_status_byte(serve):
    emulator, link = serve("keithley4200")
    assert [link.query(each).strip() for each in ("DV1,1,1,1e-3", "SP", "SP")] == ["ACK", "66", "0"]
    assert emulator.outputs_off


@pytest.mark.parametrize(
    ("model", "commands"),
    [
        ("keithley2400", [":SOUR:VOLT 1;:OUTP ON", "*OPC?"]),
        ("keithley2450", [":SOUR:VOLT 1;:OUTP ON", "*OPC?"]),
        ("keithley2600", ["smub.source.output=1", "*IDN?"]),
        ("keithley4200", ["US;DV3,1,1,1e-3"]),
    ],
)
def test_connecting_switches_off_what_another_program_left_on(serve, model, commands):
    emulator, link = serve(model)
    for command in commands:
        link.write(command)
    link.read()
    assert not emulator.outputs_off
    instrument = at(model, emulator)
    instrument.connect()
    assert emulator.outputs_off and instrument.origin == "emulated"
    instrument.close()


def test_another_model_is_asked_nothing_but_its_name(serve):
    emulator = serve("keithley2450")[0]
    with pytest.raises(InstrumentError, match=r"MODEL 2450.*not a Keithley 2400"):
        at("keithley2400", emulator).connect()
    assert list(emulator.transcript) == ["*IDN?"]


def test_a_2450_in_another_command_set_is_explained(serve):
    emulator = serve("keithley2450")[0]
    emulator.language = "TSP"
    with pytest.raises(InstrumentError, match="set to the TSP command set"):
        at("keithley2450", emulator).connect()


def test_a_real_one_channel_2600_is_never_asked_about_channel_b(serve):
    emulator = serve("keithley2600")[0]
    emulator.identity = "Keithley Instruments Inc., Model 2635B, 4000000, 3.3.5"
    instrument = at("keithley2600", emulator, output=2)
    instrument.connect()
    with pytest.raises(InstrumentError, match="2635B has no channel B"):
        instrument.measure(STEPS, WOX)
    instrument.close()
    assert (instrument.origin, instrument.description) == (
        "measured",
        "Keithley 2635B, serial 4000000, firmware 3.3.5",
    )
    assert not [line for line in emulator.transcript if "smub" in line]


@pytest.mark.parametrize(
    ("model", "settings", "cause"),
    [
        ("keithley2450", {"compliance_amps": 1e-9}, "took a compliance of 1.06 nA in place of 1 nA"),
        ("keithley2600", {"compliance_amps": 2e-9}, "error 1102 .Parameter too small"),
        ("keithley4200", {"output": 5}, "no SMU5"),
    ],
)
def test_a_set_up_that_the_instrument_does_not_take_keeps_the_output_off(serve, model, settings, cause):
    emulator = serve(model)[0]
    instrument = at(model, emulator, **settings)
    instrument.connect()
    with pytest.raises(InstrumentError, match=cause):
        instrument.measure(STEPS, WOX)
    instrument.close()
    assert not {"OUTPUT ON", "smua.source.output=1"} & set(emulator.transcript) and emulator.outputs_off


@pytest.mark.parametrize(
    "bad",
    [
        lambda: KeithleyConnection(compliance_amps=1.0),
        lambda: KeithleyConnection(high_electrode="left"),
        lambda: Connection2600(output="a.source.output=1"),
        lambda: Connection4200(output=2, sink=2),
        lambda: Connection4200("GPIB0::17::INSTR"),
    ],
)
def test_bad_settings_are_refused(bad):
    with pytest.raises(ValueError):
        bad()


def test_without_an_address_nothing_is_tried():
    with pytest.raises(InstrumentError, match="no address yet"):
        open_instrument("keithley2400").connect()
