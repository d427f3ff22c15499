"""Time-multiplexing: from input frames, through a mask, to voltage levels inside the window."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from tsgui.science.arrays import FloatArray
from tsgui.science.dataset import Dataset
from tsgui.science.errors import InputError
from tsgui.science.settings import Settings, setting

MASK_SIZE = 0.1
_MASK_DRAWS = 1000
#: The kind of masks that cannot be drawn again from their seed.
TUNED = "tuned"


@dataclass(frozen=True)
class EncodingSettings(Settings):
    nodes: int = setting(
        10, "Nodes", "Voltage steps, and so states, for each frame.", minimum=2, maximum=2000
    )
    channels: int = setting(
        1, "Channels", "Devices that work side by side, each with its own mask.", minimum=1, maximum=32
    )
    step_seconds: float = setting(
        20e-6, "Step time", "How long each voltage is held.", unit="s", minimum=1e-8, maximum=100
    )
    low_volts: float = setting(2.0, "Lowest voltage", "The bottom of the voltage window.", unit="V")
    high_volts: float = setting(2.5, "Highest voltage", "The top of the voltage window.", unit="V")
    samples_per_step: int = setting(
        1, "Samples per step", "Current samples recorded in each step.", minimum=1, maximum=1000
    )
    sample_position: float = setting(
        1.0, "Sampling position", "Where in the step a node is read: 1 is its end.", minimum=0.01, maximum=1
    )
    mask_values: str = setting(
        "two",
        "Mask values",
        "The paper's masks hold only their two extremes. Short masks do better with any value between. "
        "Tuned ones come from Tune.",
        choices={"two": "Two", "any": "Any", TUNED: "Tuned"},
    )
    mask_seed: int = setting(0, "Mask seed", "The same seed gives the same masks.", minimum=0)
    clip_fraction: float = setting(
        0.0,
        "Clipped share",
        "The share of the input held at the window's edges, half at each, so that outliers do not "
        "squeeze the rest.",
        minimum=0,
        maximum=0.5,
    )

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.high_volts <= self.low_volts:
            raise InputError(
                f"The highest voltage ({self.high_volts:g} V) must be above the lowest "
                f"({self.low_volts:g} V).",
                "high_volts",
            )

    def to_json(self) -> dict[str, Any]:
        # Stored waveforms are named by their settings, and those of release 1.0.0 lack this one.
        return {
            key: value for key, value in super().to_json().items() if (key, value) != ("mask_values", "two")
        }


@dataclass(frozen=True, eq=False)
class Encoding:
    """`masks` is (channel, node, input).

    `input_ranges` is (channel, 2): the masked inputs that map to the lowest and the highest voltage.
    """

    settings: EncodingSettings
    masks: FloatArray
    input_ranges: FloatArray

    def masked(self, channel: int, frames: FloatArray) -> FloatArray:
        """(frame, input) through the channel's mask, flat, in playing order."""
        return (frames @ self.masks[channel].T).ravel()

    def volts(self, channel: int, frames: FloatArray) -> FloatArray:
        """The level of each step. None leaves the window, whatever the frames hold."""
        with np.errstate(invalid="ignore", over="ignore"):
            masked = self.masked(channel, frames)
        low, high = self.settings.low_volts, self.settings.high_volts
        levels = np.interp(masked, self.input_ranges[channel], (low, high))
        # Unlike clip, these also replace the NaN that a diverging closed loop feeds back.
        return np.fmin(np.fmax(levels, low), high)

    def clipped_fraction(self, dataset: Dataset) -> float:
        """The share of all steps that had to be held at an edge of the window."""
        frames = np.concatenate(dataset.segments)
        shares = []
        for channel, (low, high) in enumerate(self.input_ranges):
            masked = self.masked(channel, frames)
            rounding = 1e-12 * (high - low)
            shares.append(np.mean((masked < low - rounding) | (masked > high + rounding)))
        return float(np.mean(shares))

    def to_arrays(self) -> tuple[dict[str, np.ndarray], dict[str, Any]]:
        return {"masks": self.masks, "input_ranges": self.input_ranges}, {"settings": self.settings.to_json()}

    @classmethod
    def from_arrays(cls, arrays: Mapping[str, np.ndarray], meta: Mapping[str, Any]) -> Self:
        return cls(EncodingSettings.from_json(meta["settings"]), arrays["masks"], arrays["input_ranges"])


def fit_encoding(dataset: Dataset, settings: EncodingSettings, masks: FloatArray | None = None) -> Encoding:
    """Fix the scaling from the whole input, without labels. `masks` replaces the drawn ones."""
    frames = np.concatenate(dataset.segments)
    shape = (settings.channels, settings.nodes, frames.shape[1])
    masks = draw_masks(shape, settings) if masks is None else _checked_masks(masks, shape)
    ranges = np.array([_span(frames @ mask.T, settings.clip_fraction) for mask in masks])
    if not np.all(ranges[:, 0] < ranges[:, 1]):
        raise InputError("The masked input is constant, so it cannot fill the voltage window.", "data")
    return Encoding(settings, masks, ranges)


def _span(masked: FloatArray, clip_fraction: float) -> FloatArray:
    if not clip_fraction:
        return np.array([masked.min(), masked.max()])
    return np.quantile(masked, [clip_fraction / 2, 1 - clip_fraction / 2])


def _checked_masks(masks: FloatArray, shape: tuple[int, int, int]) -> FloatArray:
    masks = np.array(masks, dtype=np.float64)
    if masks.shape != shape:
        raise InputError(
            f"The masks are {' × '.join(map(str, masks.shape))}, but the settings and the data need "
            f"{' × '.join(map(str, shape))} (channels × nodes × inputs).",
            "nodes",
        )
    if not np.isfinite(masks).all():
        raise InputError("The masks hold a value that is not a number.")
    return masks


def draw_masks(shape: tuple[int, int, int], settings: EncodingSettings) -> FloatArray:
    """No two channels share a mask. With two values, each input gets as many plus as minus signs."""
    channels, nodes, inputs = shape
    random = np.random.default_rng(settings.mask_seed)
    if settings.mask_values == TUNED:
        raise InputError(
            f"There are no tuned masks for {channels} × {nodes} nodes on this data. Choose Two or Any to "
            "draw masks, and Tune to find better ones.",
            "mask_values",
        )
    if settings.mask_values == "any":
        return random.uniform(-MASK_SIZE, MASK_SIZE, shape)
    balanced = np.tile(np.resize([MASK_SIZE, -MASK_SIZE], nodes)[:, None], inputs)
    distinct: dict[bytes, FloatArray] = {}
    for _ in range(_MASK_DRAWS):
        mask = random.permuted(balanced, axis=0)
        distinct[mask.tobytes()] = mask
        if len(distinct) == channels:
            return np.stack(list(distinct.values()))
    raise InputError(f"{nodes} nodes are too few to give each of {channels} channels its own mask.", "nodes")
