"""The control that tells how much the devices add."""

from tsgui.science.fitting.training import fit_readout
from tsgui.science.methods.method import Method

NO_DEVICE = Method(
    key="no_device",
    label="No device",
    definition="The same readout on the input alone. It shows how much the devices add.",
    role="control",
    rows=lambda problem, plan, train: [((), train)],
    # The input is not a current, so a lambda in amperes squared would be arbitrary for it.
    fit=lambda bank, plan, parts: fit_readout(bank, parts, None),
    main=True,
)
