"""What goes into a device and what comes out of it, in SI units."""

from collections.abc import Sequence
from dataclasses import dataclass
from enum import IntFlag

import numpy as np
from numpy.typing import NDArray

FloatArray = NDArray[np.float64]


@dataclass(frozen=True, eq=False)
class Waveform:
    """Voltage levels, each held for its duration, starting from rest.

    A step is cut into `samples_per_step` equal slots, and each slot is sampled once, at the
    fraction `sample_position` of its length.
    """

    levels: FloatArray
    durations: FloatArray
    samples_per_step: int = 1
    sample_position: float = 1.0

    def __post_init__(self) -> None:
        if self.levels.ndim != 1 or self.levels.shape != self.durations.shape or not self.levels.size:
            raise ValueError("A waveform needs at least one level, and one duration for each.")
        if not (np.isfinite(self.durations).all() and (self.durations > 0).all()):
            raise ValueError("Every step of a waveform must last longer than 0 s.")
        if self.samples_per_step < 1 or not 0 < self.sample_position <= 1:
            raise ValueError("Each step needs at least one sample, taken within the step.")

    @property
    def seconds(self) -> float:
        return float(self.durations.sum())

    @property
    def sample_count(self) -> int:
        return self.levels.size * self.samples_per_step

    @property
    def volt_range(self) -> tuple[float, float]:
        return float(self.levels.min()), float(self.levels.max())

    def sample_times(self) -> FloatArray:
        starts = np.cumsum(self.durations) - self.durations
        fractions = (np.arange(self.samples_per_step) + self.sample_position) / self.samples_per_step
        return (starts[:, None] + self.durations[:, None] * fractions).ravel()

    def sample_volts(self) -> FloatArray:
        return np.repeat(self.levels, self.samples_per_step)


@dataclass(frozen=True)
class Sweep:
    """A DC loop: from 0 V to each of `peaks` and back, with the turning point measured twice."""

    peaks: tuple[float, ...]
    step_volts: float
    compliance_amps: float
    step_seconds: float

    def __post_init__(self) -> None:
        if not self.peaks or not all(np.isfinite(peak) and peak != 0 for peak in self.peaks):
            raise ValueError("A sweep needs at least one turning point other than 0 V.")
        if not (self.step_volts > 0 and self.compliance_amps > 0 and self.step_seconds > 0):
            raise ValueError("A sweep's step, compliance and time per step must be above zero.")

    @property
    def seconds(self) -> float:
        return self.sample_count * self.step_seconds

    @property
    def sample_count(self) -> int:
        return sum(2 * self.points_to(peak) for peak in self.peaks)

    @property
    def volt_range(self) -> tuple[float, float]:
        return min(0.0, *self.peaks), max(0.0, *self.peaks)

    def points_to(self, peak: float) -> int:
        """Points on the way from 0 V to `peak`, both ends included."""
        return max(1, round(abs(peak) / self.step_volts)) + 1

    def as_waveform(self) -> Waveform:
        ramps = [np.linspace(0.0, peak, self.points_to(peak)) for peak in self.peaks]
        levels = np.concatenate([part for ramp in ramps for part in (ramp, ramp[::-1])])
        return Waveform(levels, np.full(levels.size, self.step_seconds))


Stimulus = Waveform | Sweep


class Flag(IntFlag):
    """Why a sample deserves doubt. The values are stored in sessions."""

    COMPLIANCE = 1
    OVER_RANGE = 2
    NEAR_FULL_SCALE = 4
    UNSETTLED = 8
    LATE = 16


@dataclass(frozen=True, eq=False)
class Trace:
    """Samples of current, positive for a positive drive. A missing reading is NaN."""

    current: FloatArray
    time: FloatArray | None = None
    voltage: FloatArray | None = None
    flags: NDArray[np.uint8] | None = None
    warnings: tuple[str, ...] = ()
    #: The meter and the range that it read on, in words. Empty where there is no meter.
    current_range: str = ""

    @staticmethod
    def join(chunks: Sequence["Trace"]) -> "Trace":
        """One trace from consecutive chunks that carry the same columns."""
        if len(chunks) == 1:
            return chunks[0]
        columns = {
            name: np.concatenate([getattr(chunk, name) for chunk in chunks])
            for name in ("current", "time", "voltage", "flags")
            if getattr(chunks[0], name) is not None
        }
        warnings = dict.fromkeys(text for chunk in chunks for text in chunk.warnings)
        return Trace(**columns, warnings=tuple(warnings), current_range=chunks[0].current_range)
