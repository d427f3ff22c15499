"""What an operator says about a family of devices."""

from collections.abc import Mapping
from dataclasses import dataclass, fields
from typing import Any

from drivers.families import USUAL_REST_SECONDS, Family
from drivers.units import duration, in_units
from tsgui.families import family_record
from tsgui.science.errors import InputError
from tsgui.science.settings import Settings, setting
from tsgui.tasks import TASKS
from tsgui.workflows.session.devices import MAX_REST_SECONDS, Devices
from tsgui.workflows.session.fingerprint import fingerprint

# Five time constants leave under 1 % of the response.
_TAUS_TO_REST = 5


@dataclass(frozen=True)
class _Limits(Settings):
    label: str = setting("My devices", "Name", "As shown in lists and reports.")
    min_volts: float = setting(
        0.0, "Lowest voltage", "Nothing lower is ever sent.", unit="V", minimum=-10, maximum=0
    )
    max_volts: float = setting(
        1.0, "Highest voltage", "Nothing higher is ever sent.", unit="V", minimum=0, maximum=10
    )
    driven_electrode: str = setting(
        "top", "Driven electrode", "The other one is held at 0 V.", choices={"top": "Top", "bottom": "Bottom"}
    )


@dataclass(frozen=True)
class FamilyLimits(_Limits):
    rest_seconds: float = setting(
        USUAL_REST_SECONDS,
        "Rest before each trace",
        "The outputs stay off this long before each trial or segment, so that it starts from rest. "
        "The simulator needs none.",
        unit="s",
        minimum=0,
        maximum=MAX_REST_SECONDS,
    )


@dataclass(frozen=True)
class NewFamily(_Limits):
    typical_amps: float = setting(
        1e-5,
        "Typical current",
        "About the current at the highest voltage. It sets the I-V compliance. An SMU's is held against it.",
        unit="A",
        minimum=1e-10,
        maximum=0.02,
    )
    time_scale_seconds: float = setting(
        1.0,
        "Time scale",
        "About how long a device takes to forget a pulse. A decay measurement then tells its τ.",
        unit="s",
        minimum=1e-6,
        maximum=1000,
    )

    def __post_init__(self) -> None:
        super().__post_init__()
        if max(self.max_volts, -self.min_volts) < 0.05:
            raise InputError("One of the limits must lie at least 50 mV from 0 V.", "max_volts")

    def family(self) -> Family:
        rest = max(USUAL_REST_SECONDS, _TAUS_TO_REST * self.time_scale_seconds)
        return Family(f"family-{fingerprint(self.label)}", **vars(self), rest_seconds=rest)


def add_family(devices: Devices, described: NewFamily) -> Family:
    family, label = described.family(), described.label.strip()
    if family.name in devices.families or any(each.label == label for each in devices.families.values()):
        raise InputError(f"There is already a family called {label}.", "label")
    devices.set_family(family)
    return family


def adopt_family(devices: Devices, stored: Mapping[str, Any]) -> None:
    """From another session. A family that is known here keeps the limits that it has here."""
    family = Family(**{each.name: stored[each.name] for each in fields(Family) if each.name in stored})
    if not any(each.name == family.name or each.label == family.label for each in devices.families.values()):
        devices.set_family(family)


def starting_point_sentence(family: Family) -> str:
    record = family_record(family)
    pulses, encoding = record.protocols["pulse"], record.adapt(next(iter(TASKS.values())).preset()).encoding
    return (
        f"It starts with pulses of {pulses['pulse_volts']:g} V for {in_units(pulses['pulse_seconds'], 's')}, "
        f"waveform steps of {in_units(encoding.step_seconds, 's')} between {encoding.low_volts:g} and "
        f"{encoding.high_volts:g} V, and {duration(family.rest_seconds)} of rest. Each can be changed."
    )
