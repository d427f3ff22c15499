"""A readout with its lambda and thresholds, from its training rows alone."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from tsgui.science.arrays import FloatArray
from tsgui.science.bank import StateBank
from tsgui.science.errors import InputError
from tsgui.science.fitting.bank_cache import remembered
from tsgui.science.fitting.readout import Readout, choose_threshold
from tsgui.science.fitting.ridge import Regression
from tsgui.science.fitting.splits import VALIDATION_GROUPS, deal, examples_in, per_row
from tsgui.science.fitting.state_rows import StateRows, outputs_of, rows_of, target_of, within
from tsgui.science.problem import Examples, TimeSeries

# The candidates when lambda is left to us, as fractions of the states' sum of squares.
_RELATIVE_RIDGES = 10.0 ** np.arange(-9.5, 0.5, 0.5)


def fit_readout(bank: StateBank, parts: Sequence[StateRows], ridge: float | None) -> Readout:
    """A `ridge` of None is chosen by cross-validation on these rows."""
    return with_threshold(bank, fit_weights(bank, parts, ridge), parts)


def with_threshold(bank: StateBank, readout: Readout, parts: Sequence[StateRows]) -> Readout:
    problem = bank.problem
    if not (isinstance(problem, Examples) and problem.rule == "threshold"):
        return readout
    examples, offsets = examples_in(problem, rows_of(parts))
    threshold = choose_threshold(outputs_of(bank, readout, parts), offsets, problem.labels[examples])
    return replace(readout, threshold=threshold)


def fit_weights(bank: StateBank, parts: Sequence[StateRows], ridge: float | None) -> Readout:
    def compute() -> Readout:
        regression = Regression(bank, _by_fold(bank, parts))
        chosen = _choose_ridge(bank, parts, regression) if ridge is None else ridge
        return regression.solve([chosen])[0]

    return remembered(bank, ("readout", ridge, *(part.key for part in parts)), compute)


def _by_fold(bank: StateBank, parts: Sequence[StateRows]) -> Sequence[StateRows]:
    """The same rows, cut so that the sums over each fold are formed once and serve all the other folds."""
    if isinstance(bank.problem, TimeSeries):
        return parts
    folds = per_row(bank.problem, bank.problem.folds)
    return [each for fold in np.unique(bank.problem.folds) for each in within(parts, folds == fold)]


def _choose_ridge(bank: StateBank, parts: Sequence[StateRows], regression: Regression) -> float:
    problem, rows = bank.problem, rows_of(parts)
    candidates = (regression.energy * _RELATIVE_RIDGES).tolist()
    rows_are_examples = isinstance(problem, Examples) and problem.rows == len(problem.labels)
    if regression.is_wide and regression.energy and rows_are_examples and len(np.unique(rows)) == len(rows):
        # One decomposition in place of five, where they are dearest.
        errors = regression.leave_one_out_errors(candidates)
    else:
        errors = validation_errors(bank, parts, candidates)
    return candidates[errors.argmin()]


def _row_groups(bank: StateBank, parts: Sequence[StateRows]) -> list[list[StateRows]]:
    used = np.zeros(bank.problem.rows, dtype=bool)
    used[rows_of(parts)] = True
    group = deal(bank.problem, used, VALIDATION_GROUPS)
    groups = [own for index in range(VALIDATION_GROUPS) if (own := within(parts, group == index))]
    if len(groups) < 2:
        raise InputError("There is too little training data to choose lambda by cross-validation.", "ridge")
    return groups


def validation_errors(bank: StateBank, parts: Sequence[StateRows], ridges: Sequence[float]) -> FloatArray:
    """For each lambda, the NRMSE on each fifth of the rows when the others train, summed."""
    errors, groups = np.zeros(len(ridges)), _row_groups(bank, parts)
    for held_out in groups:
        others = [part for group in groups if group is not held_out for part in group]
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
