"""From stored characterization traces to each device's figures, and how they vary."""

import math
import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

import numpy as np

from drivers.signals import Trace
from sessions.errors import DamagedFileError
from sessions.store import Record
from tsgui.science.arrays import FloatArray
from tsgui.science.errors import InputError
from tsgui.science.progress import Progress, no_progress
from tsgui.science.responses import DecayFit, decay_reads, fit_decay, pulse_rises
from tsgui.science.variation import Variation, analyse_variation
from tsgui.workflows.analysis.trial_checks import (
    at_limit,
    loop_figures,
    voltage_to_analyse,
    with_stated_voltage,
)
from tsgui.workflows.analysis.trial_pooling import (
    Drive,
    drive_of,
    kept_apart,
    pools_all,
    require_one_protocol,
)
from tsgui.workflows.session.devices import Device
from tsgui.workflows.session.protocols import PROTOCOLS
from tsgui.workflows.session.session import Session, now

_DEFAULT_READ_VOLTS = 1.0


class Quantity(NamedTuple):
    kind: str
    label: str
    unit: str


QUANTITIES = {
    "delta_i1": Quantity("pulse", "ΔI(t1)", "A"),
    "delta_i2": Quantity("pulse", "ΔI(t2)", "A"),
    "tau": Quantity("decay", "τ", "s"),
    "read_current": Quantity("iv", "Current at", "A"),
    "loop_area": Quantity("iv", "Loop area", "W"),
}


@dataclass(frozen=True, eq=False)
class Trial:
    """`marks` are the samples that the values rest on. A faulty or excluded trial counts in no statistic."""

    device: int
    kind: str
    record: Record
    source: str = ""
    values: Mapping[str, float] = field(default_factory=dict)
    marks: tuple[int, ...] = ()
    fit: DecayFit | None = None
    write_end: float = 0.0
    flagged_samples: int = 0
    #: Of the current's size over the whole trace. It creeps when the device has not rested.
    mean_amps: float = math.nan
    fault: str | None = None
    excluded: bool = False
    drive: Drive = field(default_factory=Drive)

    @property
    def counts(self) -> bool:
        return not (self.fault or self.excluded)


@dataclass(frozen=True, eq=False)
class Characterization:
    devices: tuple[Device, ...]
    trials: Mapping[int, list[Trial]]
    read_volts: float
    pools_protocols: bool = False

    def of(self, device: Device, kind: str) -> list[Trial]:
        return [trial for trial in self.trials[device.number] if trial.kind == kind]

    def has(self, kind: str) -> bool:
        return any(self.of(device, kind) for device in self.devices)

    @property
    def origins(self) -> set[str]:
        return {trial.record.origin for device in self.devices for trial in self.trials[device.number]}

    def only(self, devices: Iterable[Device]) -> "Characterization":
        return replace(self, devices=tuple(devices))

    def by_family(self) -> dict[str, "Characterization"]:
        """Families differ by design, so each is compared within itself. The largest comes first."""
        families = [device.family for device in self.devices if self.trials[device.number]]
        return {
            family: self.only(device for device in self.devices if device.family == family)
            for family in sorted(dict.fromkeys(families), key=families.count, reverse=True)
        }

    def values(self, device: Device, quantity: str) -> FloatArray:
        trials = self.trials[device.number]
        found = np.array(
            [trial.values[quantity] for trial in trials if trial.counts and quantity in trial.values]
        )
        return found[np.isfinite(found)]

    def mean(self, device: Device, quantity: str) -> float | None:
        values = self.values(device, quantity)
        return float(values.mean()) if values.size else None

    def indicator(self) -> dict[str, float]:
        means = {device.name: self.mean(device, "delta_i1") for device in self.devices}
        return {name: mean for name, mean in means.items() if mean is not None}

    def samples(self, quantity: str, by_group: bool = False) -> dict[str, FloatArray]:
        """Each device's trials; or each group's devices, since trials of one device are not independent."""
        by_device = {
            device: values for device in self.devices if (values := self.values(device, quantity)).size
        }
        if not by_group:
            return {device.name: values for device, values in by_device.items()}
        return {
            group: np.array([values.mean() for device, values in by_device.items() if device.group == group])
            for group in dict.fromkeys(device.group for device in by_device)
        }

    def variation(self, quantity: str, by_group: bool = False) -> Variation:
        if not self.pools_protocols:
            trials = (
                trial for device in self.devices for trial in self.of(device, QUANTITIES[quantity].kind)
            )
            require_one_protocol([trial for trial in trials if trial.counts])
        return analyse_variation(list(self.samples(quantity, by_group).values()))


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


