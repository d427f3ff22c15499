"""A readout to deploy: one HDF5 file with all that a new device needs. docs/formats.md has its layout."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np

from sessions.durable import write_durably
from sessions.errors import ReadError
from sessions.hdf5 import Arrays, Meta, from_hdf5, prefixed, to_hdf5, under
from tsgui.science.base import FloatArray, InputError
from tsgui.science.features import FeatureSettings, feature_problem, feature_rows
from tsgui.science.problem import Examples
from tsgui.science.transfer import Readout, Verdict, decide, verdict_at
from tsgui.workflows.experiment import Experiment

READOUT_FORMAT = 1
_KIND = "tsgui readout"


@dataclass(frozen=True, eq=False)
class DeployedReadout:
    """`covers` is dI(t1) of the training sets as (set, channel), with the `cutoff` of the in-range rule.

    The experiment's tested rows are ones that the readout never saw, so they can check a new device.
    """

    readout: Readout
    experiment: Experiment
    features: FeatureSettings
    covers: FloatArray | None
    cutoff: float
    about: Mapping[str, Any]

    @property
    def channels(self) -> int:
        return self.experiment.channels

    @property
    def step_seconds(self) -> float:
        return self.experiment.encoding.settings.step_seconds

    @property
    def sample_position(self) -> float:
        return self.experiment.encoding.settings.sample_position

    def volts(self, inputs: Any) -> FloatArray:
        """(channel, step): the levels to play for input frames given as (frame, input)."""
        frames = np.asarray(inputs, dtype=np.float64)
        frames = self.experiment.dataset.standardisation.apply(frames.reshape(len(frames), -1))
        return np.stack([self.experiment.encoding.volts(channel, frames) for channel in range(self.channels)])

    def predict(self, currents: Any) -> FloatArray | str:
        """From (channel, step) currents: the (frame, output) of a series, or the class of one example."""
        nodes = self.experiment.encoding.settings.nodes
        currents = np.atleast_2d(np.asarray(currents, dtype=np.float64))
        if currents.ndim != 2 or len(currents) != self.channels:
            raise InputError(
                f"The readout needs {self.channels} channel(s) of current, but got {len(currents)}."
            )
        if not currents.size or currents.shape[1] % nodes:
            raise InputError(f"{currents.shape[1]} steps are not a whole number of frames of {nodes} nodes.")
        if not np.isfinite(currents).all():
            raise InputError("The currents hold a value that is not a number.")
        frames, problem = currents.shape[1] // nodes, self.experiment.dataset.problem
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

    def to_bytes(self) -> bytes:
        arrays, meta = readout_to_arrays(self.readout)
        experiment_arrays, experiment_meta = self.experiment.to_arrays()
        if self.covers is not None:
            arrays["covers"] = self.covers
        meta |= {
            "kind": _KIND,
            "format": READOUT_FORMAT,
            "features": self.features.to_json(),
            "cutoff": self.cutoff,
            "experiment": experiment_meta,
            "about": dict(self.about),
        }
        return to_hdf5(arrays | prefixed("experiment", experiment_arrays), meta)

    def save(self, path: Path) -> None:
        write_durably(path, self.to_bytes())


def is_readout(path: Path) -> bool:
    import h5py

    try:
        with h5py.File(path, "r") as file:
            return _KIND in str(file.attrs.get("meta", ""))
    except OSError:
        return False


def load_readout(path: str | PathLike[str]) -> DeployedReadout:
    """Raises ReadError, naming the cause, for anything but a whole readout file."""
    path = Path(path)
    try:
        content = path.read_bytes()
    except OSError as error:
        raise ReadError(f"{path}: {error.strerror}.") from error
    try:
        arrays, meta = from_hdf5(content)
        if meta["kind"] != _KIND:
            raise KeyError("kind")
        if meta["format"] > READOUT_FORMAT:
            raise ReadError(
                f"{path.name} has readout format {meta['format']}, from a newer tsgui. Update tsgui."
            )
        threshold = meta["threshold"] and (meta["threshold"][0], meta["threshold"][1])
        deployed = DeployedReadout(
            Readout(arrays["weights"], arrays["intercept"], meta["ridge"], threshold),
            Experiment.from_arrays(under("experiment", arrays), meta["experiment"]),
            FeatureSettings.from_json(meta["features"]),
            arrays.get("covers"),
            meta["cutoff"],
            meta["about"],
        )
        features, nodes = deployed.features, deployed.experiment.encoding.settings.nodes
        width = deployed.channels * nodes * (features.previous_frames + 1) * max(features.time_bins, 1)
        if len(deployed.readout.weights) != width:
            raise ReadError(
                f"{path.name} has {len(deployed.readout.weights)} weights, but its waveform gives {width}."
            )
    except (OSError, KeyError, TypeError, ValueError, RuntimeError) as error:
        raise ReadError(f"{path.name} is not a tsgui readout, or it is damaged.") from error
    return deployed


def readout_to_arrays(readout: Readout) -> tuple[Arrays, Meta]:
    arrays = {"weights": readout.weights, "intercept": readout.intercept}
    return arrays, {
        "ridge": readout.ridge,
        "threshold": readout.threshold,
        "units": {"ridge": "A^2", "weights": "1/A"},
    }
