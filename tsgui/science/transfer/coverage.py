"""What the devices' indicator, dI(t1), says about a choice of training sets before any task is measured."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from itertools import combinations
from typing import Any

import numpy as np

from tsgui.science.arrays import BoolArray, FloatArray, IntArray
from tsgui.science.errors import InputError
from tsgui.science.plan import DeviceSet, short_name

# Fractions of the pool's span.
_CUTOFF = 0.1
_NARROW = 0.5
_ROUNDING = 1e-9
# Channels whose correlation is above this count as moving together.
_IN_STEP = 0.9
# Spread below this variance (of a span of 1) counts as none when designs are compared.
_NEGLIGIBLE_VARIANCE = 1e-3


@dataclass(frozen=True, eq=False)
class Verdict:
    """`distance` is from the test set to the nearest training set. It, `cutoff` and the points, which have
    one coordinate per channel, are in the indicator's unit."""

    in_range: bool
    in_hull: bool
    distance: float
    cutoff: float
    train_points: FloatArray
    test_point: FloatArray


@dataclass(frozen=True)
class Suggestion:
    train: tuple[DeviceSet, ...]
    reason: str


def known_values(indicator: Mapping[str, float]) -> dict[str, float]:
    return {device: float(value) for device, value in indicator.items() if np.isfinite(value)}


def _points(known: Mapping[str, float], sets: Sequence[DeviceSet]) -> FloatArray | None:
    if not sets or not all(device in known for devices in sets for device in devices):
        return None
    if len({len(devices) for devices in sets}) > 1:
        raise InputError("Every set needs one device per channel.")
    return np.array([[known[device] for device in devices] for devices in sets])


def range_verdict(
    indicator: Mapping[str, float], train_sets: Sequence[DeviceSet], test_set: DeviceSet
) -> Verdict | None:
    """Whether the test set lies in the training sets' convex hull, or within the cutoff of one of them.

    None when a device has no indicator, or there is no training set.
    """
    known = known_values(indicator)
    points = _points(known, [*train_sets, test_set])
    if points is None or not train_sets:
        return None
    return verdict_at(points[:-1], points[-1], default_cutoff(known))


def default_cutoff(indicator: Mapping[str, float]) -> float:
    return _CUTOFF * float(np.ptp(list(known_values(indicator).values())))


def verdict_at(train_points: FloatArray, test_point: FloatArray, cutoff: float) -> Verdict:
    """`range_verdict` from the indicator's values: (set, channel) for training, (channel) for the test."""
    offsets = train_points - test_point
    distance = float(np.linalg.norm(offsets, axis=1).min())
    in_hull = _surround_origin(offsets)
    return Verdict(in_hull or _near(distance, cutoff), in_hull, distance, cutoff, train_points, test_point)


def cases_in_range(points: FloatArray, test_points: FloatArray, cutoff: float) -> BoolArray:
    """The verdicts of many cases at once, from (case, set, channel) and (case, channel)."""
    offsets = points - test_points[:, None]
    found = _near(np.linalg.norm(offsets, axis=2).min(axis=1), cutoff)
    slack = _ROUNDING * np.abs(offsets).max()
    in_box = ((offsets.min(axis=1) <= slack) & (offsets.max(axis=1) >= -slack)).all(axis=1)
    for case in np.flatnonzero(in_box & ~found):
        found[case] = _surround_origin(offsets[case])
    return found


def _near(distance: Any, cutoff: float) -> Any:
    return distance <= cutoff * (1 + _ROUNDING)


def _surround_origin(points: FloatArray) -> bool:
    # Asks for weights of sum 1, none negative, that balance the points. Unlike a hull, this may be flat.
    system = np.vstack([points.T / (np.abs(points).max() or 1.0), np.ones(len(points))])
    wanted = np.append(np.zeros(points.shape[1]), 1.0)
    weights, _, rank, _ = np.linalg.lstsq(system, wanted)
    if weights.min() < 0 and rank < len(points):
        # Other weights balance them too. Only then is the search needed, which is slow to load.
        from scipy.optimize import nnls

        weights, _ = nnls(system, wanted, maxiter=100 * len(points))
    return bool(np.linalg.norm(system @ weights.clip(0) - wanted) <= _ROUNDING)


