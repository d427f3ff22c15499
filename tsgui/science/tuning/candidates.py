"""The bounds of a search, and the waveforms within them: drawn at random, or varied from a good one."""

import math
from dataclasses import dataclass, replace

import numpy as np

from tsgui.science.arrays import FloatArray
from tsgui.science.encoding import MASK_SIZE, TUNED, EncodingSettings
from tsgui.science.errors import InputError
from tsgui.science.settings import Settings, setting

_MOST_CHANNELS, _MOST_NODES = 32, 2000
# As a share of the bounds. A narrower window gives little but noise.
_NARROWEST_WINDOW = 0.1
_SHORT_MASK = 5
_MOVES = {"drive": 0.3, "nudge a mask": 0.5, "redraw a mask": 0.1, "split": 0.1}


@dataclass(frozen=True, eq=False)
class Candidate:
    """`masks` is (channel, node, input)."""

    settings: EncodingSettings
    masks: FloatArray


@dataclass(frozen=True)
class Bounds(Settings):
    low_volts: float = setting(2.0, "Lowest voltage", "No step of any trial goes below it.", unit="V")
    high_volts: float = setting(2.5, "Highest voltage", "No step of any trial goes above it.", unit="V")
    shortest_step: float = setting(
        2e-6, "Shortest step", "The shortest step time to try.", unit="s", minimum=1e-8, maximum=100
    )
    longest_step: float = setting(
        2e-4, "Longest step", "The longest step time to try.", unit="s", minimum=1e-8, maximum=100
    )
    steps: int = setting(
        10,
        "Steps a frame",
        "Channels times nodes. More steps score better, and take longer to measure ever after.",
        minimum=2,
        maximum=_MOST_NODES,
    )
    most_channels: int = setting(
        10,
        "Most channels",
        "Each channel is one more device, or one more pass on the same device, with its own rests.",
        minimum=1,
        maximum=_MOST_CHANNELS,
    )

    def __post_init__(self) -> None:
        super().__post_init__()
        # For its message about a reversed window.
        EncodingSettings(low_volts=self.low_volts, high_volts=self.high_volts)
        if self.longest_step < self.shortest_step:
            raise InputError(
                f"The longest step ({self.longest_step:g} s) cannot be shorter than the shortest "
                f"({self.shortest_step:g} s).",
                "longest_step",
            )

    def hold(self, settings: EncodingSettings) -> bool:
        return (
            self.low_volts <= settings.low_volts < settings.high_volts <= self.high_volts
            and self.shortest_step <= settings.step_seconds <= self.longest_step
            and settings.channels * settings.nodes <= self.steps
            and settings.channels <= self.most_channels
        )

    def window(self, low: float, high: float) -> tuple[float, float]:
        """The nearest that is inside the bounds, wide enough, and in round numbers."""
        span = self.high_volts - self.low_volts
        width = min(max(high - low, _NARROWEST_WINDOW * span), span)
        low = min(max((low + high - width) / 2, self.low_volts), self.high_volts - width)
        digits = 2 - math.floor(math.log10(span))
        return max(round(low, digits), self.low_volts), min(round(low + width, digits), self.high_volts)

    def step(self, seconds: float) -> float:
        return min(max(round_step(seconds), self.shortest_step), self.longest_step)

    def moved_inside(self, start: Candidate) -> Candidate:
        """With its own masks, and its own window and step time if the bounds allow them."""
        settings = start.settings
        low, high = max(settings.low_volts, self.low_volts), min(settings.high_volts, self.high_volts)
        if low >= high:
            low, high = self.low_volts, self.high_volts
        step = min(max(settings.step_seconds, self.shortest_step), self.longest_step)
        return replace(start, settings=replace(settings, low_volts=low, high_volts=high, step_seconds=step))

    def splits(self) -> list[tuple[int, int]]:
        """Each (channels, nodes) that leaves no room for one more of either, by rising channels."""
        counts = range(1, min(self.most_channels, self.steps // 2) + 1)
        return list({self.steps // count: (count, self.steps // count) for count in counts}.values())


def round_step(seconds: float) -> float:
    """Two digits, on the 10 ns grid of the fastest instruments."""
    return round(float(f"{seconds:.2g}"), 8)


def drawn(start: Candidate, bounds: Bounds, number: int, random: np.random.Generator) -> Candidate:
    """Anywhere within the bounds. `start` gives the settings that are not searched.

    Several short masks, and a window that reaches the strong end, are likelier: they usually do better.
    """
    splits = bounds.splits()
    odds = np.array([min(1, _SHORT_MASK / nodes) ** 2 for _, nodes in splits])
    channels, nodes = splits[random.choice(len(splits), p=odds / odds.sum())]
    # Steps of the golden ratio cover the step times evenly, however few are drawn.
    place = (number * 0.618034 + random.uniform(0, 0.05)) % 1
    step = bounds.shortest_step * (bounds.longest_step / bounds.shortest_step) ** place
    weak, strong = sorted((bounds.low_volts, bounds.high_volts), key=abs)
    strong += (weak - strong) * 0.3 * random.uniform() ** 3
    weak += (strong - weak) * 0.8 * random.uniform()
    masks = random.uniform(-MASK_SIZE, MASK_SIZE, (channels, nodes, start.masks.shape[2]))
    return assembled(start, bounds, step, (weak, strong), masks)


def varied(parent: Candidate, bounds: Bounds, random: np.random.Generator) -> Candidate:
    """A small change of the step time and window, of one mask, or of the split."""
    settings, masks = parent.settings, parent.masks * MASK_SIZE / np.abs(parent.masks).max()
    step, window = settings.step_seconds, np.array([settings.low_volts, settings.high_volts])
    move, channel = random.choice(list(_MOVES), p=list(_MOVES.values())), random.integers(len(masks))
    if move == "drive":
        step *= math.exp(random.normal(0, 0.4))
        window += random.normal(0, 0.1 * (bounds.high_volts - bounds.low_volts), 2) * random.integers(
            2, size=2
        )
    elif move == "nudge a mask":
        masks[channel] += random.normal(0, MASK_SIZE / 2, masks.shape[1:])
    elif move == "redraw a mask":
        masks[channel] = random.uniform(-MASK_SIZE, MASK_SIZE, masks.shape[1:])
    else:
        masks = _split_anew(masks, bounds, random)
        # The frame lasts as long, so that the device still remembers as many.
        step *= settings.nodes / masks.shape[1]
    return assembled(parent, bounds, step, (window[0], window[1]), masks.clip(-MASK_SIZE, MASK_SIZE))


def _split_anew(masks: FloatArray, bounds: Bounds, random: np.random.Generator) -> FloatArray:
    """A neighbouring split, which keeps as much of the masks as fits."""
    splits = bounds.splits()
    place = int(np.abs(np.array(splits)[:, 0] - len(masks)).argmin()) + random.choice([-2, -1, 1, 2])
    channels, nodes = splits[min(max(place, 0), len(splits) - 1)]
    fresh = random.uniform(-MASK_SIZE, MASK_SIZE, (channels, nodes, masks.shape[2]))
    fresh[: len(masks), : masks.shape[1]] = masks[:channels, :nodes]
    return fresh


def assembled(
    like: Candidate, bounds: Bounds, step: float, window: tuple[float, float], masks: FloatArray
) -> Candidate:
    low, high = bounds.window(*sorted(map(float, window)))
    settings = replace(
        like.settings,
        channels=masks.shape[0],
        nodes=masks.shape[1],
        step_seconds=bounds.step(step),
        low_volts=low,
        high_volts=high,
        mask_values=TUNED,
    )
    return Candidate(settings, masks)
