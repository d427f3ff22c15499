"""Exporting a readout, keeping one in a session, and running it on the session's traces with no training."""

from collections.abc import Iterable
from dataclasses import asdict, dataclass, replace
from pathlib import Path

import numpy as np

from sessions.durable import write_durably
from sessions.errors import DamagedFileError
from sessions.traces import TraceKey
from tsgui.readout import DeployedReadout, load_readout, readout_bytes
from tsgui.science.arrays import FloatArray
from tsgui.science.errors import InputError
from tsgui.science.features import feature_problem
from tsgui.science.fitting.calibration import stretch_rows
from tsgui.science.fitting.splits import first_fold_only, splits
from tsgui.science.methods import TS, TS_CALIBRATED, Method
from tsgui.science.overlap import unseen_problem
from tsgui.science.plan import DeviceSet
from tsgui.science.problem import Examples, Problem
from tsgui.science.progress import Progress, no_progress
from tsgui.science.settings import Settings
from tsgui.science.transfer.coverage import Verdict
from tsgui.science.transfer.evaluation import MethodResult, apply_readout, train_readout
from tsgui.tasks import TASKS
from tsgui.workflows.analysis.closed_loop import closed_loop
from tsgui.workflows.analysis.evaluate import Result, require_score
from tsgui.workflows.analysis.pools import pool_around
from tsgui.workflows.analysis.states import experiment_states, stamp
from tsgui.workflows.session.experiment import Experiment, nearly_equal
from tsgui.workflows.session.fingerprint import fingerprint
from tsgui.workflows.session.own_families import adopt_family
from tsgui.workflows.session.protocols import PulseProtocol
from tsgui.workflows.session.session import Session, provenance

FROM_BANK = "A state bank holds no masks or scaling, so its readout cannot be exported or deployed."
FROM_STREAMS = (
    "These states are looked up, so there is no waveform to export or deploy. For a new device, measure or "
    "import its pulse streams here and put it on the test slot."
)


def why_no_readout(session: Session) -> str | None:
    """Why the source of states gives none to export, whatever its score."""
    if session.choices.bank:
        return FROM_BANK
    return FROM_STREAMS if session.experiment and session.experiment.bits else None


def deployable(session: Session, result: Result) -> DeployedReadout:
    """Of a cross-validated task, the first fold's readout: that fold is then left to check new devices."""
    experiment, verdict = require_score(result).states.experiment, result.verdict
    if experiment is None:
        raise InputError(FROM_BANK)
    if experiment.bits:
        raise InputError(FROM_STREAMS)
    about = provenance() | result.to_json() | {"session": session.name, "stamp": result.stamp}
    about["family"] = family = session.devices.named(result.plan.train[0][0]).family
    about["pulse_protocol"] = session.protocols(family, "pulse")[0].to_json()
    about["session_created"] = session.store.header.get("time")
    about["session_id"] = session.store.header.get("id")
    about["train_numbers"] = [
        [result.states.devices[name].number for name in names] for names in result.plan.train
    ]
    limits = session.devices.families[family]
    about["family_description"] = asdict(limits)
    settings = dict(experiment.task_settings)
    # A readout is handed on, and the data's place on this computer is of no use elsewhere.
    settings |= {"data": ""} if "data" in settings else {}
    deployed = DeployedReadout(
        readout=train_readout(result.states.bank, result.plan),
        dataset=replace(experiment.dataset, problem=first_fold_only(experiment.dataset.problem)),
        encoding=experiment.encoding,
        task={
            "task": experiment.task,
            "task_settings": settings,
            "seed": experiment.seed,
            "noise": experiment.noise,
        },
        features=result.states.bank.features,
        covers=verdict.train_points if verdict else None,
        cutoff=verdict.cutoff if verdict else 0.0,
        volt_limits=(limits.min_volts, limits.max_volts) if limits.min_volts < limits.max_volts else None,
        about=about,
    )
    deployed.check_window()
    if not result.plan.calibration:
        return deployed
    if reason := result.evaluation.missing.get(TS_CALIBRATED.key):
        raise InputError(
            f"{reason} The readout can be exported once that is mended, or with “Calibrate” off."
        )
    bank = result.states.bank
    train = splits(bank.problem)[0].train
    stretch = np.flatnonzero(stretch_rows(bank.problem, result.plan.calibration, train))
    return replace(deployed, calibration=TS_CALIBRATED.calibration(bank, result.plan, train), stretch=stretch)


