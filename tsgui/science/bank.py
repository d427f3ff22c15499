"""Measured states, as every analysis sees them."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from functools import cache

import numpy as np

from tsgui.science.arrays import BoolArray, FloatArray
from tsgui.science.features import FeatureSettings, feature_problem, feature_rows
from tsgui.science.problem import Problem


@dataclass(frozen=True, eq=False)
class StateBank:
    """States of each device on each channel, with the problem that they serve.

    `states(channel, device)` gives (row, feature), with NaN in rows not yet measured. It never changes
    its answer, so results may be cached per bank. `indicator` is dI(t1) of the devices that have one.
    `inputs` is the unmasked input as (row, feature), where known, for the no-device control.
    `spoiled` marks, by (channel, device), the NaN rows that were measured but gave no reading.
    Where the states are `features` of other states, `raw` is the bank of those.
    """

    problem: Problem
    devices: tuple[str, ...]
    channels: int
    states: Callable[[int, str], FloatArray]
    indicator: Mapping[str, float] = field(default_factory=dict)
    inputs: FloatArray | None = None
    spoiled: Mapping[tuple[int, str], BoolArray] = field(default_factory=dict)
    features: FeatureSettings = field(default_factory=FeatureSettings)
    raw: "StateBank | None" = None

    def with_features(self, features: FeatureSettings) -> "StateBank":
        def rows(values: FloatArray) -> FloatArray:
            return feature_rows(values, self.problem, features)

        return replace(
            self,
            problem=feature_problem(self.problem, features),
            states=cache(lambda channel, name: rows(self.states(channel, name))),
            inputs=None if self.inputs is None else rows(self.inputs),
            spoiled={
                key: np.isnan(rows(np.where(bad, np.nan, 0.0)[:, None])[:, 0])
                for key, bad in self.spoiled.items()
            },
            features=features,
            raw=self,
        )
