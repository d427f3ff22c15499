"""Each method's readout, with its lambda and thresholds, from its training rows alone."""

from collections.abc import Sequence
from dataclasses import replace
from statistics import median_low

import numpy as np

from tsgui.science.bank import StateBank
from tsgui.science.base import BoolArray, FloatArray, InputError
from tsgui.science.plan import Plan
from tsgui.science.problem import Examples, Series
from tsgui.science.transfer.blocks import Block, outputs_of, rows_of, target_of, within
from tsgui.science.transfer.readout import Readout, choose_threshold
from tsgui.science.transfer.resources import remembered
from tsgui.science.transfer.ridge import Regression
from tsgui.science.transfer.rows import VALIDATION_GROUPS, deal, examples_in, per_row, training_rows

#: The candidates of the ridge CV baseline, in amperes squared.
PAPER_RIDGES = (0.0, 1e-16, 1e-14, 1e-12, 1e-10, 1e-8, 1e-6, 1e-4, 1e-2, 1.0, 1e2)
# The candidates when lambda is left to us, as fractions of the states' sum of squares.
_RELATIVE_RIDGES = 10.0 ** np.arange(-9.5, 0.5, 0.5)


def train(bank: StateBank, plan: Plan, method: str, rows: BoolArray) -> Readout:
    """The readout of `method`, when `rows` may train."""
    blocks = training_blocks(bank, plan, method, rows)
    if method == "ensemble":
        members = [_fit(bank, [block], plan.ridge) for block in blocks]
        readout = Readout(
            np.mean([member.weights for member in members], axis=0),
            np.mean([member.intercept for member in members], axis=0),
            median_low(member.ridge for member in members),
        )
    elif method == "ridge_cv":
        readout = remembered(bank, (method, blocks[0].key), lambda: _fit_ridge_cv(bank, blocks))
    else:
        # The input is not a current, so a lambda in amperes squared would be arbitrary for it.
        readout = _fit(bank, blocks, None if method == "no_device" else plan.ridge)
    return with_threshold(bank, readout, blocks)


def training_blocks(bank: StateBank, plan: Plan, method: str, rows: BoolArray) -> list[Block]:
    if method in ("no_device", "state_average"):
        return [Block(() if method == "no_device" else plan.train, np.flatnonzero(rows))]
    uses = training_rows(bank.problem, plan, method, rows)
    blocks = [Block((devices,), np.flatnonzero(used)) for devices, used in uses if used.any()]
    if not blocks:
        raise InputError(f"There is too little training data to share among {len(plan.train)} training sets.")
    return blocks


def with_threshold(bank: StateBank, readout: Readout, blocks: Sequence[Block]) -> Readout:
    problem = bank.problem
    if not (isinstance(problem, Examples) and problem.rule == "threshold"):
        return readout
    examples, offsets = examples_in(problem, rows_of(blocks))
    threshold = choose_threshold(outputs_of(bank, readout, blocks), offsets, problem.labels[examples])
    return replace(readout, threshold=threshold)


def _fit(bank: StateBank, blocks: Sequence[Block], ridge: float | None) -> Readout:
    def compute() -> Readout:
        regression = Regression(bank, _by_fold(bank, blocks))
        chosen = _choose_ridge(bank, blocks, regression) if ridge is None else ridge
        return regression.solve([chosen])[0]

    return remembered(bank, ("readout", ridge, *(block.key for block in blocks)), compute)


def _by_fold(bank: StateBank, blocks: Sequence[Block]) -> Sequence[Block]:
    """The same rows, cut so that the sums over each fold are formed once and serve all the other folds."""
    if isinstance(bank.problem, Series):
        return blocks
    folds = per_row(bank.problem, bank.problem.folds)
    return [part for fold in np.unique(bank.problem.folds) for part in within(blocks, folds == fold)]


def _fit_ridge_cv(bank: StateBank, blocks: Sequence[Block]) -> Readout:
    errors = _validation_errors(bank, _row_groups(bank, blocks), PAPER_RIDGES)
    return _fit(bank, blocks, PAPER_RIDGES[errors.argmin()])


def _choose_ridge(bank: StateBank, blocks: Sequence[Block], regression: Regression) -> float:
    problem, rows = bank.problem, rows_of(blocks)
    candidates = (regression.energy * _RELATIVE_RIDGES).tolist()
    rows_are_examples = isinstance(problem, Examples) and problem.rows == len(problem.labels)
    if regression.is_wide and regression.energy and rows_are_examples and len(np.unique(rows)) == len(rows):
        # One decomposition in place of five, where they are dearest.
        errors = regression.leave_one_out_errors(candidates)
    else:
        errors = _validation_errors(bank, _row_groups(bank, blocks), candidates)
    return candidates[errors.argmin()]


def _row_groups(bank: StateBank, blocks: Sequence[Block]) -> list[list[Block]]:
    used = np.zeros(bank.problem.rows, dtype=bool)
    used[rows_of(blocks)] = True
    group = deal(bank.problem, used, VALIDATION_GROUPS)
    groups = [parts for index in range(VALIDATION_GROUPS) if (parts := within(blocks, group == index))]
    if len(groups) < 2:
        raise InputError("There is too little training data to choose lambda by cross-validation.", "ridge")
    return groups


def _validation_errors(bank: StateBank, groups: list[list[Block]], ridges: Sequence[float]) -> FloatArray:
    """For each lambda, the NRMSE on each group when the others train, summed over the groups."""
    errors = np.zeros(len(ridges))
    for held_out in groups:
        others = [block for group in groups if group is not held_out for block in group]
        readouts = Regression(bank, others).solve(ridges)
        # Side by side, so that the held-out states are read once.
        joined = Readout(
            np.hstack([r.weights for r in readouts]), np.hstack([r.intercept for r in readouts]), 0
        )
        truth = target_of(bank)[rows_of(held_out)]
        outputs = outputs_of(bank, joined, held_out).reshape(len(truth), len(ridges), -1)
        squares = ((outputs - truth[:, None]) ** 2).sum(axis=(0, 2)) / len(truth)
        errors += np.sqrt(squares / (truth.var(axis=0).sum() if np.ptp(truth, axis=0).any() else 1.0))
    return errors
