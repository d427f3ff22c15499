"""The B1500A behind the instrument interface."""

import math
import re
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import replace
from threading import Event

from drivers import stepping
from drivers.b1500 import smu
from drivers.b1500.connection import GROUND_UNIT, Connection, SlotMap
from drivers.b1500.emulator import B1500Emulator
from drivers.b1500.emulator.library import StandIn
from drivers.b1500.library import Library, load_functions
from drivers.b1500.link import FlexLink
from drivers.b1500.ranges import range_warnings, suggest_range
from drivers.b1500.runs import RunPlan, estimate_timing
from drivers.b1500.wgfmu import Wgfmu, choose_range
from drivers.errors import InstrumentError, OutputsMayBeLiveError, Stopped
from drivers.instrument import Route, Target, Timing
from drivers.signals import Stimulus, Sweep, Trace, Waveform
from drivers.units import in_units
from drivers.visa import NoAnswerError
from drivers.visa_instrument import VisaInstrument, may_be_live

# The SMUs' self-calibration takes about 30 s.
_CALIBRATION_SECONDS = 40.0
_NO_COMPLIANCE = (
    "The WGFMU has no current compliance: nothing limits the current during pulses and waveforms."
)


class B1500(VisaInstrument):
    """Keysight's library allows one open B1500 in a process."""

    description = "Keysight B1500A"
    connection: Connection
    _link: FlexLink

    def __init__(self, connection: Connection | None = None, emulator: B1500Emulator | None = None) -> None:
        super().__init__(connection or Connection(), emulator)
        #: Empty until the first `connect`.
        self.slot_map = SlotMap({})
        self._wgfmu: Wgfmu | None = None
        self._choose_player(has_wgfmu=not emulator or bool(emulator.wgfmu.channels))

    def playable(self, stimulus: Stimulus) -> Stimulus:
        if isinstance(stimulus, Sweep):
            return stimulus
        if self._steps:
            return smu.SteppedSmu.playable(stimulus)
        if self.slot_map.wgfmu_problem:
            raise InstrumentError(self.slot_map.wgfmu_problem)
        RunPlan(stimulus)
        return stimulus

    def memory_warning(self, waveform: Waveform, memory_seconds: float) -> str | None:
        if self._steps or len(plan := RunPlan(waveform)) == 1 or plan.replayed_seconds >= memory_seconds:
            return None
        return (
            f"The WGFMU splits {waveform.levels.size:,} steps into {len(plan)} runs, pauses between them and "
            f"replays only {in_units(plan.replayed_seconds, 's')}, but these devices remember for about "
            f"{in_units(memory_seconds, 's')}, so the joins will show. Keep a segment to 1,020 steps, "
            "or play steps of 10 ms or more on the SMUs (in the connection dialog)."
        )

    def waveform_timing(self, steps: int, seconds: float) -> Timing:
        return Timing(seconds, seconds) if self._steps else estimate_timing(steps, seconds)

    def range_advice(self, step_seconds: float, peak_amps: float) -> tuple[float | None, list[str]]:
        if self._steps:
            return None, smu.SteppedSmu.range_advice(self.connection.compliance_amps, peak_amps)
        suggested = suggest_range(peak_amps, step_seconds)
        return suggested, range_warnings(self.connection.range_amps or suggested, step_seconds, peak_amps)

    def _choose_player(self, has_wgfmu: bool) -> None:
        self._steps = not has_wgfmu or self.connection.waveforms_on == "smu"
        self.waveform_caution = (
            stepping.caution(self.connection.compliance_amps) if self._steps else _NO_COMPLIANCE
        )

    # Everything below runs on the worker's thread.

    def _open(self, stop: Event) -> None:
        self._link = FlexLink(self.connection)
        self._identify(self._wait_for_identity(stop))
        # Even when an SMU stays on, go on to stop the WGFMU. The second pass reports both.
        with suppress(OutputsMayBeLiveError):
            self._secure_outputs()
        try:
            self._open_modules()
        except InstrumentError as error:
            raise may_be_live([str(error)]) from error
        self._secure_outputs()
        self._choose_player(self.slot_map.has_wgfmu)
        self.wiring, self.routes = self.slot_map.wiring(self.connection), _routes(self.slot_map)
        self.inventory = self.slot_map.inventory(self.connection)
        self.drivable_electrode = "bottom" if self.connection.top_smu == GROUND_UNIT else "top"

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
        self._note_identity("Keysight B1500A", "B1500A", match[1].strip(), match[2].strip())

    def _open_modules(self) -> None:
        reply = self._link.ask("UNT?", expect=r"[^,;]+,[^,;]+(;[^,;]+,[^,;]+)*")[0]
        models = enumerate((pair.partition(",")[0].strip() for pair in reply.split(";")), 1)
        slots = SlotMap({slot: model for slot, model in models if model != "0"})
        self.slot_map, bench = slots, self._bench
        if not slots.has_wgfmu:
            return
        try:
            stand_in = bench and StandIn(bench.request, bench.set_timeout)
            functions = stand_in.exports() if stand_in else load_functions(self.connection.library_path)
        except InstrumentError as error:
            self.slot_map = replace(slots, wgfmu_problem=str(error))
            return
        self._wgfmu = Wgfmu(Library(functions), self.connection)
        self._wgfmu.open()
        self.slot_map = replace(slots, wgfmu_channels=self._wgfmu.channels)

    def _close_links(self) -> None:
        wgfmu, self._wgfmu = self._wgfmu, None
        if wgfmu:
            wgfmu.close()
        super()._close_links()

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
            raise may_be_live(failures)

    def _measure(
        self, stimulus: Stimulus, target: Target, seed: int, check_stop: Callable[[], None]
    ) -> Iterator[Trace]:
        if not self._link.in_step or (self._wgfmu and self._wgfmu.may_be_live):
            self._secure_outputs()
        # Another program's errors must not be blamed on this measurement.
        self._link.take_errors()
        electrode = target.family.driven_electrode
        on_smus = self._steps or isinstance(stimulus, Sweep)
        assign = self.slot_map.smus if on_smus else self.slot_map.wgfmus
        drive, sink = assign(self.connection).driving(electrode)
        if drive == GROUND_UNIT:
            raise InstrumentError(
                f"{target.family.label} devices are driven on the {electrode} electrode, which is on the "
                "ground unit. Wire an SMU to it and assign it in the connection dialog."
            )
        if self._bench:
            self._bench.place(target, seed, drive, sink)
        if on_smus:
            try:
                if isinstance(stimulus, Sweep):
                    range_amps = self.connection.sweep_range_amps
                    yield from smu.run_sweep(self._link, stimulus, drive, sink, range_amps, check_stop)
                else:
                    output, limit = smu.SteppedSmu(self._link, drive, sink), self.connection.compliance_amps
                    yield from stepping.play(output, stimulus, limit, self._timer(), check_stop)
            except BaseException:
                smu.switch_off(self._link)
                raise
        else:
            assert self._wgfmu and isinstance(stimulus, Waveform)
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
