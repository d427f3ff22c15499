"""What a lab file holds, whatever its format."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from datetime import datetime

from drivers.signals import FloatArray
from sessions.errors import ReadError
from sessions.readers.units import Role, scale_of


@dataclass(frozen=True)
class ReadOptions:
    """The operator's answers about an ambiguous file. None means detect; a space means any blanks."""

    encoding: str | None = None
    decimal: str | None = None
    delimiter: str | None = None


class AmbiguousFileError(ReadError):
    """The file can be read in several ways: set the `ReadOptions` field `option` to one of `choices`."""

    def __init__(self, message: str, option: str, choices: tuple[str, ...]) -> None:
        super().__init__(message, option, choices)
        self.option = option
        self.choices = choices

    def __str__(self) -> str:
        return str(self.args[0])


@dataclass(frozen=True, eq=False)
class Column:
    """Readings as the file writes them, in `unit`. Empty cells, dummy readings and text are NaN."""

    name: str
    values: FloatArray
    unit: str = ""
    role: Role | None = None

    @property
    def scale(self) -> float:
        """The factor to SI; 1 where the unit is absent or unknown."""
        return scale_of(self.unit)

    @property
    def si_values(self) -> FloatArray:
        return self.values * self.scale


@dataclass(frozen=True)
class SweepStep:
    """The rows from `start` up to `stop`, taken at one `value` of the secondary sweep."""

    value: float | None
    start: int
    stop: int


@dataclass(frozen=True, eq=False)
class LabTable:
    """One table. `secondary` names the stepped quantity whose steps are the `blocks`."""

    title: str
    columns: tuple[Column, ...]
    recorded: datetime | None = None
    device: str = ""
    parameters: Mapping[str, tuple[str, ...]] = field(default_factory=dict)
    warnings: tuple[str, ...] = ()
    secondary: str = ""
    blocks: tuple[SweepStep, ...] = ()

    @property
    def rows(self) -> int:
        return self.columns[0].values.size if self.columns else 0
