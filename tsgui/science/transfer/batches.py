"""A study's fits, many at a time. The scores are those of `evaluate`, without its cost per call.

Sums of products are formed once per fold and serve every other fold and every lambda. The readouts of a
single set serve every case that draws it. Nothing is kept per pair of devices.
"""

import os
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from itertools import pairwise
from typing import TypeVar

import numpy as np

from tsgui.science.bank import StateBank
from tsgui.science.base import BoolArray, FloatArray, IntArray, Progress
from tsgui.science.problem import Examples
from tsgui.science.transfer import kernels
from tsgui.science.transfer.blocks import target_of
from tsgui.science.transfer.metrics import spread
from tsgui.science.transfer.resources import use_one_blas_thread
from tsgui.science.transfer.rows import VALIDATION_GROUPS, deal, rows_tested, rows_trained, shares, splits
from tsgui.science.transfer.training import PAPER_RIDGES

T = TypeVar("T")

_BATCH_VALUES = 2**19
_KEPT_VALUES = 2**24
_MOST_STATE_VALUES = 2**27


class _Layout:
    """Rows to assemble, sorted into the cells over which products are summed."""

    def __init__(self, masks: Sequence[BoolArray], cell_of_row: IntArray, cells: int) -> None:
        first, rows = np.nonzero(masks)
        order = np.argsort(cell_of_row[rows], kind="stable")
        self.rows, self.first = rows[order], first[order]
        self.cells = list(pairwise(np.searchsorted(cell_of_row[self.rows], np.arange(cells + 1)).tolist()))


