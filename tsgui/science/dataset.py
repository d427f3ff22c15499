"""The input of a task, cut into the segments that a device plays."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise
from typing import Any, Self

import numpy as np

from tsgui.science.arrays import FloatArray, IntArray
from tsgui.science.errors import InputError
from tsgui.science.problem import Examples, Problem, TimeSeries


@dataclass(frozen=True, eq=False)
class Standardisation:
    """`(raw - offset) / scale` for each input coefficient. It is fitted without labels."""

    offset: FloatArray
    scale: FloatArray

    @classmethod
    def fit(cls, frames: FloatArray) -> Self:
        varies = np.ptp(frames, axis=0) > 0
        return cls(frames.mean(axis=0), np.where(varies, frames.std(axis=0), 1.0))

    @classmethod
    def identity(cls, inputs: int) -> Self:
        return cls(np.zeros(inputs), np.ones(inputs))

    def apply(self, frames: FloatArray) -> FloatArray:
        if frames.shape[1] != len(self.offset):
            raise InputError(
                f"The data has {frames.shape[1]} inputs a frame, but the readout was trained "
                f"on {len(self.offset)}.",
                "data",
            )
        return (frames - self.offset) / self.scale


@dataclass(frozen=True, eq=False)
class Dataset:
    """Each segment is (frame, input), already standardised, and is played from rest.

    The `kept` frames of all segments, in order, are the rows of `problem`.
    """

    segments: tuple[FloatArray, ...]
    kept: tuple[range, ...]
    problem: Problem
    names: tuple[str, ...]
    standardisation: Standardisation
    credit: str = ""
    warnings: tuple[str, ...] = ()

    def __post_init__(self) -> None:
        for name, segment, kept in zip(self.names, self.segments, self.kept, strict=True):
            if not 0 <= kept.start < kept.stop <= len(segment):
                raise ValueError(f"{name} has {len(segment)} frames and cannot keep {kept}.")
        if sum(map(len, self.kept)) != self.problem.rows:
            raise ValueError("The kept frames must be the rows of the problem.")

    @cached_property
    def inputs(self) -> FloatArray:
        """The kept frames as (row, input)."""
        pairs = zip(self.segments, self.kept, strict=True)
        return np.concatenate([segment[kept.start : kept.stop] for segment, kept in pairs])

    @cached_property
    def row_offsets(self) -> IntArray:
        """Segment i gives the rows from entry i to entry i + 1."""
        return np.cumsum([0, *map(len, self.kept)])

    def to_arrays(self) -> tuple[dict[str, np.ndarray], dict[str, Any]]:
        """Numeric arrays, and everything else in a form that JSON can hold."""
        problem_arrays, problem_meta = _problem_to_arrays(self.problem)
        arrays = {
            "frames": np.concatenate(self.segments),
            "segment_offsets": np.cumsum([0, *map(len, self.segments)], dtype=np.int64),
            "kept": np.array([(kept.start, kept.stop) for kept in self.kept], dtype=np.int64),
            "input_offset": self.standardisation.offset,
            "input_scale": self.standardisation.scale,
        }
        meta = {"names": list(self.names), "credit": self.credit, "warnings": list(self.warnings)}
        return arrays | problem_arrays, meta | {"problem": problem_meta}

    @classmethod
    def from_arrays(cls, arrays: Mapping[str, np.ndarray], meta: Mapping[str, Any]) -> Self:
        frames = arrays["frames"]
        return cls(
            segments=tuple(frames[start:stop] for start, stop in pairwise(arrays["segment_offsets"])),
            kept=tuple(range(*span) for span in arrays["kept"].tolist()),
            problem=_problem_from_arrays(arrays, meta["problem"]),
            names=tuple(meta["names"]),
            standardisation=Standardisation(arrays["input_offset"], arrays["input_scale"]),
            credit=meta["credit"],
            warnings=tuple(meta["warnings"]),
        )


def _problem_to_arrays(problem: Problem) -> tuple[dict[str, np.ndarray], dict[str, Any]]:
    if isinstance(problem, TimeSeries):
        return {"target": problem.target}, {
            "kind": "series",
            "train": [problem.train.start, problem.train.stop],
            "test": [problem.test.start, problem.test.stop],
            "lyapunov_frames": problem.lyapunov_frames,
            "warm_up": problem.warm_up,
        }
    return (
        {"labels": problem.labels, "example_offsets": problem.offsets, "folds": problem.folds},
        {"kind": "examples", "classes": list(problem.classes), "rule": problem.rule},
    )


def _problem_from_arrays(arrays: Mapping[str, np.ndarray], meta: Mapping[str, Any]) -> Problem:
    if meta["kind"] == "series":
        train, test = range(*meta["train"]), range(*meta["test"])
        return TimeSeries(arrays["target"], train, test, meta["lyapunov_frames"], meta["warm_up"])
    classes = tuple(meta["classes"])
    return Examples(arrays["labels"], classes, arrays["example_offsets"], arrays["folds"], meta["rule"])
