"""A study's fits, many at a time. The scores are those of `evaluate`, without its cost per call.

Sums of products are formed once per fold and serve every other fold and every lambda. The readouts of a
single set serve every case that draws it. Nothing is kept per pair of devices.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from itertools import pairwise
from typing import Any, TypeVar

import numpy as np

from tsgui.science.arrays import BoolArray, FloatArray, IntArray
from tsgui.science.bank import StateBank
from tsgui.science.fitting import kernels
from tsgui.science.fitting.metrics import spread
from tsgui.science.fitting.splits import VALIDATION_GROUPS, deal, rows_tested, rows_trained, shares, splits
from tsgui.science.fitting.state_rows import target_of
from tsgui.science.plan import Plan
from tsgui.science.problem import Examples

T = TypeVar("T")
#: From a fold and each set's gain and mean, as (case, set, feature): its readouts for states (x - mean) gain.
AlignedFit = Callable[[int, FloatArray, FloatArray], FloatArray]

_BATCH_VALUES = 2**19
_KEPT_VALUES = 2**25
_MOST_STATE_VALUES = 2**27


class RowLayout:
    """Rows to assemble, sorted into the cells over which products are summed."""

    def __init__(
        self, masks: Sequence[BoolArray], cell_of_row: IntArray, cells: int, apart: bool = False
    ) -> None:
        """With `apart`, the rows of each mask have cells of their own."""
        first, rows = np.nonzero(masks)
        cell = cell_of_row[rows]
        if apart:
            cell, cells = cell * len(masks) + first, cells * len(masks)
        order = np.argsort(cell, kind="stable")
        self.rows, self.first = rows[order], first[order]
        self.cells = list(pairwise(np.searchsorted(cell[order], np.arange(cells + 1)).tolist()))


class BatchFits:
    """`sets` is always (case, set, channel), and readouts are (case, fold, output, unknown).

    `ridges` holds each fold's lambda.
    """

    def __init__(self, bank: StateBank, devices: IntArray, plan: Plan, ridges: FloatArray):
        self.bank, self.plan, self.devices = bank, plan, [bank.devices[device] for device in devices]
        self._problem = problem = bank.problem
        self.ridges = ridges
        self._kept: dict[object, FloatArray] = {}
        self._made: dict[object, Any] = {}
        trained, folds = rows_trained(problem), splits(problem)
        self.states, self.shift = _centred_states(bank, devices, trained)
        self._target_mean = target_of(bank)[trained].mean(axis=0)
        self.target = np.ascontiguousarray(target_of(bank) - self._target_mean)
        self.unknowns = 1 + bank.channels * self.states.shape[3]
        self._most_kept = _KEPT_VALUES // (len(folds) * self.target.shape[1] * self.unknowns)
        #: How many cases to take at a time.
        self.size = max(1, _BATCH_VALUES // (int(trained.sum()) * self.unknowns))

        # Each tested fold is a cell, and the rows that are never tested are the last.
        self._cell = cell = np.full(problem.rows, len(folds))
        for index, split in enumerate(folds):
            cell[split.test] = index
        self.folds, cells = len(folds), len(folds) + 1
        self.whole = RowLayout([trained], cell, cells)
        group = deal(problem, trained, VALIDATION_GROUPS)
        self.grouped = RowLayout([trained], cell * VALIDATION_GROUPS + group, cells * VALIDATION_GROUPS)

        if isinstance(problem, Examples):
            # The readout is linear, so an example's mean output is the output of its mean states.
            starts = problem.offsets[:-1]
            self._test_states = np.add.reduceat(self.states, starts, axis=2)
            self._test_states /= np.diff(problem.offsets)[:, None]
            self._tested = RowLayout([problem.folds >= 0], cell[starts], len(folds))
        else:
            self._test_states = self.states
            self._tested = RowLayout([rows_tested(problem)], cell, len(folds))
            self._spread = spread(target_of(bank)[self._tested.rows])

    def shared(self, sets: int, apart: bool = False) -> RowLayout:
        """Each of so many training sets with its share of the rows."""
        if (sets, apart) not in self._made:
            masks = shares(self._problem, sets, self.plan.mode)
            self._made[sets, apart] = RowLayout(masks, self._cell, self.folds + 1, apart)
        return self._made[sets, apart]

    def once(self, make: Callable[["BatchFits"], T]) -> T:
        """For what all cases share."""
        if make not in self._made:
            self._made[make] = make(self)
        return self._made[make]

    def products(self, sets: IntArray, layout: RowLayout, averaged: int = 1) -> FloatArray:
        """(case, fold, group, column, column): the sums over the rows that train in each fold."""
        sets = np.ascontiguousarray(sets)
        rows = kernels.assemble(self.states, self.target, sets, layout.rows, layout.first, averaged)
        shape = (rows.shape[2],) * 2
        sums = np.zeros((len(sets), len(layout.cells), *shape))
        for index, (start, stop) in enumerate(layout.cells):
            if stop > start:
                np.matmul(rows[:, start:stop].mT, rows[:, start:stop], out=sums[:, index])
        sums = sums.reshape(len(sets), self.folds + 1, -1, *shape)
        return sums.sum(axis=1, keepdims=True) - sums[:, :-1]

    def solve(self, products: FloatArray, ridges: FloatArray) -> FloatArray:
        solutions = kernels.solve(products.reshape(-1, *products.shape[-2:]), self.unknowns, ridges)
        return solutions.reshape(*products.shape[:-2], *solutions.shape[1:])

    def fit(self, sets: IntArray, layout: RowLayout, averaged: int = 1) -> FloatArray:
        products = self.products(sets, layout, averaged)[:, :, 0]
        return np.stack([self._solve_fold(products[:, fold], fold) for fold in range(self.folds)], axis=1)

    def aligned(self, sets: IntArray, n: int) -> AlignedFit:
        """For TS on the first `n` sets."""
        all_products = self.products(sets, self.shared(n, apart=True))

        def fit(fold: int, gain: FloatArray, mean: FloatArray) -> FloatArray:
            products, states = all_products[:, fold], slice(1, self.unknowns)
            for side in (products, products.mT):
                side[:, :, states] -= mean[..., None] * side[:, :, :1]
                side[:, :, states] *= gain[..., None]
            return self._solve_fold(products.sum(axis=1), fold)

        return fit

    def _solve_fold(self, products: FloatArray, fold: int) -> FloatArray:
        return self.solve(products, self.ridges[fold : fold + 1])[:, 0]

    def single(self, sets: IntArray) -> FloatArray:
        """The readout of each set alone, from any array of sets whose last axis is the channel."""
        return self.once_per_set(_fit_whole, sets)

    def once_per_set(self, fit: Callable[["BatchFits", IntArray], FloatArray], sets: IntArray) -> FloatArray:
        """What `fit` gives for each set alone. It is kept for later cases while there is room."""
        wanted = [(fit, *devices) for devices in sets.reshape(-1, sets.shape[-1]).tolist()]
        found = {key: self._kept[key] for key in wanted if key in self._kept}
        if new := [key for key in dict.fromkeys(wanted) if key not in found]:
            found |= zip(new, fit(self, np.array([key[1:] for key in new])[:, None]), strict=True)
            if len(self._kept) < self._most_kept:
                self._kept.update({key: found[key].copy() for key in new})
        return np.array([found[key] for key in wanted]).reshape(*sets.shape[:-1], *found[wanted[0]].shape)

    def scores(self, sets: IntArray, readouts: FloatArray) -> FloatArray:
        """(case, readout) from readouts given as (case, fold, readout, output, unknown)."""
        problem, tested = self._problem, self._tested
        cases, _, count, outputs, unknowns = readouts.shape
        rows = kernels.assemble(self._test_states, self.target[:, :0], sets, tested.rows, tested.first, 1)
        by_fold = [
            readouts[:, fold].reshape(cases, -1, unknowns) @ rows[:, start:stop].mT
            for fold, (start, stop) in enumerate(tested.cells)
        ]
        found = np.concatenate(by_fold, axis=2).reshape(cases, count, outputs, -1)
        if isinstance(problem, Examples):
            right = (found + self._target_mean[:, None]).argmax(axis=2) == problem.labels[tested.rows]
            return np.where(np.isnan(readouts).any(axis=(1, 3, 4)), np.nan, right.mean(axis=2))
        found -= self.target[tested.rows].T
        return np.sqrt(np.einsum("crot,crot->cr", found, found) / len(tested.rows)) / self._spread


@dataclass(frozen=True, eq=False)
class CaseBatch:
    """Some cases of a study: `test` is (case, channel) and `train` is (case, set, channel).

    The first n training sets are used, for each n of `counts`.
    """

    fits: BatchFits
    test: IntArray
    train: IntArray
    counts: Sequence[int]
    _made: dict[object, Any] = field(default_factory=dict)

    def once(self, make: Callable[["CaseBatch", int], T], fold: int) -> T:
        """For what several methods need of these cases."""
        if (make, fold) not in self._made:
            self._made[make, fold] = make(self, fold)
        return self._made[make, fold]


def _fit_whole(fits: BatchFits, sets: IntArray) -> FloatArray:
    return fits.fit(sets, fits.whole)


def _centred_states(bank: StateBank, devices: IntArray, trained: BoolArray) -> tuple[FloatArray, FloatArray]:
    """(device, channel, row, node), and the one shift for all that saves digits and changes no fit."""
    shape = bank.states(0, bank.devices[devices[0]]).shape
    states = np.empty((len(devices), bank.channels, *shape))
    shift = np.empty((bank.channels, shape[1]))
    for channel in range(bank.channels):
        for index, device in enumerate(devices):
            states[index, channel] = bank.states(channel, bank.devices[device])
        means = np.array([rows[trained].mean(axis=0) for rows in states[:, channel]])
        shift[channel] = means[np.isfinite(means).all(axis=1)].mean(axis=0)
    states -= shift[:, None]
    return states, shift


def suits_batches(bank: StateBank, sets: IntArray) -> bool:
    problem = bank.problem
    if isinstance(problem, Examples) and problem.rule == "threshold":
        return False
    widths = {
        bank.states(channel, bank.devices[device]).shape[1] for channel, device in enumerate(sets[0, 0])
    }
    values = len(np.unique(sets)) * problem.rows * bank.channels * max(widths)
    return len(widths) == 1 and values <= _MOST_STATE_VALUES


def is_wide(bank: StateBank) -> bool:
    """Whether some fit, one for cross-validation included, has more features than rows."""
    features = bank.channels * bank.states(0, bank.devices[0]).shape[1]
    fewest_rows = min(int(split.train.sum()) for split in splits(bank.problem))
    return features >= fewest_rows * (VALIDATION_GROUPS - 1) // VALIDATION_GROUPS
