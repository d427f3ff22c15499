"""Which parts of other data trained a readout. It goes by the values, since names and positions change."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from tsgui.science.arrays import BoolArray, FloatArray
from tsgui.science.dataset import Dataset
from tsgui.science.errors import InputError
from tsgui.science.problem import Examples, Problem, TimeSeries

# Of the input's standard deviation: a copy saved with fewer digits is still the same data.
_SAME_WITHIN = 2e-3
# The longest does not agree by chance even where the input has only two values.
_RUNS = (4, 8, 16, 32)
_FEWEST_TEST_ROWS = 10


def unseen_problem(known: Dataset, new: Dataset) -> tuple[Problem, int]:
    """`new`'s problem, testing nothing that trained on `known`, and the examples or test rows lost."""
    tolerance = _SAME_WITHIN * float(known.inputs.std())
    problem, trained = new.problem, known.problem
    if isinstance(problem, Examples) and isinstance(trained, Examples):
        used = [segment for segment, fold in zip(known.segments, trained.folds, strict=True) if fold < 0]
        seen = _among(new.segments, used, tolerance)
        if seen.all():
            raise InputError("Every one of these examples trained the readout, so none can test it.")
        return replace(problem, folds=-seen.astype(np.int64)), int(seen.sum())
    assert isinstance(problem, TimeSeries) and isinstance(trained, TimeSeries)
    seen = np.isin(_positions(new.inputs, known.inputs, tolerance), trained.train)
    lost = int(seen[problem.test].sum())
    if not lost:
        return problem, 0
    unseen = ~seen & (np.arange(len(seen)) >= problem.train.start)
    edges = np.flatnonzero(np.diff(unseen, prepend=False, append=False)).reshape(-1, 2)
    test = max((range(*span) for span in edges.tolist()), key=len, default=range(0))
    if len(test) < _FEWEST_TEST_ROWS:
        raise InputError("These rows trained the readout, so they cannot test it. Use later or other data.")
    return replace(problem, train=range(0), test=test), lost


def _among(examples: Sequence[FloatArray], others: Sequence[FloatArray], tolerance: float) -> BoolArray:
    found = np.zeros(len(examples), dtype=bool)
    for shape in {each.shape for each in examples} & {each.shape for each in others}:
        own = [index for index, each in enumerate(examples) if each.shape == shape]
        pool = np.array([each.ravel() for each in others if each.shape == shape])
        found[own] = _match(np.array([examples[index].ravel() for index in own]), pool, tolerance) >= 0
    return found


def _match(points: FloatArray, pool: FloatArray, tolerance: float) -> np.ndarray:
    """For each point, a row of `pool` that it equals within `tolerance`, or -1."""
    from scipy.spatial import KDTree

    distance, index = KDTree(pool).query(points, p=np.inf, distance_upper_bound=tolerance)
    return np.where(np.isfinite(distance), index, -1)


def _windows(rows: FloatArray, run: int) -> FloatArray:
    return sliding_window_view(rows, run, axis=0).reshape(len(rows) - run + 1, -1)


def _telling_run(known: FloatArray, tolerance: float) -> int:
    """The fewest rows in a row that never recur in `known`, so that finding them elsewhere is no chance."""
    from scipy.spatial import KDTree

    runs = [min(run, len(known)) for run in _RUNS]
    for run in runs[:-1]:
        windows = _windows(known, run)
        nearest_other = KDTree(windows).query(windows, [2], p=np.inf, distance_upper_bound=4 * tolerance)[0]
        if np.isinf(nearest_other).all():
            return run
    return runs[-1]


def _positions(rows: FloatArray, known: FloatArray, tolerance: float) -> np.ndarray:
    """Where each row stands in `known`, or -1.

    A copied stretch is followed for as long as it agrees, so a periodic input is not all taken for its start.
    """
    run = min(_telling_run(known, tolerance), len(rows))
    windows, pool = _windows(rows, run), _windows(known, run)
    starts = np.where(np.ptp(windows, axis=1) > tolerance, _match(windows, pool, tolerance), -1)
    if np.abs(windows[0] - pool[0]).max() <= tolerance:
        starts[0] = 0
    positions, row = np.full(len(rows), -1), 0
    while row < len(starts):
        if starts[row] < 0:
            row += 1
            continue
        length = min(len(rows) - row, len(known) - starts[row])
        differs = np.abs(rows[row:][:length] - known[starts[row] :][:length]).max(axis=1) > tolerance
        length = int(differs.argmax()) if differs.any() else length
        positions[row : row + length] = starts[row] + np.arange(length)
        row += length
    return positions
