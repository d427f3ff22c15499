"""The emulated instrument as a whole: its modules, its bench and its clock."""

from collections.abc import Callable
from typing import Any

from drivers.b1500.emulator.bench import Bench
from drivers.b1500.emulator.clock import Clock
from drivers.b1500.emulator.faults import Faults
from drivers.b1500.emulator.flex import Mainframe
from drivers.b1500.emulator.smus import SmuBank
from drivers.b1500.emulator.wgfmu_module import WgfmuModule
from drivers.b1500.emulator.wire import WgfmuError
from drivers.virtual import VirtualDevice

_SMU_MODELS = ("B1510A", "B1511A", "B1511B", "B1517A")
# The most work between two looks at the links, so that an abort is heard.
_MAX_SWEEP_POINTS, _MAX_RUN_SAMPLES = 100, 50_000
# A quick host's time from one measurement to the next, which gives a device the least rest.
_TURNAROUND_SECONDS = 0.05


class Station:
    def __init__(self, models: tuple[str, ...], faults: Faults) -> None:
        smu_slots = [slot for slot, model in enumerate(models, 1) if model in _SMU_MODELS]
        wgfmu_slots = [slot for slot, model in enumerate(models, 1) if model == "B1530A"]
        self._faults = faults
        self.clock = Clock()
        self.bench = Bench(faults, self.clock, anode=min(smu_slots, default=1))
        self.wgfmu = WgfmuModule(wgfmu_slots, self.bench, faults)
        self._smus = SmuBank(smu_slots, self.bench, self.wgfmu, faults)
        self.mainframe = Mainframe(models, self._smus, faults)
        self._samples_due = 0.0
        self._handlers: dict[str, Callable[..., Any]] = {
            "place": self._place,
            "skip": self.clock.skip,
            "open": self._open_session,
            "initialize": self.wgfmu.initialize,
            "switch": self.wgfmu.switch,
            "select": self.wgfmu.select,
            "execute": self.wgfmu.execute,
            "abort": self.wgfmu.abort,
            "status": self.wgfmu.status,
            "size": self.wgfmu.size,
            "values": self.wgfmu.values,
        }

    @property
    def is_busy(self) -> bool:
        return self.mainframe.is_sweeping or self.wgfmu.is_running

    @property
    def outputs_off(self) -> bool:
        return not (
            self.is_busy
            or any(unit.is_on or unit.volts for unit in self._smus.units.values())
            or any(channel.is_connected or channel.volts for channel in self.wgfmu.channels.values())
        )

    def advance(self, samples_per_second: float | None) -> None:
        seconds = self.clock.tick(self.is_busy)
        self.mainframe.calibrate_when_due(self.clock.seconds)
        if not self.is_busy:
            self._samples_due = 0.0
            self.mainframe.advance(0)
            return
        due = self._samples_due + seconds * samples_per_second if samples_per_second else _MAX_RUN_SAMPLES
        self._samples_due = due % 1
        self.mainframe.advance(min(int(due), _MAX_SWEEP_POINTS))
        self.wgfmu.advance(min(int(due), _MAX_RUN_SAMPLES))

    def answer(self, kind: str, arguments: dict[str, Any]) -> Any:
        """Carry out a private message."""
        return self._handlers[kind](**arguments)

    def _place(
        self, name: str, model: dict[str, Any] | None, seed: int, anode: int, cathode: int, is_resistor: bool
    ) -> bool:
        if not (model or is_resistor or self._faults.resistor_ohms or self._faults.contact != "good"):
            return False
        self.clock.skip(_TURNAROUND_SECONDS)
        self.bench.place(name, VirtualDevice.from_json(model) if model else None, seed, anode, cathode)
        return True

    def _open_session(self) -> list[int]:
        if self.mainframe.errors:
            raise WgfmuError(-6, f"The mainframe reports error {self.mainframe.errors[0]}.")
        return list(self.wgfmu.channels)
