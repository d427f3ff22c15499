"""What every model of a virtual device offers, and one such device as it responds."""

from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np

from drivers.signals import FloatArray, Waveform

_MODELS: dict[str, type["VirtualDevice"]] = {}


@dataclass(frozen=True, kw_only=True)
class VirtualDevice(ABC):
    """A subclass adds its parameters, and gives `model` the name under which it is stored."""

    model: str
    #: The time in which the device forgets.
    tau: float
    #: The size of the scatter from one held level to the next, in the model's own terms.
    cycle_noise: float = 0.0
    #: In amperes, on each sample.
    read_noise: float = 0.0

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
        scatter = device.cycle_noise * self._cycle_random.standard_normal(waveform.levels.size)
        current = device.integrate(self._state, waveform, scatter)
        if device.read_noise:
            current += device.read_noise * self._read_random.standard_normal(current.size)
        return current


def draw_pool(
    typical: VirtualDevice, count: int, spreads: Mapping[str, float], seed: int
) -> Sequence[VirtualDevice]:
    """Devices scattered about a typical one. `spreads` gives parameters their relative standard deviation."""
    # Log-normal, so that no spread makes a parameter negative.
    normal = np.random.default_rng(seed).standard_normal((count, len(spreads)))
    values = np.exp(normal * list(spreads.values())) * [getattr(typical, name) for name in spreads]
    return [replace(typical, **dict(zip(spreads, row, strict=True))) for row in values.tolist()]
