"""A session's searches and sweeps: each is an entry of the document "tuning", and each trial one record."""

from collections.abc import Mapping
from contextlib import suppress
from dataclasses import asdict, dataclass, replace
from functools import cached_property
from typing import Any, Self

import numpy as np

from drivers.signals import Trace
from sessions.errors import DamagedFileError
from sessions.hdf5 import Arrays, Meta, from_hdf5, to_hdf5
from sessions.store import Record
from tsgui.science.dataset import Dataset
from tsgui.science.encoding import EncodingSettings, fit_encoding
from tsgui.science.features import FeatureSettings
from tsgui.science.tuning.candidates import Bounds, Candidate
from tsgui.science.tuning.excerpt import training_excerpt, validate
from tsgui.science.tuning.search import Budget, Search
from tsgui.science.tuning.sweep import SettingsSweep, SweepAxis
from tsgui.science.tuning.trials import Step, Strategy, TuningTrial, with_role
from tsgui.workflows.session.devices import Device
from tsgui.workflows.session.experiment import Experiment
from tsgui.workflows.session.session import Session, provenance

_DOCUMENT = "tuning"
#: A trial's traces by (channel, segment).
Responses = Mapping[tuple[int, int], Trace]


@dataclass(frozen=True)
class Request:
    """What the operator chooses: a device's number, and `bounds` to search or `axes` to sweep."""

    device: int
    budget: Budget
    bounds: Bounds | None = None
    axes: tuple[SweepAxis, ...] = ()

    @classmethod
    def from_json(cls, stored: Mapping[str, Any]) -> Self:
        return cls(
            stored["device"],
            Budget.from_json(stored["budget"]),
            stored["bounds"] and Bounds.from_json(stored["bounds"]),
            tuple(SweepAxis(**axis) for axis in stored["axes"]),
        )


@dataclass(frozen=True, eq=False)
class Tuning:
    """A request, with all that was in force when it was made. `others` are the devices to check on."""

    session: Session
    number: int
    request: Request
    base: Experiment
    features: FeatureSettings
    ridge: float | None
    others: tuple[int, ...]
    time: str

    @property
    def device(self) -> Device:
        return self.session.devices[self.request.device]

    @property
    def kind(self) -> str:
        return "search" if self.request.bounds else "sweep"

    def asks_the_same(self, other: "Tuning") -> bool:
        names = "request", "base", "features", "ridge", "others"
        return all(getattr(self, name) == getattr(other, name) for name in names)

    @cached_property
    def excerpt(self) -> Dataset:
        return training_excerpt(self.base.dataset, self.request.budget.size)

    @cached_property
    def strategy(self) -> Strategy:
        request, start = self.request, Candidate(self.base.encoding.settings, self.base.encoding.masks)
        if request.bounds:
            return Search(request.bounds.moved_inside(start), request.bounds, request.budget)
        return SettingsSweep(start, request.axes)

    def played(self, candidate: Candidate) -> Experiment:
        """The candidate on the excerpt, which alone fixes its scaling."""
        encoding = fit_encoding(self.excerpt, candidate.settings, candidate.masks)
        return replace(self.base, dataset=self.excerpt, encoding=encoding)

    def records(self) -> list[Record]:
        """Of the trials, in the order of measuring."""
        store = self.session.store
        found = (store.newest_intact(self._folder, name) for name in store.names(self._folder))
        return list(filter(None, found))

    def trials(self) -> list[TuningTrial]:
        cache, trials = self.session.cache("trials"), []
        for record in self.records():
            with suppress(DamagedFileError):
                if record not in cache:
                    arrays, meta = self.read(record)
                    candidate = Candidate(EncodingSettings.from_json(meta["settings"]), arrays["masks"])
                    cache[record] = TuningTrial(candidate=candidate, origin=record.origin, **meta["trial"])
                trials.append(cache[record])
        return trials

    def read(self, record: Record) -> tuple[Arrays, Meta]:
        return from_hdf5(self.session.store.read(record))

    def scored(self, step: Step, responses: Responses, **about: Any) -> TuningTrial:
        played = self.played(step.candidate)
        segments = range(played.segment_count)
        states = [
            np.concatenate([played.states(each, responses[channel, each].current) for each in segments])
            for channel in range(played.channels)
        ]
        error, score = validate(self.excerpt.problem, states, self.features, self.ridge)
        fault = "" if np.isfinite(error) else "Some readings are missing or over range."
        return TuningTrial(*step, error, score, fault=fault, **about)

    def add(self, trial: TuningTrial, responses: Responses, arrays: Arrays, meta: Meta) -> None:
        """A simulator's currents are left out: its seed gives them again."""
        arrays = arrays | {"masks": trial.candidate.masks}
        if responses and trial.origin != "simulated":
            currents = [responses[key].current for key in sorted(responses)]
            arrays |= {"current": np.concatenate(currents), "offsets": np.cumsum([0, *map(len, currents)])}
        facts = {name: value for name, value in vars(trial).items() if name not in ("candidate", "origin")}
        meta = provenance() | meta | {"trial": facts, "settings": trial.candidate.settings.to_json()}
        store = self.session.store
        name = f"{max(map(int, store.names(self._folder)), default=0) + 1:05d}"
        record = store.add(self._folder, name, to_hdf5(arrays, meta), trial.origin)
        self.session.cache("trials")[record] = trial

    def checks_lacking(self, trials: list[TuningTrial], device: int) -> list[Step]:
        """Of the first waveform and the winner, on one of the `others`."""
        done = {trial.number for trial in with_role(trials, "check") if trial.device == device}
        winner = self.strategy.leader(trials)
        wanted = {each.number: each.again("check") for each in (trials[0], winner)} if winner else {}
        return [step for number, step in wanted.items() if number not in done]

    @property
    def _folder(self) -> str:
        return f"tuning/{self.number:03d}"


def store_tuning(tuning: Tuning) -> None:
    entry = {
        "request": asdict(tuning.request),
        "experiment": tuning.base.id,
        "features": tuning.features.to_json(),
        "ridge": tuning.ridge,
        "others": list(tuning.others),
        "time": tuning.time,
    }
    tuning.session.update_document(_DOCUMENT, **{str(tuning.number): entry})
    tuning.session.cache("tunings")[tuning.number] = tuning


def next_number(session: Session) -> int:
    """Never that of trials whose entry is lost."""
    folders = [each.removeprefix("tuning/") for each in session.store.folders() if each.startswith("tuning/")]
    return max(map(int, filter(str.isdecimal, [*session.document(_DOCUMENT), *folders])), default=0) + 1


def stored_tunings(session: Session) -> list[Tuning]:
    """Oldest first."""
    cache = session.cache("tunings")
    for name, entry in session.document(_DOCUMENT).items():
        if int(name) not in cache and session.store.newest_intact("experiments", entry["experiment"]):
            cache[int(name)] = Tuning(
                session,
                int(name),
                Request.from_json(entry["request"]),
                session.stored_experiment(entry["experiment"]),
                FeatureSettings.from_json(entry["features"]),
                entry["ridge"],
                tuple(entry["others"]),
                entry["time"],
            )
    return [cache[number] for number in sorted(cache)]
