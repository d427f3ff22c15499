"""What all instruments on a VISA link share: one thread that talks to them, a guard, and an emulator."""

from abc import abstractmethod
from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial
from threading import Event
from typing import Any

from drivers.emulation.client import EmulatorClient
from drivers.emulation.faults import Faults
from drivers.emulation.server import SERIAL, Emulator
from drivers.errors import InstrumentError, OutputsMayBeLiveError, Stopped
from drivers.instrument import Instrument, Target
from drivers.signals import Stimulus, Trace
from drivers.stepping import EmulatorTimer, Timer
from drivers.visa import Link, resource_manager
from drivers.worker import Worker


class VisaInstrument(Instrument):
    """Contacts nothing until `connect`. The abstract methods run on the worker's thread."""

    _link: Link

    def __init__(self, connection: Any, emulator: Emulator | None = None) -> None:
        self.connection = connection
        #: Its own, which it serves on a free loopback port from `connect` until `close`.
        self.emulator = emulator
        self._worker: Worker | None = None
        #: Once the instrument has turned out to be an emulator, its own or another.
        self._bench: EmulatorClient | None = None
        self._abandoned = Event()

    @property
    def faults(self) -> Faults:
        assert self.emulator
        return self.emulator.faults

    @property
    def outputs_off(self) -> bool:
        """Of its own emulator. It can be asked after `close`."""
        assert self.emulator
        return self.emulator.outputs_off

    def set_pace(self, samples_per_second: float | None) -> None:
        if self.emulator:
            self.emulator.samples_per_second = samples_per_second
            self.emulator.clock.real_time = bool(samples_per_second)

    def connect(self, stop: Event | None = None) -> None:
        if self._worker:
            self.make_safe()
            return
        if self.emulator:
            self.connection = replace(self.connection, resource=self.emulator.start(), visa_backend="@py")
        self._worker = Worker()
        try:
            self._worker.finish(partial(self._open, stop or Event()))
        except BaseException:
            self._release()
            raise

    def make_safe(self) -> None:
        self._abandoned.set()
        if self._worker:
            self._worker.finish(self._secure_outputs)

    def close(self) -> None:
        try:
            self.make_safe()
        finally:
            self._release()

    def reopener(self) -> Callable[[], Instrument] | None:
        return None if self.emulator else partial(type(self), self.connection)

    def load_libraries(self) -> None:
        resource_manager(self.connection.visa_backend)

    def _skip_time(self, seconds: float) -> bool:
        return self._bench is not None and self._bench.skip(seconds)

    def _stream(self, stimulus: Stimulus, target: Target, seed: int, stop: Event) -> Iterator[Trace]:
        if not self._worker:
            raise InstrumentError(f"The {self.description} is not connected. Connect it first.")
        abandoned = self._abandoned = Event()

        def check_stop() -> None:
            if stop.is_set() or abandoned.is_set():
                raise Stopped

        try:
            for chunk in self._worker.stream(self._measure(stimulus, target, seed, check_stop)):
                check_stop()
                yield chunk
        finally:
            abandoned.set()

    def _release(self) -> None:
        worker, self._worker = self._worker, None
        if worker:
            try:
                worker.finish(self._close_links)
            finally:
                worker.close()
                if self.emulator:
                    self.emulator.stop()

    @abstractmethod
    def _open(self, stop: Event) -> None:
        """Open the link, see that it is the right instrument, and switch its outputs off."""

    @abstractmethod
    def _secure_outputs(self) -> None:
        """Switch every output off and confirm it, or raise what `may_be_live` gives."""

    @abstractmethod
    def _measure(
        self, stimulus: Stimulus, target: Target, seed: int, check_stop: Callable[[], None]
    ) -> Iterator[Trace]:
        """Switches off by itself on any failure, in case the caller is busy or is interrupted."""

    def _close_links(self) -> None:
        bench, self._bench = self._bench, None
        self._link.close()
        if bench:
            bench.close()

    def _note_identity(self, model: str, emulated_as: str, serial: str, firmware: str) -> None:
        if serial == SERIAL:
            self._bench = EmulatorClient(self.connection.resource, self.connection.timeout_seconds)
            self.description, self.origin = f"Emulated {emulated_as}", "emulated"
        else:
            self.description, self.origin = f"{model}, serial {serial}, firmware {firmware}", "measured"

    def _timer(self) -> Timer:
        return EmulatorTimer(self._link, skips=self._bench.skip(0)) if self._bench else Timer()


def may_be_live(failures: list[str]) -> OutputsMayBeLiveError:
    return OutputsMayBeLiveError(
        "THE OUTPUTS MAY BE LIVE. Do not touch or move the probes until the outputs are switched off at "
        f"the instrument, or connecting again succeeds. {' '.join(failures)}"
    )
