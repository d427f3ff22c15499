"""What HTML, PDF and XLSX reports agree on: figure numbers, which figures share a row, and how cells read."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import count
from typing import Any

import numpy as np

from tsgui.charts.chart import Axis, Chart, Curve
from tsgui.charts.table import Number, Table
from tsgui.report.document import Document, SectionItem, Text

# Widths of figures, in points. The full width is the text of an A4 page.
FULL_WIDTH = 500.0
_HALF_WIDTH = 243.0
_LONE_WIDTH = 310.0


@dataclass(frozen=True)
class NumberedFigure:
    chart: Chart
    number: int
    width: float

    @property
    def heading(self) -> str:
        return f"Figure {self.number}. {self.chart.title}"


@dataclass(frozen=True)
class FigureRow:
    figures: tuple[NumberedFigure, ...]


@dataclass(frozen=True)
class ArrangedSection:
    """A section whose charts are numbered and set in rows."""

    title: str
    blocks: tuple[Text | Table | FigureRow, ...]


def arrange(document: Document) -> list[ArrangedSection]:
    numbers = count(1)
    return [ArrangedSection(each.title, tuple(_in_rows(each.blocks, numbers))) for each in document.sections]


def figures_of(sections: list[ArrangedSection]) -> list[NumberedFigure]:
    rows = (block for section in sections for block in section.blocks if isinstance(block, FigureRow))
    return [figure for row in rows for figure in row.figures]


def cell_texts(table: Table) -> list[list[str]]:
    """The header and then each row, as text, padded to the same length."""
    rows = [table.header, *table.rows]
    columns = max(map(len, rows))
    return [
        [cell.text if isinstance(cell, Number) else cell for cell in row] + [""] * (columns - len(row))
        for row in rows
    ]


def axis_title(axis: Axis) -> str:
    return f"{axis.label} ({axis.unit})".strip() if axis.unit else axis.label


def heat_cell_text(value: float, spec: str) -> str:
    # Counts arrive as floats, which "d" would refuse.
    return format(value, ".0f" if spec == "d" else spec).replace("-", "−")


def numeric_columns(table: Table) -> set[int]:
    """The columns to align right: those that are mostly numbers, not counting a dash or a blank."""
    balance: dict[int, int] = {}
    for row in table.rows:
        for column, cell in enumerate(row):
            vote = 1 if isinstance(cell, Number) else -(len(cell) > 1)
            balance[column] = balance.get(column, 0) + vote
    return {column for column, votes in balance.items() if votes > 0}


def _in_rows(items: tuple[SectionItem, ...], numbers: Iterator[int]) -> Iterator[Text | Table | FigureRow]:
    """Two narrow charts that follow each other share a row, and any other chart has one to itself."""
    waiting: list[Any] = list(items)
    while waiting:
        item = waiting.pop(0)
        if not isinstance(item, Chart):
            yield item
            continue
        charts, width = [item], min(max(1.25 * _width_needed(item), _LONE_WIDTH), FULL_WIDTH)
        if waiting and _is_narrow(item) and _is_narrow(waiting[0]):
            charts, width = [item, waiting.pop(0)], _HALF_WIDTH
        yield FigureRow(tuple(NumberedFigure(chart, next(numbers), width) for chart in charts))


def _width_needed(chart: Chart) -> float:
    """The least width, in points, at which a chart reads well."""
    if chart.heat_map is not None:
        values, spec = chart.heat_map.values, chart.heat_map.cell_format
        # Room for a typical number in each cell, the row labels and the colour bar.
        cell = 3.4 * max(len(heat_cell_text(0.5, spec)), 2) + 2 if spec else 9
        labels = 4.3 * min(max(map(len, chart.y.categories), default=2), 20)
        return min(cell * values.shape[1] + labels + 55, FULL_WIDTH)
    wide = (
        max(len(chart.x.categories), len(chart.bars), len(chart.boxes)) > 12
        or sum(curve.in_legend for curve in chart.curves) > 16
        or (
            chart.x.unit in ("s", "")
            and not chart.x.log
            and any(_is_long_trace(each, chart.x) for each in chart.curves)
        )
    )
    return FULL_WIDTH if wide else _HALF_WIDTH


def _is_narrow(item: SectionItem) -> bool:
    return isinstance(item, Chart) and _width_needed(item) <= _HALF_WIDTH


def _is_long_trace(curve: Curve, x: Axis) -> bool:
    low, high = x.limits or (-np.inf, np.inf)
    shown = np.count_nonzero((curve.x >= low) & (curve.x <= high))
    return curve.line != "none" and bool(shown >= 400) and not np.any(curve.x[1:] < curve.x[:-1])
