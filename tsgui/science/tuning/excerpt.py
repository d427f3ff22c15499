"""The part of the training data that each trial plays, and the score of the states that it gives."""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from tsgui.science.arrays import BoolArray, FloatArray, IntArray
from tsgui.science.bank import StateBank
from tsgui.science.dataset import Dataset, Standardisation
from tsgui.science.errors import InputError
from tsgui.science.features import FeatureSettings
from tsgui.science.fitting.bank_cache import use_one_blas_thread
from tsgui.science.fitting.metrics import nrmse
from tsgui.science.fitting.readout import decide
from tsgui.science.fitting.splits import deal, examples_in, first_examples, per_row
from tsgui.science.fitting.state_rows import StateRows, outputs_of
from tsgui.science.fitting.training import fit_readout
from tsgui.science.problem import Examples, Problem, TimeSeries

_PARTS = 3
_FEWEST_FRAMES, _FEWEST_OF_A_CLASS = 60, 4


class Validation(NamedTuple):
    """`error` is the NRMSE, which tuning lowers. For examples `score` is the accuracy, else the same."""

    error: float
    score: float


def with_tuning_folds_untested(dataset: Dataset) -> Dataset:
    """Where every example is tested in some fold, the first folds are given up: they then only train.

    Whole folds go, so that a speaker whom tuning heard is never scored as unheard.
    """
    problem = dataset.problem
    if not isinstance(problem, Examples):
        return dataset
    given_up = np.isin(problem.folds, _tuning_folds(problem))
    return replace(dataset, problem=replace(problem, folds=np.where(given_up, -1, problem.folds)))


def _tuning_folds(problem: Examples) -> IntArray:
    """Those never tested, or else a quarter of the folds: two if possible, and up to half if small."""
    folds, sizes = np.unique(problem.folds, return_counts=True)
    enough = int(np.searchsorted(sizes.cumsum(), 2 * _FEWEST_OF_A_CLASS * len(problem.classes))) + 1
    return folds[: 1 if folds[0] < 0 else min(len(folds) // 2, max(2, len(folds) // 4, enough))]


def training_excerpt(dataset: Dataset, size: int) -> Dataset:
    """At most `size` frames of a series, or examples. The tuned waveform is tested on none of them."""
    if isinstance(dataset.problem, Examples):
        excerpt = _of_examples(dataset, dataset.problem, size)
    else:
        excerpt = _of_series(dataset, dataset.problem, size)
    if not dataset.standardisation.offset.any():
        return excerpt
    # The task's own may have been fitted to the tested rows too.
    own = Standardisation.fit(excerpt.inputs)
    return replace(excerpt, segments=tuple(map(own.apply, excerpt.segments)), standardisation=own)


def _of_series(dataset: Dataset, problem: TimeSeries, size: int) -> Dataset:
    rows = problem.train[:size]
    if len(rows) < _FEWEST_FRAMES:
        raise InputError(f"Tuning needs at least {_FEWEST_FRAMES} frames of training data.", "size")
    segments, spans, names = [], [], []
    for index, first in enumerate(dataset.row_offsets[:-1].tolist()):
        if kept := dataset.kept[index][max(rows.start - first, 0) : max(rows.stop - first, 0)]:
            segments.append(dataset.segments[index][: kept.stop])
            spans.append(kept)
            names.append(dataset.names[index])
    part = TimeSeries(problem.target[rows.start : rows.stop], range(len(rows)), range(0))
    return Dataset(tuple(segments), tuple(spans), part, tuple(names), dataset.standardisation)


def _of_examples(dataset: Dataset, problem: Examples, size: int) -> Dataset:
    folds = _tuning_folds(problem)
    rows = np.logical_or.reduce(
        [
            first_examples(problem, per_row(problem, problem.folds == each), size // len(folds))
            for each in folds
        ]
    )
    chosen, offsets = examples_in(problem, np.flatnonzero(rows))
    counts = np.bincount(problem.labels[chosen])
    if np.count_nonzero(counts >= _FEWEST_OF_A_CLASS) < 2:
        raise InputError(
            f"Tuning needs at least {_FEWEST_OF_A_CLASS} examples of a class, and has {len(chosen)} examples "
            f"of {len(problem.classes)} classes. Allow it more under “More”, or add examples to the data.",
            "size",
        )
    part = replace(problem, labels=problem.labels[chosen], offsets=offsets, folds=problem.folds[chosen])
    return Dataset(
        tuple(dataset.segments[index] for index in chosen),
        tuple(dataset.kept[index] for index in chosen),
        part,
        tuple(dataset.names[index] for index in chosen),
        dataset.standardisation,
    )


def validate(
    problem: Problem, states: list[FloatArray], features: FeatureSettings, ridge: float | None
) -> Validation:
    """Each part of the excerpt is scored by a readout trained on the others. NaN if a reading is missing.

    `states` holds each channel's (row, node).
    """
    if not all(np.isfinite(each).all() for each in states):
        return Validation(math.nan, math.nan)
    use_one_blas_thread()
    bank = StateBank(problem, ("",), len(states), lambda channel, _: states[channel]).with_features(features)
    problem, sets = bank.problem, (("",) * len(states),)
    outputs, hits = np.empty_like(problem.target), 0
    for held_out in _parts(problem):
        rows = np.flatnonzero(held_out)
        # A lambda that suits all the examples is far too small for a few.
        own_ridge = None if isinstance(problem, Examples) else ridge
        readout = fit_readout(bank, [StateRows(sets, np.flatnonzero(~held_out))], own_ridge)
        outputs[rows] = outputs_of(bank, readout, [StateRows(sets, rows)])
        if isinstance(problem, Examples):
            examples, offsets = examples_in(problem, rows)
            hits += int((decide(readout, outputs[rows], offsets) == problem.labels[examples]).sum())
    error = nrmse(outputs, problem.target)
    return Validation(error, hits / len(problem.labels) if isinstance(problem, Examples) else error)


def _parts(problem: Problem) -> list[BoolArray]:
    """Folds stay whole, so that a split by speaker is tuned for unheard speakers."""
    part: IntArray
    if isinstance(problem, Examples) and np.ptp(problem.folds):
        part = per_row(problem, problem.folds)
    else:
        part = deal(problem, np.ones(problem.rows, dtype=bool), _PARTS)
    return [part == each for each in np.unique(part)]
