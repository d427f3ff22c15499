"""The fair rival of calibration: what the same stretch gives when its labels are known."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np

from tsgui.science.arrays import FloatArray
from tsgui.science.bank import StateBank
from tsgui.science.fitting.calibration import left_out_together, stretch_rows
from tsgui.science.fitting.leave_one_out import ShortRidge
from tsgui.science.fitting.readout import Readout
from tsgui.science.fitting.state_rows import StateRows, pieces, target_of
from tsgui.science.fitting.training import with_threshold
from tsgui.science.methods.method import Method
from tsgui.science.plan import Plan

if TYPE_CHECKING:
    from tsgui.science.fitting.batches import CaseBatch


def _fit(bank: StateBank, plan: Plan, parts: Sequence[StateRows]) -> Readout:
    rows, states = parts[0].rows, np.vstack([states for _, states in pieces(bank, parts)])
    weights, intercept, ridge = ShortRidge(states, left_out_together(bank.problem, rows)).fit(
        target_of(bank)[rows]
    )
    return with_threshold(bank, Readout(weights, intercept, float(ridge)), parts)


def _batch(cases: "CaseBatch") -> list[FloatArray]:
    from tsgui.science.fitting.batch_calibration import retrained_readouts

    return [cases.fits.once_per_set(retrained_readouts, cases.test)]


RETRAINED = Method(
    key="retrained",
    label="Retrained on the stretch",
    definition=(
        "A new readout from the test set's calibration stretch alone, which needs that stretch's labels."
    ),
    role="refit",
    rows=lambda problem, plan, train: [(plan.test, stretch_rows(problem, plan.calibration, train))],
    fit=_fit,
    batch=_batch,
    applies=lambda plan: plan.calibration > 0,
)
