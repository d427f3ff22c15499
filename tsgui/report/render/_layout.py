"""What the formats agree on: figure numbers, which figures share a row, and how cells read."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import count, groupby

import numpy as np

from tsgui.report.chart import Chart, Curve
from tsgui.report.document import Document, Number, Table, Text

# In points. The full width is the text of an A4 page.
FULL_WIDTH = 500.0
HALF_WIDTH = 243.0
_LONE_WIDTH = 340.0


@dataclass(frozen=True)
class Placed:
    chart: Chart
    number: int
    width: float

    @property
    def heading(self) -> str:
        return f"Figure {self.number}. {self.chart.title}"


@dataclass(frozen=True)
class FigureRow:
    figures: tuple[Placed, ...]


@dataclass(frozen=True)
class Part:
    """A section whose charts are numbered and set in rows."""

    title: str
    blocks: tuple[Text | Table | FigureRow, ...]


def arrange(document: Document) -> list[Part]:
    numbers = count(1)
    parts = []
    for section in document.sections:
        blocks: list[Text | Table | FigureRow] = []
        for narrow, run in groupby(section.blocks, lambda b: isinstance(b, Chart) and not _is_wide(b)):
            charts = []
            for block in run:
                if not isinstance(block, Chart):
                    blocks.append(block)
                elif narrow:
                    charts.append(block)
                else:
                    blocks.append(FigureRow((Placed(block, next(numbers), FULL_WIDTH),)))
            blocks.extend(_in_pairs(charts, numbers))
        parts.append(Part(section.title, tuple(blocks)))
    return parts


def figures_of(parts: list[Part]) -> list[Placed]:
    rows = (block for part in parts for block in part.blocks if isinstance(block, FigureRow))
    return [figure for row in rows for figure in row.figures]


def cell_texts(table: Table) -> list[list[str]]:
    """The header and then each row, as text, padded to the same length."""
    rows = [table.header, *table.rows]
    columns = max(map(len, rows))
    return [
        [cell.text if isinstance(cell, Number) else cell for cell in row] + [""] * (columns - len(row))
        for row in rows
    ]


def numeric_columns(table: Table) -> set[int]:
    """The columns to align right: those that are mostly numbers, not counting a dash or a blank."""
    balance: dict[int, int] = {}
    for row in table.rows:
        for column, cell in enumerate(row):
            vote = 1 if isinstance(cell, Number) else -(len(cell) > 1)
            balance[column] = balance.get(column, 0) + vote
    return {column for column, votes in balance.items() if votes > 0}


def _in_pairs(charts: list[Chart], numbers: Iterator[int]) -> Iterator[FigureRow]:
    for start in range(0, len(charts), 2):
        row = charts[start : start + 2]
        width = HALF_WIDTH if len(row) == 2 else _LONE_WIDTH
        yield FigureRow(tuple(Placed(chart, next(numbers), width) for chart in row))


def _is_wide(chart: Chart) -> bool:
    if chart.heat_map is not None:
        return chart.heat_map.values.shape[1] > 12
    return (
        max(len(chart.x.categories), len(chart.bars), len(chart.boxes)) > 12
        or sum(curve.in_legend for curve in chart.curves) > 16
        or (chart.x.unit in ("s", "") and not chart.x.log and any(map(_is_long_trace, chart.curves)))
    )


def _is_long_trace(curve: Curve) -> bool:
    return curve.line != "none" and len(curve.x) >= 400 and not np.any(curve.x[1:] < curve.x[:-1])