class _Batches:
    """`sets` is always (case, set, channel), and readouts are (case, fold, output, unknown)."""

    def __init__(self, bank: StateBank, devices: IntArray, counts: Sequence[int], mode: int, ridge: float):
        self._problem = problem = bank.problem
        self._ridge, self._counts = np.array([float(ridge)]), counts
        trained, folds = rows_trained(problem), splits(problem)
        self._states = _centred_states(bank, devices, trained)
        self._target_mean = target_of(bank)[trained].mean(axis=0)
        self._target = np.ascontiguousarray(target_of(bank) - self._target_mean)
        self._unknowns = 1 + bank.channels * self._states.shape[3]
        self.readout_values = len(folds) * self._target.shape[1] * self._unknowns
        self.size = max(1, _BATCH_VALUES // (int(trained.sum()) * self._unknowns))

        # Each tested fold is a cell, and the rows that are never tested are the last.
        cell = np.full(problem.rows, len(folds))
        for index, split in enumerate(folds):
            cell[split.test] = index
        self._folds, cells = len(folds), len(folds) + 1
        self._whole = _Layout([trained], cell, cells)
        self._shared = {n: _Layout(shares(problem, n, mode), cell, cells) for n in counts}
        group = deal(problem, trained, VALIDATION_GROUPS)
        self._grouped = _Layout([trained], cell * VALIDATION_GROUPS + group, cells * VALIDATION_GROUPS)

        if isinstance(problem, Examples):
            # The readout is linear, so an example's mean output is the output of its mean states.
            starts = problem.offsets[:-1]
            self._test_states = np.add.reduceat(self._states, starts, axis=2)
            self._test_states /= np.diff(problem.offsets)[:, None]
            self._tested = _Layout([problem.folds >= 0], cell[starts], len(folds))
        else:
            self._test_states = self._states
            self._tested = _Layout([rows_tested(problem)], cell, len(folds))
            self._spread = spread(target_of(bank)[self._tested.rows])

    def _products(self, sets: IntArray, layout: _Layout, averaged: int = 1) -> FloatArray:
        """(case, fold, group, column, column): the sums over the rows that train in each fold."""
        sets = np.ascontiguousarray(sets)
        rows = kernels.assemble(self._states, self._target, sets, layout.rows, layout.first, averaged)
        shape = (rows.shape[2],) * 2
        sums = np.zeros((len(sets), len(layout.cells), *shape))
        for index, (start, stop) in enumerate(layout.cells):
            if stop > start:
                np.matmul(rows[:, start:stop].mT, rows[:, start:stop], out=sums[:, index])
        sums = sums.reshape(len(sets), self._folds + 1, -1, *shape)
        return sums.sum(axis=1, keepdims=True) - sums[:, :-1]

    def _solve(self, products: FloatArray, ridges: FloatArray) -> FloatArray:
        solutions = kernels.solve(products.reshape(-1, *products.shape[-2:]), self._unknowns, ridges)
        return solutions.reshape(*products.shape[:-2], *solutions.shape[1:])

    def _fit(self, sets: IntArray, layout: _Layout, averaged: int = 1) -> FloatArray:
        return self._solve(self._products(sets, layout, averaged), self._ridge)[:, :, 0, 0]

    def single(self, sets: IntArray) -> FloatArray:
        return self._fit(sets, self._whole)

    def ridge_cv(self, sets: IntArray) -> FloatArray:
        unknowns, ridges = self._unknowns, np.array(PAPER_RIDGES)
        all_folds = self._products(sets, self._grouped)
        readouts = np.full((len(sets), self._folds, self._target.shape[1], unknowns), np.nan)
        for fold in range(self._folds):
            held = all_folds[:, fold]
            total = held.sum(axis=1)
            trials = self._solve(total[:, None] - held, ridges)
            # The squared error on the held-out rows, from their sums of products alone.
            fitted = trials.reshape(*held.shape[:2], -1, unknowns) @ held[..., :unknowns, :unknowns]
            fitted = fitted.reshape(trials.shape) - 2 * held[:, :, None, unknowns:, :unknowns]
            squares = np.trace(held[..., unknowns:, unknowns:], axis1=-2, axis2=-1)
            errors = np.einsum("cgrou,cgrou->cgr", fitted, trials) + squares[..., None]
            with np.errstate(invalid="ignore", divide="ignore"):
                variance = squares - (held[..., 0, unknowns:] ** 2).sum(axis=-1) / held[..., 0, 0]
                variance[variance <= 1e-9 * squares] = np.nan
                nrmse = np.sqrt(errors / variance[..., None]).sum(axis=1)
            for index, ridge in enumerate(ridges):
                chosen = (nrmse.argmin(axis=1) == index) & np.isfinite(nrmse).all(axis=1)
                if chosen.any():
                    readouts[chosen, fold] = self._solve(total[chosen], np.array([ridge]))[:, 0]
        return readouts

    def cases(self, sets: IntArray, singles: FloatArray, ridge_cv: FloatArray) -> dict[str, FloatArray]:
        """Each method's scores as (case, n). `singles` holds the readouts of each set of each case."""
        train = sets[:, 1:]
        readouts = {
            "classical": [singles[:, 1]],
            "ts": [self._fit(train, self._shared[n]) for n in self._counts],
            "self": [singles[:, 0]],
            "ensemble": [singles[:, 1 : n + 1].mean(axis=1) for n in self._counts],
            "state_average": [self._fit(train, self._whole, n) for n in self._counts],
            "ridge_cv": [ridge_cv],
        }
        scores = self._scores(sets, np.stack([one for some in readouts.values() for one in some], axis=2))
        ends = np.cumsum([len(some) for some in readouts.values()])
        return dict(zip(readouts, np.split(scores, ends[:-1], axis=1), strict=True))

    def _scores(self, sets: IntArray, readouts: FloatArray) -> FloatArray:
        """(case, readout) from readouts given as (case, fold, readout, output, unknown)."""
        problem, tested = self._problem, self._tested
        cases, _, count, outputs, unknowns = readouts.shape
        rows = kernels.assemble(self._test_states, self._target[:, :0], sets, tested.rows, tested.first, 1)
        by_fold = [
            readouts[:, fold].reshape(cases, -1, unknowns) @ rows[:, start:stop].mT
            for fold, (start, stop) in enumerate(tested.cells)
        ]
        found = np.concatenate(by_fold, axis=2).reshape(cases, count, outputs, -1)
        if isinstance(problem, Examples):
            right = (found + self._target_mean[:, None]).argmax(axis=2) == problem.labels[tested.rows]
            return np.where(np.isnan(readouts).any(axis=(1, 3, 4)), np.nan, right.mean(axis=2))
        found -= self._target[tested.rows].T
        return np.sqrt(np.einsum("crot,crot->cr", found, found) / len(tested.rows)) / self._spread


def _centred_states(bank: StateBank, devices: IntArray, trained: BoolArray) -> FloatArray:
    """(device, channel, row, node). One shift for all devices changes no fit, and saves digits."""
    shape = bank.states(0, bank.devices[devices[0]]).shape
    states = np.empty((len(devices), bank.channels, *shape))
    for channel in range(bank.channels):
        for index, device in enumerate(devices):
            states[index, channel] = bank.states(channel, bank.devices[device])
        means = np.array([rows[trained].mean(axis=0) for rows in states[:, channel]])
        states[:, channel] -= means[np.isfinite(means).all(axis=1)].mean(axis=0)
    return states


def _suits(bank: StateBank, sets: IntArray) -> bool:
    problem = bank.problem
    if isinstance(problem, Examples) and problem.rule == "threshold":
        return False
    widths = {
        bank.states(channel, bank.devices[device]).shape[1] for channel, device in enumerate(sets[0, 0])
    }
    features = bank.channels * max(widths)
    fewest_rows = min(int(split.train.sum()) for split in splits(problem))
    return (
        len(widths) == 1
        and features < fewest_rows * (VALIDATION_GROUPS - 1) // VALIDATION_GROUPS
        and len(np.unique(sets)) * problem.rows * features <= _MOST_STATE_VALUES
    )


def batch_scores(
    bank: StateBank,
    sets: IntArray,
    counts: Sequence[int],
    mode: int,
    ridge: float | None,
    scores: dict[str, FloatArray],
    progress: Progress,
) -> None:
    """Fill in `scores` (case, n) wherever sums of products give them accurately, and leave the rest NaN."""
    if ridge is None or not _suits(bank, sets):
        return
    devices, sets = np.unique(sets, return_inverse=True)
    batches = _Batches(bank, devices, counts, mode, ridge)
    # With many devices few sets recur, so their readouts are kept for one round of cases at a time.
    room = max(1, _KEPT_VALUES // batches.readout_values)
    rounds = 1 if len(devices) ** bank.channels <= room else -(-sets[:, :, 0].size // room)
    use_one_blas_thread()
    with ThreadPoolExecutor(min(os.cpu_count() or 1, 8)) as pool:
        for cases in np.array_split(np.arange(len(sets)), min(rounds, len(sets))):

            def report(fraction: float, cases: IntArray = cases) -> None:
                progress(int(cases[0] + fraction * len(cases)), len(sets))

            for chosen, found in _round(batches, pool, sets[cases], report):
                for method, values in found.items():
                    scores[method][cases[chosen]] = values


def _round(
    batches: _Batches, pool: ThreadPoolExecutor, sets: IntArray, report: Callable[[float], None]
) -> Iterator[tuple[slice, dict[str, FloatArray]]]:
    def run(work: Callable[[slice], T], total: int, start: float, stop: float) -> Iterator[tuple[slice, T]]:
        parts = [slice(first, first + batches.size) for first in range(0, total, batches.size)]
        futures = [pool.submit(work, part) for part in parts]
        try:
            for part in parts:
                report(start + (stop - start) * part.start / total)
                yield part, futures.pop(0).result()
        finally:
            for future in futures:
                future.cancel()

    def per_set(
        fit: Callable[[IntArray], FloatArray], wanted: IntArray, start: float, stop: float
    ) -> tuple[FloatArray, IntArray]:
        distinct, index = np.unique(wanted.reshape(-1, wanted.shape[-1]), axis=0, return_inverse=True)
        found = run(lambda part: fit(distinct[part, None]), len(distinct), start, stop)
        return np.concatenate([readouts for _, readouts in found]), index.reshape(wanted.shape[:-1])

    singles, single_of = per_set(batches.single, sets, 0.0, 0.1)
    tuned, tuned_of = per_set(batches.ridge_cv, sets[:, 1], 0.1, 0.6)
    yield from run(
        lambda part: batches.cases(sets[part], singles[single_of[part]], tuned[tuned_of[part]]),
        len(sets),
        0.6,
        1.0,
    )
