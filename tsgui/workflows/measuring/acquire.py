"""Working through the queue: one device at a time, each trace stored as soon as it is whole."""

import time
import zlib
from collections import Counter, deque
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from dataclasses import dataclass, replace
from enum import Enum
from itertools import chain
from threading import Event
from typing import NamedTuple

import numpy as np

from drivers.errors import InstrumentError, Stopped
from drivers.instrument import Instrument, Target
from drivers.signals import Trace
from sessions.traces import TraceKey
from tsgui.workflows.analysis.characterize import characterize
from tsgui.workflows.measuring import outputs
from tsgui.workflows.measuring.arming import arming_statement, order_timing
from tsgui.workflows.measuring.conditions import trace_conditions
from tsgui.workflows.measuring.contact import (
    MISSING_READINGS,
    OPEN_CONTACT,
    contact_faults,
    expected_peak_amps,
)
from tsgui.workflows.measuring.queue import Order, by_device, pending, queued_orders
from tsgui.workflows.measuring.resistor_checks import last_resistor_check
from tsgui.workflows.measuring.time_scales import trend_warning
from tsgui.workflows.session.devices import Device
from tsgui.workflows.session.experiment import Experiment
from tsgui.workflows.session.session import Session, provenance


class Answer(Enum):
    GO = "go"
    AGAIN = "again"
    SKIP = "skip"
    STOP = "stop"


@dataclass(frozen=True)
class Question:
    """Asked with the outputs off. `topic` is "arm", "contact" or "fault"; `answers` holds the labels."""

    topic: str
    title: str
    text: str
    answers: dict[Answer, str]


class Unit(NamedTuple):
    """One trial or segment of an order."""

    order: Order
    number: int


class Operator:
    """Who answers a run's questions and watches it. Called on the measuring thread."""

    def ask(self, question: Question) -> Answer:
        """Nobody is there to agree, so the answer is no."""
        return Answer.STOP

    def rest_changed(self) -> None: ...

    def unit_started(self, unit: Unit) -> None: ...

    def chunk_arrived(self, unit: Unit, chunk: Trace) -> None: ...

    def unit_stored(self, unit: Unit, trace: Trace) -> None: ...


