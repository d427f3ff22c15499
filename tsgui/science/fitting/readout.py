"""A trained readout, and the rules that turn its outputs into classes."""

from dataclasses import dataclass

import numpy as np

from tsgui.science.arrays import FloatArray, IntArray
from tsgui.science.errors import InputError

_LEVELS = np.arange(21, 80) / 100


@dataclass(frozen=True, eq=False)
class Readout:
    """`weights` is (feature, output) and `ridge` is the lambda that trained them.

    With `threshold` = (level, count), an example is of class 1 when `count` of its rows reach `level`.
    """

    weights: FloatArray
    intercept: FloatArray
    ridge: float
    threshold: tuple[float, int] | None = None

    def outputs(self, rows: FloatArray) -> FloatArray:
        """(row, output) from states given as (row, feature)."""
        if rows.shape[-1] != len(self.weights):
            raise InputError(
                f"The readout takes {len(self.weights)} values a row, but these states have {rows.shape[-1]}."
            )
        return rows @ self.weights + self.intercept


def decide(readout: Readout, outputs: FloatArray, offsets: IntArray) -> IntArray:
    """The class of each example, where example i owns rows `offsets[i]` to `offsets[i + 1]` of `outputs`."""
    outputs, starts = outputs[: offsets[-1]], offsets[:-1]
    if readout.threshold is None:
        return np.add.reduceat(outputs, starts).argmax(axis=1)
    level, count = readout.threshold
    return (np.add.reduceat(outputs[:, 0] >= level, starts, dtype=np.int64) >= count).astype(np.int64)


def choose_threshold(outputs: FloatArray, offsets: IntArray, labels: IntArray) -> tuple[float, int]:
    """The (level, count) that gets most of these examples right."""
    longest = int(np.diff(offsets).max())
    # For each row, how many levels it reaches; then for each example, how many rows reach each level.
    cleared = np.searchsorted(_LEVELS, np.nan_to_num(outputs[: offsets[-1], 0]), side="right")
    places = np.repeat(np.arange(len(labels)), np.diff(offsets)) * (len(_LEVELS) + 1) + cleared
    counts = np.bincount(places, minlength=len(labels) * (len(_LEVELS) + 1)).reshape(len(labels), -1)
    reached = counts[:, :0:-1].cumsum(axis=1)[:, ::-1]
    # examples[class, level, k]: how many examples have exactly k rows at or above the level.
    examples = np.zeros((2, len(_LEVELS), longest + 1), dtype=np.int64)
    np.add.at(examples, (labels[:, None], np.arange(len(_LEVELS)), reached), 1)
    below = examples.cumsum(axis=2)[:, :, :-1]
    correct = below[0] + labels.sum() - below[1]
    # The middle of equally good choices leaves the most room for another device's offset.
    best = np.argwhere(correct == correct.max())
    level, count = best[(((best - best.mean(axis=0)) / correct.shape) ** 2).sum(axis=1).argmin()]
    return float(_LEVELS[level]), int(count) + 1
