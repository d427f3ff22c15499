"""Ridge regression with an unpenalised intercept, at any scale of current and any shape of states."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from tsgui.science.arrays import FloatArray
from tsgui.science.bank import StateBank
from tsgui.science.fitting.moments import moments_of, pooled
from tsgui.science.fitting.readout import Readout
from tsgui.science.fitting.state_rows import StateRows, feature_count, pieces, rows_of, target_of

_EPSILON = float(np.finfo(np.float64).eps)
#: Sums of products square the condition number. Past this one they keep too few digits.
MAX_CONDITION = 1e10


class Regression:
    """The least-squares problem of some state rows, ready to be solved for any lambda."""

    def __init__(self, bank: StateBank, parts: Sequence[StateRows]) -> None:
        self._bank, self._parts = bank, parts
        self._features = features = feature_count(bank, parts[0])
        rows = rows_of(parts)
        self._count = len(rows)
        self._wide_states: FloatArray | None = None
        if features >= len(rows):
            # The dual form: one unknown per row, not one per feature.
            states, target = np.vstack([part for _, part in pieces(bank, parts)]), target_of(bank)[rows]
            self._mean = np.concatenate([states.mean(axis=0), target.mean(axis=0)])
            states -= self._mean[:features]
            self._wide_states = states
            self._matrix, self._right = states @ states.T, target - self._mean[features:]
        else:
            moments = pooled([moments_of(bank, part) for part in parts])
            self._mean = moments.mean
            self._matrix, self._right = np.hsplit(moments.products[:features], [features])
        # Centring leaves rounding errors of this size, which must not be taken for signal.
        self._noise = (16 * _EPSILON) ** 2 * len(rows) * float((self._mean[:features] ** 2).sum())
        #: The states' sum of squares about their mean: the scale against which lambda is small or large.
        self.energy = float(self._matrix.trace()) if self._matrix.trace() > self._noise else 0.0

    def solve(self, ridges: Sequence[float]) -> list[Readout]:
        """A readout for each lambda. Lambda 0 gives the solution of least norm."""
        if len(ridges) == 1 and ridges[0] * MAX_CONDITION > self.energy:
            shifted = self._matrix + ridges[0] * np.eye(len(self._matrix))
            weights = self._expand(np.linalg.solve(shifted, self._right))
        else:
            weights = self._solve_by_spectrum(ridges)
        intercepts = (
            np.tile(self._mean[self._features :], len(ridges)) - self._mean[: self._features] @ weights
        )
        parts = zip(np.hsplit(weights, len(ridges)), np.split(intercepts, len(ridges)), ridges, strict=True)
        return [Readout(part.copy(), intercept, float(ridge)) for part, intercept, ridge in parts]

    @property
    def is_wide(self) -> bool:
        return self._wide_states is not None

    def leave_one_out_errors(self, ridges: Sequence[float]) -> FloatArray:
        """For each lambda above 0, the squared error of each row when the others train, summed. Wide only."""
        # Lifted to the top of the spectrum, the intercept's direction cannot mix with other empty ones.
        values, vectors = np.linalg.eigh(self._matrix + 2 * self.energy / self._count)
        values, vectors = values[:-1], vectors[:, :-1]
        projected, squares = vectors.T @ self._right, vectors**2
        inverses = 1 / (values[:, None] + ridges)
        residuals = np.tensordot(vectors, inverses[..., None] * projected[:, None], 1)
        return ((residuals / (squares @ inverses)[..., None]) ** 2).sum(axis=(0, 2))

    def _expand(self, solution: FloatArray) -> FloatArray:
        return solution if self._wide_states is None else self._wide_states.T @ solution

    def _solve_by_spectrum(self, ridges: Sequence[float]) -> FloatArray:
        values, vectors = np.linalg.eigh(self._matrix)
        if self._wide_states is not None:
            # Centred rows sum to zero, so one direction is always empty.
            values, vectors = values[1:], vectors[:, 1:]
        if len(values) and values[0] > self._noise - min(ridges) + values[-1] / MAX_CONDITION:
            projected = vectors.T @ self._right
            return self._expand(vectors @ np.hstack([projected / (values + r)[:, None] for r in ridges]))
        states, target = self._square_root()
        left, singular, right = np.linalg.svd(states, full_matrices=False)
        floor = max(singular[0] * _EPSILON * max(self._count, self._features), np.sqrt(self._noise))
        kept = singular > floor
        singular, projected = singular[kept, None], left[:, kept].T @ target
        return right[kept].T @ np.hstack([projected * singular / (singular**2 + r) for r in ridges])

    def _square_root(self) -> tuple[FloatArray, FloatArray]:
        """Centred states and target, or a short pair with the same solution, formed without squaring."""
        if self._wide_states is not None:
            return self._wide_states, self._right
        triangle: Any = np.empty((0, len(self._mean)))
        for rows, states in pieces(self._bank, self._parts):
            centred = np.hstack([states, target_of(self._bank)[rows]]) - self._mean
            triangle = np.linalg.qr(np.vstack([triangle, centred]), mode="r")
        return triangle[:, : self._features], triangle[:, self._features :]
