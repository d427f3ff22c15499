"""One readout on the mean of the training sets' states."""

from tsgui.science.fitting.state_rows import StateRows
from tsgui.science.fitting.training import fit_readout
from tsgui.science.methods.method import Method

STATE_AVERAGE = Method(
    key="state_average",
    label="State average",
    definition="Trained on the mean of the training sets' states.",
    role="rival",
    rows=lambda problem, plan, train: [(devices, train) for devices in plan.train],
    fit=lambda bank, plan, parts: fit_readout(bank, [StateRows(plan.train, parts[0].rows)], plan.ridge),
    batch=lambda cases: [cases.fits.fit(cases.train, cases.fits.whole, averaged=n) for n in cases.counts],
)
