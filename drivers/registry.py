"""The instruments that the operator can choose from."""

from dataclasses import replace
from typing import Any, NamedTuple

from drivers import b1500, keithley, simulator
from drivers.errors import InstrumentError
from drivers.instrument import Instrument
from drivers.record import Emulation, InstrumentRecord

INSTRUMENTS = {record.name: record for record in (simulator.RECORD, b1500.RECORD, *keithley.RECORDS)}
#: What "emulator" and a bare VISA resource stand for.
USUAL = b1500.RECORD


class InstrumentChoice(NamedTuple):
    label: str
    record: InstrumentRecord
    emulation: Emulation | None = None
    resource: str = ""


def choices() -> dict[str, InstrumentChoice]:
    """Every instrument and every emulator, by the name that sessions store."""
    listed = {name: InstrumentChoice(record.label, record) for name, record in INSTRUMENTS.items()}
    for record in INSTRUMENTS.values():
        for each in record.emulations:
            listed[_emulator_name(each.model)] = InstrumentChoice(f"Emulated {each.label}", record, each)
    return listed


def look_up(name: str) -> InstrumentChoice:
    """Besides the choices, "NAME at RESOURCE", or a bare VISA resource for the usual instrument."""
    if choice := choices().get(name):
        return choice
    kind, _, resource = name.rpartition(" at ")
    if "::" not in resource or (kind and kind not in INSTRUMENTS):
        raise InstrumentError(
            f"There is no instrument called “{name}”. "
            f"Choose {', '.join(choices())} or a VISA resource such as GPIB0::17::INSTR."
        )
    return InstrumentChoice(name, INSTRUMENTS.get(kind, USUAL), resource=resource)


def models() -> list[str]:
    return [each.model for record in INSTRUMENTS.values() for each in record.emulations]


def with_model(name: str, model: str | None) -> str:
    """The name of the emulator, or of the instrument at a VISA resource, given its model."""
    if model is None:
        return name
    if name == _emulator_name(USUAL.name):
        return _emulator_name(model)
    if "::" not in name:
        raise InstrumentError(f"A model goes with the emulator or a VISA resource, not with “{name}”.")
    record = look_up(_emulator_name(model)).record
    return name if record is USUAL else f"{record.name} at {name}"


def _emulator_name(model: str) -> str:
    return "emulator" if model == USUAL.name else f"{model} emulator"


def open_instrument(name: str, connection: Any = None) -> Instrument:
    """With these settings of its record's, or else the default ones. It is not yet connected."""
    label, record, emulation, resource = look_up(name)
    connection = connection or record.settings()
    if emulation:
        instrument = record.driver(connection, emulation.build(connection))
        instrument.description, instrument.origin = label, "emulated"
    else:
        try:
            connection = replace(connection, resource=resource) if resource else connection
        except ValueError as error:
            raise InstrumentError(str(error)) from error
        instrument = record.driver(connection)
    instrument.name = name
    return instrument
