"""Every method on many random choices of training and test sets."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import product
from typing import Any, Self

import numpy as np

from tsgui.science.arrays import BoolArray, FloatArray, IntArray
from tsgui.science.bank import StateBank
from tsgui.science.errors import InputError
from tsgui.science.fitting.bank_cache import on_all_cores, use_one_blas_thread
from tsgui.science.fitting.metrics import better_sign
from tsgui.science.fitting.splits import rows_trained, splits
from tsgui.science.methods import CLASSICAL, METHODS, SELF_TRAINED, TS, Method, applicable, with_role
from tsgui.science.plan import Plan
from tsgui.science.progress import Progress, no_progress
from tsgui.science.transfer.cases import draw_cases
from tsgui.science.transfer.coverage import cases_in_range, default_cutoff, known_values
from tsgui.science.transfer.evaluation import complete_scores, evaluate, require_open_loop

#: The numbers of training sets in each case: the columns of a study's arrays.
SET_COUNTS = (2, 3, 4, 5)
_MOST_CASES = 100_000
# Stored as they are. One that an older study lacks takes its default.
_PLAIN_FIELDS = ("metric", "seed", "mode", "ridge", "calibration", "unseen", "ridge_chosen_once")


@dataclass(frozen=True)
class RangeTest:
    """Two-sided Mann-Whitney test of the TS scores of in-range cases against the others."""

    inside: int
    outside: int
    median_inside: float
    median_outside: float
    p: float


@dataclass(frozen=True, eq=False)
class Study:
    """Scores, `in_range` and what follows from them are (case, n), with a column for each of SET_COUNTS.

    `sets` is (case, set, channel) and indexes `devices`: the test set, then the training sets in order.
    `in_range` is None when a device has no indicator. `variation` (case) is how much the test set's states
    differ from the first training set's, as a fraction of their size. `controls` are the same in all cases.
    """

    metric: str
    devices: tuple[str, ...]
    seed: int
    mode: int
    ridge: float | None
    sets: IntArray
    scores: dict[str, FloatArray]
    in_range: BoolArray | None
    variation: FloatArray
    controls: dict[str, float]
    calibration: int = 0
    #: Whether the cases were drawn so that no device of a test set trains.
    unseen: bool = False
    #: Whether each fold's lambda was chosen on the first case's first training set, and served all cases.
    ridge_chosen_once: bool = False

    @property
    def cases(self) -> int:
        return len(self.sets)

    def plan(self, case: int, n: int) -> Plan:
        sets = self.sets[case, : _column(n) + SET_COUNTS[0] + 1]
        return _plan(self.devices, sets, self.mode, self.ridge, self.calibration)

    def shares_devices(self, n: int = 3) -> BoolArray:
        """For each case, whether a device of its test set also trains, on any channel."""
        return (self.sets[:, 1 : n + 1, :, None] == self.sets[:, None, None, 0]).any(axis=(1, 2, 3))

    def median_and_worst(self, n: int = 3, cases: BoolArray | None = None) -> dict[str, tuple[float, float]]:
        """Each method's median, and the score that 95 % of the cases match or beat."""
        sign, found = better_sign(self.metric), {key: (score, score) for key, score in self.controls.items()}
        for key, scores in self.scores.items():
            own = scores[slice(None) if cases is None else cases, _column(n)]
            found[key] = (
                float(np.median(own)),
                -sign * float(np.quantile(-sign * own, 0.95, method="inverted_cdf")),
            )
        return {key: found[key] for key in METHODS if key in found}

    @property
    def opportunity(self) -> FloatArray:
        """O: by how much self-training beats classical transfer."""
        return self._lead(SELF_TRAINED, CLASSICAL)

    @property
    def gain(self) -> FloatArray:
        """G: by how much TS beats classical transfer."""
        return self._lead(TS, CLASSICAL)

    @property
    def advantage(self) -> dict[str, FloatArray]:
        """A: by how much TS beats each rival."""
        return {rival.key: self._lead(TS, rival) for rival in with_role("rival") if rival.key in self.scores}

    def _lead(self, method: Method, other: Method) -> FloatArray:
        return better_sign(self.metric) * (self.scores[method.key] - self.scores[other.key])

    def range_test(self, n: int = 3) -> RangeTest | None:
        """None unless there are cases both in and out of range."""
        from scipy.stats import mannwhitneyu

        if self.in_range is None:
            return None
        scores, in_range = self.scores[TS.key][:, _column(n)], self.in_range[:, _column(n)]
        inside, outside = scores[in_range], scores[~in_range]
        if not (inside.size and outside.size):
            return None
        p = mannwhitneyu(inside, outside).pvalue
        medians = float(np.median(inside)), float(np.median(outside))
        return RangeTest(inside.size, outside.size, *medians, float(p) if np.ptp(scores) else 1.0)

    def summary(self) -> dict[str, Any]:
        """The figures at n = 3, as `tsgui study` prints them."""
        figures = self.median_and_worst()
        return {
            "cases": self.cases,
            "metric": self.metric,
            "in_range": None if self.in_range is None else int(self.in_range[:, _column(3)].sum()),
            "median": {key: median for key, (median, _) in figures.items()},
            "worst": {key: worst for key, (_, worst) in figures.items()},
            "sharing_devices": int(self.shares_devices().sum()),
            "ridge_chosen_once": self.ridge_chosen_once,
        }

    def to_arrays(self) -> tuple[dict[str, np.ndarray], dict[str, Any]]:
        """Numeric arrays, and everything else in a form that JSON can hold."""
        arrays: dict[str, np.ndarray] = {"sets": self.sets, "variation": self.variation, **self.scores}
        if self.in_range is not None:
            arrays["in_range"] = self.in_range
        meta = {key: getattr(self, key) for key in _PLAIN_FIELDS} | self.controls
        return arrays, meta | {"devices": list(self.devices)}

    @classmethod
    def from_arrays(cls, arrays: Mapping[str, np.ndarray], meta: Mapping[str, Any]) -> Self:
        return cls(
            **{key: meta[key] for key in _PLAIN_FIELDS if key in meta},
            devices=tuple(meta["devices"]),
            sets=arrays["sets"],
            scores={method: arrays[method] for method in METHODS if method in arrays},
            in_range=arrays["in_range"].astype(bool) if "in_range" in arrays else None,
            variation=arrays["variation"],
            controls={key: meta[key] for key in METHODS if meta.get(key) is not None},
        )


