"""The instruments that the operator can choose from."""

from dataclasses import replace
from typing import Any, NamedTuple

from drivers import b1500, simulator
from drivers.errors import InstrumentError
from drivers.instrument import Instrument
from drivers.record import Emulation, InstrumentRecord

INSTRUMENTS = {record.name: record for record in (simulator.RECORD, b1500.RECORD)}
#: What "emulator" and a bare VISA resource stand for.
USUAL = b1500.RECORD


class Choice(NamedTuple):
    label: str
    record: InstrumentRecord
    emulation: Emulation | None = None
    resource: str = ""


def choices() -> dict[str, Choice]:
    """Every instrument and every emulator, by the name that sessions store."""
    listed = {name: Choice(record.label, record) for name, record in INSTRUMENTS.items()}
    for record in INSTRUMENTS.values():
        for each in record.emulations:
            name = "emulator" if each.model == USUAL.name else f"{each.model} emulator"
            listed[name] = Choice(f"Emulated {each.label}", record, each)
    return listed


def look_up(name: str) -> Choice:
    """A VISA resource stands for the usual instrument at that address."""
    if choice := choices().get(name):
        return choice
    if "::" not in name:
        raise InstrumentError(
            f"There is no instrument called “{name}”. "
            f"Choose {', '.join(choices())} or a VISA resource such as GPIB0::17::INSTR."
        )
    return Choice(name, USUAL, resource=name)


def open_instrument(name: str, connection: Any = None) -> Instrument:
    """With these settings of its record's, or else the default ones. It is not yet connected."""
    label, record, emulation, resource = look_up(name)
    connection = connection or record.settings()
    if emulation:
        instrument = record.driver(connection, emulation.build(connection))
        instrument.description, instrument.origin = label, "emulated"
    else:
        instrument = record.driver(replace(connection, resource=resource) if resource else connection)
    instrument.name = name
    return instrument
