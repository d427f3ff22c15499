"""Drawing a study's random test and training sets."""

from math import prod

import numpy as np

from tsgui.science.arrays import IntArray
from tsgui.science.bank import StateBank
from tsgui.science.errors import InputError
from tsgui.science.fitting.splits import rows_used
from tsgui.science.fitting.state_rows import measured_rows
from tsgui.science.transfer.coverage import devices_for


def draw_cases(bank: StateBank, cases: int, sets: int, seed: int, unseen: bool) -> IntArray:
    """(case, set, channel), indexing the bank's fully measured devices. The test set comes first."""
    used = rows_used(bank.problem)
    pools = [
        [index for index, name in enumerate(bank.devices) if measured_rows(bank, channel, name)[used].all()]
        for channel in range(bank.channels)
    ]
    drawn = np.zeros((cases, sets, bank.channels), dtype=np.int64)
    (_fill_unseen if unseen else _fill)(drawn, pools, np.random.default_rng(seed))
    return drawn


def _fill(drawn: IntArray, pools: list[list[int]], random: np.random.Generator) -> None:
    cases, sets, channels = drawn.shape
    if prod(map(len, pools)) < sets:
        raise InputError(
            f"A study draws {sets} different sets, so it needs {devices_for(sets, channels)} fully "
            f"measured devices{' on each channel' * (channels > 1)}. It has {min(map(len, pools))}."
        )
    for position in range(sets):
        again = np.ones(cases, dtype=bool)
        while again.any():
            drawn[again, position] = np.column_stack([random.choice(pool, again.sum()) for pool in pools])
            again = (drawn[:, :position] == drawn[:, position, None]).all(axis=2).any(axis=1)


def _fill_unseen(drawn: IntArray, pools: list[list[int]], random: np.random.Generator) -> None:
    """The training sets come from the devices that the test set leaves."""
    _, sets, channels = drawn.shape
    devices, needed = sorted(set.intersection(*map(set, pools))), devices_for(sets - 1, channels)
    if len(devices) <= needed:
        raise InputError(
            f"A study on unseen devices needs {needed + 1} that are fully measured on every channel. "
            f"It has {len(devices)}."
        )
    for case in drawn:
        case[0] = random.choice(random.permutation(devices)[needed:], channels)
        others, training = np.setdiff1d(devices, case[0]), dict[tuple[int, ...], None]()
        while len(training) < sets - 1:
            training[tuple(others[random.integers(len(others), size=channels)])] = None
        case[1:] = list(training)