def run_study(
    bank: StateBank,
    cases: int,
    *,
    seed: int,
    mode: int = 1,
    ridge: float | None = 1e-16,
    calibration: int = 0,
    unseen: bool = False,
    progress: Progress = no_progress,
) -> Study:
    """Draw `cases` cases from the fully measured devices of each channel, and score every method on them."""
    require_open_loop(bank, "a study")
    if not 1 <= cases <= _MOST_CASES:
        raise InputError(f"A study takes from 1 to {_MOST_CASES:,} cases.", "cases")
    if seed < 0:
        raise InputError("The seed cannot be negative.", "seed")
    sets = draw_cases(bank, cases, 1 + max(SET_COUNTS), seed, unseen)
    first = _plan(bank.devices, sets[0], mode, ridge, calibration)
    controls = evaluate(bank, first, methods=with_role("control")).scores
    methods = [method for method in applicable(first) if method.role != "control"]
    scores = {method.key: np.full((cases, len(SET_COUNTS)), np.nan) for method in methods}
    batched = _score_in_batches(bank, sets, first, [each for each in methods if each.batch], scores, progress)

    def score_rest(case: int) -> None:
        found: dict[object, float] = {}
        for (column, n), method in product(enumerate(SET_COUNTS), methods):
            if np.isnan(scores[method.key][case, column]):
                plan = _plan(bank.devices, sets[case, : n + 1], mode, ridge, calibration)
                # Some methods use the same sets whatever n is.
                key = method, *(devices for devices, _ in method.rows(bank.problem, plan, trained))
                if key not in found:
                    found[key] = complete_scores(bank, plan, [method])[method.key]
                scores[method.key][case, column] = found[key]

    # What batches cannot do, or not accurately, is evaluated case by case.
    left, trained = np.flatnonzero(np.isnan(sum(scores.values())).any(axis=1)), splits(bank.problem)[0].train
    on_all_cores(score_rest, left.tolist(), lambda done: progress(cases - len(left) + done, cases))
    progress(cases, cases)
    return Study(
        metric=bank.problem.metric,
        devices=bank.devices,
        seed=seed,
        mode=mode,
        ridge=ridge,
        sets=sets,
        scores=scores,
        in_range=_in_range(bank, sets),
        variation=_variation(bank, sets[:, 0], sets[:, 1]),
        controls=controls,
        calibration=calibration,
        unseen=unseen,
        ridge_chosen_once=batched and ridge is None,
    )


