"""One readout for each training set, averaged."""

from collections.abc import Sequence
from statistics import median_low
from typing import TYPE_CHECKING

import numpy as np

from tsgui.science.arrays import FloatArray
from tsgui.science.bank import StateBank
from tsgui.science.fitting.readout import Readout
from tsgui.science.fitting.state_rows import StateRows
from tsgui.science.fitting.training import fit_weights, with_threshold
from tsgui.science.methods.method import Method
from tsgui.science.plan import Plan

if TYPE_CHECKING:
    from tsgui.science.fitting.batches import CaseBatch


def _fit(bank: StateBank, plan: Plan, parts: Sequence[StateRows]) -> Readout:
    members = [fit_weights(bank, [part], plan.ridge) for part in parts]
    mean = Readout(
        np.mean([member.weights for member in members], axis=0),
        np.mean([member.intercept for member in members], axis=0),
        median_low(member.ridge for member in members),
    )
    return with_threshold(bank, mean, parts)


def _batch(cases: "CaseBatch") -> list[FloatArray]:
    members = cases.fits.single(cases.train)
    return [members[:, :n].mean(axis=1) for n in cases.counts]


ENSEMBLE = Method(
    key="ensemble",
    label="Ensemble",
    definition="The mean of one readout per training set.",
    role="rival",
    rows=lambda problem, plan, train: [(devices, train) for devices in plan.train],
    fit=_fit,
    batch=_batch,
)
