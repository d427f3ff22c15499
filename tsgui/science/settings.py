"""Settings are declared once, and feed the form, the validation and the stored metadata."""

import math
from collections.abc import Mapping
from dataclasses import asdict, dataclass, field, fields
from typing import Any, Self

from tsgui.science.errors import InputError


def setting(
    default: Any,
    label: str,
    help: str,
    *,
    unit: str = "",
    minimum: float | None = None,
    maximum: float | None = None,
    choices: Mapping[Any, str] | None = None,
    editor: str = "",
) -> Any:
    """Declare a bool, int, float or str field. Numbers are in SI units.

    `choices` maps each allowed value to its label. `editor` may be "file", "folder" or "slider".
    """
    metadata = {
        "label": label,
        "help": help,
        "unit": unit,
        "minimum": minimum,
        "maximum": maximum,
        "choices": choices,
        "editor": editor,
    }
    return field(default=default, metadata=metadata)


@dataclass(frozen=True)
class Settings:
    """Checks each field against its declaration. Extend `__post_init__` for rules across fields."""

    def __post_init__(self) -> None:
        for declared in fields(self):
            fault = _fault(getattr(self, declared.name), declared.metadata)
            if fault:
                raise InputError(f"{declared.metadata['label']} {fault}.", declared.name)

    def to_json(self) -> dict[str, Any]:
        return asdict(self)

    @classmethod
    def from_json(cls, stored: Mapping[str, Any]) -> Self:
        """Fields that were not stored take their defaults, so adding one needs no migration."""
        return cls(
            **{declared.name: stored[declared.name] for declared in fields(cls) if declared.name in stored}
        )


def _fault(value: Any, declared: Mapping[str, Any]) -> str | None:
    if choices := declared["choices"]:
        return None if value in choices else f"must be one of {', '.join(map(str, choices))}"
    if isinstance(value, str):
        return None
    if not math.isfinite(value):
        return "must be a number"
    if declared["minimum"] is not None and value < declared["minimum"]:
        return f"must be at least {declared['minimum']:g} {declared['unit']}".rstrip()
    if declared["maximum"] is not None and value > declared["maximum"]:
        return f"must be at most {declared['maximum']:g} {declared['unit']}".rstrip()
    return None
