"""Studies and advice on a session's devices."""

from contextlib import suppress
from dataclasses import dataclass
from typing import Any

from tsgui.science.errors import InputError
from tsgui.science.progress import Progress, no_progress
from tsgui.science.settings import Settings, setting
from tsgui.science.transfer.coverage import Suggestion, suggest
from tsgui.science.transfer.study import Study, run_study
from tsgui.workflows.analysis.characterize import characterize
from tsgui.workflows.analysis.looked_up import indicator_kind
from tsgui.workflows.analysis.pools import plan_pool
from tsgui.workflows.analysis.states import States, session_states, stamp
from tsgui.workflows.session.choices import TrainingSettings
from tsgui.workflows.session.fingerprint import fingerprint
from tsgui.workflows.session.session import Session

_FOLDER, _NAME = "studies", "study"


@dataclass(frozen=True)
class StudySettings(Settings):
    cases: int = setting(
        1000, "Cases", "Each draws a test set and up to five training sets.", minimum=1, maximum=100_000
    )
    seed: int = setting(0, "Seed", "The same seed draws the same cases.", minimum=0)
    unseen: bool = setting(
        False,
        "Unseen devices only",
        "No device of a case's test set is in its training sets, on any channel.",
    )


@dataclass(frozen=True, eq=False)
class StoredStudy:
    study: Study
    task: str
    stamp: str
    basis: str

    def is_outdated(self, states: States, training: TrainingSettings) -> bool:
        return self.basis != _basis(states, training)


def study_of(states: States, training: TrainingSettings, cases: int, **options: Any) -> Study:
    """`run_study`, with every readout trained as `training` says."""
    mode, ridge, calibration = training.mode, training.ridge_or_none, training.calibration
    return run_study(states.bank, cases, mode=mode, ridge=ridge, calibration=calibration, **options)


def make_study(session: Session, settings: StudySettings, progress: Progress = no_progress) -> StoredStudy:
    """Stored in the session, unless that is read-only."""
    states, training = session_states(session, progress), session.choices.training
    study = study_of(
        states, training, settings.cases, seed=settings.seed, unseen=settings.unseen, progress=progress
    )
    stored = StoredStudy(study, states.label, stamp(states.origins_of()), _basis(states, training))
    if not session.store.read_only:
        arrays, meta = study.to_arrays()
        session.add_arrays(
            _FOLDER, _NAME, arrays, meta | {"task": stored.task, "stamp": stored.stamp, "basis": stored.basis}
        )
    return stored


def latest_study(session: Session) -> StoredStudy | None:
    if not session.store.newest_intact(_FOLDER, _NAME):
        return None
    arrays, meta = session.read_arrays(_FOLDER, _NAME)
    return StoredStudy(Study.from_arrays(arrays, meta), meta["task"], meta["stamp"], meta["basis"])


def session_indicator(session: Session, progress: Progress = no_progress) -> dict[str, float]:
    """dI(t1) of the devices that may be chosen: a state bank's, or those of the plan's pool."""
    if session.choices.bank:
        return dict(session_states(session, progress).bank.indicator)
    kind = indicator_kind(session.experiment)
    return characterize(session, progress, [kind]).only(plan_pool(session)).indicator(kind)


def suggest_for_test_set(session: Session, sets: int, progress: Progress = no_progress) -> Suggestion:
    """Leaves out the devices on the test slots, so that they have no say in training."""
    test = [name for name in session.choices.named_sets(session.devices)[1] if name]
    indicator, channels = session_indicator(session, progress), session.choices.channels
    suggestion = suggest(indicator, channels, sets, exclude=test)
    with suppress(InputError):
        if test and suggest(indicator, channels, sets).train != suggestion.train:
            return Suggestion(suggestion.train, f"{suggestion.reason} The test set's devices were left out.")
    return suggestion


def _basis(states: States, training: TrainingSettings) -> str:
    return fingerprint(
        states.id, training.mode, training.ridge_or_none, *[training.stretch] * training.calibrate
    )
