from tsgui.science.methods.method import Method

TOY_METHOD = Method(
    key="last_set",
    label="Last set",
    definition="Trained on the last training set alone.",
    role="rival",
    rows=lambda problem, plan, train: [(plan.train[-1], train)],
)
