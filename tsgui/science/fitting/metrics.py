"""Scores of outputs against the truth."""

import numpy as np

from tsgui.science.arrays import FloatArray, IntArray
from tsgui.science.errors import InputError

_VALID_ERROR = 0.4


def spread(truth: FloatArray) -> float:
    """RMS distance of the rows from their mean, which normalises every error."""
    if not np.ptp(truth, axis=0).any():
        raise InputError("The target does not vary over the test rows, so there is nothing to predict.")
    return float(np.sqrt(truth.var(axis=0).sum()))


def nrmse(outputs: FloatArray, truth: FloatArray) -> float:
    return float(np.sqrt(((outputs - truth) ** 2).sum(axis=1).mean())) / spread(truth)


def valid_time(outputs: FloatArray, truth: FloatArray, lyapunov_frames: float) -> float:
    """Lyapunov times until the error first exceeds 0.4 of the spread, or stops being a number."""
    with np.errstate(over="ignore", invalid="ignore"):
        valid = np.linalg.norm(outputs - truth, axis=1) <= _VALID_ERROR * spread(truth)
    return (len(valid) if valid.all() else int(valid.argmin())) / lyapunov_frames


def confusion_matrix(labels: IntArray, predicted: IntArray, classes: int) -> IntArray:
    """Counts as (true class, predicted class)."""
    return np.bincount(labels * classes + predicted, minlength=classes**2).reshape(classes, classes)


def precision_recall_f1(confusion: IntArray, *, positive_only: bool) -> tuple[float, float, float]:
    """Means over the classes that occur, or the figures of class 1. A ratio of 0 to 0 counts as 0."""
    hits, true, predicted = confusion.diagonal(), confusion.sum(axis=1), confusion.sum(axis=0)
    counted = [1] if positive_only else np.flatnonzero(true + predicted)
    precision, recall, f1 = (
        float((part / np.maximum(whole, 1))[counted].mean())
        for part, whole in ((hits, predicted), (hits, true), (2 * hits, true + predicted))
    )
    return precision, recall, f1


def better_sign(metric: str) -> int:
    """Multiplies a score so that more is better."""
    return -1 if metric == "nrmse" else 1
