"""From stored characterization traces to each device's figures, and how they vary."""

import math
import re
from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass, field, fields, replace
from typing import Any

import numpy as np

from drivers.signals import Trace
from sessions.errors import DamagedFileError
from sessions.store import Record
from tsgui.science.arrays import FloatArray
from tsgui.science.errors import InputError
from tsgui.science.progress import Progress, no_progress
from tsgui.science.variation import Spread, Variation, analyse_variation, spread_of
from tsgui.workflows.analysis.trial_checks import with_stated_voltage
from tsgui.workflows.analysis.trial_drive import Drive
from tsgui.workflows.analysis.trial_figures import ANALYSES, Findings, Options
from tsgui.workflows.analysis.trial_pooling import POOLING_REMEDY, kept_apart, pools_all
from tsgui.workflows.session.devices import Device
from tsgui.workflows.session.protocols import PROTOCOLS
from tsgui.workflows.session.session import Session, now

QUANTITIES = {key: each for analysis in ANALYSES.values() for key, each in analysis.quantities.items()}
#: The protocol that gives each quantity.
KIND_OF = {key: kind for kind, analysis in ANALYSES.items() for key in analysis.quantities}


@dataclass(frozen=True, eq=False)
class Trial(Findings):
    """A faulty or excluded trial counts in no statistic."""

    device: int
    kind: str
    #: Its first trace. Where the protocol has several `traces_per_trial`, `later` holds the others.
    record: Record
    later: tuple[Record, ...] = ()
    traces_per_trial: int = 1
    source: str = ""
    flagged_samples: int = 0
    #: Of the current's size over the whole trace. It creeps when the device has not rested.
    mean_amps: float = math.nan
    excluded: bool = False
    drive: Drive = field(default_factory=Drive)
    #: Only trials of equal rank within a family and kind were driven alike. 0 is the leading protocol.
    protocol_rank: int = 0

    @property
    def number(self) -> int:
        return (int(self.record.name) - 1) // self.traces_per_trial + 1

    @property
    def records(self) -> tuple[Record, ...]:
        return self.record, *self.later

    def figure(self, quantity: str) -> float:
        """NaN where it joins no statistic."""
        usable = self.counts and quantity not in self.in_noise
        return self.values.get(quantity, math.nan) if usable else math.nan

    @property
    def counts(self) -> bool:
        return not (self.fault or self.excluded)


