"""A study's fits where features outnumber rows: one unknown per row, and one Gram matrix for all folds."""

import numpy as np
from scipy.linalg import cho_solve

from tsgui.science.arrays import FloatArray, IntArray
from tsgui.science.fitting import kernels
from tsgui.science.fitting.batches import AlignedFit, BatchFits, RowLayout
from tsgui.science.fitting.ridge import MAX_CONDITION


class WideFits(BatchFits):
    def fit(
        self, sets: IntArray, layout: RowLayout, averaged: int = 1, ridges: FloatArray | None = None
    ) -> FloatArray:
        readouts = []
        for states in self._assembled(sets, layout, averaged):
            gram, target = states @ states.T, self.target[layout.rows]
            intercepts = np.empty((self.folds, target.shape[1], 1))
            duals = np.zeros((self.folds, target.shape[1], len(target)))
            for fold, ridge in enumerate(self.ridges if ridges is None else ridges):
                tested = slice(*layout.cells[fold])
                kept = slice(tested.start), slice(tested.stop, None)
                own = np.block([[gram[i, j] for j in kept] for i in kept])
                intercepts[fold, :, 0], dual = _solve(own, np.delete(target, tested, axis=0), ridge)
                duals[fold, :, : tested.start], duals[fold, :, tested.stop :] = np.hsplit(
                    dual, [tested.start]
                )
            weights = (duals.reshape(-1, len(target)) @ states).reshape(*duals.shape[:2], -1)
            readouts.append(np.concatenate([intercepts, weights], axis=2))
        return np.array(readouts)

    def aligned(self, sets: IntArray, n: int) -> AlignedFit:
        layout = self.shared(n, apart=True)
        all_states = self._assembled(sets, layout, 1)

        def fit(fold: int, gain: FloatArray, mean: FloatArray) -> FloatArray:
            # The cells go fold by fold, and within a fold set by set.
            cells = [(slice(*span), cell % n) for cell, span in enumerate(layout.cells) if cell // n != fold]
            target, readouts = self.target[np.concatenate([layout.rows[rows] for rows, _ in cells])], []
            for case, states in enumerate(all_states):
                own = np.vstack([(states[rows] - mean[case, i]) * gain[case, i] for rows, i in cells])
                intercept, dual = _solve(own @ own.T, target, self.ridges[fold])
                readouts.append(np.column_stack([intercept, dual @ own]))
            return np.array(readouts)

        return fit

    def _assembled(self, sets: IntArray, layout: RowLayout, averaged: int) -> FloatArray:
        sets, no_target = np.ascontiguousarray(sets), self.target[:, :0]
        return kernels.assemble(self.states, no_target, sets, layout.rows, layout.first, averaged)[..., 1:]


def _solve(gram: FloatArray, target: FloatArray, ridge: float) -> tuple[FloatArray, FloatArray]:
    """The unpenalised intercept, and (output, row) dual weights. NaN if ill-conditioned. Spoils `gram`."""
    if not ridge * MAX_CONDITION > gram.trace():
        return np.full(target.shape[1], np.nan), np.full(target.T.shape, np.nan)
    gram.flat[:: len(gram) + 1] += ridge
    # NumPy's factorisation, unlike SciPy's, lets the other threads run.
    factor = np.linalg.cholesky(gram.T).T, False
    solved = cho_solve(factor, np.column_stack([np.ones(len(target)), target]), check_finite=False)
    intercept = solved[:, 1:].sum(axis=0) / solved[:, 0].sum()
    return intercept, (solved[:, 1:] - solved[:, :1] * intercept).T
