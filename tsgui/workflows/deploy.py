"""Exporting a readout, and running it on a new device in another session, with no training."""

from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from sessions.errors import DamagedFileError
from tsgui.science.base import InputError, Progress, no_progress
from tsgui.science.features import feature_problem
from tsgui.science.plan import DeviceSet
from tsgui.science.problem import Examples, Problem
from tsgui.science.settings import Settings
from tsgui.science.transfer import MethodResult, Verdict, apply_readout, rows_tested, train_readout
from tsgui.workflows.characterize import trial_records
from tsgui.workflows.closed_loop import closed_loop
from tsgui.workflows.evaluate import Result, orders_for, require_score
from tsgui.workflows.experiment import Experiment
from tsgui.workflows.fingerprint import fingerprint
from tsgui.workflows.protocols import PulseProtocol
from tsgui.workflows.queue import Order, order_protocol, place_orders
from tsgui.workflows.readout_file import DeployedReadout, load_readout
from tsgui.workflows.session import Session, provenance
from tsgui.workflows.states import experiment_states, stamp
from tsgui.workflows.tasks import TASKS


def deployable(session: Session, result: Result) -> DeployedReadout:
    """Of a cross-validated task, the first fold's readout: that fold is then left to check new devices."""
    experiment, verdict = require_score(result).states.experiment, result.verdict
    if experiment is None:
        raise InputError("A state bank holds no masks or scaling, so its readout cannot be deployed.")
    problem = experiment.dataset.problem
    if isinstance(problem, Examples):
        first = problem.folds == problem.folds[problem.folds >= 0].min()
        held_out = replace(problem, folds=np.where(first, 0, -1))
        experiment = replace(experiment, dataset=replace(experiment.dataset, problem=held_out))
    about = provenance() | result.to_json() | {"session": session.name, "stamp": result.stamp}
    about["family"] = family = session.devices.named(result.plan.train[0][0]).family
    about["pulse_protocol"] = session.protocols(family, "pulse")[0].to_json()
    about["session_created"] = session.store.header.get("time")
    return DeployedReadout(
        train_readout(result.states.bank, result.plan),
        _without_local_paths(experiment),
        session.setup.features,
        verdict.train_points if verdict else None,
        verdict.cutoff if verdict else 0.0,
        about,
    )


def _without_local_paths(experiment: Experiment) -> Experiment:
    """A readout is handed on, and the data's place on this computer is of no use elsewhere."""
    settings = dict(experiment.task_settings)
    return replace(
        experiment, task_settings=settings | {"data": ""} if "data" in settings else settings, mask_file=""
    )


def adopt_readout(session: Session, path: Path) -> DeployedReadout:
    """Keep a copy of the readout file in the session."""
    deployed = load_readout(path)
    content = deployed.to_bytes()
    name = fingerprint(deployed.readout.weights, dict(deployed.about))
    if not session.store.newest_intact("readouts", name):
        session.store.add("readouts", name, content, "imported")
    session.update_document("deployment", readout=name, file=path.name, devices=[])
    return deployed


def adopted_readout(session: Session) -> DeployedReadout | None:
    name, cache = session.document("deployment").get("readout"), session.cache("readouts")
    if name and name not in cache:
        record = session.store.newest_intact("readouts", name)
        if record is None:
            raise DamagedFileError("The stored readout is damaged. Load it again.")
        cache[name] = load_readout(session.store.folder / record.path)
    return cache.get(name)


def experiment_on_new_data(
    deployed: DeployedReadout, settings: Settings, seed: int, progress: Progress = no_progress
) -> Experiment:
    """Other data through the readout's own standardisation, masks and scaling."""
    known = deployed.experiment
    dataset = TASKS[known.task].load(settings, seed, progress, known.dataset.standardisation)
    return replace(known, task_settings=settings.to_json(), seed=seed, dataset=dataset)


def misfit(deployed: DeployedReadout, experiment: Experiment) -> str | None:
    """Why the readout cannot run on this experiment's states, or None."""
    own, other = deployed.experiment, experiment
    ours, theirs = own.encoding.settings, other.encoding.settings
    for label, needed, found in (
        ("task", own.label, other.label),
        ("channel count", ours.channels, theirs.channels),
        ("node count", ours.nodes, theirs.nodes),
        ("step time (s)", ours.step_seconds, theirs.step_seconds),
        ("voltage window (V)", (ours.low_volts, ours.high_volts), (theirs.low_volts, theirs.high_volts)),
        ("sampling position", ours.sample_position, theirs.sample_position),
        ("set of classes", *(getattr(each.dataset.problem, "classes", ()) for each in (own, other))),
        ("horizon", own.task_settings.get("horizon"), other.task_settings.get("horizon")),
    ):
        if needed != found:
            return f"The readout's {label} is {needed}, but this session's waveform has {found}."
    for label, (needed, found) in (
        ("masks", [each.encoding.masks for each in (own, other)]),
        ("input scaling", [each.encoding.input_ranges for each in (own, other)]),
        ("input standardisation", [each.dataset.standardisation.offset for each in (own, other)]),
    ):
        if needed.shape != found.shape or not np.allclose(needed, found, rtol=1e-9, atol=0):
            return f"This session's waveform does not use the readout's {label}."
    return None


