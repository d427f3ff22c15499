"""Scores across the devices of a bank, and across the orders of a plan."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, replace
from itertools import permutations
from math import factorial

import numpy as np

from tsgui.science.arrays import FloatArray
from tsgui.science.bank import StateBank
from tsgui.science.errors import InputError
from tsgui.science.fitting.bank_cache import use_one_blas_thread
from tsgui.science.fitting.calibration import Response, stretch_rows
from tsgui.science.fitting.splits import rows_tested, rows_trained, rows_used, splits
from tsgui.science.fitting.state_rows import measured_devices, require_known, require_measured
from tsgui.science.methods import (
    CLASSICAL,
    CLASSICAL_CALIBRATED,
    SELF_TRAINED,
    TS,
    TS_CALIBRATED,
    Method,
    applicable,
)
from tsgui.science.methods.calibrated import Calibrated
from tsgui.science.plan import Plan
from tsgui.science.problem import Examples
from tsgui.science.progress import Progress, no_progress
from tsgui.science.transfer.coverage import Verdict, range_verdict
from tsgui.science.transfer.evaluation import (
    ClosedLoop,
    complete_scores,
    evaluate,
    require_open_loop,
    score_readouts,
)

_MOST_ORDERS = 120
_STRETCHES = {"frame": (10, 20, 40, 80, 160, 320), "example": (2, 5, 10, 20, 40)}


@dataclass(frozen=True, eq=False)
class TransferMatrix:
    """`scores` is (training device, test device), NaN where rows are unmeasured."""

    metric: str
    devices: tuple[str, ...]
    scores: FloatArray
    calibrated: bool = False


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


@dataclass(frozen=True, eq=False)
class StretchScores:
    """For each method that uses the stretch, its score at each length; NaN where rows are lacking."""

    unit: str
    lengths: tuple[int, ...]
    scores: dict[str, FloatArray]


def stretch_scores(
    bank: StateBank, plan: Plan, progress: Progress = no_progress, *, closed_loop: ClosedLoop | None = None
) -> StretchScores:
    unit = "example" if isinstance(bank.problem, Examples) else "frame"
    direct = applicable(replace(plan, calibration=0))
    methods = [method for method in applicable(plan) if method not in direct]
    lengths, found = sorted({*_STRETCHES[unit], plan.calibration}), {}
    for done, length in enumerate(lengths):
        progress(done, len(lengths))
        if scores := evaluate(
            bank, replace(plan, calibration=length), methods=methods, closed_loop=closed_loop
        ).scores:
            found[length] = scores
    if not found:
        raise InputError("No calibration stretch is measured yet.")
    curves = {
        each.key: np.array([scores.get(each.key, np.nan) for scores in found.values()]) for each in methods
    }
    return StretchScores(
        unit, tuple(found), {key: each for key, each in curves.items() if np.isfinite(each).any()}
    )


def transfer_matrix(
    bank: StateBank, ridge: float | None = 1e-16, progress: Progress = no_progress, *, calibration: int = 0
) -> TransferMatrix:
    """The classical readout of each device, on every channel, scored on each device, calibrated if asked."""
    require_open_loop(bank, "a transfer matrix")
    trainable = measured_devices(bank, rows_trained(bank.problem))
    testable = measured_devices(bank, rows_tested(bank.problem))
    scores = np.full((len(bank.devices),) * 2, np.nan)
    use_one_blas_thread()
    for row, device in enumerate(bank.devices):
        progress(row, len(bank.devices))
        if device in trainable:
            # Classical training never looks at the test set, so any other will do.
            own, any_other = (device,) * bank.channels, (device + "'",) * bank.channels
            plan = Plan((own,), any_other, ridge=ridge, calibration=calibration)
            score_on = _scorer(bank, plan, CLASSICAL_CALIBRATED if calibration else CLASSICAL)
            for other in testable:
                scores[row, bank.devices.index(other)] = score_on(other)
    progress(len(bank.devices), len(bank.devices))
    if np.isnan(scores).all():
        raise InputError("No device is fully measured on every channel yet.")
    return TransferMatrix(bank.problem.metric, bank.devices, scores, bool(calibration))


def leave_one_out(
    bank: StateBank,
    mode: int = 1,
    ridge: float | None = 1e-16,
    progress: Progress = no_progress,
    *,
    calibration: int = 0,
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
        plan = Plan(sets, (device,) * bank.channels, mode, ridge, calibration=calibration)
        found.append(complete_scores(bank, plan, (CLASSICAL, TS, TS_CALIBRATED, SELF_TRAINED)))
        verdicts.append(range_verdict(bank.indicator, plan.train, plan.test))
    progress(len(devices), len(devices))
    scores = {method: np.array([scores[method] for scores in found]) for method in found[0]}
    return DeviceScores(bank.problem.metric, devices, scores, tuple(verdicts))


def device_scores(bank: StateBank, plan: Plan, progress: Progress = no_progress) -> DeviceScores:
    """The plan's readouts on each measured device that does not train.

    Those beside TS are there if measured.
    """
    require_open_loop(bank, "scores on other devices")
    require_known(bank, *plan.train)
    training = {device for devices in plan.train for device in devices}
    devices = tuple(
        name for name in measured_devices(bank, rows_tested(bank.problem)) if name not in training
    )
    use_one_blas_thread()
    scorers = {}
    for method in applicable(plan, (CLASSICAL, TS, TS_CALIBRATED)):
        with suppress(*(() if method is TS else (InputError,))):
            scorers[method.key] = _scorer(bank, plan, method)
    scores = {method: np.empty(len(devices)) for method in scorers}
    for index, device in enumerate(devices):
        for key, score_on in scorers.items():
            scores[key][index] = score_on(device)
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


def _scorer(bank: StateBank, plan: Plan, method: Method) -> Callable[[str], float]:
    """Trains once, then scores any device on every channel. NaN where that device cannot be calibrated."""
    folds = [split.train for split in splits(bank.problem)]
    for train in folds:
        for devices, rows in method.rows(bank.problem, plan, train):
            if devices != plan.test:
                require_measured(bank, {devices: rows})
    if not isinstance(method, Calibrated):
        readouts = [method.train(bank, plan, train) for train in folds]
        return lambda device: score_readouts(bank, readouts, (device,) * bank.channels).score
    trained = [
        (method.calibration(bank, plan, train), stretch_rows(bank.problem, plan.calibration, train))
        for train in folds
    ]

    def score_on(device: str) -> float:
        devices = (device,) * bank.channels
        with suppress(InputError):
            require_measured(bank, {devices: np.logical_or.reduce([stretch for _, stretch in trained])})
            adapted = [
                each.readout_for(Response.measured(bank, devices, stretch)) for each, stretch in trained
            ]
            return score_readouts(bank, adapted, devices).score
        return np.nan

    return score_on
