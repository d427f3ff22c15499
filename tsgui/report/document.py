"""A report as data, ready for any format. All text is plain."""

from collections.abc import Mapping
from dataclasses import dataclass, field

from tsgui.report.chart import Chart


@dataclass(frozen=True)
class Text:
    """A paragraph. The style is "body", "lead" (the answer to the report's question) or "warning"."""

    text: str
    style: str = "body"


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


SectionItem = Text | Table | Chart


@dataclass(frozen=True)
class Section:
    title: str
    blocks: tuple[SectionItem, ...]


@dataclass(frozen=True)
class Document:
    """A whole report. Its `stamp`, such as "Simulated data", is shown on every page and sheet."""

    title: str
    subtitle: str
    sections: tuple[Section, ...]
    stamp: str = ""
