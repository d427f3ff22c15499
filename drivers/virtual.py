"""What every model of a virtual device offers, and one such device as it responds."""

import math
from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from statistics import fmean
from typing import Any, ClassVar, Self

import numpy as np

from drivers.signals import FloatArray, Waveform

DRIFT_DAYS = 30
_MODELS: dict[str, type["VirtualDevice"]] = {}


@dataclass(frozen=True, kw_only=True)
class VirtualDevice(ABC):
    """A subclass adds its parameters, and gives `model` the name under which it is stored."""

    #: Which parameters scatter between devices: those that scale the current, those that set its speed,
    #: and those in an exponent, which get a tenth of the spread.
    size_parameters: ClassVar[tuple[str, ...]] = ()
    time_parameters: ClassVar[tuple[str, ...]] = ("tau",)
    exponents: ClassVar[tuple[str, ...]] = ()

    model: str
    #: The time in which the device forgets.
    tau: float
    #: The size of the scatter from one held level to the next, in the model's own terms.
    cycle_noise: float = 0.0
    #: In amperes, on each sample.
    read_noise: float = 0.0
    #: The share of its current that the device loses in its first `DRIFT_DAYS`. See `aged`.
    drift: float = 0.0
    #: The simulated days that have passed for it.
    age_days: float = 0.0

    def __init_subclass__(cls) -> None:
        _MODELS[cls.model] = cls  # type: ignore[misc]

    @staticmethod
    def from_json(stored: Mapping[str, Any]) -> "VirtualDevice":
        return _MODELS[stored["model"]](**stored)

    @abstractmethod
    def rest_state(self) -> FloatArray: ...

    @abstractmethod
    def integrate(self, state: FloatArray, waveform: Waveform, scatter: FloatArray) -> FloatArray:
        """The current at each sample. Advances `state` in place. `scatter` is each level's cycle noise."""

    @abstractmethod
    def peak_amps(self, volts: float) -> float:
        """About the most that the device carries at this voltage."""

    def relax(self, state: FloatArray, seconds: float) -> None:
        """Advance `state` in place through a time with the outputs off."""
        self.integrate(state, Waveform(np.zeros(1), np.full(1, seconds)), np.zeros(1))

    def aged(self) -> Self:
        """The device as it responds at its age: its size parameters fall, and its time parameters rise alike.

        They follow a power of (1 + days). The law is made up, and fitted to no real device.
        """
        left = (1 - self.drift) ** (math.log1p(self.age_days) / math.log1p(DRIFT_DAYS))
        factors = dict.fromkeys(self.size_parameters, left) | dict.fromkeys(self.time_parameters, 1 / left)
        return replace(
            self, drift=0.0, **{name: getattr(self, name) * each for name, each in factors.items()}
        )

    def warm_up(self) -> None:
        """Load whatever the equations need, so that the first measurement does not wait for it."""
        self.integrate(self.rest_state(), Waveform(np.zeros(1), np.full(1, 1e-6)), np.zeros(1))

    def without_noise(self) -> Self:
        return replace(self, cycle_noise=0.0, read_noise=0.0)


class RunningDevice:
    """A virtual device that starts at rest and keeps its state from one call to the next."""

    def __init__(self, device: VirtualDevice, seed: int = 0) -> None:
        self._device = device
        self._state = device.rest_state()
        # Two streams, so that the noise does not depend on how a waveform is cut into calls.
        self._cycle_random, self._read_random = (np.random.default_rng([seed, stream]) for stream in (0, 1))

    def respond(self, waveform: Waveform) -> FloatArray:
        """The current at each of the waveform's samples."""
        device = self._device
        draw = self._cycle_random.standard_normal if device.cycle_noise else np.zeros
        scatter = device.cycle_noise * draw(waveform.levels.size)
        current = device.integrate(self._state, waveform, scatter)
        if device.read_noise:
            current += device.read_noise * self._read_random.standard_normal(current.size)
        return current


def draw_pool(
    like: Sequence[VirtualDevice], count: int, spread: float, seed: int, varying: str = "all"
) -> Sequence[VirtualDevice]:
    """Devices scattered about the mean of those in `like`, with this relative standard deviation.

    `varying` is "all", or only the current's "size" or the "time" scale.
    """
    first = like[0]
    spreads = dict.fromkeys(first.size_parameters, spread * (varying != "time"))
    spreads |= dict.fromkeys(first.time_parameters, spread * (varying != "size"))
    spreads |= dict.fromkeys(first.exponents, spread / 10 * (varying == "all"))
    typical = [fmean(getattr(each, name) for each in like) for name in spreads]
    # Log-normal, so that no spread makes a parameter negative.
    normal = np.random.default_rng(seed).standard_normal((count, len(spreads)))
    values = np.exp(normal * list(spreads.values())) * typical
    return [replace(first, **dict(zip(spreads, row, strict=True))) for row in values.tolist()]
