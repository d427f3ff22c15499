"""The demo: a pool of devices, their characterization, a task and the paper's plan, all queued."""

from dataclasses import asdict, dataclass, fields, replace
from pathlib import Path

from tsgui.families import DEFAULT_FAMILY, FAMILIES
from tsgui.science.errors import InputError
from tsgui.science.problem import TimeSeries
from tsgui.science.progress import Progress, no_progress
from tsgui.tasks import TASKS, Preset
from tsgui.workflows.analysis.evaluate import plan_orders, pool_orders
from tsgui.workflows.measuring.queue import order_protocol, place_orders
from tsgui.workflows.session.choices import TrainingChoices, TrainingSettings
from tsgui.workflows.session.experiment import Experiment, generate_experiment
from tsgui.workflows.session.protocols import PROTOCOLS, default_protocol
from tsgui.workflows.session.session import Session

# Up to this many segments, the whole pool is measured, so that the studies work at once.
_SMALL_TASK = 50


@dataclass(frozen=True)
class Demo:
    """`real` devices have no model: they are for a real instrument."""

    task: str = "mackey-glass"
    data: str | None = None
    seed: int = 0
    preset: str = "paper"
    family: str = DEFAULT_FAMILY
    instrument: str = "simulator"
    real: bool = False

    def chosen_preset(self) -> Preset:
        return FAMILIES[self.family].adapt(TASKS[self.task].preset(self.preset))

    def experiment(self, progress: Progress = no_progress) -> Experiment:
        preset = self.chosen_preset()
        settings = preset.settings
        if any(field.name == "data" for field in fields(settings)):
            if not self.data:
                raise InputError(f"The {self.task} task needs its data: give the path with --data.", "data")
            settings = type(settings).from_json(settings.to_json() | {"data": self.data})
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
        return experiment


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
    training = TrainingSettings(mode=preset.mode).with_ridge(preset.ridge)
    if not len(session.devices):
        if demo.real:
            session.devices.add(
                [str(number + 1) for number in range(len(FAMILIES[demo.family].pool))], demo.family
            )
        else:
            session.devices.add_virtual(demo.family)
    choices = TrainingChoices(training=training, features=preset.features).with_sets(
        preset.train, preset.test, session.devices
    )
    session.use_experiment(experiment, choices)
    for kind in PROTOCOLS:
        order_protocol(session, list(session.devices), default_protocol(demo.family, kind))
    place_orders(
        session, pool_orders(session) if experiment.segment_count <= _SMALL_TASK else plan_orders(session)
    )
    session.update_document("queue", demo_queued=True)
