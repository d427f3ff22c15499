"""The Keysight B1500A: sweeps on its SMUs, waveforms on its WGFMU or its SMUs. See docs/hardware.md."""

from drivers.b1500.connection import Connection
from drivers.b1500.driver import B1500
from drivers.b1500.emulator import USUAL_MODELS, B1500Emulator
from drivers.record import Emulation, InstrumentRecord
from drivers.visa import list_resources


def _emulator(connection: Connection, has_wgfmu: bool = True) -> B1500Emulator:
    """The usual modules, moved aside where the connection names a slot."""
    named = {slot: "B1517A" for slot in (connection.top_smu, connection.bottom_smu) if slot}
    named |= {number // 100: "B1530A" for number in (connection.top_wgfmu, connection.bottom_wgfmu) if number}
    models = [named.get(slot, model) for slot, model in enumerate(USUAL_MODELS, 1)]
    if "B1530A" not in models:
        models[models.index("0")] = "B1530A"
    return B1500Emulator(tuple(model if has_wgfmu or model != "B1530A" else "0" for model in models))


_EMULATIONS = (
    Emulation("b1500", "B1500A", _emulator),
    Emulation("b1500-smu", "B1500A, SMUs only", lambda connection: _emulator(connection, has_wgfmu=False)),
)
RECORD = InstrumentRecord("b1500", B1500.description, B1500, Connection, _EMULATIONS, list_resources)
