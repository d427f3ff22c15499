"""The B1500A behind the instrument interface."""

import math
import re
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import replace
from functools import partial
from threading import Event
from typing import TYPE_CHECKING, Literal

from drivers.b1500 import smu
from drivers.b1500.connection import GROUND_UNIT, Connection, Electrodes, SlotMap
from drivers.b1500.library import Library, load_functions
from drivers.b1500.link import Link, NoAnswerError, resource_manager
from drivers.b1500.runs import estimate_timing
from drivers.b1500.wgfmu import Wgfmu, choose_range
from drivers.b1500.worker import Worker
from drivers.errors import InstrumentError, OutputsMayBeLiveError, Stopped
from drivers.instrument import Instrument, Route, Target, Timing
from drivers.resistor import RESISTOR_FAMILY
from drivers.signals import Stimulus, Sweep, Trace, Waveform

if TYPE_CHECKING:
    from drivers.b1500.emulator.client import EmulatorClient

_EMULATOR_SERIAL = "EMULATOR"
# The SMUs' self-calibration takes about 30 s.
_CALIBRATION_SECONDS = 40.0


class B1500(Instrument):
    """Contacts nothing until `connect`. Keysight's library allows one open B1500 in a process."""

    name = "b1500"
    description = "Keysight B1500A"
    origin: Literal["emulated", "measured"] = "measured"
    waveform_caution = (
        "The WGFMU has no current compliance: nothing limits the current during pulses and waveforms."
    )

    def __init__(self, connection: Connection | None = None) -> None:
        self.connection = connection or Connection()
        #: Empty until the first `connect`.
        self.slot_map = SlotMap({})
        self._link = Link(self.connection)
        self._worker: Worker | None = None
        self._wgfmu: Wgfmu | None = None
        self._emulator: EmulatorClient | None = None
        self._abandoned = Event()

    def connect(self, stop: Event | None = None) -> None:
        if self._worker:
            self.make_safe()
            return
        self._worker = Worker()
        try:
            self._worker.finish(partial(self._open, stop or Event()))
        except BaseException:
            self._release()
            raise
        self.wiring, self.routes = self.slot_map.wiring(self.connection), _routes(self.slot_map)
        self.drivable_electrode = "bottom" if self.connection.top_smu == GROUND_UNIT else "top"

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
        return partial(B1500, self.connection)

    def load_libraries(self) -> None:
        resource_manager(self.connection.visa_backend)

    def waveform_timing(self, steps: int, seconds: float) -> Timing:
        return estimate_timing(steps, seconds)

    def _skip_time(self, seconds: float) -> bool:
        return self._emulator is not None and self._emulator.skip(seconds)

    def _stream(self, stimulus: Stimulus, target: Target, seed: int, stop: Event) -> Iterator[Trace]:
        if not self._worker:
            raise InstrumentError("The B1500A is not connected. Connect it first.")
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

    # Everything below runs on the worker's thread.

    def _open(self, stop: Event) -> None:
        self._link = Link(self.connection)
        self._identify(self._wait_for_identity(stop))
        # Even when an SMU stays on, go on to stop the WGFMU. The second pass reports both.
        with suppress(OutputsMayBeLiveError):
            self._secure_outputs()
        try:
            self._open_modules()
        except InstrumentError as error:
            raise _may_be_live([str(error)]) from error
        self._secure_outputs()

    def _wait_for_identity(self, stop: Event) -> str:
        """Silence may be a self-calibration, so it is asked again for as long as one lasts."""
        retries = math.ceil(_CALIBRATION_SECONDS / self.connection.timeout_seconds)
        while True:
            self._link.open()
            try:
                return self._link.ask("*IDN?", expect=".*")[0]
            except NoAnswerError:
                if not retries:
                    raise
            retries -= 1
            if stop.is_set():
                raise Stopped

    def _identify(self, identity: str) -> None:
        if not (match := re.fullmatch(r"[^,]*,\s*B1500A\s*,([^,]*),(.*)", identity)):
            raise InstrumentError(
                f"{self.connection.resource} answers {identity[:60]!r}, which is not a B1500A. "
                "Check the address."
            )
        serial, firmware = match[1].strip(), match[2].strip()
        if serial == _EMULATOR_SERIAL:
            from drivers.b1500.emulator.client import EmulatorClient

            self._emulator = EmulatorClient(self.connection.resource, self.connection.timeout_seconds)
            self.description, self.origin = "Emulated B1500A", "emulated"
        else:
            self.description = f"Keysight B1500A, serial {serial}, firmware {firmware}"
            self.origin = "measured"

    def _open_modules(self) -> None:
        reply = self._link.ask("UNT?", expect=r"[^,;]+,[^,;]+(;[^,;]+,[^,;]+)*")[0]
        models = enumerate((pair.partition(",")[0].strip() for pair in reply.split(";")), 1)
        slots = SlotMap({slot: model for slot, model in models if model != "0"})
        try:
            if "WGFMU" not in map(slots.kind, slots.models):
                raise InstrumentError(
                    "This B1500A has no B1530A WGFMU, so only I-V sweeps work. Measure pulses and "
                    "waveforms elsewhere and import the files."
                )
            emulator = self._emulator
            functions = emulator.functions if emulator else load_functions(self.connection.library_path)
        except InstrumentError as error:
            self.slot_map = replace(slots, wgfmu_problem=str(error))
            return
        self._wgfmu = Wgfmu(Library(functions), self.connection)
        self._wgfmu.open()
        self.slot_map = replace(slots, wgfmu_channels=self._wgfmu.channels)

    def _close_links(self) -> None:
        wgfmu, emulator, self._wgfmu, self._emulator = self._wgfmu, self._emulator, None, None
        self._link.close()
        if wgfmu:
            wgfmu.close()
        if emulator:
            emulator.close()

    def _secure_outputs(self) -> None:
        failures = []
        steps: dict[str, Callable[[], None]] = {"SMUs": lambda: smu.make_safe(self._link)}
        if self._wgfmu:
            # The WGFMU has no compliance, so it must not wait for the mainframe's timeouts.
            if self._wgfmu.may_be_live:
                with suppress(Exception):
                    self._wgfmu.make_safe()
            steps["WGFMU"] = self._wgfmu.make_safe
        for name, step in steps.items():
            try:
                step()
            except Exception as error:
                failures.append(f"{name}: {error}")
        if failures:
            raise _may_be_live(failures)

    def _measure(
        self, stimulus: Stimulus, target: Target, seed: int, check_stop: Callable[[], None]
    ) -> Iterator[Trace]:
        """Switches off by itself on any failure, in case the caller is busy or is interrupted."""
        if not self._link.in_step or (self._wgfmu and self._wgfmu.may_be_live):
            self._secure_outputs()
        # Another program's errors must not be blamed on this measurement.
        self._link.take_errors()
        electrode = target.family.driven_electrode
        if isinstance(stimulus, Sweep):
            outputs = self.slot_map.smus(self.connection)
            drive, sink = outputs.driving(electrode)
            if drive == GROUND_UNIT:
                raise InstrumentError(
                    f"{target.family.label} devices are driven on the {electrode} electrode, which is on the "
                    "ground unit. Wire an SMU to it and assign it in the connection dialog."
                )
            self._place_on_emulator(target, seed, outputs)
            try:
                yield from smu.run_sweep(
                    self._link, stimulus, drive, sink, self.connection.sweep_range_amps, check_stop
                )
            except BaseException:
                smu.switch_off(self._link)
                raise
        else:
            outputs = self.slot_map.wgfmus(self.connection)
            assert self._wgfmu
            drive, sink = outputs.driving(electrode)
            range_amps = choose_range(self.connection, stimulus, target.expected_amps)
            self._place_on_emulator(target, seed, outputs)
            try:
                yield from self._wgfmu.play(stimulus, drive, sink, range_amps, check_stop)
            except BaseException:
                self._wgfmu.switch_off()
                raise

    def _place_on_emulator(self, target: Target, seed: int, outputs: Electrodes) -> None:
        if self._emulator:
            anode, cathode = outputs.driving(target.family.driven_electrode)
            is_resistor = target.family.name == RESISTOR_FAMILY
            if not self._emulator.place(target.virtual, seed, anode, cathode, is_resistor, target.name):
                raise InstrumentError(
                    f"Device {target.name} is a real device, so the emulator cannot measure it. "
                    "Connect a B1500A or import its files."
                )


def _routes(slots: SlotMap) -> tuple[Route, ...]:
    """The SMU comes again after the WGFMU, to show that the RSUs hand the probes back."""
    routes = [Route("SMU", Sweep)] if slots.smu_slots else []
    if slots.wgfmu_channels:
        routes.append(Route("WGFMU", Waveform))
        if slots.smu_slots:
            routes.append(Route("SMU again", Sweep))
    return tuple(routes)


def _may_be_live(failures: list[str]) -> OutputsMayBeLiveError:
    return OutputsMayBeLiveError(
        "THE OUTPUTS MAY BE LIVE. Do not touch or move the probes until the outputs are switched off at "
        f"the B1500A, or connecting again succeeds. {' '.join(failures)}"
    )
