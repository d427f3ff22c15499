"""The B1500A behind the instrument interface."""

import math
import re
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import replace
from functools import partial
from threading import Event

from drivers.b1500 import smu
from drivers.b1500.connection import GROUND_UNIT, Connection, SlotMap
from drivers.b1500.emulator import Emulator, Faults
from drivers.b1500.emulator.client import EmulatorClient
from drivers.b1500.library import Library, load_functions
from drivers.b1500.link import Link, NoAnswerError, resource_manager
from drivers.b1500.ranges import range_warnings, suggest_range
from drivers.b1500.runs import estimate_timing
from drivers.b1500.wgfmu import Wgfmu, choose_range
from drivers.b1500.worker import Worker
from drivers.errors import InstrumentError, OutputsMayBeLiveError, Stopped
from drivers.instrument import Instrument, Route, Target, Timing
from drivers.signals import Stimulus, Sweep, Trace, Waveform

_EMULATOR_SERIAL = "EMULATOR"
# The SMUs' self-calibration takes about 30 s.
_CALIBRATION_SECONDS = 40.0


class B1500(Instrument):
    """Contacts nothing until `connect`. Keysight's library allows one open B1500 in a process."""

    description = "Keysight B1500A"
    waveform_caution = (
        "The WGFMU has no current compliance: nothing limits the current during pulses and waveforms."
    )

    def __init__(self, connection: Connection | None = None, emulator: Emulator | None = None) -> None:
        self.connection = connection or Connection()
        #: Its own, which it serves on a free loopback port from `connect` until `close`.
        self.emulator = emulator
        #: Empty until the first `connect`.
        self.slot_map = SlotMap({})
        self._link = Link(self.connection)
        self._worker: Worker | None = None
        self._wgfmu: Wgfmu | None = None
        self._emulator: EmulatorClient | None = None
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
        self.wiring, self.routes = self.slot_map.wiring(self.connection), _routes(self.slot_map)
        self.inventory = self.slot_map.inventory(self.connection)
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
        return None if self.emulator else partial(B1500, self.connection)

    def load_libraries(self) -> None:
        resource_manager(self.connection.visa_backend)

    def waveform_timing(self, steps: int, seconds: float) -> Timing:
        return estimate_timing(steps, seconds)

    def range_advice(self, step_seconds: float, peak_amps: float) -> tuple[float | None, list[str]]:
        suggested = suggest_range(peak_amps, step_seconds)
        return suggested, range_warnings(self.connection.range_amps or suggested, step_seconds, peak_amps)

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
                if self.emulator:
                    self.emulator.stop()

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
        assign = self.slot_map.smus if isinstance(stimulus, Sweep) else self.slot_map.wgfmus
        drive, sink = assign(self.connection).driving(electrode)
        if drive == GROUND_UNIT:
            raise InstrumentError(
                f"{target.family.label} devices are driven on the {electrode} electrode, which is on the "
                "ground unit. Wire an SMU to it and assign it in the connection dialog."
            )
        if self._emulator:
            self._emulator.place(target, seed, drive, sink)
        if isinstance(stimulus, Sweep):
            try:
                range_amps = self.connection.sweep_range_amps
                yield from smu.run_sweep(self._link, stimulus, drive, sink, range_amps, check_stop)
            except BaseException:
                smu.switch_off(self._link)
                raise
        else:
            assert self._wgfmu
            range_amps = choose_range(self.connection, stimulus, target.expected_amps)
            try:
                yield from self._wgfmu.play(stimulus, drive, sink, range_amps, check_stop)
            except BaseException:
                self._wgfmu.switch_off()
                raise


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