@dataclass(frozen=True, eq=False)
class Characterization:
    devices: tuple[Device, ...]
    trials: Mapping[int, list[Trial]]
    options: Options = field(default_factory=Options)
    #: Those of the whole session, in a fixed order.
    group_names: tuple[str, ...] = ()
    #: Those that the operator took out of view.
    hidden: tuple[Device, ...] = ()

    def of(self, device: Device, kind: str) -> list[Trial]:
        return [trial for trial in self.trials[device.number] if trial.kind == kind]

    def has(self, kind: str) -> bool:
        return any(self.of(device, kind) for device in self.devices)

    @property
    def kinds(self) -> set[str]:
        return {trial.kind for device in self.devices for trial in self.trials[device.number]}

    @property
    def origins(self) -> set[str]:
        return {trial.record.origin for device in self.devices for trial in self.trials[device.number]}

    def only(self, devices: Iterable[Device]) -> "Characterization":
        return replace(self, devices=tuple(devices))

    def without(self, hidden: Collection[int]) -> "Characterization":
        return replace(
            self,
            devices=tuple(device for device in self.devices if device.number not in hidden),
            hidden=tuple(device for device in self.devices if device.number in hidden),
        )

    def by_protocol(self, kind: str) -> list["Characterization"]:
        """One family's devices that were driven alike, leading protocol first. With it go those of none."""
        ranks = {
            device: next((trial.protocol_rank for trial in self.of(device, kind) if trial.counts), None)
            for device in self.devices
        }
        found = sorted({rank for rank in ranks.values() if rank is not None}) or [0]
        return [
            self.only(device for device, own in ranks.items() if (found[0] if own is None else own) == rank)
            for rank in found
        ]

    def drive(self, kind: str) -> Drive:
        """That of the first trial that counts, or else of the first."""
        trials = [trial for device in self.devices for trial in self.of(device, kind)]
        return min(trials, key=lambda trial: not trial.counts).drive if trials else Drive()

    def quantities(self, kind: str) -> list[str]:
        """The figures that this protocol gives with the chosen options."""
        models = ("", self.options.decay_model)
        return [key for key, each in ANALYSES[kind].quantities.items() if each.model in models]

    def by_family(self) -> dict[str, "Characterization"]:
        """Families differ by design, so each is compared within itself. The largest comes first."""
        families = [device.family for device in self.devices if self.trials[device.number]]
        return {
            family: self.only(device for device in self.devices if device.family == family)
            for family in sorted(dict.fromkeys(families), key=families.count, reverse=True)
        }

    def values(self, device: Device, quantity: str) -> FloatArray:
        found = np.array([trial.figure(quantity) for trial in self.of(device, KIND_OF[quantity])])
        return found[np.isfinite(found)]

    def mean(self, device: Device, quantity: str) -> float | None:
        values = self.values(device, quantity)
        return float(values.mean()) if values.size else None

    def indicator(self, kind: str = "pulse") -> dict[str, float]:
        """ΔI(t1), where it can be compared: a device that had other pulses than its family has none."""
        alike = {
            device for family in self.by_family().values() for device in family.by_protocol(kind)[0].devices
        }
        quantity = ANALYSES[kind].indicator
        means = {device.name: self.mean(device, quantity) for device in self.devices if device in alike}
        return {name: mean for name, mean in means.items() if mean is not None}

    def groups(self) -> dict[str, "Characterization"]:
        """Devices without a group are in none."""
        return {
            group: self.only(device for device in self.devices if device.group == group)
            for group in dict.fromkeys(device.group for device in self.devices if device.group)
        }

    def samples(self, quantity: str, by_group: bool = False) -> dict[str, FloatArray]:
        """Each device's trials; or each group's devices, since trials of one device are not independent."""
        if by_group:
            found = {group: own.means(quantity) for group, own in self.groups().items()}
            return {group: np.array([*means.values()]) for group, means in found.items() if means}
        return {
            device.name: values for device in self.devices if (values := self.values(device, quantity)).size
        }

    def means(self, quantity: str) -> dict[str, float]:
        return {name: float(values.mean()) for name, values in self.samples(quantity).items()}

    def spread(self, quantity: str) -> Spread | None:
        samples = self.samples(quantity)
        return spread_of(list(samples.values())) if samples else None

    def variation(self, quantity: str, by_group: bool = False) -> Variation:
        kind = KIND_OF[quantity]
        if len(protocols := self.by_protocol(kind)) > 1:
            raise InputError(
                f"The devices were measured with {len(protocols)} protocols, such as "
                f"({protocols[0].drive(kind)}) and ({protocols[1].drive(kind)}). {POOLING_REMEDY}."
            )
        samples = list(self.samples(quantity, by_group).values())
        if by_group and sum(values.size > 1 for values in samples) < 2:
            raise InputError("Too few to compare: at least two groups need two devices each.")
        return analyse_variation(samples)


def imported_series(kind: str) -> str:
    return f"{kind}-imported"


def trial_records(session: Session, device: Device, kind: str) -> list[Record]:
    """Those measured with the protocol in force, then those imported."""
    in_force = session.protocols(device.family, kind)[0].series
    if not session.has_protocol(device.family, kind):
        # The list of protocols was lost, or the device changed its family: take what there is.
        stored = (name for number, name in session.traces.all_series() if number == device.number)
        in_force = next((name for name in stored if re.fullmatch(f"{kind}-[0-9a-f]+", name)), in_force)
    return [
        record
        for series in (in_force, imported_series(kind))
        for record in session.traces.in_series(device.number, series).values()
    ]


