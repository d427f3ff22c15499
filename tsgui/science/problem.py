"""What a readout should output for each row of states, and which rows may train it."""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from tsgui.science.arrays import FloatArray, IntArray


@dataclass(frozen=True, eq=False)
class TimeSeries:
    """Prediction. `target` is (row, output); `train` and `test` are spans of rows that do not overlap.

    With `lyapunov_frames` set (frames per Lyapunov time) it is a closed-loop forecast: the test device
    runs on true input for the `warm_up` rows before `test`, and over `test` on its own output.
    Each row of features also holds so many `earlier_rows`.
    """

    target: FloatArray
    train: range
    test: range
    lyapunov_frames: float | None = None
    warm_up: int = 0
    earlier_rows: int = 0

    @property
    def rows(self) -> int:
        return len(self.target)

    @property
    def metric(self) -> str:
        return "nrmse" if self.lyapunov_frames is None else "valid_time"


@dataclass(frozen=True, eq=False)
class Examples:
    """Classification. Example i owns rows `offsets[i]` to `offsets[i + 1]` and has class `labels[i]`.

    Fold k tests the examples with `folds == k` and trains on all others; fold -1 is never tested.
    Under the rule "largest" the class with the largest mean output wins. Under "threshold" there are
    two classes and one output, and class 1 needs enough rows at or above a level.
    """

    labels: IntArray
    classes: tuple[str, ...]
    offsets: IntArray
    folds: IntArray
    rule: Literal["largest", "threshold"] = "largest"

    @property
    def rows(self) -> int:
        return int(self.offsets[-1])

    @property
    def metric(self) -> str:
        return "accuracy"

    @property
    def target(self) -> FloatArray:
        row_labels = np.repeat(self.labels, np.diff(self.offsets))
        if self.rule == "threshold":
            return row_labels[:, None].astype(np.float64)
        return np.eye(len(self.classes))[row_labels]


Problem = TimeSeries | Examples
