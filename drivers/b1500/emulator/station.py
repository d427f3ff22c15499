"""The emulated B1500A as a whole: its mainframe, its modules and the data that they send."""

import time
from typing import Any

from drivers.b1500.emulator.faults import MainframeFaults
from drivers.b1500.emulator.flex import Mainframe
from drivers.b1500.emulator.smus import SmuBank
from drivers.b1500.emulator.wgfmu_module import WgfmuModule
from drivers.emulation.server import IDLE_SECONDS, Emulator, Peer
from drivers.emulation.wire import RefusalError

# The SMUs are not in the first slots, as on most real mainframes.
USUAL_MODELS = ("B1530A", "0", "B1517A", "B1517A", "B1517A", "0", "0", "0", "0", "0")
_SMU_MODELS = ("B1510A", "B1511A", "B1511B", "B1517A")
# The most work between two looks at the links, so that an abort is heard.
_MAX_SWEEP_POINTS, _MAX_RUN_SAMPLES = 100, 50_000
_PACED_SECONDS = 0.005
# On GPIB data waits until it is read, but a socket does not show when that is. So data is held back
# until the client has been quiet this long, which lets it ask *OPC? or NUB? first.
_QUIET_SECONDS = 0.3


class B1500Emulator(Emulator):
    """A B1500A with `models` in its ten slots."""

    faults: MainframeFaults

    def __init__(self, models: tuple[str, ...] = USUAL_MODELS) -> None:
        smu_slots = [slot for slot, model in enumerate(models, 1) if model in _SMU_MODELS]
        wgfmu_slots = [slot for slot, model in enumerate(models, 1) if model == "B1530A"]
        super().__init__(MainframeFaults(), anode=min(smu_slots, default=1))
        self.wgfmu = WgfmuModule(wgfmu_slots, self.bench, self.faults)
        self._smus = SmuBank(smu_slots, self.bench, self.wgfmu, self.faults)
        self.mainframe = Mainframe(models, self._smus, self.faults)
        self._samples_due = 0.0
        self._reader: Peer | None = None
        self._last_heard, self._quiet_seconds = 0.0, _QUIET_SECONDS
        calls = ("initialize", "switch", "select", "execute", "abort", "status", "size", "values")
        self._private |= {"open": self._open_session} | {name: getattr(self.wgfmu, name) for name in calls}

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

    def _patience(self) -> float:
        return IDLE_SECONDS if not self.is_busy else _PACED_SECONDS if self.samples_per_second else 0.0

    def _advance(self) -> None:
        seconds, pace = self.clock.tick(self.is_busy), self.samples_per_second
        self.mainframe.calibrate_when_due(self.clock.seconds)
        if not self.is_busy:
            self._samples_due = 0.0
            self.mainframe.advance(0)
            return
        due = self._samples_due + seconds * pace if pace else _MAX_RUN_SAMPLES
        self._samples_due = due % 1
        self.mainframe.advance(min(int(due), _MAX_SWEEP_POINTS))
        self.wgfmu.advance(min(int(due), _MAX_RUN_SAMPLES))

    def _command(self, peer: Peer, line: str) -> None:
        def reply(text: str) -> None:
            self._last_heard = time.monotonic()
            peer.send(text.encode("ascii"))

        if not peer.has_spoken:
            # A socket has no device clear, so a new link stands for one.
            peer.has_spoken, self._quiet_seconds = True, _QUIET_SECONDS
            self.mainframe.device_clear()
        self._reader, self._last_heard = peer, time.monotonic()
        self.mainframe.receive(line, reply)

    def _release_data(self) -> None:
        mainframe = self.mainframe
        if self.faults.holds_sweep_data and mainframe.is_sweeping:
            return
        is_quiet = time.monotonic() - self._last_heard >= self._quiet_seconds
        if self._reader and is_quiet and not mainframe.has_waiting_commands:
            while mainframe.data and not self._reader.is_cut:
                self._send_data(self._reader, mainframe.data.popleft().encode("ascii"), 1)

    def _place(self, *arguments: Any, **named: Any) -> bool:
        # Only our own driver places devices, and it reads straight after the trigger.
        self._quiet_seconds = 0.0
        return super()._place(*arguments, **named)

    def _open_session(self) -> list[int]:
        if self.mainframe.errors:
            raise RefusalError(-6, f"The mainframe reports error {self.mainframe.errors[0]}.")
        return list(self.wgfmu.channels)