def suggest(indicator: Mapping[str, float], channels: int, n: int, exclude: Iterable[str] = ()) -> Suggestion:
    """The n training sets that best cover the pool, without the devices in `exclude`.

    Each channel gets n devices at even steps through the pool's ranking, in an order that makes the
    channels vary as independently as n sets allow: a D-optimal Latin hypercube.
    """
    excluded = set(exclude)
    pool = {device: value for device, value in known_values(indicator).items() if device not in excluded}
    if n < 1 or channels < 1:
        raise InputError("Ask for at least one training set, on at least one channel.", "sets")
    if not pool:
        raise InputError("No device that could train has a ΔI(t1) yet. Characterize the devices first.")
    if n > len(pool) ** channels:
        raise InputError(
            f"{n} different sets need at least {devices_for(n, channels)} characterized devices, "
            f"and {len(pool)} can be used.",
            "sets",
        )
    names = sorted(pool, key=pool.__getitem__)
    if n == 1:
        typical = names[(len(names) - 1) // 2]
        reason = (
            f"One set cannot span a range, so it uses device {short_name(typical)}, the median of the pool "
            "in ΔI(t1)."
        )
        return Suggestion(((typical,) * channels,), reason)
    values = np.array([pool[name] for name in names])
    values = (values - values[0]) / (np.ptp(values) or 1.0)
    levels = np.rint(np.linspace(0, len(names) - 1, n)).astype(np.int64)
    design = _decorrelated(values, levels, channels)
    chosen = ", ".join(short_name(names[level]) for level in np.unique(levels))
    reason = f"Devices {chosen} span the pool from its lowest ΔI(t1) to its highest"
    if channels > 1:
        reason += (
            ", and take turns on the channels so that the readout cannot count on them changing together"
        )
    if n == 2 < channels:
        reason += "; two sets show it only one way of changing, so a third helps a lot"
    return Suggestion(tuple(tuple(names[level] for level in row) for row in design), reason + ".")


def devices_for(sets: int, channels: int) -> int:
    """The fewest devices that make so many different sets."""
    return next(count for count in range(1, sets + 1) if count**channels >= sets)


def _decorrelated(values: FloatArray, levels: IntArray, channels: int) -> IntArray:
    """(set, channel), each column an order of `levels`. Swaps improve a Latin square while any can."""

    def merit(design: IntArray) -> tuple[int, float]:
        covariance = np.atleast_2d(np.cov(values[design].T)) + _NEGLIGIBLE_VARIANCE * np.eye(channels)
        return len(set(map(tuple, design.tolist()))), round(float(np.linalg.slogdet(covariance)[1]), 6)

    design = np.column_stack([np.roll(levels, -channel) for channel in range(channels)])
    best, improved = merit(design), True
    while improved:
        improved = False
        for channel in range(1, channels):
            for one, other in combinations(range(len(levels)), 2):
                trial = design.copy()
                trial[[one, other], channel] = design[[other, one], channel]
                if (found := merit(trial)) > best:
                    design, best, improved = trial, found, True
    return design


def coverage_warning(indicator: Mapping[str, float], train_sets: Sequence[DeviceSet]) -> str | None:
    """What is wrong with how these sets cover the pool, if the indicator shows anything."""
    known = known_values(indicator)
    points = _points(known, train_sets)
    if points is None or not (span := max(known.values()) - min(known.values())):
        return None
    if len(set(train_sets)) == 1:
        return (
            "One training set shows the readout no variation between devices. Add sets that differ from it."
        )
    covered = np.ptp(points, axis=0) / span
    channels = points.shape[1]
    if covered.min() < _NARROW:
        where = f"On channel {covered.argmin() + 1}, the" if channels > 1 else "The"
        return (
            f"{where} training devices cover only {covered.min():.0%} of the pool's range of ΔI(t1). "
            "Include a lower or a higher device."
        )
    if channels > 1 and np.corrcoef(points.T).min() > _IN_STEP:
        return (
            "All channels are low together and high together, so the readout never meets a set that mixes "
            "low and high devices. Put the low and the high devices on different channels in each set."
        )
    return None
