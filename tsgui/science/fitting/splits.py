"""Which rows of a problem train, validate and test, and how the training sets share them."""

from dataclasses import dataclass, replace

import numpy as np

from tsgui.science.arrays import BoolArray, IntArray
from tsgui.science.errors import InputError
from tsgui.science.plan import Plan
from tsgui.science.problem import Examples, Problem, TimeSeries

VALIDATION_GROUPS = 5


@dataclass(frozen=True, eq=False)
class Split:
    """Masks over the rows: one readout trains on `train` and is scored on `test`."""

    train: BoolArray
    test: BoolArray


def splits(problem: Problem) -> list[Split]:
    """One split for each fold that is tested. A series has one."""
    if isinstance(problem, TimeSeries):
        found = [Split(span_mask(problem, problem.train), span_mask(problem, problem.test))]
    else:
        folds = per_row(problem, problem.folds)
        found = [Split(folds != fold, folds == fold) for fold in np.unique(problem.folds) if fold >= 0]
    if not found or not all(split.train.any() and split.test.any() for split in found):
        raise InputError("The data must have both a part that trains and a part that is tested.")
    return found


def rows_tested(problem: Problem) -> BoolArray:
    if isinstance(problem, TimeSeries):
        return span_mask(problem, problem.test)
    return per_row(problem, problem.folds >= 0)


def rows_trained(problem: Problem) -> BoolArray:
    """The rows that train in at least one fold."""
    return np.logical_or.reduce([split.train for split in splits(problem)])


def rows_used(problem: Problem) -> BoolArray:
    """A device with these rows is fully measured: it can take any part in any method."""
    return rows_trained(problem) | rows_tested(problem)


def is_closed_loop(problem: Problem) -> bool:
    return isinstance(problem, TimeSeries) and problem.lyapunov_frames is not None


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
    if isinstance(problem, TimeSeries):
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
    if isinstance(problem, TimeSeries):
        return (span_mask(problem, problem.train[-(len(problem.train) // sets) :]),) * sets
    return (found[0],) * sets


def training_shares(problem: Problem, plan: Plan) -> tuple[BoolArray, ...]:
    """For each training set, the rows on which TS uses it."""
    return shares(problem, len(plan.train), plan.mode)


def first_examples(problem: Examples, train: BoolArray, count: int) -> BoolArray:
    """The rows of `count` of the examples that train, taking the classes in turn."""
    members = np.flatnonzero(train[problem.offsets[:-1]])
    labels = problem.labels[members]
    turn = np.zeros(len(members), dtype=np.int64)
    for label in np.unique(labels):
        turn[labels == label] = np.arange(np.count_nonzero(labels == label))
    chosen = members[np.lexsort((labels, turn))[:count]]
    return per_row(problem, np.isin(np.arange(len(problem.labels)), chosen))


def span_mask(problem: Problem, span: range) -> BoolArray:
    mask = np.zeros(problem.rows, dtype=bool)
    mask[span.start : span.stop] = True
    return mask


def first_fold_only(problem: Problem) -> Problem:
    """The problem in which the first fold is tested and all others train."""
    if not isinstance(problem, Examples):
        return problem
    first = problem.folds[problem.folds >= 0].min()
    return replace(problem, folds=np.where(problem.folds == first, 0, -1))
