"""Which rows train, validate and test, and on which device sets they must be measured."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from tsgui.science.base import BoolArray, InputError, IntArray
from tsgui.science.plan import METHODS, DeviceSet, Plan
from tsgui.science.problem import Examples, Problem, Series

VALIDATION_GROUPS = 5
# The authors' shots stop this many frames into the training span, so 80 of them start one frame before it.
_SHOTS_STOP = 79


@dataclass(frozen=True, eq=False)
class Split:
    """Masks over the rows: one readout trains on `train` and is scored on `test`."""

    train: BoolArray
    test: BoolArray


def splits(problem: Problem) -> list[Split]:
    """One split for each fold that is tested. A series has one."""
    if isinstance(problem, Series):
        found = [Split(_span(problem, problem.train), _span(problem, problem.test))]
    else:
        folds = per_row(problem, problem.folds)
        found = [Split(folds != fold, folds == fold) for fold in np.unique(problem.folds) if fold >= 0]
    if not found or not all(split.train.any() and split.test.any() for split in found):
        raise InputError("The data must have both a part that trains and a part that is tested.")
    return found


def rows_tested(problem: Problem) -> BoolArray:
    if isinstance(problem, Series):
        return _span(problem, problem.test)
    return per_row(problem, problem.folds >= 0)


def rows_trained(problem: Problem) -> BoolArray:
    """The rows that train in at least one fold."""
    return np.logical_or.reduce([split.train for split in splits(problem)])


def rows_used(problem: Problem) -> BoolArray:
    """A device with these rows is fully measured: it can take any part in any method."""
    return rows_trained(problem) | rows_tested(problem)


def is_closed_loop(problem: Problem) -> bool:
    return isinstance(problem, Series) and problem.lyapunov_frames is not None


def per_row(problem: Examples, per_example: np.ndarray) -> np.ndarray:
    return np.repeat(per_example, np.diff(problem.offsets))


def examples_in(problem: Examples, rows: IntArray) -> tuple[IntArray, IntArray]:
    """The examples that make up `rows`, and the offsets at which they start within `rows`."""
    starts = np.flatnonzero(np.isin(rows, problem.offsets))
    return np.searchsorted(problem.offsets, rows[starts]), np.append(starts, len(rows))


def deal(problem: Problem, rows: BoolArray, hands: int) -> IntArray:
    """For each row, the hand that it goes to, or -1 outside `rows`.

    A series is cut into consecutive blocks, spare rows going to the first. Examples are dealt whole and
    class by class. Each fold is dealt on its own, so that its labels have no say in how the others train.
    """
    if isinstance(problem, Series):
        hand = np.full(problem.rows, -1)
        for index, block in enumerate(np.array_split(np.flatnonzero(rows), hands)):
            hand[block] = index
        return hand
    hand = np.full(len(problem.labels), -1)
    for fold in np.unique(problem.folds):
        members = np.flatnonzero(rows[problem.offsets[:-1]] & (problem.folds == fold))
        by_class = members[np.argsort(problem.labels[members], kind="stable")]
        # Each fold starts at another hand, so that the spare examples do not all go to the same ones.
        first = max(fold, 0) * (1 if len(members) >= hands else len(members))
        hand[by_class] = (first + np.arange(len(members))) % hands
    return per_row(problem, hand)


def shares(problem: Problem, sets: int, mode: int) -> tuple[BoolArray, ...]:
    trained = rows_trained(problem)
    hand = deal(problem, trained, sets)
    found = tuple(hand == index for index in range(sets))
    if not all(share.any() for share in found):
        raise InputError(f"There is too little training data to share among {sets} training sets.")
    if mode == 1:
        return found
    if isinstance(problem, Series):
        return (_span(problem, problem.train[-(len(problem.train) // sets) :]),) * sets
    return (found[0],) * sets


def training_shares(problem: Problem, plan: Plan) -> tuple[BoolArray, ...]:
    """For each training set, the rows on which TS uses it."""
    return shares(problem, len(plan.train), plan.mode)


def _shots(problem: Problem, train: BoolArray, count: int) -> BoolArray:
    if isinstance(problem, Series):
        if count > len(problem.train):
            raise InputError(
                f"There are only {len(problem.train)} training frames to take shots from.", "shots"
            )
        before = problem.train.start - 1
        earliest = before if before >= 0 and before not in problem.test else problem.train.start
        start = max(earliest, problem.train[:_SHOTS_STOP].stop - count)
        return _span(problem, range(start, start + count))
    members = np.flatnonzero(train[problem.offsets[:-1]])
    if count > len(members):
        raise InputError(f"There are only {len(members)} training examples to take shots from.", "shots")
    labels = problem.labels[members]
    turn = np.zeros(len(members), dtype=np.int64)
    for label in np.unique(labels):
        turn[labels == label] = np.arange(np.count_nonzero(labels == label))
    chosen = members[np.lexsort((labels, turn))[:count]]
    return per_row(problem, np.isin(np.arange(len(problem.labels)), chosen))


def training_rows(
    problem: Problem, plan: Plan, method: str, train: BoolArray
) -> list[tuple[DeviceSet, BoolArray]]:
    """What `method` learns from, given the rows that may train."""
    match method:
        case "classical" | "ridge_cv":
            return [(plan.train[0], train)]
        case "ts":
            paired = zip(plan.train, training_shares(problem, plan), strict=True)
            return [(devices, share & train) for devices, share in paired]
        case "self":
            return [(plan.test, train)]
        case "ensemble" | "state_average":
            return [(devices, train) for devices in plan.train]
        case "ts_few_shot" | "classical_few_shot":
            base = training_rows(problem, plan, method.removesuffix("_few_shot"), train)
            return [*base, (plan.test, _shots(problem, train, plan.shots))]
    return []


def applicable(plan: Plan, methods: Iterable[str] | None) -> list[str]:
    """`methods` in the order shown, less the few-shot ones when there are no shots. None means all."""
    wanted = set(METHODS if methods is None else methods)
    if unknown := wanted - set(METHODS):
        raise InputError(f"There is no method called {min(unknown)}. Choose from {', '.join(METHODS)}.")
    return [method for method in METHODS if method in wanted and (plan.shots or "few_shot" not in method)]


def rows_needed(
    problem: Problem, plan: Plan, methods: Iterable[str] | None = None
) -> dict[DeviceSet, BoolArray]:
    """The rows of each set that must be measured before `methods` have a score.

    A closed loop makes its own test rows, so they are not asked for.
    """
    needed: dict[DeviceSet, BoolArray] = {}
    for method in applicable(plan, methods):
        for split in splits(problem):
            uses = training_rows(problem, plan, method, split.train)
            if uses and not is_closed_loop(problem):
                uses.append((plan.test, split.test))
            for devices, rows in uses:
                needed[devices] = rows | needed.get(devices, False)
    return needed


def _span(problem: Problem, span: range) -> BoolArray:
    mask = np.zeros(problem.rows, dtype=bool)
    mask[span.start : span.stop] = True
    return mask
