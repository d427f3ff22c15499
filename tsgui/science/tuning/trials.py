"""What a search or a sweep has measured so far, and which waveform has won."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from statistics import fmean
from typing import Literal, NamedTuple, Protocol

import numpy as np

from tsgui.science.arrays import FloatArray
from tsgui.science.tuning.candidates import Candidate

#: A candidate's first measurement, a finalist's second, the winner's fresh one, or one on another device.
Role = Literal["try", "repeat", "confirm", "check"]
#: The seconds that the instrument needs for a trial of this candidate.
Cost = Callable[[Candidate], float]

_LEVEL_GROUPS, _STANDARD_ERRORS = 4, 4


class Step(NamedTuple):
    """What to measure. All trials of one candidate share its `number`."""

    role: Role
    number: int
    candidate: Candidate


@dataclass(frozen=True, eq=False)
class TuningTrial:
    """`error` and `score` are NaN where a `fault` kept it from being scored."""

    role: Role
    number: int
    candidate: Candidate
    error: float
    score: float
    seconds: float = 0.0
    device: int = 0
    origin: str = "simulated"
    fault: str = ""
    #: By how much the device's current had changed before it, if the operator was asked and went on.
    change: float = 0.0

    def again(self, role: Role) -> Step:
        return Step(role, self.number, self.candidate)


class Strategy(Protocol):
    """Its choices follow from the trials alone, so a resumed run goes on as if it had never stopped."""

    def next_step(self, trials: Sequence[TuningTrial], cost: Cost) -> Step | None: ...

    def leader(self, trials: Sequence[TuningTrial]) -> TuningTrial | None:
        """The first trial of the best candidate so far."""

    def typical(self, cost: Cost) -> list[Candidate]:
        """About as many as are measured in all, and as costly."""

    def extremes(self) -> list[Candidate]:
        """Between them, the widest voltages, the shortest and longest steps, and the longest segments."""


def with_role(trials: Sequence[TuningTrial], role: Role) -> list[TuningTrial]:
    return [trial for trial in trials if trial.role == role]


def ranked(trials: Sequence[TuningTrial]) -> list[TuningTrial]:
    """The scored first trials, the best first."""
    scored = [trial for trial in with_role(trials, "try") if math.isfinite(trial.error)]
    return sorted(scored, key=lambda trial: trial.error)


def best_on_average(finalists: Sequence[TuningTrial], trials: Sequence[TuningTrial]) -> TuningTrial | None:
    def mean_error(first: TuningTrial) -> float:
        repeats = [each.error for each in with_role(trials, "repeat") if each.number == first.number]
        return fmean([first.error, *(error if math.isfinite(error) else math.inf for error in repeats)])

    return min(finalists, key=mean_error, default=None)


def device_change(levels: FloatArray, before: FloatArray, now: FloatArray) -> float:
    """The largest relative change of current in any quarter of the levels, or 0 if noise explains all."""
    order = np.argsort(np.abs(levels), kind="stable")
    order = order[np.isfinite((now - before)[order])]
    changes = [0.0]
    for group in np.array_split(order, _LEVEL_GROUPS):
        shift = (now - before)[group]
        if group.size > 1 and abs(shift.mean()) > _STANDARD_ERRORS * shift.std() / math.sqrt(group.size):
            sign = math.copysign(1, before[group].mean())
            changes.append(sign * float(shift.mean()) / (float(np.abs(before[group]).mean()) or math.inf))
    return max(changes, key=abs)
