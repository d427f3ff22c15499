"""A readout with all that a new device needs: from input to voltages, and from currents to the answer."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np

from tsgui.science.arrays import BoolArray, FloatArray, IntArray
from tsgui.science.bank import StateBank
from tsgui.science.dataset import Dataset
from tsgui.science.encoding import Encoding
from tsgui.science.errors import InputError
from tsgui.science.features import FeatureSettings, feature_problem, feature_rows, source_rows
from tsgui.science.fitting.calibration import Calibration, Response
from tsgui.science.fitting.readout import Readout, decide
from tsgui.science.plan import DeviceSet
from tsgui.science.problem import Examples
from tsgui.science.transfer.coverage import Verdict, verdict_at


@dataclass(frozen=True, eq=False)
class DeployedReadout:
    """`covers` is dI(t1) of the training sets as (set, channel), with the `cutoff` of the in-range rule.

    The dataset's tested rows are ones that the readout never saw, so they can check a new device. `task` says
    how the dataset was made. `volt_limits` are those of the training devices' family, where known.
    With a `calibration`, `stretch` holds the rows, as the readout sees them, that a new device plays for it.
    """

    readout: Readout
    dataset: Dataset
    encoding: Encoding
    task: Mapping[str, Any]
    features: FeatureSettings
    covers: FloatArray | None
    cutoff: float
    volt_limits: tuple[float, float] | None
    about: Mapping[str, Any]
    calibration: Calibration | None = None
    stretch: IntArray | None = None

    @property
    def channels(self) -> int:
        return self.encoding.settings.channels

    @property
    def step_seconds(self) -> float:
        return self.encoding.settings.step_seconds

    @property
    def sample_position(self) -> float:
        return self.encoding.settings.sample_position

    def volts(self, inputs: Any) -> FloatArray:
        """(channel, step): the levels to play for input frames given as (frame, input)."""
        self.check_window()
        frames = np.asarray(inputs, dtype=np.float64)
        frames = self.dataset.standardisation.apply(frames.reshape(len(frames), -1))
        return np.stack([self.encoding.volts(channel, frames) for channel in range(self.channels)])

    @property
    def stretch_segments(self) -> list[int]:
        if self.stretch is None:
            return []
        frames = source_rows(self._stretch_mask(), self.dataset.problem, self.features)
        return np.flatnonzero(np.logical_or.reduceat(frames, self.dataset.row_offsets[:-1])).tolist()

    def calibration_volts(self) -> list[FloatArray]:
        """The (channel, step) levels of each run of the stretch.

        Empty if the readout cannot be calibrated.
        """
        self.check_window()
        segments = (self.dataset.segments[segment] for segment in self.stretch_segments)
        return [
            np.stack([self.encoding.volts(c, frames) for c in range(self.channels)]) for frames in segments
        ]

    def calibrated(self, currents: Sequence[Any], names: DeviceSet | None = None) -> Self:
        """A readout for the devices that gave these currents, one (channel, step) for each run."""
        if self.calibration is None:
            raise InputError(
                "This readout was exported without calibration. Tick “Calibrate” and export it again."
            )
        dataset, nodes, segments = self.dataset, self.encoding.settings.nodes, self.stretch_segments
        if len(currents) != len(segments):
            raise InputError(
                f"The stretch has {len(segments)} run(s), but currents of {len(currents)} were given."
            )
        states = np.full((self.channels, dataset.problem.rows, nodes), np.nan)
        for number, (segment, given) in enumerate(zip(segments, currents, strict=True), 1):
            run, steps = self._checked(given), len(dataset.segments[segment]) * nodes
            if run.shape[1] != steps:
                raise InputError(
                    f"Run {number} of the stretch has {steps} steps, but {run.shape[1]} were given."
                )
            rows = slice(*dataset.row_offsets[segment : segment + 2])
            states[:, rows] = run.reshape(self.channels, -1, nodes)[:, dataset.kept[segment]]
        names = names or tuple(f"on channel {channel + 1}" for channel in range(self.channels))
        bank = StateBank(dataset.problem, names, self.channels, lambda channel, _: states[channel])
        response = Response.measured(bank.with_features(self.features), names, self._stretch_mask())
        return replace(self, readout=self.calibration.readout_for(response))

    def _stretch_mask(self) -> BoolArray:
        rows = feature_problem(self.dataset.problem, self.features).rows
        return np.isin(np.arange(rows), [] if self.stretch is None else self.stretch)

    def check_window(self) -> None:
        low, high = self.encoding.settings.low_volts, self.encoding.settings.high_volts
        if self.volt_limits and not self.volt_limits[0] <= low <= high <= self.volt_limits[1]:
            raise InputError(
                f"The readout's window of {low:g} to {high:g} V leaves its family's limits of "
                f"{self.volt_limits[0]:g} to {self.volt_limits[1]:g} V. Check the limits in its session, "
                "and export it again."
            )

    def predict(self, currents: Any) -> FloatArray | str:
        """From (channel, step) currents: the (frame, output) of a series, or the class of one example."""
        nodes = self.encoding.settings.nodes
        currents = self._checked(currents)
        frames, problem = currents.shape[1] // nodes, self.dataset.problem
        if isinstance(problem, Examples):
            one = np.zeros(1, dtype=np.int64)
            problem = Examples(one, problem.classes, np.array([0, frames]), one, problem.rule)
        else:
            problem = type(problem)(np.zeros((frames, 1)), range(0), range(frames))
        rows = np.hstack(
            [feature_rows(each.reshape(frames, nodes), problem, self.features) for each in currents]
        )
        outputs, problem = self.readout.outputs(rows), feature_problem(problem, self.features)
        if isinstance(problem, Examples):
            return problem.classes[decide(self.readout, outputs, problem.offsets)[0]]
        return outputs

    def _checked(self, currents: Any) -> FloatArray:
        nodes = self.encoding.settings.nodes
        currents = np.atleast_2d(np.asarray(currents, dtype=np.float64))
        if currents.ndim != 2 or len(currents) != self.channels:
            raise InputError(
                f"The readout needs {self.channels} channel(s) of current, but got {len(currents)}."
            )
        if not currents.size or currents.shape[1] % nodes:
            raise InputError(f"{currents.shape[1]} steps are not a whole number of frames of {nodes} nodes.")
        if not np.isfinite(currents).all():
            raise InputError("The currents hold a value that is not a number.")
        return currents

    def in_range(self, delta_i1: Sequence[float]) -> bool | None:
        """Whether devices with these dI(t1), one per channel, are covered. None if the range is unknown."""
        verdict = self.verdict(delta_i1)
        return None if verdict is None else verdict.in_range

    def verdict(self, delta_i1: Sequence[float]) -> Verdict | None:
        if len(delta_i1) != self.channels:
            raise InputError(
                f"The readout has {self.channels} channels, but {len(delta_i1)} devices were given."
            )
        return None if self.covers is None else verdict_at(self.covers, np.array(delta_i1), self.cutoff)
