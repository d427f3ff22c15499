"""The protocol of a trial, as far as its trace shows it."""

from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np

from drivers.signals import FloatArray, Trace
from drivers.units import in_units
from tsgui.science.arrays import quantile, reusing_last
from tsgui.science.responses import runs_of
from tsgui.workflows.analysis.trial_checks import at_limit, known_voltage

#: Each setting's value and unit, by its name.
DriveSettings = Mapping[str, tuple[float, str]]

#: By unit, how far two settings may differ, as a share of the larger, and still be the same.
_TOLERANCES = {"V": 0.04, "A": 0.05, "s": 0.3}


@dataclass(frozen=True)
class Drive:
    settings: DriveSettings = field(default_factory=dict)
    condition: str = ""

    def __str__(self) -> str:
        stated = (f"{name} {in_units(value + 0.0, unit)}" for name, (value, unit) in self.settings.items())
        return ", ".join(filter(None, (*stated, self.condition))) or "no voltage recorded"

    def matches(self, other: "Drive") -> bool:
        """What only one of the two shows cannot tell them apart."""
        # A level near 0 V is measured with the noise of the largest.
        floor = 0.2 * max((abs(value) for value, unit in self.settings.values() if unit == "V"), default=0)
        for name in self.settings.keys() & other.settings.keys():
            (own, unit), (theirs, _) = self.settings[name], other.settings[name]
            if abs(own - theirs) > _TOLERANCES[unit] * max(abs(own), abs(theirs), floor * (unit == "V")):
                return False
        return self.condition == other.condition


def sweep_settings(trace: Trace) -> DriveSettings:
    known = np.isfinite(known_voltage(trace))
    volts, current, limited = known_voltage(trace)[known], trace.current[known], at_limit(trace)[known]
    settings = {}
    for name, polarity, sign in (("up to", "positive", 1), ("down to", "negative", -1)):
        clipped = limited & (sign * volts > 0) & np.isfinite(current)
        # In compliance a measured voltage dwells short of the programmed one, by another amount each time.
        if not clipped.any() or np.ptp(volts[clipped]) > 0.1 * np.abs(volts[clipped]).max():
            settings[name] = sign * float((sign * volts).max()), "V"
        if clipped.any():
            settings[f"{polarity} compliance"] = float(np.abs(current[clipped]).max()), "A"
    return settings


def pulse_settings(trace: Trace) -> DriveSettings:
    volts, time, pulses = _pulses(known_voltage(trace), trace.time)
    settings = _first_pulse("pulse", volts, time, pulses)
    if time is not None and len(pulses) > 1:
        settings["period"] = float(time[pulses[1][0]] - time[pulses[0][0]]), "s"
    return settings


def decay_settings(trace: Trace) -> DriveSettings:
    volts, time, pulses = _pulses(known_voltage(trace), trace.time)
    settings = _first_pulse("write", volts, time, pulses)
    if pulses and (reads := volts[pulses[-1][-1] + 1 :]).size:
        settings["read"] = float(np.sign(reads.sum()) * quantile(np.abs(reads), 0.9)), "V"
    return settings


@reusing_last
def _pulses(
    volts: FloatArray, time: FloatArray | None
) -> tuple[FloatArray, FloatArray | None, list[np.ndarray]]:
    """The known voltages, their times, and the samples of each run at the highest level."""
    known = np.isfinite(volts)
    volts, time = volts[known], None if time is None else time[known]
    size = np.abs(volts)
    if np.ptp(size) <= 0.1 * size.max():
        return volts, time, []
    high = np.flatnonzero(size > size.max() - 0.15 * np.ptp(size))
    return volts, time, runs_of(high)


def _first_pulse(
    name: str, volts: FloatArray, time: FloatArray | None, pulses: list[np.ndarray]
) -> dict[str, tuple[float, str]]:
    if not pulses:
        return {"read": (quantile(volts, 0.5), "V")}
    first = pulses[0]
    settings = {name: (quantile(volts[first], 0.5), "V")}
    if time is not None and first.size > 3:
        settings["width"] = float(time[first[-1]] - time[first[0]]) * first.size / (first.size - 1), "s"
    return settings
