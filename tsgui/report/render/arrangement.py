"""What the formats agree on: figure numbers, which figures share a row, and how cells read."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import count, groupby

import numpy as np

from tsgui.report.chart import Chart, Curve
from tsgui.report.document import Block, Document, Number, Table, Text

# In points. The full width is the text of an A4 page.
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
    sections = []
    for section in document.sections:
        blocks: list[Text | Table | FigureRow] = []
        for narrow, run in groupby(section.blocks, _is_narrow):
            charts = []
            for block in run:
                if not isinstance(block, Chart):
                    blocks.append(block)
                elif narrow:
                    charts.append(block)
                else:
                    width = min(max(1.25 * _width_needed(block), _LONE_WIDTH), FULL_WIDTH)
                    blocks.append(FigureRow((NumberedFigure(block, next(numbers), width),)))
            blocks.extend(_in_pairs(charts, numbers))
        sections.append(ArrangedSection(section.title, tuple(blocks)))
    return sections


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


def _in_pairs(charts: list[Chart], numbers: Iterator[int]) -> Iterator[FigureRow]:
    for start in range(0, len(charts), 2):
        row = charts[start : start + 2]
        width = _HALF_WIDTH if len(row) == 2 else _LONE_WIDTH
        yield FigureRow(tuple(NumberedFigure(chart, next(numbers), width) for chart in row))


def _width_needed(chart: Chart) -> float:
    if chart.heat_map is not None:
        values, spec = chart.heat_map.values, chart.heat_map.cell_format
        # Room for a typical number in each cell, the row labels and the colour bar.
        cell = 3.4 * max(len(heat_cell_text(0.5, spec)), 2) + 2 if spec else 9
        labels = 4.3 * min(max(map(len, chart.y.categories), default=2), 20)
        return min(cell * values.shape[1] + labels + 55, FULL_WIDTH)
    wide = (
        max(len(chart.x.categories), len(chart.bars), len(chart.boxes)) > 12
        or sum(curve.in_legend for curve in chart.curves) > 16
        or (chart.x.unit in ("s", "") and not chart.x.log and any(map(_is_long_trace, chart.curves)))
    )
    return FULL_WIDTH if wide else _HALF_WIDTH


def _is_narrow(block: Block) -> bool:
    return isinstance(block, Chart) and _width_needed(block) <= _HALF_WIDTH


def _is_long_trace(curve: Curve) -> bool:
    return curve.line != "none" and len(curve.x) >= 400 and not np.any(curve.x[1:] < curve.x[:-1])
