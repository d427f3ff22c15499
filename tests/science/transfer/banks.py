"""Small made-up banks, whose devices differ in gain and curvature."""

from dataclasses import replace

import numpy as np

from tsgui.science.bank import StateBank
from tsgui.science.plan import Plan
from tsgui.science.problem import Examples, TimeSeries

PLAN = Plan((("1", "2"), ("2", "3"), ("3", "1")), ("4", "4"), ridge=1e-11)


def bank_of(problem, states, **extras):
    names = tuple(str(number + 1) for number in range(states.shape[1]))
    return StateBank(problem, names, len(states), lambda c, name: states[c, names.index(name)], **extras)


def all_states(bank):
    return np.array([[bank.states(c, name) for name in bank.devices] for c in range(bank.channels)])


def with_states(bank, states):
    return bank_of(bank.problem, states, indicator=bank.indicator, inputs=bank.inputs)


def joined(bank, devices):
    return np.hstack([bank.states(channel, device) for channel, device in enumerate(devices)])


def respond(problem, inputs, random, channels=2, devices=4, nodes=5, amps=1e-4):
    gains = np.linspace(0.85, 1.15, devices)
    drive = np.einsum("ri,cin->crn", inputs, random.normal(size=(channels, inputs.shape[1], nodes)) / 2)
    states = np.stack([gain * (3 + np.tanh(gain * drive + 0.3)) for gain in gains], axis=1)
    states += 0.02 * random.normal(size=states.shape)
    indicator = {str(number + 1): gain * amps for number, gain in enumerate(gains)}
    return bank_of(problem, amps * states, indicator=indicator, inputs=inputs)


def series_bank(outputs=1, seed=0, **shape):
    random = np.random.default_rng(seed)
    inputs = random.normal(size=(200, 2))
    target = np.sin(inputs @ random.normal(size=(2, outputs))) + 5
    return respond(TimeSeries(target, range(7, 128), range(130, 200)), inputs, random, **shape)


def examples_bank(rule="largest", folds=4, longest=6, seed=0, **shape):
    """With `folds` = 1, a hold-out."""
    random = np.random.default_rng(seed)
    classes = 2 if rule == "threshold" else 3
    labels = np.repeat(np.arange(classes), 60 // classes)
    lengths = random.integers(1, longest + 1, 60)
    fold = np.arange(60) % folds if folds > 1 else np.where(np.arange(60) % 3, -1, 0)
    problem = Examples(labels, tuple("abc"[:classes]), np.append(0, lengths.cumsum()), fold, rule)
    inputs = np.repeat(1.5 * np.eye(3)[labels], lengths, axis=0) + random.normal(size=(lengths.sum(), 3))
    return respond(problem, inputs, random, **shape)


def forecast_bank():
    """A rotation, which a linear map continues exactly."""
    angle = 0.3 * np.arange(201)
    circle = np.column_stack([np.cos(angle), np.sin(angle)])
    bank = series_bank()
    problem = replace(bank.problem, target=circle[1:], lyapunov_frames=10.0, warm_up=2)
    return respond(problem, circle[:-1], np.random.default_rng(0))


KINDS = {
    "series": series_bank,
    "two outputs": lambda **shape: series_bank(outputs=2, **shape),
    "folds": examples_bank,
    "hold-out": lambda **shape: examples_bank(folds=1, **shape),
    "threshold": lambda **shape: examples_bank("threshold", folds=1, **shape),
    "threshold folds": lambda **shape: examples_bank("threshold", **shape),
    "wide": lambda **shape: examples_bank(longest=1, nodes=40, **shape),
}
