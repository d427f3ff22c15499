"""The result without any transfer."""

from tsgui.science.methods.method import Method

SELF_TRAINED = Method(
    key="self",
    label="Self-trained",
    definition="Trained on the test set itself: the reference that transfer tries to reach.",
    role="reference",
    rows=lambda problem, plan, train: [(plan.test, train)],
    batch=lambda cases: [cases.fits.single(cases.test)],
    main=True,
)
