"""How a quantity varies: between devices (spread, ANOVA and the ICC), and from trial to trial."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from tsgui.science.arrays import FloatArray
from tsgui.science.errors import InputError
from tsgui.science.f_distribution import f_tail, f_with_tail

#: The paper's significance level.
ALPHA = 1e-4
_MIN_TREND_TRIALS = 5
# A smaller drift is no cause to measure again, however certain it is.
_MIN_TREND = 0.02


@dataclass(frozen=True)
class Spread:
    """Every device weighs alike in `mean`. A standard deviation that the counts do not give is NaN."""

    devices: int
    trials: int
    mean: float
    #: Of the devices' means.
    device_sd: float
    #: Of the trials about their device's mean, pooled.
    cycle_sd: float
    #: `device_sd` without the part that the trials' own scatter accounts for.
    net_device_sd: float
    #: `cycle_sd` as a share of the mean of the devices that it comes from: those with several trials.
    cycle_cv: float

    def cv(self, sd: float) -> float:
        return sd / abs(self.mean) if self.mean else math.nan


def spread_of(samples: Sequence[FloatArray]) -> Spread:
    """One array of trials per device, none of them empty."""
    means, counts = np.array([each.mean() for each in samples]), np.array([each.size for each in samples])
    freedom = int(counts.sum()) - counts.size
    between = float(means.var(ddof=1)) if means.size > 1 else math.nan
    within = sum(float(each.var()) * each.size for each in samples) / freedom if freedom else math.nan
    net = np.maximum(between - np.nan_to_num(within) * np.mean(1 / counts), 0)
    repeated = abs(float(means[counts > 1].mean())) if freedom else 0
    return Spread(
        counts.size,
        int(counts.sum()),
        float(means.mean()),
        math.sqrt(between),
        math.sqrt(within),
        math.sqrt(net),
        math.sqrt(within) / repeated if repeated else math.nan,
    )


def find_strays(means: Mapping[str, float]) -> list[str]:
    """The few devices, if any, that are ten times above or below the median."""
    median = np.median(np.abs([*means.values()]))
    far = [name for name, mean in means.items() if not median / 10 <= abs(mean) <= median * 10]
    return far if len(far) <= len(means) / 4 else []


@dataclass(frozen=True)
class Variation:
    groups: int
    trials: int
    f: float
    p: float
    icc: float
    icc_interval: tuple[float, float]


def analyse_variation(samples: Sequence[FloatArray]) -> Variation:
    """One array of trials per device. Counts may differ; the interval is Searle's, at 95 %.

    A device with one trial is left out: its own scatter is unknown, and would pass for that of the others.
    """
    if sum(len(values) > 0 for values in samples) < 2:
        raise InputError("Too few to compare: at least two need a usable value.")
    samples = [values for values in samples if len(values) > 1]
    counts = np.array([len(values) for values in samples])
    groups, trials = len(samples), int(counts.sum())
    if groups < 2:
        raise InputError("Too few trials: repeat the measurement on at least two devices.")
    means = np.array([values.mean() for values in samples])
    between_df, within_df = groups - 1, trials - groups
    between = float(counts @ (means - counts @ means / trials) ** 2) / between_df
    within = sum(float(np.sum((values - values.mean()) ** 2)) for values in samples) / within_df
    if all(np.ptp(values) == 0 for values in samples):
        raise InputError("Repeated trials are identical, so there is no scatter to compare with.")
    n0 = (trials - float(counts @ counts) / trials) / between_df
    f = between / within

    def icc(ratio: float) -> float:
        return float((ratio - 1) / (ratio + n0 - 1))

    low, high = (icc(f / f_with_tail(tail, between_df, within_df)) for tail in (0.025, 0.975))
    return Variation(groups, trials, f, f_tail(f, between_df, within_df), icc(f), (low, high))


def find_trend(values: Sequence[float]) -> float | None:
    """The relative change from the first trial to the last, if it is significant and large enough to matter.

    A device that has not rested creeps at first and then levels off, and one that ages drifts steadily. So
    lines are fitted against the trial's number, its logarithm and its inverse, and the best one is judged.
    """
    usable = np.isfinite(values)
    number, found = np.flatnonzero(usable) + 1.0, np.asarray(values)[usable]
    if found.size < _MIN_TREND_TRIALS or np.ptp(found) == 0:
        return None
    shapes = (number, np.log(number), 1 / number)
    r, shape = max(((np.corrcoef(each, found)[0, 1], each) for each in shapes), key=lambda fit: abs(fit[0]))
    freedom = found.size - 2
    t = abs(r) * np.sqrt(freedom / max(1 - r**2, 1e-300))
    first, last = np.polyval(np.polyfit(shape, found, 1), shape[[0, -1]])
    if f_tail(float(t) ** 2, 1, freedom) * len(shapes) >= ALPHA or abs(last - first) < _MIN_TREND * abs(
        first
    ):
        return None
    return float((last - first) / first)