class Acquisition:
    """One run over what `orders`, or the whole queue, lack.

    `stop`, `pause` and `resume` may come from any thread.
    """

    def __init__(
        self,
        session: Session,
        instrument: Instrument,
        operator: Operator,
        orders: Sequence[Order] | None = None,
    ) -> None:
        self.instrument = instrument
        self._session = session
        self._operator = operator
        self._work = {
            device: units
            for device, own in by_device(queued_orders(session) if orders is None else orders).items()
            if (units := [Unit(order, number) for order in own for number in pending(session, order)])
        }
        self.total = sum(map(len, self._work.values()))
        self.done = 0
        #: What is still to be measured, by (device number, series).
        self.left = Counter(
            (unit.order.device.number, unit.order.series) for units in self._work.values() for unit in units
        )
        #: Whether a pause has taken effect, with the outputs off.
        self.resting = False
        #: While the device has its rest before a trace: when that ends, by `time.monotonic`.
        self.device_rest_ends: float | None = None
        self.skipped: list[Device] = []
        self.warnings: dict[str, None] = {}
        self.stopping = Event()
        self._paused = Event()
        self._busy_seconds = self._waited_seconds = 0.0
        self._planned_seconds: float | None = None
        self._earlier: Trace | None = None
        self._resistor_check = ""
        self._finished: list[Device] = []
        self._trends: dict[str, str] = {}
        #: What the device before showed, to be said at the next contact, while stopping still saves work.
        self._remarks: list[str] = []
        self._arm: Callable[[], None] = lambda: None

    def stop(self) -> None:
        self.stopping.set()

    def pause(self) -> None:
        """Takes effect after the trace in flight or the rest before the next, with the outputs off."""
        self._paused.set()

    def resume(self) -> None:
        self._paused.clear()

    @property
    def paused(self) -> bool:
        return self._paused.is_set()

    def seconds_for(self, units: int) -> float | None:
        """At the rate so far, or as planned at first. Rests count; waiting for the operator does not."""
        if self.done:
            return units * self._busy_seconds / self.done
        return self._planned_seconds and units * self._planned_seconds / self.total

    def run(self) -> None:
        """Raises Stopped if stopped. However it ends, the outputs are off or the error says so."""
        self._session.store.require_writable()
        for device, units in self._work.items():
            for order in {unit.order for unit in units}:
                self._session.devices.families[device.family].check(*order.volt_range)
        if not self._work:
            return
        with outputs.connected(self.instrument, self.stopping) as self._arm:
            self._leave_out_unreachable()
            self._ask_to_arm()
            for device, units in self._work.items():
                if not (self._contact(device) and self._measure_device(device, units)):
                    self.skipped.append(device)

    def _leave_out_unreachable(self) -> None:
        """Simulated and measured traces must never share a device."""
        real = self.instrument.origin == "measured"
        unreachable = [device for device in self._work if (device.virtual is None) != real]
        if not unreachable:
            return
        names = ", ".join(device.name for device in unreachable)
        reason = (
            f"A real instrument cannot measure virtual devices ({names}). Choose the simulator for them."
            if real
            else f"Real devices ({names}) need a real instrument. Connect one, or import their files."
        )
        if len(unreachable) == len(self._work):
            raise InstrumentError(reason)
        self.warnings[reason] = None
        self.total -= sum(len(self._work.pop(device)) for device in unreachable)

    def _ask(self, topic: str, title: str, text: str, answers: dict[Answer, str]) -> Answer:
        self.instrument.make_safe()
        asked = time.monotonic()
        answer = self._operator.ask(Question(topic, title, text, answers | {Answer.STOP: "Stop"}))
        self._waited_seconds += time.monotonic() - asked
        if answer is Answer.STOP or self.stopping.is_set():
            raise Stopped
        return answer

    def _ask_to_arm(self) -> None:
        if not self.instrument.has_probes:
            return
        session, instrument = self._session, self.instrument
        work: dict[Order, list[int]] = {}
        for order, number in chain.from_iterable(self._work.values()):
            work.setdefault(order, []).append(number)
        self._resistor_check = last_resistor_check(instrument).text
        self._planned_seconds = sum(
            order_timing(session, instrument, *each).total_seconds for each in work.items()
        )
        self._ask(
            "arm", "Arm the outputs?", arming_statement(session, instrument, work), {Answer.GO: "Arm outputs"}
        )

    def _contact(self, device: Device) -> bool:
        if not self.instrument.has_probes:
            return True
        family = self._session.devices.families[device.family]
        text = f"The outputs are off. {family.label} is driven on its {family.driven_electrode} electrode."
        text, self._remarks = "\n\nWarning: ".join([text, *self._remarks]), []
        answers = {Answer.GO: "Measure", Answer.SKIP: "Skip this device"}
        return self._ask("contact", f"Contact device {device.name}", text, answers) is Answer.GO

    def _measure_device(self, device: Device, units: list[Unit]) -> bool:
        """False if the operator skipped the rest of it."""
        self._earlier = None
        waived: set[str] = set()
        started = time.monotonic() - self._waited_seconds
        for unit, first_try in self._traces(units):
            trace = self._vetted(unit, first_try, waived) if self.instrument.has_probes else first_try
            if trace is None:
                return False
            self._store(unit, trace)
            if unit.order.strength(unit.number) == 1:
                self._earlier = trace
            self.warnings.update(dict.fromkeys(trace.warnings))
            ended = time.monotonic() - self._waited_seconds
            self._busy_seconds, started = self._busy_seconds + ended - started, ended
            self.done += 1
            self.left[unit.order.device.number, unit.order.series] -= 1
            self._operator.unit_stored(unit, trace)
            self._wait_while_paused()
        if self.instrument.has_probes:
            self._look_for_trends(device, units)
        return True

    def _vetted(self, unit: Unit, trace: Trace, waived: set[str]) -> Trace | None:
        """This trace or a later try, once it passes or the operator accepts it. None to skip the device."""
        # A rested device that is only read may pass no more current than an open contact.
        expected = () if unit.order.strength(unit.number) else (OPEN_CONTACT,)
        while faults := [
            each
            for each in contact_faults(trace, self._expected_amps(unit))
            if each not in (*waived, *expected)
        ]:
            self._store(unit, trace, rejected=" ".join(faults))
            answers = {
                Answer.AGAIN: "Measure again",
                Answer.GO: "It is fine, go on",
                Answer.SKIP: "Skip this device",
            }
            text = "\n\n".join([*faults, "The outputs are off. Check the probes."])
            answer = self._ask("fault", f"Bad contact on device {unit.order.device.name}?", text, answers)
            if answer is Answer.SKIP:
                return None
            if answer is Answer.GO:
                # Each segment with a gap is lost to scoring, so each is asked about.
                is_segment = isinstance(unit.order.source, Experiment)
                waived.update(fault for fault in faults if not (is_segment and fault == MISSING_READINGS))
                break
            trace = self._measure_live(unit)
        return trace

    def _look_for_trends(self, device: Device, units: list[Unit]) -> None:
        """This device's go into the next prompt, and the run's warnings get one for each protocol."""
        sources = (unit.order.source for unit in units if not unit.order.check)
        kinds = list(dict.fromkeys(source.kind for source in sources if not isinstance(source, Experiment)))
        self._finished.append(device)
        measured = characterize(self._session, kinds=kinds, devices=self._finished)
        for kind in kinds:
            if remark := trend_warning(measured.only([device]), kind):
                self._remarks.append(remark)
                self.warnings.pop(self._trends.get(kind, ""), None)
                self._trends[kind] = trend_warning(measured, kind) or remark
                self.warnings = {self._trends[kind]: None} | self.warnings

    def _traces(self, units: list[Unit]) -> Iterator[tuple[Unit, Trace]]:
        """In order. A simulator at full speed works ahead on the other cores while one is stored."""
        ahead: deque[Future[Trace]] = deque()
        with ThreadPoolExecutor(thread_name_prefix="simulator", max_workers=4) as pool:
            for position, unit in enumerate(units):
                if self.instrument.concurrency > 1:
                    upcoming = units[position + len(ahead) : position + self.instrument.concurrency]
                    ahead.extend(pool.submit(self._measure, each) for each in upcoming)
                if not ahead:
                    yield unit, self._measure_live(unit)
                    continue
                trace = ahead.popleft().result()
                self._operator.unit_started(unit)
                self._operator.chunk_arrived(unit, trace)
                yield unit, trace

    def _measure_live(self, unit: Unit) -> Trace:
        if self.instrument.has_probes:
            self._let_rest(unit.order.device)
            self._arm()
        self._operator.unit_started(unit)
        return self._measure(unit, lambda chunk: self._operator.chunk_arrived(unit, chunk))

    def _let_rest(self, device: Device) -> None:
        """Before a device's first trace too: a stopped or killed run may just have biased it."""
        seconds = self._session.devices.families[device.family].rest_seconds
        self.device_rest_ends = time.monotonic() + seconds
        try:
            self.instrument.rest(seconds, self.stopping)
        finally:
            self.device_rest_ends = None
        self._wait_while_paused()

    def _measure(self, unit: Unit, on_chunk: Callable[[Trace], None] | None = None) -> Trace:
        device, source = unit.order.device, unit.order.source
        virtual = device.virtual and device.virtual.aged()
        if virtual and isinstance(source, Experiment) and not source.noise:
            virtual = virtual.without_noise()
        expected = self._expected_amps(unit) if self.instrument.has_probes else None
        target = Target(device.name, self._session.devices.families[device.family], virtual, expected)
        stimulus = unit.order.stimulus(unit.number)
        return self.instrument.measure(
            stimulus, target, seed=self._seed(unit), stop=self.stopping, on_chunk=on_chunk
        )

    def _expected_amps(self, unit: Unit) -> float | None:
        family = self._session.devices.families[unit.order.device.family]
        return expected_peak_amps(family, max(map(abs, unit.order.volt_range)), self._earlier)

    def _seed(self, unit: Unit) -> int:
        """The same whatever the order of measuring and its interruptions; new when measuring again."""
        order = unit.order
        what = zlib.crc32(
            (f"mask {order.channel}" if isinstance(order.source, Experiment) else order.source.kind).encode()
        )
        entropy = [self._session.seed, order.device.number, what, unit.number, order.versions[unit.number]]
        entropy += [order.check] if order.check else []
        return int(np.random.SeedSequence(entropy).generate_state(1, np.uint64)[0])

    def _store(self, unit: Unit, trace: Trace, rejected: str | None = None) -> None:
        order, key = unit.order, unit.order.key(unit.number)
        meta = provenance() | {"device": order.device.name, "instrument": self.instrument.description}
        if isinstance(order.source, Experiment):
            meta["experiment"] = order.source.id
            if self.instrument.origin == "simulated":
                # Both are exactly the stored waveform's, and would treble the session's size.
                trace = replace(trace, time=None, voltage=None)
        else:
            meta["protocol"] = order.source.to_json()
        if self.instrument.has_probes:
            family = self._session.devices.families[order.device.family]
            meta |= trace_conditions(self.instrument, family, trace, self._resistor_check)
        if self.instrument.origin != "measured":
            meta["seed"] = self._seed(unit)
        if order.device.virtual and order.device.virtual.age_days:
            meta["simulated_days"] = order.device.virtual.age_days
        if rejected:
            key, meta["rejected"] = TraceKey(key.device, f"{key.series}-rejected", key.number), rejected
        self._session.traces.add(key, trace, self.instrument.origin, meta)

    def _wait_while_paused(self) -> None:
        if not self._paused.is_set():
            return
        self.instrument.make_safe()
        self.resting = True
        self._operator.rest_changed()
        paused = time.monotonic()
        while self._paused.is_set():
            if self.stopping.wait(0.05):
                raise Stopped
        self._waited_seconds += time.monotonic() - paused
        self.resting = False
        self._operator.rest_changed()