@dataclass(frozen=True, eq=False)
class Deployment:
    """`result` is None until the devices are measured. `remark` qualifies the verdict or the score."""

    names: DeviceSet
    verdict: Verdict | None
    result: MethodResult | None
    problem: Problem
    stamp: str
    remark: str


def chosen_devices(session: Session) -> DeviceSet:
    numbers = session.document("deployment").get("devices", ())
    return tuple(session.devices[number].name for number in numbers if number in session.devices)


def run_readout(
    session: Session, deployed: DeployedReadout, names: DeviceSet, progress: Progress = no_progress
) -> Deployment:
    experiment = _fitting_experiment(session, deployed, names)
    states = experiment_states(session, experiment, deployed.features, progress)
    bank = replace(states.bank, problem=_unseen_problem(deployed, experiment))
    verdict, result, remark = None, None, ""
    pulses = _pulse_protocol(deployed).series
    if any(session.protocols(states.devices[name].family, "pulse")[0].series != pulses for name in names):
        remark = "This session's pulses differ from those that gave the readout's range."
    elif set(names) <= set(bank.indicator):
        verdict = deployed.verdict([bank.indicator[name] for name in names])
    about = deployed.about
    same_session = (
        about["session_created"] == session.store.header.get("time") and about["session"] == session.name
    )
    if same_session and list(names) in about["train"]:
        remark = "The readout was trained on this set, so this is no test of transfer."
    with suppress(InputError):
        result = apply_readout(bank, deployed.readout, names, closed_loop(states, names))
    virtual = ["simulated" for name in names if states.devices[name].virtual]
    return Deployment(
        names, verdict, result, bank.problem, stamp([*states.origins_of(names), *virtual]), remark
    )


def order_for_readout(session: Session, deployed: DeployedReadout, names: DeviceSet) -> list[Order]:
    """Queue the tested segments, and the readout's own pulses where they are lacking."""
    experiment = _fitting_experiment(session, deployed, names)
    rows = rows_tested(_unseen_problem(deployed, experiment))
    orders = place_orders(session, orders_for(session, experiment, deployed.features, {names: rows}))
    pulses = _pulse_protocol(deployed)
    for device in dict.fromkeys(order.device for order in orders):
        alike = session.protocols(device.family, "pulse")[0].series == pulses.series
        if not (alike and trial_records(session, device, "pulse")):
            orders = order_protocol(session, [device], pulses) + orders
    session.update_document("deployment", devices=[session.devices.named(name).number for name in names])
    return orders


def _pulse_protocol(deployed: DeployedReadout) -> PulseProtocol:
    return PulseProtocol.from_json(deployed.about["pulse_protocol"])


def _fitting_experiment(session: Session, deployed: DeployedReadout, names: DeviceSet) -> Experiment:
    if len(names) != deployed.channels:
        raise InputError(
            f"The readout has {deployed.channels} channels, but {len(names)} devices were chosen."
        )
    experiment = session.experiment
    if experiment is None:
        raise InputError("The session has no waveform. Use the readout's.")
    if reason := misfit(deployed, experiment):
        raise InputError(reason)
    return experiment


def _unseen_problem(deployed: DeployedReadout, experiment: Experiment) -> Problem:
    """The experiment's problem as the readout sees it, testing nothing that trained the readout."""
    known, dataset = deployed.experiment.dataset, experiment.dataset
    problem = dataset.problem
    if isinstance(problem, Examples) and isinstance(known.problem, Examples):
        pairs = zip(known.segments, known.problem.folds, strict=True)
        trained = {segment.tobytes() for segment, fold in pairs if fold < 0}
        problem = replace(
            problem, folds=np.array([-(each.tobytes() in trained) for each in dataset.segments])
        )
        if problem.folds.max() < 0:
            raise InputError("Every one of these examples trained the readout, so none can test it.")
    elif np.array_equal(dataset.inputs, known.inputs):
        problem = known.problem
    return feature_problem(problem, deployed.features)
