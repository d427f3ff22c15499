"""What every device family declares."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

from drivers.families import Family
from drivers.virtual import VirtualDevice
from tsgui.tasks import STANDARD, Preset


@dataclass(frozen=True, eq=False)
class FamilyRecord:
    limits: Family
    #: Its built-in virtual devices, with a sentence on them and any reason to doubt their model.
    pool: Sequence[VirtualDevice] = ()
    description: str = ""
    caveat: str = ""
    #: By kind of protocol, the settings that differ from the defaults.
    protocols: Mapping[str, Mapping[str, Any]] = field(default_factory=dict)
    #: Turns a task's preset into one that suits these devices.
    adapt: Callable[[Preset], Preset] = lambda preset: preset
    #: What `tsgui demo` takes when no preset is named, if the task has the same.
    demo_preset: str = STANDARD
