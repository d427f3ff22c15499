"""What each check of a device set scored: directly, with the calibration in use, and with a fresh one."""

from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass, replace
from datetime import datetime, timedelta
from pathlib import Path

import numpy as np

from drivers.signals import Trace
from sessions.durable import write_durably
from sessions.errors import DamagedFileError
from sessions.store import Record
from tsgui.readout import DeployedReadout, readout_bytes
from tsgui.science.arrays import FloatArray
from tsgui.science.bank import StateBank
from tsgui.science.errors import InputError
from tsgui.science.plan import DeviceSet
from tsgui.science.progress import Progress, no_progress
from tsgui.science.responses import pulse_rises
from tsgui.science.transfer.evaluation import apply_readout
from tsgui.workflows.analysis import deploy
from tsgui.workflows.analysis.check_orders import checks_of
from tsgui.workflows.analysis.closed_loop import closed_loop
from tsgui.workflows.analysis.states import States, stamp
from tsgui.workflows.analysis.trial_checks import at_limit
from tsgui.workflows.session.checks import Check, check_series
from tsgui.workflows.session.experiment import Experiment
from tsgui.workflows.session.session import Session

_LONGEST_CHECK = timedelta(days=1)


@dataclass(frozen=True, eq=False)
class Checked:
    """`found` has the direct and the freshly calibrated result; `adapted` is the readout behind the latter.

    `kept` is the score with the calibration in use at the time, which came from check `kept_from`.
    `time` is that of the last trace, and includes the `simulated_days` that the devices had aged.
    """

    check: Check
    time: datetime
    simulated_days: float
    delta_i1: tuple[float, ...]
    found: deploy.Deployment
    adapted: DeployedReadout | None = None
    kept: float = np.nan
    kept_from: int | None = None

    @property
    def direct(self) -> float:
        return self.found.result.score if self.found.result else np.nan

    @property
    def fresh(self) -> float:
        return self.found.calibrated.score if self.found.calibrated else np.nan


@dataclass(frozen=True, eq=False)
class Course:
    """The checks on the data that was checked last, oldest first, and the number of `others`.

    `in_use` is the check whose calibration was adopted last. The first to give one is adopted by itself.
    """

    checks: tuple[Checked, ...]
    in_use: Checked | None
    others: int

    @property
    def scored(self) -> list[Checked]:
        return [each for each in self.checks if each.found.result]

    @property
    def stamp(self) -> str:
        return next((each.found.stamp for each in self.checks if each.found.stamp), "")


def follow(
    session: Session, deployed: DeployedReadout, names: DeviceSet, progress: Progress = no_progress
) -> Course:
    """A check that stored nothing, as when arming was declined, is left out."""
    checks, in_use, cache, done = checks_of(session, deployed, names), None, session.cache("checks"), []
    for position, check in enumerate(checks):
        progress(position, len(checks))
        traces = _CheckTraces(session, deployed, check)
        if not traces.records:
            continue
        key = (deployed, names, check.number, traces.checksums, in_use and in_use.adapted)
        if key not in cache:
            cache[key] = _scored(session, deployed, names, traces, in_use)
        done.append(checked := replace(cache[key], check=check))
        if checked.adapted and (check.adopted or in_use is None):
            in_use = checked
    alike = tuple(each for each in done if each.check.data == done[-1].check.data)
    return Course(alike, in_use, len(done) - len(alike))


def present_state(
    session: Session, deployed: DeployedReadout, names: DeviceSet, progress: Progress = no_progress
) -> tuple[Course, deploy.Deployment | None]:
    """With the last check's result. Before any, with what the session's ordinary traces give."""
    course = follow(session, deployed, names, progress)
    if course.checks:
        return course, course.checks[-1].found
    fits = session.experiment and not deploy.misfit(deployed, session.experiment)
    return course, deploy.run_readout(session, deployed, names, progress) if fits else None


def export_calibrated(checked: Checked, path: Path) -> None:
    """The readout with the weights that this check's calibration gave."""
    assert checked.adapted
    about = {"devices": checked.found.names, "time": checked.time.isoformat(), "stamp": checked.found.stamp}
    adapted = replace(checked.adapted, about={**checked.adapted.about, "calibrated_for": about})
    write_durably(path, readout_bytes(adapted))


