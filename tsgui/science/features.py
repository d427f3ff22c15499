"""What the readout sees: the states themselves, with earlier frames, or averaged in time bins."""

from dataclasses import dataclass, replace
from functools import lru_cache
from itertools import pairwise

import numpy as np

from tsgui.science.arrays import BoolArray, FloatArray, IntArray
from tsgui.science.errors import InputError
from tsgui.science.problem import Examples, Problem, TimeSeries
from tsgui.science.settings import Settings, setting


@dataclass(frozen=True)
class FeatureSettings(Settings):
    previous_frames: int = setting(
        0, "Previous frames", "How many earlier frames the readout also sees.", minimum=0, maximum=50
    )
    time_bins: int = setting(
        0,
        "Time bins",
        "Average each example's states in this many stretches of time. 0 keeps every frame.",
        minimum=0,
        maximum=50,
    )
    soft_bins: bool = setting(
        False, "Soft bins", "Let neighbouring bins overlap, which forgives changes of pace."
    )


def feature_rows(rows: FloatArray, problem: Problem, settings: FeatureSettings) -> FloatArray:
    """Features from one device's states, or from the input. A row that needs a NaN row is all NaN."""
    _check(problem, settings)
    if not (settings.previous_frames or settings.time_bins):
        return rows
    if settings.previous_frames:
        rows = rows[_seen_rows(problem, settings.previous_frames)].reshape(len(rows), -1)
    if settings.time_bins and isinstance(problem, Examples):
        examples = (rows[start:stop] for start, stop in pairwise(problem.offsets.tolist()))
        binned = (_bin_weights(len(each), settings.time_bins, settings.soft_bins) @ each for each in examples)
        rows = np.stack([each.ravel() for each in binned])
    rows[np.isnan(rows).any(axis=1)] = np.nan
    return rows


def feature_problem(problem: Problem, settings: FeatureSettings) -> Problem:
    """The problem whose rows are those of `feature_rows`."""
    _check(problem, settings)
    if settings.time_bins and isinstance(problem, Examples):
        return replace(problem, offsets=np.arange(len(problem.labels) + 1, dtype=np.int64), rule="largest")
    if settings.previous_frames and isinstance(problem, TimeSeries):
        return replace(problem, earlier_rows=settings.previous_frames)
    return problem


def source_rows(wanted: BoolArray, problem: Problem, settings: FeatureSettings) -> BoolArray:
    """The rows of `problem` that must be measured to give the wanted feature rows."""
    _check(problem, settings)
    if settings.time_bins and isinstance(problem, Examples):
        return np.repeat(wanted, np.diff(problem.offsets))
    needed = np.zeros(problem.rows, dtype=bool)
    needed[_seen_rows(problem, settings.previous_frames)[wanted]] = True
    return needed


def _check(problem: Problem, settings: FeatureSettings) -> None:
    if not isinstance(problem, TimeSeries):
        return
    if settings.time_bins:
        raise InputError("Time bins are for classification. Set them to 0 for a time series.", "time_bins")
    if settings.previous_frames and problem.lyapunov_frames is not None:
        raise InputError("A closed-loop forecast cannot use previous frames.", "previous_frames")


def _seen_rows(problem: Problem, previous: int) -> IntArray:
    """(row, lag). The first row of a series or an example stands in for those before it."""
    seen = np.arange(problem.rows)[:, None] - np.arange(previous + 1)
    if isinstance(problem, TimeSeries):
        return np.maximum(seen, 0)
    return np.maximum(seen, np.repeat(problem.offsets[:-1], np.diff(problem.offsets))[:, None])


@lru_cache(maxsize=256)
def _bin_weights(frames: int, bins: int, soft: bool) -> FloatArray:
    """(bin, frame), each bin summing to one. No bin is empty, even with fewer frames than bins."""
    edges = np.linspace(0, bins, frames + 1)
    starts = np.arange(bins)[:, None]
    if soft:
        # A Gaussian about the bin's centre, with a standard deviation of half a bin.
        distance = (edges[:-1] + edges[1:]) / 2 - (starts + 0.5)
        exponent = -2 * distance**2
        weights = np.exp(exponent - exponent.max(axis=1, keepdims=True))
    else:
        weights = np.diff(np.clip(edges, starts, starts + 1))
    return weights / weights.sum(axis=1, keepdims=True)
