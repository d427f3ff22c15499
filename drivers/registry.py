"""The instruments that the operator can choose from."""

from collections.abc import Callable
from dataclasses import replace

from drivers.b1500 import B1500, Connection
from drivers.b1500.emulated import EmulatedB1500
from drivers.errors import InstrumentError
from drivers.instrument import Instrument
from drivers.simulator import Simulator

_REGISTERED: dict[str, tuple[str, Callable[[Connection], Instrument]]] = {
    "simulator": ("Simulator", lambda connection: Simulator()),
    "emulator": ("Emulated B1500A", EmulatedB1500),
    "b1500": ("Keysight B1500A", B1500),
}

#: The label of each instrument, by name.
INSTRUMENTS = {name: label for name, (label, _) in _REGISTERED.items()}


def open_instrument(name: str, connection: Connection | None = None) -> Instrument:
    """The instrument with this name, or the B1500A at this VISA resource. It is not yet connected."""
    connection = connection or Connection()
    if name in _REGISTERED:
        return _REGISTERED[name][1](connection)
    if "::" not in name:
        raise InstrumentError(
            f"There is no instrument called “{name}”. "
            f"Choose {', '.join(INSTRUMENTS)} or a VISA resource such as GPIB0::17::INSTR."
        )
    instrument = B1500(replace(connection, resource=name))
    instrument.name = name
    return instrument
