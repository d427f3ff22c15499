"""The real driver, connected to an emulator of its own."""

from dataclasses import replace
from threading import Event

from drivers.b1500.connection import Connection
from drivers.b1500.driver import B1500
from drivers.b1500.emulator import USUAL_MODELS, Emulator, Faults


class EmulatedB1500(B1500):
    """Serves its emulator on a free loopback port from `connect` until `close`."""

    name = "emulator"
    description = "Emulated B1500A"
    origin = "emulated"

    def __init__(self, connection: Connection | None = None) -> None:
        super().__init__(connection)
        self.emulator = Emulator(_models_for(self.connection))

    @property
    def faults(self) -> Faults:
        return self.emulator.faults

    @property
    def outputs_off(self) -> bool:
        """Whether every emulated output is at 0 V and disconnected. It can be asked after `close`."""
        return self.emulator.outputs_off

    def set_pace(self, samples_per_second: float | None) -> None:
        self.emulator.samples_per_second = samples_per_second
        self.emulator.clock.real_time = bool(samples_per_second)

    def reopener(self) -> None:
        """The emulator ends with the program, so there is nothing to guard."""

    def connect(self, stop: Event | None = None) -> None:
        self.connection = replace(self.connection, resource=self.emulator.start(), visa_backend="@py")
        super().connect(stop)

    def _release(self) -> None:
        try:
            super()._release()
        finally:
            self.emulator.stop()


def _models_for(connection: Connection) -> tuple[str, ...]:
    """The usual modules, moved aside where the connection names a slot, so that any lab's wiring works."""
    named = {slot: "B1517A" for slot in (connection.top_smu, connection.bottom_smu) if slot}
    named |= {number // 100: "B1530A" for number in (connection.top_wgfmu, connection.bottom_wgfmu) if number}
    models = [named.get(slot, model) for slot, model in enumerate(USUAL_MODELS, 1)]
    if "B1530A" not in models:
        models[models.index("0")] = "B1530A"
    return tuple(models)
