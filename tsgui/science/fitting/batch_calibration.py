"""Calibration for many cases of a study at once. Readouts are (case, fold, output, unknown)."""

from dataclasses import dataclass

import numpy as np

from tsgui.science.arrays import FloatArray, IntArray
from tsgui.science.errors import InputError
from tsgui.science.fitting.batches import AlignedFit, BatchFits, CaseBatch
from tsgui.science.fitting.calibration import (
    Response,
    left_out_together,
    node_gains,
    per_feature,
    stretch_rows,
    unit_scale,
)
from tsgui.science.fitting.leave_one_out import ShortRidge
from tsgui.science.fitting.splits import splits


@dataclass(frozen=True, eq=False)
class _Stretch:
    """One fold's. `spread` is (device, channel, node), NaN for a device that cannot be calibrated.

    `mean` is (device, channel, feature), and `rows` is (device, channel, row, feature) about that mean.
    """

    row_numbers: IntArray
    offsets: IntArray
    mean: FloatArray
    spread: FloatArray
    rows: FloatArray


def _stretches(fits: BatchFits) -> list[_Stretch]:
    bank, found = fits.bank, []
    for split in splits(bank.problem):
        stretch = stretch_rows(bank.problem, fits.plan.calibration, split.train)
        rows, nodes = fits.states[:, :, stretch], (bank.raw or bank).states(0, fits.devices[0]).shape[1]
        mean, spread = np.full((2, *rows.shape[:2], nodes), np.nan)
        for index, channel in np.ndindex(*rows.shape[:2]):
            try:
                own = Response.measured(bank, (fits.devices[index],), stretch, channel)
            except InputError:
                continue  # the case-by-case path then names the cause
            mean[index, channel], spread[index, channel] = own.mean[0], own.spread[0]
        mean = np.tile(mean, rows.shape[-1] // nodes) - fits.shift
        numbers = np.flatnonzero(stretch)
        found.append(
            _Stretch(numbers, left_out_together(bank.problem, numbers), mean, spread, rows - mean[:, :, None])
        )
    return found


def _of_sets(per_device: FloatArray, sets: IntArray) -> FloatArray:
    return per_device[sets, np.arange(sets.shape[-1])]


def _side_by_side(rows: FloatArray) -> FloatArray:
    """(..., channel, row, feature) to (..., row, feature)."""
    return rows.swapaxes(-3, -2).reshape(*rows.shape[:-3], rows.shape[-2], -1)


def _joined(weights: FloatArray, intercept: FloatArray) -> FloatArray:
    return np.concatenate([intercept[..., None], weights.mT], axis=-1)


def calibrated_readouts(cases: CaseBatch, n: int) -> FloatArray:
    """With the first `n` training sets."""
    fits, features = cases.fits, cases.fits.unknowns - 1
    sets = np.concatenate([cases.test[:, None], cases.train[:, :n]], axis=1)
    fit, readouts = fits.aligned(cases.train, n) if n > 1 else _alone(cases), []
    for fold, stretch in enumerate(fits.once(_stretches)):
        spread, mean = (
            _of_sets(stretch.spread, sets),
            _of_sets(stretch.mean, sets).reshape(len(sets), n + 1, -1),
        )
        reference = spread[:, 1:].mean(axis=1, keepdims=True)
        gains, flat = node_gains(spread, reference)
        gain = per_feature(gains, features)
        fitted = fit(fold, gain[:, 1:], mean[:, 1:])
        rows, correction, scale = cases.once(_test_set_stretch, fold)
        aligned = rows[:, : n + 1] * gain[:, :, None]
        lacking = (aligned[:, 1:].mean(axis=1) - aligned[:, 0]) @ fitted[..., 1:].mT
        weights, intercept, _ = correction.fit(np.nan_to_num(lacking), or_nothing=True)
        weights = gain[:, 0, :, None] * fitted[..., 1:].mT + scale[..., None] * weights
        readout = _joined(weights, fitted[..., 0] + intercept - (mean[:, :1] @ weights)[:, 0])
        # The shared correction holds only where the test set's own spread gives the gains.
        readout[flat[:, 0].any(axis=(1, 2)) | np.isnan(spread).any(axis=(1, 2, 3))] = np.nan
        readouts.append(readout)
    return np.stack(readouts, axis=1)


def _alone(cases: CaseBatch) -> AlignedFit:
    """One training set is its own reference, so its plain readout serves, shifted to its mean."""
    plain = cases.fits.single(cases.train[:, 0])

    def fit(fold: int, gain: FloatArray, mean: FloatArray) -> FloatArray:
        readouts = plain[:, fold].copy()
        readouts[..., 0] += (readouts[..., 1:] * mean).sum(axis=-1)
        return readouts

    return fit


def _test_set_stretch(cases: CaseBatch, fold: int) -> tuple[FloatArray, ShortRidge, FloatArray]:
    """Every set's rows, and the test set's correction with its scale, which no training set changes."""
    stretch = cases.fits.once(_stretches)[fold]
    rows = _side_by_side(_of_sets(stretch.rows, np.concatenate([cases.test[:, None], cases.train], axis=1)))
    scale = unit_scale(np.ones(1), np.nan_to_num(_of_sets(stretch.spread, cases.test)), rows.shape[-1])
    return rows, ShortRidge(np.nan_to_num(rows[:, 0]) * scale[:, None], stretch.offsets), scale


def retrained_readouts(fits: BatchFits, sets: IntArray) -> FloatArray:
    readouts = []
    for stretch in fits.once(_stretches):
        rows = _side_by_side(_of_sets(fits.states[:, :, stretch.row_numbers], sets[:, 0]))
        readouts.append(_joined(*ShortRidge(rows, stretch.offsets).fit(fits.target[stretch.row_numbers])[:2]))
    return np.stack(readouts, axis=1)
