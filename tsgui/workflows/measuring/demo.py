"""The demo: a pool of devices, their characterization, a task and a training plan, all queued."""

from dataclasses import asdict, dataclass, fields, replace
from pathlib import Path

from drivers.virtual import RunningDevice
from tsgui.families import DEFAULT_FAMILY, FAMILIES, WIDELY_VARYING_FAMILY
from tsgui.science.errors import InputError
from tsgui.science.features import feature_problem
from tsgui.science.fitting.calibration import stretch_rows
from tsgui.science.fitting.splits import splits
from tsgui.science.problem import TimeSeries
from tsgui.science.progress import Progress, no_progress
from tsgui.science.transfer.coverage import suggest
from tsgui.tasks import STANDARD, TASKS, Preset
from tsgui.workflows.analysis.evaluate import plan_orders, pool_orders
from tsgui.workflows.measuring.queue import order_protocol, place_orders
from tsgui.workflows.session.choices import TrainingChoices, TrainingSettings
from tsgui.workflows.session.devices import MAX_SPREAD, Device, PoolSettings
from tsgui.workflows.session.experiment import Experiment, generate_experiment
from tsgui.workflows.session.protocols import ROUTINE_KINDS, default_protocol
from tsgui.workflows.session.session import Session

# Up to this many segments, the whole pool is measured, so that the studies work at once.
_SMALL_TASK = 50
_DRAWN_DEVICES, _SUGGESTED_SETS = 12, 3


@dataclass(frozen=True)
class Demo:
    """`real` devices have no model: they are for a real instrument.

    With a `spread` the devices are drawn. A `calibration` stretch replaces the preset's; 0 turns it off.
    """

    task: str = "mackey-glass"
    data: str | None = None
    seed: int = 0
    preset: str | None = None
    family: str = DEFAULT_FAMILY
    instrument: str = "simulator"
    real: bool = False
    spread: float | None = None
    calibration: int | None = None

    def chosen_preset(self) -> Preset:
        task, family = TASKS[self.task], FAMILIES[self.family]
        agreed = self.spread is None and task.demo_preset == family.demo_preset
        preset = family.adapt(task.preset(self.preset or (task.demo_preset if agreed else STANDARD)))
        if self.calibration is None:
            return preset
        return replace(preset, calibrate=self.calibration > 0, stretch=self.calibration or preset.stretch)

    def experiment(self, progress: Progress = no_progress) -> Experiment:
        preset = self.chosen_preset()
        settings = preset.settings
        if any(field.name == "data" for field in fields(settings)):
            if not (self.data or TASKS[self.task].has_own_data):
                raise InputError(f"The {self.task} task needs its data: give the path with --data.", "data")
            settings = type(settings).from_json(settings.to_json() | {"data": self.data or ""})
        elif self.data:
            raise InputError(f"The {self.task} task makes its own data, so it takes no --data.", "data")
        encoding = replace(preset.encoding, mask_seed=self.seed)
        experiment = generate_experiment(
            self.task, settings, encoding, self.seed, noise=preset.noise, progress=progress
        )
        problem = experiment.dataset.problem
        if self.real and isinstance(problem, TimeSeries) and problem.lyapunov_frames:
            raise InputError(
                "A closed-loop forecast runs on virtual devices only: a real one forgets between frames."
            )
        if self.spread is not None and (self.real or not 0 <= self.spread <= MAX_SPREAD):
            raise InputError(f"A spread lies from 0 to {MAX_SPREAD:g}, and is for virtual devices.", "spread")
        for split in splits(problem) if self.calibration else ():
            stretch_rows(feature_problem(problem, preset.features), preset.stretch, split.train)
        return experiment


#: The start page's second demo.
WIDE_DEMO = Demo("henon", family=WIDELY_VARYING_FAMILY, spread=0.2)


def start_demo(folder: Path, demo: Demo, progress: Progress = no_progress) -> Session:
    """Bad input is refused before the folder is touched."""
    experiment = demo.experiment(progress)
    session = Session.create(folder, demo.seed, asdict(demo))
    try:
        _set_up(session, demo, experiment)
    except BaseException:
        session.close()
        raise
    return session


def finish_demo_setup(session: Session, progress: Progress = no_progress) -> None:
    """Complete a set-up that was cut short. Does nothing to any other session."""
    if demo_is_unfinished(session):
        demo = Demo(**session.store.header["demo"])
        _set_up(session, demo, session.experiment or demo.experiment(progress))


def demo_is_unfinished(session: Session) -> bool:
    return bool(session.store.header.get("demo")) and not session.document("queue").get("demo_queued")


def _set_up(session: Session, demo: Demo, experiment: Experiment) -> None:
    """Each step may be repeated, so a kill at any point is made good by running it again."""
    preset = demo.chosen_preset()
    if not len(session.devices):
        if demo.real:
            count = len(FAMILIES[demo.family].pool)
            session.devices.add([str(number + 1) for number in range(count)], demo.family)
        else:
            drawn = None if demo.spread is None else PoolSettings(_DRAWN_DEVICES, demo.spread, seed=demo.seed)
            session.devices.add_virtual(demo.family, drawn)
    if demo.spread is not None:
        preset = with_suggested_sets(preset, list(session.devices))
    choices = TrainingChoices(training=TrainingSettings.of_preset(preset), features=preset.features)
    session.use_experiment(experiment, choices.with_sets(preset.train, preset.test, session.devices))
    for kind in ROUTINE_KINDS:
        order_protocol(session, list(session.devices), default_protocol(demo.family, kind))
    # On an instrument every mask takes its time.
    size = experiment.segment_count * (1 if demo.instrument == Demo.instrument else experiment.channels)
    is_small = size <= _SMALL_TASK or (experiment.bits and demo.instrument == Demo.instrument)
    place_orders(session, pool_orders(session) if is_small else plan_orders(session))
    session.update_document("queue", demo_queued=True)


def with_suggested_sets(preset: Preset, devices: list[Device]) -> Preset:
    """The last device is the test set. Nothing is measured yet, so the others' ΔI(t1) is their models'."""
    pulses, indicator = default_protocol(devices[0].family, "pulse").waveform(), {}
    for device in devices[:-1]:
        assert device.virtual
        current = RunningDevice(device.virtual.without_noise()).respond(pulses)
        first_pulse = current.reshape(-1, pulses.samples_per_step)[1]
        indicator[device.name] = float(first_pulse[-1] - first_pulse[0])
    channels = preset.encoding.channels
    train = suggest(indicator, channels, _SUGGESTED_SETS).train
    return replace(preset, train=train, test=(devices[-1].name,) * channels)
