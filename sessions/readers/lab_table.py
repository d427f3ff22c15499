"""What a lab file holds, whatever its format."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from datetime import datetime
from typing import NamedTuple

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
    """Readings as the file writes them, in `unit`. Empty cells, dummy readings and text are NaN.

    A column of text keeps its cells in `texts`. `comment` is what a further header row says of it.
    """

    name: str
    values: FloatArray
    unit: str = ""
    role: Role | None = None
    texts: tuple[str, ...] = ()
    comment: str = ""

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
    """One table. `secondary` names the stepped quantity whose steps are the `blocks`.

    `part` says where in its file the table stands, and `condition` what was set apart from the drive, such
    as a gate voltage. `cell` tells the devices of one file apart. `compliance` is in amperes, by column name.
    """

    title: str
    columns: tuple[Column, ...]
    recorded: datetime | None = None
    device: str = ""
    parameters: Mapping[str, tuple[str, ...]] = field(default_factory=dict)
    warnings: tuple[str, ...] = ()
    secondary: str = ""
    blocks: tuple[SweepStep, ...] = ()
    part: str = ""
    condition: str = ""
    cell: str = ""
    compliance: Mapping[str, float] = field(default_factory=dict)

    @property
    def rows(self) -> int:
        return self.columns[0].values.size if self.columns else 0

    def named(self, name: str) -> Column | None:
        """The first column with these letters and digits, however they are cased and spaced."""

        def letters(text: str) -> str:
            return "".join(filter(str.isalnum, text)).casefold()

        return next((each for each in self.columns if letters(each.name) == letters(name)), None)

    def cut(self, start: int, stop: int) -> "LabTable":
        columns = tuple(
            replace(column, values=column.values[start:stop], texts=column.texts[start:stop])
            for column in self.columns
        )
        return replace(self, columns=columns, secondary="", blocks=())

    def as_part(self, label: str) -> "LabTable":
        return replace(self, part=", ".join(filter(None, (self.part, label))))


class LeftOut(NamedTuple):
    """A part of a file that gave no table. It is `unreadable` if it may well hold readings."""

    part: str
    reason: str
    unreadable: bool = False


@dataclass
class FileContents:
    tables: list[LabTable] = field(default_factory=list)
    left_out: list[LeftOut] = field(default_factory=list)
