"""The temporal switch of Zhang et al.: one readout learns a share of the input from each training set."""

from tsgui.science.arrays import BoolArray
from tsgui.science.fitting.splits import training_shares
from tsgui.science.methods.method import Method, Use
from tsgui.science.plan import Plan
from tsgui.science.problem import Problem


def _rows(problem: Problem, plan: Plan, train: BoolArray) -> list[Use]:
    paired = zip(plan.train, training_shares(problem, plan), strict=True)
    return [(devices, share & train) for devices, share in paired]


TS = Method(
    key="ts",
    label="Temporal switch",
    definition="One readout, trained on all the training sets one after another.",
    role="switch",
    rows=_rows,
    batch=lambda cases: [cases.fits.fit(cases.train, cases.fits.shared(n)) for n in cases.counts],
    main=True,
)
