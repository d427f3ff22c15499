"""A task's data together with its encoding: everything that fixes the reservoir waveforms."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import Any, Self

import numpy as np

from drivers.signals import Trace, Waveform
from sessions.hdf5 import Arrays, Meta, prefixed, under
from tsgui.science.arrays import BoolArray, FloatArray, IntArray
from tsgui.science.dataset import Dataset
from tsgui.science.encoding import TUNED, Encoding, EncodingSettings, fit_encoding
from tsgui.science.errors import InputError
from tsgui.science.progress import Progress, no_progress
from tsgui.science.settings import Settings
from tsgui.science.streams import place_values
from tsgui.science.tuning.excerpt import with_tuning_folds_untested
from tsgui.tasks import TASKS
from tsgui.workflows.session.fingerprint import fingerprint

NO_WAVEFORM = "This task has no waveform: its states are looked up in the pulse streams from Characterize."
_MAX_SEGMENT_SAMPLES = 50_000_000
# Values move with the processor and its libraries, those of a chaotic series by 2e-5. This share of their
# size is a tenth of a millivolt in the paper's window, which is as fine as an instrument sets a level.
_SAME_WITHIN = 2e-4
_PLAIN_FIELDS = ("task", "task_settings", "seed", "noise", "mask_file")


@dataclass(frozen=True, eq=False)
class Experiment:
    """`noise` says whether virtual devices answer with their noise."""

    task: str
    task_settings: Mapping[str, Any]
    seed: int
    dataset: Dataset
    encoding: Encoding
    noise: bool = True
    #: Where the masks came from, if they were not drawn.
    mask_file: str = ""

    @cached_property
    def waveform_id(self) -> str:
        """Names the traces. It changes with the last bit of a value, so compare with `plays_alike`."""
        lengths = [len(segment) for segment in self.dataset.segments]
        played = [np.concatenate(self.dataset.segments), self.encoding.masks, self.encoding.input_ranges]
        settings = self.encoding.settings
        timing = [settings.step_seconds, settings.samples_per_step, settings.sample_position]
        return fingerprint(*played, lengths, timing, settings.low_volts, settings.high_volts, self.noise)

    @cached_property
    def id(self) -> str:
        arrays, meta = self.to_arrays()
        return fingerprint(meta, *arrays.values())

    @property
    def label(self) -> str:
        return TASKS[self.task].label

    @property
    def channels(self) -> int:
        return self.encoding.settings.channels

    @property
    def segment_count(self) -> int:
        return len(self.dataset.segments)

    @property
    def bits(self) -> int:
        """The length of the patterns in which its states are looked up. 0 for a task that is played."""
        return self.task_settings["bits"] if TASKS[self.task].looks_up else 0

    @cached_property
    def patterns(self) -> IntArray:
        """Of a task that is looked up, as (image, run). Its mask holds the place value of each pixel."""
        return np.rint(self.dataset.inputs @ self.encoding.masks[0].T).astype(np.int64)

    def require_waveform(self) -> Self:
        if self.bits:
            raise InputError(NO_WAVEFORM)
        return self

    def series(self, channel: int) -> str:
        return f"waveform-{self.waveform_id}-mask{channel + 1}"

    def plays_alike(self, other: "Experiment", channel: int) -> bool:
        """Whether a device on this channel gets the same voltages from both, read at the same times."""

        def exact(each: Experiment) -> object:
            settings = each.encoding.settings
            # Of several samples a step, the position only picks one afterwards.
            position = settings.sample_position if settings.samples_per_step == 1 else None
            timing = settings.step_seconds, settings.samples_per_step, position
            return timing, settings.low_volts, settings.high_volts, [*map(len, each.dataset.segments)]

        def rounded(each: Experiment) -> list[FloatArray]:
            encoding = each.encoding
            return [
                np.concatenate(each.dataset.segments),
                encoding.masks[channel],
                encoding.input_ranges[channel],
            ]

        return (
            channel < min(self.channels, other.channels)
            and exact(self) == exact(other)
            and all(map(nearly_equal, rounded(self), rounded(other)))
        )

    def is_like(self, other: "Experiment") -> bool:
        """Whether nothing but rounding tells the two apart."""
        (ours, our_meta), (theirs, their_meta) = self.to_arrays(), other.to_arrays()
        return fingerprint(our_meta) == fingerprint(their_meta) and all(
            nearly_equal(ours[name], theirs[name]) for name in ours
        )

    def steps(self, segment: int) -> int:
        return len(self.dataset.segments[segment]) * self.encoding.settings.nodes

    def waveform(self, channel: int, segment: int) -> Waveform:
        settings = self.encoding.settings
        levels = self.encoding.volts(channel, self.dataset.segments[segment])
        return self.waveform_of(levels, settings.samples_per_step)

    def waveform_of(self, levels: FloatArray, samples_per_step: int) -> Waveform:
        settings = self.require_waveform().encoding.settings
        # A lone sample is taken at the node; of several, the nearest becomes the node.
        position = settings.sample_position if samples_per_step == 1 else 1.0
        return Waveform(levels, np.full(levels.size, settings.step_seconds), samples_per_step, position)

    def node_samples(self, segment: int, samples: int) -> slice:
        """Which of a trace's samples are the nodes. It may hold any whole number of samples a step."""
        steps = self.steps(segment)
        per_step = samples // steps
        first = max(1, math.ceil(self.encoding.settings.sample_position * per_step - 1e-9)) - 1
        return slice(first, steps * per_step, per_step)

    def states(self, segment: int, current: FloatArray) -> FloatArray:
        """The segment's kept frames as (row, node)."""
        kept = self.dataset.kept[segment]
        nodes = current[self.node_samples(segment, current.size)]
        return nodes.reshape(-1, self.encoding.settings.nodes)[kept.start : kept.stop]

    def completed(self, channel: int, segment: int, trace: Trace) -> Trace:
        """With the programmed time and voltage, where the trace has none of its own."""
        played = self.waveform_of(
            self.waveform(channel, segment).levels, trace.current.size // self.steps(segment)
        )
        time = played.sample_times() if trace.time is None else trace.time
        return replace(
            trace, time=time, voltage=played.sample_volts() if trace.voltage is None else trace.voltage
        )

    def segments_holding(self, rows: BoolArray) -> list[int]:
        return np.flatnonzero(np.logical_or.reduceat(rows, self.dataset.row_offsets[:-1])).tolist()

    def to_arrays(self) -> tuple[Arrays, Meta]:
        dataset_arrays, dataset_meta = self.dataset.to_arrays()
        encoding_arrays, encoding_meta = self.encoding.to_arrays()
        arrays = prefixed("dataset", dataset_arrays) | prefixed("encoding", encoding_arrays)
        meta = {key: getattr(self, key) for key in _PLAIN_FIELDS} | {
            "task_settings": dict(self.task_settings)
        }
        return arrays, meta | {"dataset": dataset_meta, "encoding": encoding_meta}

    @classmethod
    def from_arrays(cls, arrays: Arrays, meta: Meta) -> Self:
        dataset = Dataset.from_arrays(under("dataset", arrays), meta["dataset"])
        encoding = Encoding.from_arrays(under("encoding", arrays), meta["encoding"])
        return cls(dataset=dataset, encoding=encoding, **{key: meta[key] for key in _PLAIN_FIELDS})


