"""Adapting a readout to a new device set from a short stretch of input, with no labels.

Step 1 gives each node the mean and spread that it had on the training sets. Step 2 adds a ridge correction
towards the teacher: the training sets' own output on the stretch. Both are linear in the raw currents.
"""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from tsgui.science.arrays import BoolArray, FloatArray, IntArray
from tsgui.science.bank import StateBank
from tsgui.science.errors import InputError
from tsgui.science.features import source_rows
from tsgui.science.fitting.leave_one_out import ShortRidge
from tsgui.science.fitting.readout import Readout
from tsgui.science.fitting.splits import examples_in, first_examples, span_mask
from tsgui.science.plan import DeviceSet, short_name
from tsgui.science.problem import Examples, Problem

USUAL_FRAMES, USUAL_EXAMPLES = 80, 10
_FEWEST_FRAMES, _FEWEST_EXAMPLES = 5, 2
# A node that would need this many times the gain of its device's others has not shown its spread.
_MOST_RELATIVE_GAIN = 5.0
_ROUNDING = 1e-9


def stretch_rows(problem: Problem, length: int, train: BoolArray) -> BoolArray:
    """The first `length` frames that train, or so many training examples with the classes in turn."""
    examples = isinstance(problem, Examples)
    unit, fewest = (
        ("example", _FEWEST_EXAMPLES) if examples else ("frame", _FEWEST_FRAMES + earlier_rows(problem))
    )
    if length < fewest:
        raise InputError(
            f"A calibration stretch of {length} is too short to show a device's spread: use at least "
            f"{fewest} {unit}s.",
            "stretch",
        )
    if length > (most := longest_stretch(problem, train)):
        raise InputError(
            f"The calibration stretch of {length} {unit}s is longer than the {most} that train.",
            "stretch",
        )
    if isinstance(problem, Examples):
        return first_examples(problem, train, length)
    # Less the rows that also hold frames from before the stretch.
    return span_mask(problem, problem.train[problem.earlier_rows : length])


def longest_stretch(problem: Problem, train: BoolArray) -> int:
    return int((train[problem.offsets[:-1]] if isinstance(problem, Examples) else train).sum())


def earlier_rows(problem: Problem) -> int:
    return 0 if isinstance(problem, Examples) else problem.earlier_rows


def left_out_together(problem: Problem, rows: IntArray) -> IntArray:
    """The offsets, within `rows`, of each example or frame."""
    return examples_in(problem, rows)[1] if isinstance(problem, Examples) else np.arange(len(rows) + 1)


@dataclass(frozen=True, eq=False)
class Response:
    """What a device set gave on the stretch.

    `mean` and `spread` are (channel, node), before any features. `rows` is (row, feature), as a readout sees
    it.
    """

    mean: FloatArray
    spread: FloatArray
    rows: FloatArray

    @classmethod
    def of(cls, nodes: FloatArray, rows: FloatArray, names: DeviceSet) -> Self:
        """`nodes` is (channel, frame, node). `names` are for the message about an unusable device."""
        for name, states in zip(names, nodes, strict=True):
            if fault := _fault(states):
                raise InputError(f"Device {short_name(name)} cannot be calibrated: {fault}")
        mean, spread = nodes.mean(axis=1), nodes.std(axis=1)
        return cls(mean, np.where(spread > _ROUNDING * np.abs(mean), spread, 0.0), rows)

    @classmethod
    def measured(
        cls, bank: StateBank, devices: DeviceSet, stretch: BoolArray, first_channel: int = 0
    ) -> Self:
        places = list(enumerate(devices, first_channel))
        raw = bank.raw or bank
        frames = source_rows(stretch, raw.problem, bank.features)
        nodes = np.array([raw.states(*place)[frames] for place in places], dtype=np.float64)
        rows = np.hstack([bank.states(*place)[stretch] for place in places], dtype=np.float64)
        return cls.of(nodes, rows, devices)


def _fault(states: FloatArray) -> str | None:
    size = np.abs(states)
    if np.ptp(states, axis=0).max() <= _ROUNDING * size.max():
        return (
            "its current is constant over the stretch. Check the contact and the range, or lengthen the "
            "stretch."
        )
    if np.mean(size == size.max()) > 0.5:
        return "its current is clipped over most of the stretch. Measure it in a larger current range."
    return None


def node_gains(spread: FloatArray, reference: FloatArray) -> tuple[FloatArray, BoolArray]:
    """The gain that gives each node the reference spread, and the nodes too flat for that to be trusted.

    Those are left out, so that nothing they do later is blown up. One that is flat on the training sets too
    had nothing to show, and takes the median gain of its device.
    """
    with np.errstate(divide="ignore", invalid="ignore"):
        gains = np.where(reference > 0, reference / spread, np.inf)
    ranked, usable = np.sort(gains, axis=-1), np.isfinite(gains).sum(axis=-1, keepdims=True)
    typical = np.where(usable, np.take_along_axis(ranked, (usable - 1).clip(0) // 2, axis=-1), 1.0)
    flat = gains > _MOST_RELATIVE_GAIN * typical
    return np.where(flat, typical * (reference == 0), gains), flat


def per_feature(per_node: FloatArray, features: int) -> FloatArray:
    """(..., channel, node) to (..., feature). A feature is a mean of one node, so it scales alike."""
    channels, nodes = per_node.shape[-2:]
    return np.tile(per_node, features // (channels * nodes)).reshape(*per_node.shape[:-2], features)


@dataclass(frozen=True, eq=False)
class Calibration:
    """A readout for states of this `mean` and `spread`, and its output on the stretch, the `teacher`.

    `offsets` cuts the stretch's rows into its examples or frames.
    """

    readout: Readout
    mean: FloatArray
    spread: FloatArray
    teacher: FloatArray
    offsets: IntArray

    def standardised(self, response: Response) -> Readout:
        """Step 1 alone, as a readout of the set's raw currents."""
        gain, offset = alignment(response, self.mean, self.spread)
        weights = self.readout.weights
        return replace(
            self.readout, weights=gain[:, None] * weights, intercept=self.readout.intercept + offset @ weights
        )

    def readout_for(self, response: Response) -> Readout:
        """Both steps."""
        readout = self.standardised(response)
        scale = unit_scale(node_gains(response.spread, self.spread)[0], self.spread, len(readout.weights))
        correction = ShortRidge(response.rows * scale, self.offsets)
        weights, intercept, _ = correction.fit(self.teacher - readout.outputs(response.rows), or_nothing=True)
        return replace(
            readout,
            weights=readout.weights + scale[:, None] * weights,
            intercept=readout.intercept + intercept,
        )

    def flat_nodes(self, response: Response) -> int:
        """How many nodes vary on the training sets, but hardly on this one."""
        return int((node_gains(response.spread, self.spread)[1] & (self.spread > 0)).sum())


def alignment(response: Response, mean: FloatArray, spread: FloatArray) -> tuple[FloatArray, FloatArray]:
    """The gain and the offset of each feature that give a set this mean and spread."""
    gains, features = node_gains(response.spread, spread)[0], response.rows.shape[-1]
    return per_feature(gains, features), per_feature(mean - gains * response.mean, features)


def unit_scale(gains: FloatArray, reference: FloatArray, features: int) -> FloatArray:
    """What gives each feature a spread near 1, so that the correction favours no node for its size."""
    return per_feature(gains / np.where(reference > 0, reference, np.inf), features)