def export_readout(session: Session, result: Result, path: Path) -> None:
    write_durably(path, readout_bytes(deployable(session, result)))


def experiment_of(deployed: DeployedReadout) -> Experiment:
    task = deployed.task
    return Experiment(
        task["task"], task["task_settings"], task["seed"], deployed.dataset, deployed.encoding, task["noise"]
    )


def adopt_readout(session: Session, path: Path) -> DeployedReadout:
    """Keep a copy of the readout file in the session, and its family if that is new here."""
    deployed = load_readout(path)
    deployed.check_window()
    if described := deployed.about.get("family_description"):
        adopt_family(session.devices, described)
    _adopt(session, deployed, path.name, "imported", [])
    return deployed


def adopt_own_readout(session: Session, deployed: DeployedReadout) -> None:
    """Keep what `deployable` gave, as it is now: later changes to the plan leave it alone."""
    devices = session.document("deployment").get("devices", [])
    if len(devices) != deployed.channels:
        devices = [session.devices.named(name).number for name in deployed.about["test"]]
    _adopt(
        session,
        deployed,
        f"This session's, {deployed.about['time'][:19].replace('T', ' ')}",
        "computed",
        devices,
    )


def _adopt(session: Session, deployed: DeployedReadout, label: str, origin: str, devices: list[int]) -> None:
    deployed.check_window()
    name = fingerprint(deployed.readout.weights, {**deployed.about, "time": ""})
    if not session.store.newest_intact("readouts", name):
        session.store.add("readouts", name, readout_bytes(deployed), origin)
    kept = kept_readouts(session)
    if name not in kept:
        alike = sum(each.startswith(label) for each in kept.values())
        kept[name] = f"{label} ({alike + 1})" if alike else label
    session.update_document("deployment", readout=name, file=kept[name], devices=devices, kept=kept)


def kept_readouts(session: Session) -> dict[str, str]:
    """The label of each readout that was ever in use here, by its name in the store."""
    stored = session.document("deployment")
    return dict(stored.get("kept") or ({stored["readout"]: stored["file"]} if "readout" in stored else {}))


def return_to_readout(session: Session, name: str) -> None:
    kept = kept_readouts(session)
    session.update_document("deployment", readout=name, file=kept[name], kept=kept)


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
    known = experiment_of(deployed)
    dataset = TASKS[known.task].build(settings, seed, progress, known.dataset.standardisation)
    return replace(known, task_settings=settings.to_json(), seed=seed, dataset=dataset)


def misfit(deployed: DeployedReadout, experiment: Experiment) -> str | None:
    """Why the readout cannot run on this experiment's states, or None."""
    own, other = experiment_of(deployed), experiment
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
        if not nearly_equal(needed, found):
            return f"This session's waveform does not use the readout's {label}."
    return None


@dataclass(frozen=True, eq=False)
class Deployment:
    """`result`, and `calibrated` with it, are None until measured.

    `remark` qualifies the verdict or the score.
    """

    names: DeviceSet
    verdict: Verdict | None
    result: MethodResult | None
    problem: Problem
    stamp: str
    remark: str
    calibrated: MethodResult | None = None

    @property
    def method(self) -> Method:
        return TS_CALIBRATED if self.calibrated else TS


def chosen_devices(session: Session) -> DeviceSet:
    numbers = session.document("deployment").get("devices", ())
    return tuple(session.devices[number].name for number in numbers if number in session.devices)


