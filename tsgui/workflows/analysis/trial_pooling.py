"""Keeps imported trials that were driven in different ways out of one statistic, unless that is asked for."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING

import numpy as np

from drivers.signals import FloatArray, Trace
from tsgui.science.errors import InputError
from tsgui.workflows.analysis.trial_checks import at_limit
from tsgui.workflows.importing.log import DOCUMENT
from tsgui.workflows.session.session import Session

if TYPE_CHECKING:
    from tsgui.workflows.analysis.characterize import Trial

#: By unit, how far two settings may differ, as a share of the larger, and still be the same.
_TOLERANCES = {"V": 0.04, "A": 0.05, "s": 0.3}
_REMEDY = "File ▸ Earlier imports can pool them all the same"


@dataclass(frozen=True)
class Drive:
    """The protocol as far as a trace shows it: each setting's value and unit, by its name."""

    settings: Mapping[str, tuple[float, str]] = field(default_factory=dict)
    condition: str = ""

    def __str__(self) -> str:
        stated = (f"{name} {value + 0.0:.3g} {unit}" for name, (value, unit) in self.settings.items())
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


def drive_of(trace: Trace, kind: str, condition: str) -> Drive:
    if trace.voltage is None or not (known := np.isfinite(trace.voltage)).any():
        return Drive({}, condition)
    volts = trace.voltage[known]
    if kind == "iv":
        return Drive(_sweep_settings(volts, trace.current[known], at_limit(trace)[known]), condition)
    return Drive(_pulse_settings(volts, None if trace.time is None else trace.time[known], kind), condition)


def _sweep_settings(
    volts: FloatArray, current: FloatArray, limited: np.ndarray
) -> dict[str, tuple[float, str]]:
    settings = {}
    for name, polarity, sign in (("up to", "positive", 1), ("down to", "negative", -1)):
        clipped = limited & (sign * volts > 0) & np.isfinite(current)
        # In compliance a measured voltage dwells short of the programmed one, by another amount each time.
        if not clipped.any() or np.ptp(volts[clipped]) > 0.1 * np.abs(volts[clipped]).max():
            settings[name] = sign * float((sign * volts).max()), "V"
        if clipped.any():
            settings[f"{polarity} compliance"] = float(np.abs(current[clipped]).max()), "A"
    return settings


def _pulse_settings(volts: FloatArray, time: FloatArray | None, kind: str) -> dict[str, tuple[float, str]]:
    size = np.abs(volts)
    if np.ptp(size) <= 0.1 * size.max():
        return {"read": (float(np.median(volts)), "V")}
    is_high = size > size.max() - 0.15 * np.ptp(size)
    high = np.flatnonzero(is_high)
    first, *later = np.split(high, np.flatnonzero(np.diff(high) > 1) + 1)
    settings = {"pulse" if kind == "pulse" else "write": (float(np.median(volts[first])), "V")}
    if time is not None and first.size > 3:
        settings["width"] = float(time[first[-1]] - time[first[0]]) * first.size / (first.size - 1), "s"
    if kind == "pulse" and time is not None and later:
        settings["period"] = float(time[later[0][0]] - time[first[0]]), "s"
    if (reads := volts[high[-1] + 1 :]).size and kind == "decay":
        settings["read"] = float(np.sign(reads.sum()) * np.percentile(np.abs(reads), 90)), "V"
    return settings


def pools_all(session: Session) -> bool:
    return bool(session.document(DOCUMENT).get("pool protocols"))


def set_pooling(session: Session, pooled: bool) -> None:
    session.update_document(DOCUMENT, **{"pool protocols": pooled})


def kept_apart(trials: Mapping[int, list["Trial"]]) -> dict[int, list["Trial"]]:
    """Of each device and kind, only the trials of one protocol count; the others get a fault.

    That is the protocol measured here, or else the one with the most trials in the session.
    """
    counted = [trial for own in trials.values() for trial in own if trial.counts]
    faults = {}
    for kind in {trial.kind for trial in counted if trial.record.origin == "imported"}:
        protocols = _by_protocol(trial for trial in counted if trial.kind == kind)
        protocols.sort(
            key=lambda alike: (any(t.record.origin != "imported" for t in alike), len(alike)), reverse=True
        )
        in_force: dict[int, list[Trial]] = {}
        for alike in protocols:
            for trial in alike:
                if (
                    in_force.setdefault(trial.device, alike) is not alike
                    and trial.record.origin == "imported"
                ):
                    faults[trial] = (
                        f"its protocol ({trial.drive}) is not that of the device's other trials "
                        f"({in_force[trial.device][0].drive}). {_REMEDY}"
                    )
    return {
        device: [replace(trial, fault=faults[trial]) if trial in faults else trial for trial in own]
        for device, own in trials.items()
    }


def require_one_protocol(trials: Sequence["Trial"]) -> None:
    """Before devices are compared."""
    if any(trial.record.origin == "imported" for trial in trials) and len(found := _by_protocol(trials)) > 1:
        raise InputError(
            f"The devices were measured with {len(found)} protocols, such as ({found[0][0].drive}) and "
            f"({found[1][0].drive}). {_REMEDY}."
        )


def _by_protocol(trials: Iterable["Trial"]) -> list[list["Trial"]]:
    """Those measured here had one protocol, whatever their voltages read."""
    protocols: list[list[Trial]] = []
    # The trials that show the most settings come first, since each protocol is known by its first.
    for trial in sorted(
        trials, key=lambda each: (each.record.origin == "imported", -len(each.drive.settings))
    ):
        is_ours = trial.record.origin != "imported"
        alike = next((each for each in protocols if is_ours or each[0].drive.matches(trial.drive)), None)
        if alike is None:
            protocols.append(alike := [])
        alike.append(trial)
    return protocols