def nearly_equal(one: np.ndarray, other: np.ndarray) -> bool:
    if one.shape != other.shape or one.dtype.kind != "f":
        return np.array_equal(one, other)
    # By the span, since that is what fills the window; the rest allows for rounding in a constant.
    return bool(np.abs(one - other).max() <= _SAME_WITHIN * np.ptp(one) + 1e-12 * np.abs(one).max())


def generate_experiment(
    task: str,
    task_settings: Settings,
    encoding_settings: EncodingSettings,
    seed: int,
    *,
    noise: bool = True,
    mask_file: Path | None = None,
    tuned_masks: FloatArray | None = None,
    progress: Progress = no_progress,
) -> Experiment:
    dataset = TASKS[task].build(task_settings, seed, progress, None)
    if TASKS[task].looks_up:
        stored = task_settings.to_json()
        return Experiment(task, stored, seed, dataset, _by_runs(dataset, encoding_settings, stored["bits"]))
    samples = max(map(len, dataset.segments)) * encoding_settings.nodes * encoding_settings.samples_per_step
    if samples > _MAX_SEGMENT_SAMPLES:
        raise InputError(
            f"One segment would have {samples:,} samples; the limit is {_MAX_SEGMENT_SAMPLES:,}.",
            "samples_per_step",
        )
    inputs = dataset.segments[0].shape[1]
    masks = _read_masks(mask_file, encoding_settings, inputs) if mask_file else None
    if encoding_settings.mask_values == TUNED and masks is None and tuned_masks is not None:
        dataset = with_tuning_folds_untested(dataset)
        fits = tuned_masks.shape == (encoding_settings.channels, encoding_settings.nodes, inputs)
        masks = tuned_masks if fits else None
    encoding = fit_encoding(dataset, encoding_settings, masks)
    return Experiment(task, task_settings.to_json(), seed, dataset, encoding, noise, str(mask_file or ""))


def _by_runs(dataset: Dataset, settings: EncodingSettings, bits: int) -> Encoding:
    """A node for each run of pixels, whose masked input is the number of its pattern."""
    runs = dataset.segments[0].shape[1] // bits
    settings = replace(settings, nodes=runs, channels=1)
    return Encoding(settings, place_values(runs, bits)[None], np.array([[0.0, 2**bits - 1]]))


def _read_masks(path: Path, settings: EncodingSettings, inputs: int) -> FloatArray:
    """A table with a row per node, and a column per input of each channel in turn. Or that, turned over."""
    from sessions.readers import read_file

    table = np.column_stack([column.values for column in read_file(path)[0].columns])
    shape = (settings.nodes, settings.channels * inputs)
    if table.shape not in (shape, shape[::-1]):
        raise InputError(
            f"{path.name} has {table.shape[0]} rows and {table.shape[1]} columns, but the masks need "
            f"{shape[0]} rows (nodes) and {shape[1]} columns (channels × inputs).",
            "mask_file",
        )
    table = table if table.shape == shape else table.T
    return table.reshape(settings.nodes, settings.channels, inputs).swapaxes(0, 1)
