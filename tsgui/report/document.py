"""A report as data, ready for any format. All text is plain."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace

from tsgui.charts.chart import Chart
from tsgui.charts.table import Table
from tsgui.science.errors import InputError


@dataclass(frozen=True)
class Text:
    """A paragraph. The style is "body", "lead" (the answer to the report's question) or "warning"."""

    text: str
    style: str = "body"


SectionItem = Text | Table | Chart


def captioned(chart: Chart, text: str) -> Chart:
    """A report's figure must explain itself, where a plot in the window has its page around it."""
    return replace(chart, caption=f"{text} {chart.caption}".strip())


@contextmanager
def or_explained(blocks: list[SectionItem], subject: str) -> Iterator[None]:
    """If the work within is refused, `blocks` gets the reason instead."""
    try:
        yield
    except InputError as error:
        blocks.append(Text(f"{subject} cannot be shown. {error}"))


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
