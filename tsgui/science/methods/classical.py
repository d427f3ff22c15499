"""Classical transfer: train on one set, and use the readout unchanged on another."""

from tsgui.science.methods.method import Method

CLASSICAL = Method(
    key="classical",
    label="Classical",
    definition="Trained on the first training set alone.",
    role="single",
    rows=lambda problem, plan, train: [(plan.train[0], train)],
    batch=lambda cases: [cases.fits.single(cases.train[:, 0])],
    main=True,
)