class _CheckTraces:
    """Notes when each trace that it reads was measured."""

    def __init__(self, session: Session, deployed: DeployedReadout, check: Check) -> None:
        self._session, self.check = session, check
        self.tested = session.stored_experiment(check.experiment)
        self.stretch = session.stored_experiment(check.stretch or check.experiment)
        self._pulses = deploy.pulse_protocol(deployed).series
        self.records: dict[tuple[int, str], Mapping[int, Record]] = {
            (channel, series): found
            for channel, device in enumerate(check.devices)
            for series in (self._pulses, self.tested.series(channel), self.stretch.series(channel))
            if (found := session.traces.in_series(device, check_series(series, check.number)))
        }
        self.checksums = tuple(record.crc for found in self.records.values() for record in found.values())
        self.times: list[datetime] = []
        self.days = [0.0] * len(check.devices)

    def delta_i1(self, channel: int) -> float:
        rises = []
        for trace in self._read(channel, self._pulses).values():
            with suppress(InputError):
                for first, last in (
                    [] if trace.voltage is None else pulse_rises(trace.voltage, trace.current)[:1]
                ):
                    if not at_limit(trace)[[first, last]].any():
                        rises.append(trace.current[last] - trace.current[first])
        usable = list(filter(np.isfinite, rises))
        return float(np.mean(usable)) if usable else np.nan

    def nodes(self, experiment: Experiment, channel: int) -> dict[int, FloatArray]:
        """Each segment's currents, one for each step."""
        return {
            segment: trace.current[experiment.node_samples(segment, trace.current.size)]
            for segment, trace in self._read(channel, experiment.series(channel)).items()
        }

    def _read(self, channel: int, series: str) -> dict[int, Trace]:
        traces = {}
        for number, record in self.records.get((channel, series), {}).items():
            with suppress(DamagedFileError):
                traces[number], meta = self._session.traces.read(record)
                self.days[channel] = days = meta.get("simulated_days", 0.0)
                self.times.append(datetime.fromisoformat(meta["time"]) + timedelta(days))
        return traces


def _scored(
    session: Session,
    deployed: DeployedReadout,
    names: DeviceSet,
    traces: _CheckTraces,
    in_use: Checked | None,
) -> Checked:
    channels, experiment = range(len(names)), traces.tested
    delta_i1 = tuple(map(traces.delta_i1, channels))
    tested = [traces.nodes(experiment, channel) for channel in channels]
    stretch = tested if traces.stretch is experiment else [traces.nodes(traces.stretch, c) for c in channels]
    if not traces.times:
        raise DamagedFileError(f"The traces of check {traces.check.number} are damaged.")
    problem, left_out = deploy.problem_for(deployed, experiment)
    raw = [_states(experiment, each) for each in tested]
    bank = StateBank(experiment.dataset.problem, names, len(names), lambda channel, _: raw[channel])
    bank = replace(bank.with_features(deployed.features), problem=problem)
    devices = {
        name: session.devices.named(name).at_age(days) for name, days in zip(names, traces.days, strict=True)
    }
    loop = closed_loop(States("", "", bank, {}, experiment, devices), names)
    remarks = [left_out, deploy.training_remark(session, deployed, names)]
    if max(traces.times) - min(traces.times) > _LONGEST_CHECK:
        remarks.append("This check's traces were measured more than a day apart.")
    result, calibrated, adapted, kept = None, None, None, np.nan
    try:
        if any(segment not in each for each in stretch for segment in deployed.stretch_segments):
            raise InputError("The calibration stretch is not measured yet.")
        result = apply_readout(bank, deployed.readout, names, loop)
        if in_use and in_use.adapted:
            kept = apply_readout(bank, in_use.adapted.readout, names, loop).score
        if deployed.calibration:
            runs = [[each[segment] for each in stretch] for segment in deployed.stretch_segments]
            adapted = deployed.calibrated(runs, names)
            calibrated = apply_readout(bank, adapted.readout, names, loop)
            kept = kept if in_use else calibrated.score
    except InputError as error:
        remarks.append(str(error) if result else "It is not finished, or a trace lacks a reading.")
    found = deploy.Deployment(
        names,
        deployed.verdict(delta_i1) if np.isfinite(delta_i1).all() else None,
        result,
        problem,
        stamp(record.origin for found in traces.records.values() for record in found.values()),
        " ".join(filter(None, remarks)),
        calibrated,
    )
    kept_from = (in_use.check if in_use else traces.check).number if np.isfinite(kept) else None
    return Checked(
        traces.check, max(traces.times), max(traces.days), delta_i1, found, adapted, kept, kept_from
    )


def _states(experiment: Experiment, nodes: Mapping[int, FloatArray]) -> FloatArray:
    offsets = experiment.dataset.row_offsets
    states = np.full((offsets[-1], experiment.encoding.settings.nodes), np.nan)
    for segment, current in nodes.items():
        states[offsets[segment] : offsets[segment + 1]] = experiment.states(segment, current)
    states[~np.isfinite(states).all(axis=1)] = np.nan
    return states