def _score_in_batches(
    bank: StateBank,
    sets: IntArray,
    plan: Plan,
    methods: Sequence[Method],
    scores: dict[str, FloatArray],
    progress: Progress,
) -> bool:
    """Fill in `scores` (case, n) wherever batches are accurate. False if they do not suit the bank."""
    # Here, because numba takes a moment to load.
    from tsgui.science.fitting.batches import BatchFits, CaseBatch, is_wide, suits_batches
    from tsgui.science.fitting.wide_batches import WideFits

    # A narrow fit is cheap enough to choose its own lambda.
    if not suits_batches(bank, sets) or (plan.ridge is None and not is_wide(bank)):
        return False
    use_one_blas_thread()
    ridges = (
        CLASSICAL.ridges(bank, plan) if plan.ridge is None else np.full(len(splits(bank.problem)), plan.ridge)
    )
    devices, sets = np.unique(sets, return_inverse=True)
    fits = (WideFits if is_wide(bank) else BatchFits)(bank, devices, plan, ridges)

    def score(first: int) -> None:
        cases = slice(first, first + fits.size)
        batch = CaseBatch(fits, sets[cases, 0], sets[cases, 1:], SET_COUNTS)
        readouts = {method.key: method.batch(batch) for method in methods if method.batch}
        found = fits.scores(
            sets[cases], np.stack([one for some in readouts.values() for one in some], axis=2)
        )
        ends = np.cumsum([len(some) for some in readouts.values()])
        for key, columns in zip(readouts, np.split(found, ends[:-1], axis=1), strict=True):
            scores[key][cases] = columns

    on_all_cores(score, range(0, len(sets), fits.size), lambda done: progress(done * fits.size, len(sets)))
    return True


def _column(n: int) -> int:
    if n not in SET_COUNTS:
        raise InputError(f"A study has {SET_COUNTS[0]} to {SET_COUNTS[-1]} training sets, not {n}.")
    return SET_COUNTS.index(n)


def _plan(devices: tuple[str, ...], sets: IntArray, mode: int, ridge: float | None, calibration: int) -> Plan:
    test, *train = (tuple(devices[index] for index in row) for row in sets)
    return Plan(tuple(train), test, mode, ridge, calibration=calibration)


def _in_range(bank: StateBank, sets: IntArray) -> BoolArray | None:
    known = known_values(bank.indicator)
    points = np.array([known.get(device, np.nan) for device in bank.devices])[sets]
    if np.isnan(points).any():
        return None
    cutoff = default_cutoff(known)
    return np.column_stack([cases_in_range(points[:, 1 : n + 1], points[:, 0], cutoff) for n in SET_COUNTS])


def _variation(bank: StateBank, test: IntArray, first: IntArray) -> FloatArray:
    """Compares each feature's mean and standard deviation, which noise hardly moves."""
    trained = rows_trained(bank.problem)
    difference, size = np.zeros(len(test)), np.zeros(len(test))
    for channel in range(bank.channels):
        used, index = np.unique([test[:, channel], first[:, channel]], return_inverse=True)
        states = (bank.states(channel, bank.devices[device])[trained] for device in used)
        profiles = np.array([np.append(rows.mean(axis=0), rows.std(axis=0)) for rows in states])
        products = profiles @ profiles.T
        one, other = index
        size += products[one, one] + products[other, other]
        difference += products[one, one] + products[other, other] - 2 * products[one, other]
    return np.sqrt(2 * difference.clip(0) / np.where(size, size, 1.0))
