"""Classical transfer with lambda chosen from the paper's grid."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np

from tsgui.science.arrays import FloatArray, IntArray
from tsgui.science.bank import StateBank
from tsgui.science.fitting.bank_cache import remembered
from tsgui.science.fitting.readout import Readout
from tsgui.science.fitting.state_rows import StateRows
from tsgui.science.fitting.training import fit_readout, validation_errors
from tsgui.science.methods.classical import CLASSICAL
from tsgui.science.methods.method import Method
from tsgui.science.plan import Plan

if TYPE_CHECKING:
    from tsgui.science.fitting.batches import BatchFits

#: In amperes squared.
PAPER_RIDGES = (0.0, 1e-16, 1e-14, 1e-12, 1e-10, 1e-8, 1e-6, 1e-4, 1e-2, 1.0, 1e2)


def _fit(bank: StateBank, plan: Plan, parts: Sequence[StateRows]) -> Readout:
    errors = remembered(bank, ("grid", parts[0].key), lambda: validation_errors(bank, parts, PAPER_RIDGES))
    return fit_readout(bank, parts, PAPER_RIDGES[errors.argmin()])


def _ridges_of_first_case(fits: "BatchFits") -> FloatArray:
    """NaN where the study's lambda is fixed: every case then searches for itself."""
    if fits.plan.ridge is not None:
        return np.full(fits.folds, np.nan)
    return RIDGE_CV.ridges(fits.bank, fits.plan)


def _fit_sets(fits: "BatchFits", sets: IntArray) -> FloatArray:
    from tsgui.science.fitting.wide_batches import WideFits

    if isinstance(fits, WideFits):
        return fits.fit(sets, fits.whole, ridges=fits.once(_ridges_of_first_case))
    unknowns, ridges = fits.unknowns, np.array(PAPER_RIDGES)
    all_folds = fits.products(sets, fits.grouped)
    readouts = np.full((len(sets), fits.folds, all_folds.shape[-1] - unknowns, unknowns), np.nan)
    for fold in range(fits.folds):
        held = all_folds[:, fold]
        total = held.sum(axis=1)
        trials = fits.solve(total[:, None] - held, ridges)
        # The squared error on the held-out rows, from their sums of products alone.
        fitted = trials.reshape(*held.shape[:2], -1, unknowns) @ held[..., :unknowns, :unknowns]
        fitted = fitted.reshape(trials.shape) - 2 * held[:, :, None, unknowns:, :unknowns]
        squares = np.trace(held[..., unknowns:, unknowns:], axis1=-2, axis2=-1)
        errors = np.einsum("cgrou,cgrou->cgr", fitted, trials) + squares[..., None]
        with np.errstate(invalid="ignore", divide="ignore"):
            variance = squares - (held[..., 0, unknowns:] ** 2).sum(axis=-1) / held[..., 0, 0]
            variance[variance <= 1e-9 * squares] = np.nan
            nrmse = np.sqrt(errors / variance[..., None]).sum(axis=1)
        for index, ridge in enumerate(ridges):
            chosen = (nrmse.argmin(axis=1) == index) & np.isfinite(nrmse).all(axis=1)
            if chosen.any():
                readouts[chosen, fold] = fits.solve(total[chosen], np.array([ridge]))[:, 0]
    return readouts


RIDGE_CV = Method(
    key="ridge_cv",
    label="Ridge CV",
    definition="Classical, with λ chosen by cross-validation.",
    role="rival",
    rows=CLASSICAL.rows,
    fit=_fit,
    batch=lambda cases: [cases.fits.once_per_set(_fit_sets, cases.train[:, 0])],
)
