"""A report as data, ready for any format. All text is plain."""

from dataclasses import dataclass

from tsgui.charts.chart import Chart
from tsgui.charts.table import Table


@dataclass(frozen=True)
class Text:
    """A paragraph. The style is "body", "lead" (the answer to the report's question) or "warning"."""

    text: str
    style: str = "body"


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
