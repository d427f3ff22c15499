"""A sweep: one or two settings of the present waveform, each through a row of values."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, fields, replace
from functools import cached_property
from itertools import product

import numpy as np

from tsgui.science.encoding import TUNED, EncodingSettings, draw_masks
from tsgui.science.errors import InputError
from tsgui.science.tuning.candidates import Candidate, round_step
from tsgui.science.tuning.trials import Cost, Step, TuningTrial, ranked, with_role

_DECLARED = {field.name: field for field in fields(EncodingSettings)}
_OF_MASKS = ("nodes", "channels", "mask_seed")
#: The declaration of each setting that can be swept.
SWEPT = {
    name: _DECLARED[name]
    for name in ("step_seconds", "low_volts", "high_volts", "sample_position", *_OF_MASKS)
}
MOST_POINTS = 50


@dataclass(frozen=True)
class SweepAxis:
    name: str
    first: float
    last: float
    points: int

    def __post_init__(self) -> None:
        if not self.first < self.last:
            raise InputError(f"{self.label}: the sweep must end above where it starts.", "last")
        if not 2 <= self.points <= MOST_POINTS:
            raise InputError(f"A sweep has 2 to {MOST_POINTS} points.", "points")
        for end in ("first", "last") if self.unit != "V" else ():
            try:
                replace(EncodingSettings(), **{self.name: getattr(self, end)})
            except InputError as error:
                raise InputError(str(error), end) from error

    @property
    def label(self) -> str:
        return SWEPT[self.name].metadata["label"]

    @property
    def unit(self) -> str:
        return SWEPT[self.name].metadata["unit"]

    @property
    def is_logarithmic(self) -> bool:
        return self.unit == "s"

    @cached_property
    def values(self) -> list[float]:
        """In round numbers, with both ends as given."""
        if self.is_logarithmic:
            inner = list(map(round_step, np.geomspace(self.first, self.last, self.points).tolist()))
        else:
            digits = None if SWEPT[self.name].type is int else 4
            inner = [round(each, digits) for each in np.linspace(self.first, self.last, self.points).tolist()]
        return sorted(
            {self.first, self.last, *(each for each in inner[1:-1] if self.first < each < self.last)}
        )


@dataclass(frozen=True, eq=False)
class SettingsSweep:
    start: Candidate
    axes: tuple[SweepAxis, ...]

    @cached_property
    def points(self) -> dict[int, Candidate]:
        """By place in the grid, the last axis running fastest. One that makes no waveform is left out."""
        if len({axis.name for axis in self.axes}) < len(self.axes):
            raise InputError("Choose two different settings to sweep.")
        points, names = {}, [axis.name for axis in self.axes]
        for number, values in enumerate(product(*(axis.values for axis in self.axes))):
            with suppress(InputError):
                points[number] = self._with(dict(zip(names, values, strict=True)))
        if len(points) < 2:
            raise InputError(
                "This sweep has fewer than two waveforms: the highest voltage must be above the lowest, and "
                "the nodes must be enough to give each channel its own mask."
            )
        return points

    def _with(self, changes: dict) -> Candidate:
        start = self.start.settings
        settings = replace(start, **changes)
        if all(getattr(settings, name) == getattr(start, name) for name in _OF_MASKS):
            return Candidate(settings, self.start.masks)
        settings = replace(settings, mask_values="any") if start.mask_values == TUNED else settings
        shape = settings.channels, settings.nodes, self.start.masks.shape[2]
        return Candidate(settings, draw_masks(shape, settings))

    def lacking(self, trials: Sequence[TuningTrial]) -> list[Step]:
        tried = {trial.number for trial in with_role(trials, "try")}
        return [Step("try", *point) for point in self.points.items() if point[0] not in tried]

    def next_step(self, trials: Sequence[TuningTrial], cost: Cost) -> Step | None:
        if lacking := self.lacking(trials):
            return lacking[0]
        winner = self.leader(trials)
        # Where the lab measured offline, there is no instrument to ask again.
        if winner is None or winner.origin == "imported" or with_role(trials, "confirm"):
            return None
        return winner.again("confirm")

    def leader(self, trials: Sequence[TuningTrial]) -> TuningTrial | None:
        return next(iter(ranked(trials)), None)

    def typical(self, cost: Cost) -> list[Candidate]:
        points = list(self.points.values())
        return [*points, points[len(points) // 2]]

    def extremes(self) -> list[Candidate]:
        points = list(self.points.values())
        names = "step_seconds", "low_volts", "high_volts", "nodes"
        ends = [
            end(points, key=lambda point: getattr(point.settings, name))
            for name in names
            for end in (min, max)
        ]
        return list(dict.fromkeys(ends))
