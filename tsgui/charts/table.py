"""A table as data, for the window and the reports alike."""

from collections.abc import Mapping
from dataclasses import dataclass, field


@dataclass(frozen=True)
class Number:
    """A cell that reads as `text` on a page and holds `value` in a workbook."""

    value: float
    text: str


@dataclass(frozen=True)
class Table:
    """A table. `units` maps a heading to the SI unit of its numbers, if their texts carry a prefix."""

    title: str
    header: tuple[str, ...]
    rows: tuple[tuple[str | Number, ...], ...]
    units: Mapping[str, str] = field(default_factory=dict)

    def texts(self) -> list[list[str]]:
        return [[cell if isinstance(cell, str) else cell.text for cell in cells] for cells in self.rows]