def run_readout(
    session: Session, deployed: DeployedReadout, names: DeviceSet, progress: Progress = no_progress
) -> Deployment:
    experiment = _fitting_experiment(session, deployed, names)
    pool = pool_around(session, map(session.devices.named, names))
    states = experiment_states(session, experiment, deployed.features, pool, progress)
    problem, left_out = problem_for(deployed, experiment)
    bank = replace(states.bank, problem=problem)
    verdict, result, calibrated, remarks = None, None, None, [left_out]
    pulses = pulse_protocol(deployed).series
    if any(session.protocols(states.devices[name].family, "pulse")[0].series != pulses for name in names):
        remarks.append("This session's pulses differ from those that gave the readout's range.")
    elif set(names) <= set(bank.indicator):
        verdict = deployed.verdict([bank.indicator[name] for name in names])
    remarks.append(training_remark(session, deployed, names))
    try:
        result = apply_readout(bank, deployed.readout, names, closed_loop(states, names))
        if deployed.calibration:
            adapted = deployed.calibrated(_stretch_currents(session, deployed, names), names)
            calibrated = apply_readout(bank, adapted.readout, names, closed_loop(states, names))
    except InputError as error:
        # That nothing is measured yet needs no saying.
        remarks += [str(error)] * bool(result or any(key in states.spoiled for key in enumerate(names)))
    virtual = ["simulated" for name in names if states.devices[name].virtual]
    label = stamp([*states.origins_of(names), *virtual])
    return Deployment(names, verdict, result, problem, label, " ".join(filter(None, remarks)), calibrated)


def stretch_experiment(deployed: DeployedReadout, among: Iterable[Experiment]) -> Experiment | None:
    """The first that plays the readout's own data, if one does."""
    own = experiment_of(deployed)
    alike = (each for each in among if all(own.plays_alike(each, c) for c in range(own.channels)))
    return next(alike, None)


def _stretch_currents(
    session: Session, deployed: DeployedReadout, names: DeviceSet
) -> list[list[FloatArray]]:
    experiment = stretch_experiment(deployed, session.stored_experiments())

    def nodes(segment: int, channel: int) -> FloatArray:
        device = session.devices.named(names[channel])
        record = experiment and session.traces.current(
            TraceKey(device.number, experiment.series(channel), segment)
        )
        if not (experiment and record):
            raise InputError(f"The calibration stretch is not measured yet on device {device.name}.")
        current = session.traces.read(record)[0].current
        return current[experiment.node_samples(segment, current.size)]

    return [
        [nodes(segment, channel) for channel in range(len(names))] for segment in deployed.stretch_segments
    ]


def training_remark(session: Session, deployed: DeployedReadout, names: DeviceSet) -> str:
    trained = _trained_on(session, deployed, names)
    return "The readout was trained on this set, so this is no test of transfer." if trained else ""


def _trained_on(session: Session, deployed: DeployedReadout, names: DeviceSet) -> bool:
    """By the devices' numbers where the readout has them, since devices and sessions can be renamed."""
    about = deployed.about
    if about["session_created"] != session.store.header.get("time"):
        return False
    if "train_numbers" in about and about["session_id"] == session.store.header.get("id"):
        return [session.devices.named(name).number for name in names] in about["train_numbers"]
    return "train_numbers" not in about and about["session"] == session.name and list(names) in about["train"]


def pulse_protocol(deployed: DeployedReadout) -> PulseProtocol:
    return PulseProtocol.from_json(deployed.about["pulse_protocol"])


def require_channels(deployed: DeployedReadout, names: DeviceSet) -> None:
    if len(names) != deployed.channels:
        raise InputError(
            f"The readout has {deployed.channels} channels, but {len(names)} devices were chosen."
        )


def _fitting_experiment(session: Session, deployed: DeployedReadout, names: DeviceSet) -> Experiment:
    require_channels(deployed, names)
    experiment = session.experiment
    if experiment is None:
        raise InputError("The session has no waveform. Use the readout's.")
    if reason := misfit(deployed, experiment):
        raise InputError(reason)
    return experiment


def problem_for(deployed: DeployedReadout, experiment: Experiment) -> tuple[Problem, str]:
    """The experiment's problem as the readout sees it, and a sentence on what is left out."""
    problem, left_out = unseen_problem(deployed.dataset, experiment.dataset)
    if isinstance(problem, Examples):
        tested = len(problem.labels) - left_out
        remark = (
            f"{left_out:,} of these examples trained the readout, so only the other {tested:,} are tested."
        )
    else:
        span = f"{problem.test.start:,} to {problem.test.stop - 1:,}"
        remark = f"{left_out:,} of this data's test rows trained the readout, so rows {span} are tested."
    return feature_problem(problem, deployed.features), remark if left_out else ""
