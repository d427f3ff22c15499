"""Ridge regression on a short stretch, with lambda chosen by leaving each frame or example out in turn."""

from itertools import pairwise

import numpy as np

from tsgui.science.arrays import FloatArray, IntArray

# As fractions of the rows' sum of squares.
_RELATIVE_RIDGES = 10.0 ** np.arange(-8, 1, 0.5)


class ShortRidge:
    """Prepared for any target. `rows` is (..., row, feature): leading axes hold separate problems.

    Rows `offsets[i]` to `offsets[i + 1]` are left out together.
    """

    def __init__(self, rows: FloatArray, offsets: IntArray) -> None:
        count, features = rows.shape[-2:]
        self._mean = rows.mean(axis=-2, keepdims=True)
        self._centred = centred = rows - self._mean
        if features < count:
            values, right = np.linalg.eigh(centred.mT @ centred)
            values = values.clip(0)
            # Where a direction is empty, so is the projection onto it.
            self._left = centred @ right / np.sqrt(np.where(values > 0, values, np.inf))[..., None, :]
        else:
            values, self._left = np.linalg.eigh(centred @ centred.mT)
            values = values.clip(0)
        energy = values.sum(axis=-1, keepdims=True)
        self._ridges = np.where(energy > 0, energy, 1.0) * _RELATIVE_RIDGES
        self._inverses = 1 / (values[..., None, :] + self._ridges[..., None])
        self._kept = values[..., None, :] * self._inverses
        self._groups = [] if len(offsets) > count else [slice(*span) for span in pairwise(offsets.tolist())]
        self._inflations = [np.linalg.inv(self._unexplained(group, count)) for group in self._groups]
        self._leverage = self._kept @ (self._left**2).mT + 1 / count

    def _unexplained(self, group: slice, count: int) -> FloatArray:
        """(..., ridge, row, row): the identity less the hat matrix, within the group."""
        left = self._left[..., None, group, :]
        return np.eye(left.shape[-2]) - 1 / count - (left * self._kept[..., None, :]) @ left.mT

    def fit(
        self, target: FloatArray, *, or_nothing: bool = False
    ) -> tuple[FloatArray, FloatArray, FloatArray]:
        """Weights (..., feature, output), intercept (..., output) and lambda.

        With `or_nothing`, zero is a candidate too, and the mildest within a standard error of the best is
        taken: on a short stretch the best is often a chance fit to noise.
        """
        mean = target.mean(axis=-2, keepdims=True)
        projected = self._left.mT @ (target - mean)
        fitted = self._left[..., None, :, :] @ (self._kept[..., None] * projected[..., None, :, :])
        errors = (target - mean)[..., None, :, :] - fitted
        for group, inflation in zip(self._groups, self._inflations, strict=True):
            errors[..., group, :] = inflation @ errors[..., group, :]
        if not self._groups:
            errors /= 1 - self._leverage[..., None]
        squares = (errors**2).sum(axis=(-2, -1))
        enough = squares.min(axis=-1) * (1 + or_nothing * np.sqrt(2 / target.shape[-2]))
        best = np.asarray(squares.shape[-1] - 1 - (squares <= enough[..., None])[..., ::-1].argmax(axis=-1))[
            ..., None
        ]
        inverses = np.take_along_axis(self._inverses, best[..., None], axis=-2).mT
        weights = self._centred.mT @ (self._left @ (inverses * projected))
        intercept, ridge = (
            (mean - self._mean @ weights)[..., 0, :],
            np.take_along_axis(self._ridges, best, -1)[..., 0],
        )
        used = np.asarray(enough < (target**2).sum(axis=(-2, -1))) | (not or_nothing)
        return weights * used[..., None, None], intercept * used[..., None], ridge * used
