"""Earlier runs as they can be compared: what each was made from, and its predictions worked out again."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from sessions.errors import DamagedFileError
from tsgui.science.errors import InputError
from tsgui.science.methods import Method, headline
from tsgui.science.plan import DeviceSet, Plan
from tsgui.science.problem import Problem
from tsgui.science.progress import Progress, no_progress
from tsgui.science.transfer.evaluation import MethodResult, evaluate
from tsgui.workflows.analysis import history
from tsgui.workflows.analysis.closed_loop import closed_loop
from tsgui.workflows.analysis.states import experiment_states, session_states
from tsgui.workflows.session.choices import TrainingChoices
from tsgui.workflows.session.experiment import Experiment, nearly_equal
from tsgui.workflows.session.session import Session


@dataclass(frozen=True, eq=False)
class PastRun:
    """`number` counts the session's runs from 1, and `stored` is its entry in the history.

    `experiment` is None for a state bank, or if it is lost. `sets` ends with the test set. `measured_again`
    holds the version of each (device, channel, segment) that the run did not take from its first trace.
    """

    number: int
    stored: Mapping[str, Any]
    choices: TrainingChoices
    experiment: Experiment | None
    sets: Sequence[DeviceSet]
    measured_again: Mapping[tuple[int, int, int], int]

    @property
    def method(self) -> Method:
        """The one that speaks for the run."""
        return headline(self.stored["scores"])

    @property
    def score(self) -> float:
        return self.stored["scores"][self.method.key]

    def has_data_of(self, other: "PastRun") -> bool:
        if not (self.experiment and other.experiment):
            return (self.choices.experiment, self.choices.bank) == (
                other.choices.experiment,
                other.choices.bank,
            )
        ours, theirs = (each.dataset.to_arrays()[0] for each in (self.experiment, other.experiment))
        return ours.keys() == theirs.keys() and all(nearly_equal(ours[name], theirs[name]) for name in ours)


@dataclass(frozen=True, eq=False)
class Prediction:
    problem: Problem
    result: MethodResult


def described_runs(session: Session, progress: Progress = no_progress) -> list[PastRun]:
    """Oldest first."""
    described, runs = [], history.runs(session)
    for number, run in enumerate(runs, 1):
        progress(number - 1, len(runs))
        choices = TrainingChoices.from_json(run["setup"])
        try:
            experiment = session.stored_experiment(choices.experiment) if choices.experiment else None
            again = {
                place: used for place, (used, _) in history.trace_versions(session, run).items() if used > 1
            }
        except DamagedFileError:
            experiment, again = None, {}
        described.append(PastRun(number, run, choices, experiment, history.run_sets(session, run), again))
    return described


def predictions(
    session: Session, runs: Sequence[PastRun], progress: Progress = no_progress
) -> list[Prediction | str]:
    """For each run its prediction, or why there is none. Nothing in the session changes."""
    cache, found = session.cache("predictions"), list[Prediction | str]()
    for run in runs:
        try:
            if run.stored["id"] not in cache:
                cache[run.stored["id"]] = _prediction(session, run, progress)
            found.append(cache[run.stored["id"]])
        except (InputError, DamagedFileError) as error:
            found.append(f"Run {run.number} has no prediction to show. {error}")
    return found


def _prediction(session: Session, run: PastRun, progress: Progress) -> Prediction:
    choices = history.run_choices(session, dict(run.stored))
    if run.experiment:
        numbers = dict.fromkeys(
            number for slots in (*choices.train, choices.test) for number in slots if number
        )
        devices = [session.devices[number] for number in numbers]
        states = experiment_states(
            session, run.experiment, choices.features, devices, progress, choices.earlier_traces
        )
    else:
        states = session_states(session, progress, choices)
    training, (*train, test) = choices.training, run.sets
    plan = Plan(
        tuple(train), test, training.mode, training.ridge_or_none, training.shots, training.calibration
    )
    loop = closed_loop(states, test)
    found = evaluate(states.bank, plan, methods=[run.method], closed_loop=loop, progress=progress)
    result = found.results.get(run.method.key)
    if result is None or not math.isclose(result.score, run.score, rel_tol=1e-4):
        raise InputError("The traces that gave its score are no longer all there.")
    return Prediction(states.bank.problem, result)
