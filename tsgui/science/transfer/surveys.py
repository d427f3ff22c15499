"""Scores across the devices of a bank, and across the orders of a plan."""

from contextlib import suppress
from dataclasses import dataclass, replace
from itertools import permutations
from math import factorial

import numpy as np

from tsgui.science.arrays import FloatArray
from tsgui.science.bank import StateBank
from tsgui.science.errors import InputError
from tsgui.science.fitting.bank_cache import use_one_blas_thread
from tsgui.science.fitting.readout import Readout
from tsgui.science.fitting.splits import rows_tested, rows_trained, rows_used, splits
from tsgui.science.fitting.state_rows import measured_devices, require_known, require_measured
from tsgui.science.methods import CLASSICAL, SELF_TRAINED, TS, Method
from tsgui.science.plan import Plan
from tsgui.science.progress import Progress, no_progress
from tsgui.science.transfer.coverage import Verdict, range_verdict
from tsgui.science.transfer.evaluation import ClosedLoop, complete_scores, require_open_loop, score_readouts

_MOST_ORDERS = 120


@dataclass(frozen=True, eq=False)
class TransferMatrix:
    """`scores` is (training device, test device), NaN where rows are unmeasured."""

    metric: str
    devices: tuple[str, ...]
    scores: FloatArray


@dataclass(frozen=True, eq=False)
class DeviceScores:
    """For each method, the score with each of `devices` as the test device on every channel."""

    metric: str
    devices: tuple[str, ...]
    scores: dict[str, FloatArray]
    verdicts: tuple[Verdict | None, ...]


@dataclass(frozen=True, eq=False)
class OrderEffect:
    """The TS score for each order, given as positions in the plan. The plan's own order comes first."""

    metric: str
    orders: tuple[tuple[int, ...], ...]
    scores: FloatArray


def transfer_matrix(
    bank: StateBank, ridge: float | None = 1e-16, progress: Progress = no_progress
) -> TransferMatrix:
    """The classical readout of each device, on every channel, scored on each device."""
    require_open_loop(bank, "a transfer matrix")
    trainable = measured_devices(bank, rows_trained(bank.problem))
    testable = measured_devices(bank, rows_tested(bank.problem))
    scores = np.full((len(bank.devices),) * 2, np.nan)
    use_one_blas_thread()
    for row, device in enumerate(bank.devices):
        progress(row, len(bank.devices))
        if device in trainable:
            # Classical training never looks at the test set, so any other will do.
            plan = Plan(((device,) * bank.channels,), (device + "'",) * bank.channels, ridge=ridge)
            readouts = _fold_readouts(bank, plan, CLASSICAL)
            for other in testable:
                scores[row, bank.devices.index(other)] = _score_on(bank, readouts, other)
    progress(len(bank.devices), len(bank.devices))
    return TransferMatrix(bank.problem.metric, bank.devices, scores)


def leave_one_out(
    bank: StateBank, mode: int = 1, ridge: float | None = 1e-16, progress: Progress = no_progress
) -> DeviceScores:
    """Each fully measured device tests in turn, while all the others train."""
    require_open_loop(bank, "leave-one-out scores")
    devices = measured_devices(bank, rows_used(bank.problem))
    if len(devices) < 3:
        raise InputError(f"Leaving one out needs 3 fully measured devices, and there are {len(devices)}.")
    found, verdicts = [], []
    for done, device in enumerate(devices):
        progress(done, len(devices))
        others = [other for other in devices if other != device]
        # Staggered, since sets of one device on every channel cover the pool badly.
        stagger = max(1, len(others) // bank.channels)
        sets = tuple(
            tuple(others[(first + channel * stagger) % len(others)] for channel in range(bank.channels))
            for first in range(len(others))
        )
        plan = Plan(sets, (device,) * bank.channels, mode, ridge)
        found.append(complete_scores(bank, plan, (CLASSICAL, TS, SELF_TRAINED)))
        verdicts.append(range_verdict(bank.indicator, plan.train, plan.test))
    progress(len(devices), len(devices))
    scores = {method: np.array([scores[method] for scores in found]) for method in found[0]}
    return DeviceScores(bank.problem.metric, devices, scores, tuple(verdicts))


def device_scores(bank: StateBank, plan: Plan, progress: Progress = no_progress) -> DeviceScores:
    """The plan's readouts on each measured device that does not train. Classical is there if measured."""
    require_open_loop(bank, "scores on other devices")
    require_known(bank, *plan.train)
    training = {device for devices in plan.train for device in devices}
    devices = tuple(
        name for name in measured_devices(bank, rows_tested(bank.problem)) if name not in training
    )
    use_one_blas_thread()
    readouts = {TS.key: _fold_readouts(bank, plan, TS)}
    with suppress(InputError):
        readouts = {CLASSICAL.key: _fold_readouts(bank, plan, CLASSICAL)} | readouts
    scores = {method: np.empty(len(devices)) for method in readouts}
    for index, device in enumerate(devices):
        for method in readouts:
            scores[method][index] = _score_on(bank, readouts[method], device)
        progress(index + 1, len(devices))
    verdicts = tuple(range_verdict(bank.indicator, plan.train, (name,) * bank.channels) for name in devices)
    return DeviceScores(bank.problem.metric, devices, scores, verdicts)


def order_effect(
    bank: StateBank, plan: Plan, progress: Progress = no_progress, *, closed_loop: ClosedLoop | None = None
) -> OrderEffect:
    """TS with the training sets in every order, or in 120 fixed random ones when there are more."""
    orders = _orders(len(plan.train))
    scores = np.empty(len(orders))
    for index, order in enumerate(orders):
        permuted = replace(plan, train=tuple(plan.train[position] for position in order))
        scores[index] = complete_scores(bank, permuted, [TS], closed_loop)[TS.key]
        progress(index + 1, len(orders))
    return OrderEffect(bank.problem.metric, orders, scores)


def _orders(count: int) -> tuple[tuple[int, ...], ...]:
    if factorial(count) <= _MOST_ORDERS:
        return tuple(permutations(range(count)))
    random = np.random.default_rng(0)
    orders = dict.fromkeys([tuple(range(count))])
    while len(orders) < _MOST_ORDERS:
        orders[tuple(random.permutation(count).tolist())] = None
    return tuple(orders)


def _fold_readouts(bank: StateBank, plan: Plan, method: Method) -> list[Readout]:
    for devices, rows in method.rows(bank.problem, plan, rows_trained(bank.problem)):
        require_measured(bank, {devices: rows})
    return [method.train(bank, plan, split.train) for split in splits(bank.problem)]


def _score_on(bank: StateBank, readouts: list[Readout], device: str) -> float:
    return score_readouts(bank, readouts, (device,) * bank.channels).score
