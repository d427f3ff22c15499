"""Measured states, as every analysis sees them."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field

from tsgui.science.arrays import BoolArray, FloatArray
from tsgui.science.problem import Problem


@dataclass(frozen=True, eq=False)
class StateBank:
    """States of each device on each channel, with the problem that they serve.

    `states(channel, device)` gives (row, feature), with NaN in rows not yet measured. It never changes
    its answer, so results may be cached per bank. `indicator` is dI(t1) of the devices that have one.
    `inputs` is the unmasked input as (row, feature), where known, for the no-device control.
    `spoiled` marks, by (channel, device), the NaN rows that were measured but gave no reading.
    """

    problem: Problem
    devices: tuple[str, ...]
    channels: int
    states: Callable[[int, str], FloatArray]
    indicator: Mapping[str, float] = field(default_factory=dict)
    inputs: FloatArray | None = None
    spoiled: Mapping[tuple[int, str], BoolArray] = field(default_factory=dict)