def stored_trials(session: Session, device: Device, kind: str) -> list[Trial]:
    """Not yet analysed. An imported trial is always one trace."""
    per_trial = session.protocols(device.family, kind)[0].traces_per_trial
    grouped: dict[tuple[str, int, int], list[Record]] = {}
    for record in trial_records(session, device, kind):
        size = 1 if record.origin == "imported" else per_trial
        grouped.setdefault((record.folder, (int(record.name) - 1) // size, size), []).append(record)
    return [
        Trial(device.number, kind, first, tuple(later), size)
        for (_, _, size), (first, *later) in grouped.items()
    ]


def characterize(
    session: Session,
    progress: Progress = no_progress,
    kinds: Iterable[str] = PROTOCOLS,
    devices: Iterable[Device] | None = None,
) -> Characterization:
    devices, cache = tuple(session.devices if devices is None else devices), session.cache("trials")
    stored = session.document("protocols")
    options = Options(**{each.name: stored[each.name] for each in fields(Options) if each.name in stored})
    excluded = {entry["file"]: entry["excluded"] for entry in session.document("exclusions").get("log", ())}
    work = [trial for device in devices for kind in kinds for trial in stored_trials(session, device, kind)]
    trials: dict[int, list[Trial]] = {device.number: [] for device in devices}
    for done, trial in enumerate(work):
        progress(done, len(work))
        key = (trial.records, getattr(options, ANALYSES[trial.kind].option, None))
        if key not in cache:
            cache[key] = _analyse(session, trial, options)
        trials[trial.device].append(replace(cache[key], excluded=excluded.get(trial.record.path, False)))
    groups = tuple(dict.fromkeys(device.group for device in devices if device.group))
    measured = Characterization(devices, trials, options, groups)
    if pools_all(session):
        return measured
    changed: dict[Trial, Trial] = {}
    for family in measured.by_family().values():
        for kind in ANALYSES:
            changed |= kept_apart([trial for device in family.devices for trial in family.of(device, kind)])
    return replace(
        measured, trials={number: [changed.get(each, each) for each in own] for number, own in trials.items()}
    )


def set_excluded(session: Session, trials: Iterable[Trial], excluded: bool, reason: str = "") -> None:
    """Adds to a log that is never shortened, so a reversal is on the record too."""
    entries = [
        {
            "time": now(),
            "device": trial.device,
            "kind": trial.kind,
            "trial": trial.number,
            "file": trial.record.path,
            "excluded": excluded,
            "reason": reason,
        }
        for trial in trials
    ]
    session.update_document("exclusions", log=[*session.document("exclusions").get("log", ()), *entries])


def read_trial(session: Session, trial: Trial) -> Trace:
    """With the stated protocol's voltage where none was recorded."""
    return _read(session, trial)[0]


def _read(session: Session, trial: Trial) -> tuple[Trace, Mapping[str, Any]]:
    stored = {int(record.name) - 1: session.traces.read(record) for record in trial.records}
    trace, meta = ANALYSES[trial.kind].join(stored)
    if trace.voltage is None and "protocol" in meta:
        trace = with_stated_voltage(trace, PROTOCOLS[trial.kind].from_json(meta["protocol"]))
    return trace, meta


def _analyse(session: Session, trial: Trial, options: Options) -> Trial:
    try:
        trace, meta = _read(session, trial)
        file = meta.get("source", {})
        source = file.get("label") or file.get("name", trial.record.origin)
        analysis = ANALYSES[trial.kind]
        has_voltage = trace.voltage is not None and np.isfinite(trace.voltage).any()
        drive = Drive(analysis.settings(trace) if has_voltage else {}, meta.get("condition", ""))
        flagged = 0 if trace.flags is None else int(np.count_nonzero(trace.flags))
        mean_amps = float(np.abs(trace.current).mean())
        trial = replace(trial, source=source, flagged_samples=flagged, mean_amps=mean_amps, drive=drive)
        return replace(trial, **vars(analysis.find(trace, options)))
    except (InputError, DamagedFileError) as error:
        return replace(trial, fault=str(error))
