"""What every way of training a readout declares."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Literal

import numpy as np

from tsgui.science.arrays import BoolArray, FloatArray
from tsgui.science.bank import StateBank
from tsgui.science.errors import InputError
from tsgui.science.fitting.bank_cache import remembered
from tsgui.science.fitting.calibration import earlier_rows
from tsgui.science.fitting.readout import Readout
from tsgui.science.fitting.splits import splits
from tsgui.science.fitting.state_rows import StateRows
from tsgui.science.fitting.training import fit_readout
from tsgui.science.plan import DeviceSet, Plan
from tsgui.science.problem import Problem

if TYPE_CHECKING:
    from tsgui.science.fitting.batches import CaseBatch

#: A device set with the rows that are used of it. The empty set stands for the input itself.
Use = tuple[DeviceSet, BoolArray]

#: "switch" methods are the product and are always measured; "single" ones learn from one set; the "reference"
#: is what transfer tries to reach; studies hold each "rival" against TS; a "refit" starts anew on the test
#: set; a "control" uses no device.
Role = Literal["switch", "single", "reference", "rival", "refit", "control"]


def fit_all_rows(bank: StateBank, plan: Plan, parts: Sequence[StateRows]) -> Readout:
    return fit_readout(bank, parts, plan.ridge)


@dataclass(frozen=True, eq=False)
class Method:
    """`key` names it in JSON, and `definition` is one sentence for the operator.

    `rows` says what it learns from, given the rows that may train; what must be measured, and so its cost,
    follows. `fit` gets those rows. `batch` is an optional, faster `fit` for studies, which returns the
    readouts of many cases: one array, or one for each number of training sets.
    """

    key: str
    label: str
    definition: str
    role: Role
    rows: Callable[[Problem, Plan, BoolArray], list[Use]]
    fit: Callable[[StateBank, Plan, Sequence[StateRows]], Readout] = fit_all_rows
    batch: Callable[["CaseBatch"], list[FloatArray]] | None = None
    applies: Callable[[Plan], bool] = lambda plan: True
    #: Whether it is shown where there is room for only a few.
    main: bool = False
    #: For a control: what it makes of the input frames, before any features are formed.
    expand: Callable[[FloatArray], FloatArray] | None = None

    def view(self, bank: StateBank) -> StateBank:
        """The bank as this method sees it."""
        raw, expand = bank.raw or bank, self.expand
        if expand is None or (inputs := raw.inputs) is None:
            return bank
        return remembered(
            bank, self, lambda: replace(raw, inputs=expand(inputs)).with_features(bank.features)
        )

    def parts(self, problem: Problem, plan: Plan, train: BoolArray) -> list[StateRows]:
        uses = self.rows(problem, plan, train)
        parts = [
            StateRows((devices,) if devices else (), np.flatnonzero(rows))
            for devices, rows in uses
            if rows.any()
        ]
        if not parts:
            raise InputError(
                f"There is too little training data to share among {len(plan.train)} training sets."
            )
        return parts

    def train(self, bank: StateBank, plan: Plan, train: BoolArray) -> Readout:
        return self.fit(self.view(bank), plan, self.parts(bank.problem, plan, train))

    def ridges(self, bank: StateBank, plan: Plan) -> FloatArray:
        """The lambda that it takes in each fold."""
        return np.array([self.train(bank, plan, split.train).ridge for split in splits(bank.problem)])

    def cost(self, problem: Problem, plan: Plan, train: BoolArray) -> int:
        """The rows that must be measured to train it."""
        return sum(int(rows.sum()) for devices, rows in self.rows(problem, plan, train) if devices)

    def cost_on_test_set(self, problem: Problem, plan: Plan, train: BoolArray) -> int:
        """Those of them that every new device set must play again."""
        own = sum(
            int(rows.sum()) for devices, rows in self.rows(problem, plan, train) if devices == plan.test
        )
        return own and own + earlier_rows(problem)
