"""Measuring a search or a sweep. It is an acquisition, with the same arming, guard, rests and prompts."""

import math
import time
import zlib
from collections.abc import Callable
from dataclasses import replace
from statistics import fmean

import numpy as np

from drivers.instrument import Instrument
from drivers.signals import Trace
from drivers.units import duration, in_units
from sessions.hdf5 import Arrays
from tsgui.science.arrays import FloatArray
from tsgui.science.problem import TimeSeries
from tsgui.science.tuning.candidates import Candidate
from tsgui.science.tuning.trials import Step, TuningTrial, device_change
from tsgui.workflows.measuring.acquire import Acquisition, Answer, Operator, Unit
from tsgui.workflows.measuring.conditions import trace_conditions
from tsgui.workflows.measuring.queue import Order
from tsgui.workflows.measuring.tuning.planning import candidate_refusal, check_tuning, outlook, trial_seconds
from tsgui.workflows.measuring.tuning.records import Tuning
from tsgui.workflows.session.devices import Device
from tsgui.workflows.session.experiment import Experiment

_REPLAY_EVERY = 10
# About what tells the paper's devices from each other.
_MOST_CHANGE = 0.05


class _Skipped(Exception):
    """The operator gave up on the device."""


class TuningRun(Acquisition):
    """Measures what the tuning lacks. `done` and `total` count trials."""

    def __init__(
        self,
        tuning: Tuning,
        instrument: Instrument,
        operator: Operator,
        on_trial: Callable[[TuningTrial], object] = lambda _: None,
    ) -> None:
        super().__init__(tuning.session, instrument, operator, [])
        self.tuning, self._on_trial = tuning, on_trial
        self._trials: list[TuningTrial] = []
        self._waived: set[str] = set()
        #: The first waveform's nodes as the device gave them at first, or when a change was last accepted.
        self._reference: FloatArray | None = None
        self._replays, self._accepted_change = 0, 0.0

    def run(self) -> None:
        tuning = self.tuning
        check_tuning(tuning, self.instrument)
        self._trials = tuning.trials()
        self.total = max(outlook(tuning, self.instrument, self._trials).trials, 1)
        for number in (tuning.request.device, *tuning.others):
            device = self._session.devices[number]
            if self._next_step(device) or (self._work and number in tuning.others):
                self._work[device] = self._stand_ins(device)
        super().run()
        self.total = self.done + len(self.skipped)

    def seconds_for(self, units: int) -> float | None:
        seconds, minutes = super().seconds_for(units), self.tuning.request.budget.minutes
        if seconds and minutes and self.tuning.request.bounds:
            return min(seconds, max(60 * minutes - sum(trial.seconds for trial in self._trials), 1))
        return seconds

    def _stand_ins(self, device: Device) -> list[Unit]:
        """What is armed for: as much as is likely to be played, and a glimpse of each extreme."""
        tuning, coming = self.tuning, self.tuning.strategy.typical(self._cost)
        own = max(self.total - 2 * len(tuning.others), 1)
        coming = (
            coming[min(len(self._trials), len(coming) - 1) :][:own] if device == tuning.device else coming[:2]
        )
        passes = [each.settings for each in coming for _ in range(each.settings.channels)]
        nodes = round(fmean(each.nodes for each in passes))
        step = fmean(each.nodes * each.step_seconds for each in passes) / nodes
        step = max(step, min(each.step_seconds for each in passes))
        settings = replace(passes[0], channels=1, nodes=nodes, step_seconds=step)
        mean = Candidate(settings, np.resize(coming[0].masks, (1, nodes, coming[0].masks.shape[2])))
        units = _units(device, tuning.played(mean)) * len(passes)
        for played in map(tuning.played, tuning.strategy.extremes()):
            slow = played.encoding.settings.step_seconds > step
            units.append(_units(device, _first_frame(played) if slow else played)[0])
        return units

    def _ask(self, topic: str, title: str, text: str, answers: dict[Answer, str]) -> Answer:
        if topic == "arm":
            steps = [each.settings.step_seconds for each in self.tuning.strategy.extremes()]
            shortest, longest = in_units(min(steps), "s"), in_units(max(steps), "s")
            span = shortest if shortest == longest else f"{shortest} to {longest}"
            most = outlook(self.tuning, self.instrument, self._trials).most_seconds
            limit = f" At worst it takes {duration(most)}." if self.tuning.request.bounds else ""
            text = (
                f"This arms the whole {self.tuning.kind}: about {self.total} trials with steps of {span}, "
                f"anywhere in the window below.{limit}\n\n{text}"
            )
        return super()._ask(topic, title, text, answers)

    def _next_step(self, device: Device) -> Step | None:
        own = [trial for trial in self._trials if trial.role != "check"]
        step = self.tuning.strategy.next_step(own, self._cost)
        if device.number == self.tuning.request.device:
            return step
        return None if step else next(iter(self.tuning.checks_lacking(self._trials, device.number)), None)

    def _cost(self, candidate: Candidate) -> float:
        return trial_seconds(self.tuning, self.instrument, candidate) if self.instrument.has_probes else 0.0

    def _contact(self, device: Device) -> bool:
        return self._next_step(device) is not None and super()._contact(device)

    def _measure_device(self, device: Device, units: list[Unit]) -> bool:
        self._earlier, self._waived, just_contacted = None, set(), True
        try:
            while step := self._next_step(device):
                due = just_contacted or step.role == "confirm" or len(self._trials) % _REPLAY_EVERY == 0
                self._measure_trial(device, step, replay=due and step.role != "check")
                just_contacted = False
        except _Skipped:
            return False
        return True

    def _measure_trial(self, device: Device, step: Step, *, replay: bool) -> None:
        tuning, started = self.tuning, time.monotonic() - self._waited_seconds
        arrays = self._replayed(device) if replay else {}
        self._replays = 0
        played, responses = tuning.played(step.candidate), {}
        meta = {"instrument": self.instrument.description}
        if fault := candidate_refusal(self.instrument, played):
            trial = TuningTrial(*step, math.nan, math.nan, fault=fault)
        else:
            responses = self._responses(_units(device, played))
            trial = tuning.scored(step, responses)
            if self.instrument.has_probes:
                family = self._session.devices.families[device.family]
                meta |= trace_conditions(self.instrument, family, responses[0, 0], self._resistor_check)
            if not self._trials:
                self._reference = arrays["reference"] = _nodes(played, responses[0, 0])
        elapsed = time.monotonic() - self._waited_seconds - started
        # An emulator skips its waiting, and is held to the time limit as the instrument would be.
        seconds = self._cost(step.candidate) if self.instrument.origin == "emulated" else elapsed
        trial = replace(trial, seconds=seconds, device=device.number, origin=self.instrument.origin)
        trial, self._accepted_change = replace(trial, change=self._accepted_change), 0.0
        tuning.add(trial, responses, arrays, meta)
        self._trials.append(trial)
        self._busy_seconds, self.done = self._busy_seconds + elapsed, self.done + 1
        self.total = max(self.total, self.done + 1)
        self._on_trial(trial)

    def _responses(self, units: list[Unit]) -> dict[tuple[int, int], Trace]:
        responses = {}
        for unit, first_try in self._traces(units):
            trace = self._vetted(unit, first_try, self._waived) if self.instrument.has_probes else first_try
            if trace is None:
                raise _Skipped
            responses[unit.order.channel, unit.number] = self._earlier = trace
            self.warnings.update(dict.fromkeys(trace.warnings))
            self._wait_while_paused()
        return responses

    def _replayed(self, device: Device) -> Arrays:
        """Play the first waveform's first trace again, and ask if the device no longer answers as it did."""
        if not self._trials:
            return {}
        played = self.tuning.played(self._trials[0].candidate)
        if self._reference is None:
            stored = (self.tuning.read(record)[0].get("reference") for record in self.tuning.records()[::-1])
            self._reference = next((each for each in stored if each is not None), None)
        while True:
            self._replays += 1
            nodes = _nodes(played, self._responses(_units(device, played)[:1])[0, 0])
            before = self._reference = nodes if self._reference is None else self._reference
            change = device_change(played.waveform(0, 0).levels, before, nodes)
            if abs(change) <= _MOST_CHANGE:
                return {"replay": nodes}
            text = (
                f"The first waveform now draws {100 * abs(change):.0f} % {'more' if change > 0 else 'less'} "
                "current than it did, so earlier and later trials no longer compare.\n\nThe outputs are off. "
                "Check the probes. If the device is ageing, stop and narrow the window."
            )
            answers = {Answer.AGAIN: "Measure again", Answer.GO: "Go on"}
            if self._ask("fault", f"Has device {device.name} changed?", text, answers) is Answer.GO:
                self._reference, self._accepted_change = nodes, change
                return {"replay": nodes, "reference": nodes}

    def _seed(self, unit: Unit) -> int:
        """New for each trial and replay, and the same after a resume."""
        place = self.tuning.request.budget.seed, len(self._trials), self._replays
        return super()._seed(unit) ^ zlib.crc32(repr(place).encode())

    def _store(self, unit: Unit, trace: Trace, rejected: str | None = None) -> None:
        """A trial is stored whole, and a trace with a bad contact is no part of it."""


def _units(device: Device, played: Experiment) -> list[Unit]:
    segments = dict.fromkeys(range(played.segment_count), 1)
    orders = [Order(device, played, channel, segments) for channel in range(played.channels)]
    return [Unit(order, segment) for order in orders for segment in segments]


def _nodes(played: Experiment, first: Trace) -> FloatArray:
    return first.current[played.node_samples(0, first.current.size)]


def _first_frame(played: Experiment) -> Experiment:
    problem, frame = TimeSeries(np.zeros((1, 1)), range(1), range(0)), played.dataset.segments[0][:1]
    dataset = replace(played.dataset, segments=(frame,), kept=(range(1),), problem=problem, names=("",))
    return replace(played, dataset=dataset)
