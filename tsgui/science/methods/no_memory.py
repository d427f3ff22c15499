"""The control that tells whether the devices' memory adds anything, beyond their being nonlinear."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from tsgui.science.bank import StateBank
from tsgui.science.fitting.readout import Readout
from tsgui.science.fitting.state_rows import StateRows, pieces
from tsgui.science.fitting.training import fit_readout
from tsgui.science.methods.method import Method
from tsgui.science.plan import Plan


def _fit(bank: StateBank, plan: Plan, parts: Sequence[StateRows]) -> Readout:
    # The powers differ in size, and one lambda would silence the small ones.
    rows = np.vstack([rows for _, rows in pieces(bank, parts)])
    gain = 1 / np.where(np.ptp(rows, axis=0) > 0, rows.std(axis=0), np.inf)
    readout = fit_readout(
        bank, [replace(part, alignment=(gain, np.zeros_like(gain))) for part in parts], None
    )
    return replace(readout, weights=gain[:, None] * readout.weights)


NO_MEMORY = Method(
    key="no_memory",
    label="No memory",
    definition=(
        "The same readout on the input, its square and its cube. Beating it suggests that memory helps."
    ),
    role="control",
    rows=lambda problem, plan, train: [((), train)],
    fit=_fit,
    expand=lambda inputs: np.hstack([inputs, inputs**2, inputs**3]),
    main=True,
)
