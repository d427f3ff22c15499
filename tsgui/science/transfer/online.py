"""TS training by recursive least squares, as the devices switch."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from tsgui.science.arrays import FloatArray, IntArray
from tsgui.science.bank import StateBank
from tsgui.science.fitting.bank_cache import use_one_blas_thread
from tsgui.science.fitting.readout import Readout
from tsgui.science.fitting.ridge import Regression
from tsgui.science.fitting.splits import examples_in, first_fold_only, is_closed_loop, splits
from tsgui.science.fitting.state_rows import (
    StateRows,
    feature_count,
    is_measured,
    pieces,
    require_known,
    require_measured,
    rows_of,
    target_of,
)
from tsgui.science.fitting.training import with_threshold
from tsgui.science.methods import TS
from tsgui.science.plan import Plan
from tsgui.science.problem import Examples, Problem
from tsgui.science.transfer.evaluation import score_readouts

_CHUNKS = 90
_MOST_CHUNK_ROWS = 250
_SCORES = 30
# RLS cannot start from lambda 0. This much of the mean square of a centred row stands in for it.
_LEAST_RIDGE = 1e-12


@dataclass(frozen=True, eq=False)
class OnlineChunk:
    """Rows learnt from training set number `set_index`, at `positions` among the `total` that train.

    `rows` are their numbers in the bank. `errors` is (row, output): the target less the output just before
    that row was learnt. `score`, given now and then, is that of `readout` on the test set.
    """

    positions: IntArray
    total: int
    rows: IntArray
    errors: FloatArray
    set_index: int
    score: float | None
    readout: Readout


class _Recursion:
    """Square-root RLS. Unlike the textbook form, it keeps its digits on nearly dependent states."""

    def __init__(self, state: FloatArray, target: FloatArray, ridge: float) -> None:
        # Counted from the first row, that row fixes the intercept, which then needs no prior.
        self._state, self._target = state, target
        self._size = size = len(state) + 1
        self._triangle = np.eye(size, size + len(target)) * np.sqrt(ridge)
        self._triangle[0, 0] = 1.0
        self._solution = np.zeros((size, len(target)))

    def learn(self, states: FloatArray, target: FloatArray) -> FloatArray:
        """Learn rows, and return the a-priori errors that they would give one at a time."""
        from scipy.linalg import solve_triangular

        size = self._size
        rows = np.column_stack([np.ones(len(states)), states - self._state, target - self._target])
        gains = solve_triangular(self._triangle[:, :size], rows[:, :size].T, trans="T")
        # Each row's error, less what the rows before it in this chunk would have corrected.
        root = np.asarray(np.linalg.qr(np.vstack([gains, np.eye(len(rows))]), mode="r"))
        errors = rows[:, size:] - rows[:, :size] @ self._solution
        errors = root.diagonal()[:, None] * solve_triangular(root, errors, trans="T")
        self._triangle = np.asarray(np.linalg.qr(np.vstack([self._triangle, rows]), mode="r"))[:size]
        self._solution = solve_triangular(self._triangle[:, :size], self._triangle[:, size:])
        return errors

    def weights_and_intercept(self) -> tuple[FloatArray, FloatArray]:
        weights = self._solution[1:]
        return weights, self._target + self._solution[0] - self._state @ weights


def online_training(bank: StateBank, plan: Plan) -> Iterator[OnlineChunk]:
    """Learn the TS readout row by row. It ends at the batch readout: with folds, that of the first."""
    problem = bank.problem
    require_known(bank, *plan.train, plan.test)
    split = splits(problem)[0]
    uses = TS.rows(problem, plan, split.train)
    for devices, rows in uses:
        require_measured(bank, {devices: rows})
    parts = TS.parts(problem, plan, split.train)
    use_one_blas_thread()
    ridge = TS.train(bank, plan, split.train).ridge
    least = _LEAST_RIDGE * Regression(bank, parts).energy / len(rows_of(parts))
    step = min(_MOST_CHUNK_ROWS, max(1, len(rows_of(parts)) // _CHUNKS))
    chunks = [
        (index, StateRows((devices,), rows))
        for index, (devices, used) in enumerate(uses)
        if used.any()
        for rows in _cut(problem, np.flatnonzero(used), step)
    ]
    scored = None
    if not is_closed_loop(problem) and is_measured(bank, plan.test, split.test):
        scored = replace(bank, problem=first_fold_only(problem))
    return _learn(bank, plan, chunks, ridge, max(ridge, least) or 1.0, scored)


def _learn(
    bank: StateBank,
    plan: Plan,
    chunks: list[tuple[int, StateRows]],
    ridge: float,
    start_ridge: float,
    scored: StateBank | None,
) -> Iterator[OnlineChunk]:
    parts = [part for _, part in chunks]
    total, done = len(rows_of(parts)), 0
    basis = None
    if feature_count(bank, parts[0]) > total:
        # The weights stay in the span of the rows, so fewer coordinates give the same recursion.
        basis = np.linalg.qr(np.vstack([states for _, states in pieces(bank, parts)]).T).Q
    recursion, threshold = None, None
    for number, (set_index, part) in enumerate(chunks):
        use_one_blas_thread()
        states = np.vstack([part for _, part in pieces(bank, [part])])
        states, target = states if basis is None else states @ basis, target_of(bank)[part.rows]
        if recursion is None:
            recursion = _Recursion(states[0], target[0], start_ridge)
            errors = np.vstack([target[:1], recursion.learn(states[1:], target[1:])])
        else:
            errors = recursion.learn(states, target)
        weights, intercept = recursion.weights_and_intercept()
        readout = Readout(weights if basis is None else basis @ weights, intercept, ridge, threshold)
        score = None
        if number % max(1, len(chunks) // _SCORES) == 0 or number == len(chunks) - 1:
            readout = with_threshold(bank, readout, parts[: number + 1])
            threshold = readout.threshold
            score = None if scored is None else score_readouts(scored, [readout], plan.test).score
        yield OnlineChunk(done + np.arange(len(errors)), total, part.rows, errors, set_index, score, readout)
        done += len(errors)


def _cut(problem: Problem, rows: IntArray, step: int) -> list[IntArray]:
    """Chunks of about `step` rows. Examples stay whole, and are shuffled so that the classes alternate."""
    if not isinstance(problem, Examples):
        return np.split(rows, np.arange(step, len(rows), step))
    examples = np.split(rows, examples_in(problem, rows)[1][1:-1])
    order = np.random.default_rng(0).permutation(len(examples))
    groups = np.array_split(order, min(len(examples), max(1, len(rows) // step)))
    return [np.concatenate([examples[index] for index in group]) for group in groups]