def characterize(
    session: Session,
    progress: Progress = no_progress,
    kinds: Iterable[str] = PROTOCOLS,
    devices: Iterable[Device] | None = None,
) -> Characterization:
    devices, cache = tuple(session.devices if devices is None else devices), session.cache("trials")
    read_volts = session.document("protocols").get("read_volts", _DEFAULT_READ_VOLTS)
    excluded = {entry["file"]: entry["excluded"] for entry in session.document("exclusions").get("log", ())}
    work = [
        (device, kind, record)
        for device in devices
        for kind in kinds
        for record in trial_records(session, device, kind)
    ]
    trials: dict[int, list[Trial]] = {device.number: [] for device in devices}
    for done, (device, kind, record) in enumerate(work):
        progress(done, len(work))
        key = (record, read_volts if kind == "iv" else None)
        if key not in cache:
            cache[key] = _analyse(session, Trial(device.number, kind, record), read_volts)
        trials[device.number].append(replace(cache[key], excluded=excluded.get(record.path, False)))
    pooled = pools_all(session)
    return Characterization(devices, trials if pooled else kept_apart(trials), read_volts, pooled)


def set_excluded(session: Session, trials: Iterable[Trial], excluded: bool, reason: str = "") -> None:
    """Adds to a log that is never shortened, so a reversal is on the record too."""
    entries = [
        {
            "time": now(),
            "device": trial.device,
            "kind": trial.kind,
            "trial": int(trial.record.name),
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
    trace, meta = session.traces.read(trial.record)
    if trace.voltage is None and "protocol" in meta:
        trace = with_stated_voltage(trace, PROTOCOLS[trial.kind].from_json(meta["protocol"]))
    return trace, meta


def _analyse(session: Session, trial: Trial, read_volts: float) -> Trial:
    try:
        trace, meta = _read(session, trial)
        file = meta.get("source", {})
        source = file.get("label") or file.get("name", trial.record.origin)
        drive = drive_of(trace, trial.kind, meta.get("condition", ""))
        flagged = 0 if trace.flags is None else int(np.count_nonzero(trace.flags))
        mean_amps = float(np.abs(trace.current).mean())
        trial = replace(trial, source=source, flagged_samples=flagged, mean_amps=mean_amps, drive=drive)
        voltage = voltage_to_analyse(trace, trial.kind)
        if trial.kind == "iv":
            return replace(trial, values=loop_figures(trace, voltage, read_volts))
        if trial.kind == "pulse":
            return _with_rises(trial, trace, voltage)
        return _with_decay(trial, trace, voltage)
    except (InputError, DamagedFileError) as error:
        return replace(trial, fault=str(error))


def _with_rises(trial: Trial, trace: Trace, voltage: FloatArray) -> Trial:
    pulses = pulse_rises(voltage, trace.current)[:2]
    values = {
        f"delta_i{position}": float(trace.current[last] - trace.current[first])
        for position, (first, last) in enumerate(pulses, 1)
    }
    marks = tuple(sample for pulse in pulses for sample in pulse)
    clipped = at_limit(trace)[list(marks)].any()
    return replace(
        trial, values=values, marks=marks, fault="the current was at its limit" if clipped else None
    )


def _with_decay(trial: Trial, trace: Trace, voltage: FloatArray) -> Trial:
    if trace.time is None:
        raise InputError("it has no time")
    reads, write_end = decay_reads(trace.time, voltage)
    reads = reads[~at_limit(trace)[reads]]
    fit = fit_decay(trace.time[reads], trace.current[reads])
    fault = fit.fault and f"poor fit: {fit.fault}"
    return replace(
        trial, values={"tau": fit.tau}, marks=tuple(reads.tolist()), fit=fit, write_end=write_end, fault=fault
    )
