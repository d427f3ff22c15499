"""A report as a workbook: the first section, the contents, and then each section and figure."""

from collections.abc import Iterator
from io import BytesIO
from itertools import zip_longest

import numpy as np
from xlsxwriter import Workbook

from tsgui.charts.chart import Axis, Chart, Curve
from tsgui.charts.table import Table
from tsgui.report.document import Document, Text
from tsgui.report.render.arrangement import (
    ArrangedSection,
    FigureRow,
    NumberedFigure,
    arrange,
    axis_title,
    figures_of,
    numeric_columns,
)
from tsgui.report.render.xlsx_sheet import Book, Cell, Sheet
from tsgui.science.progress import Progress

# What an entry of the contents is, its title, and the sheet and row where it starts.
_ContentsEntry = tuple[str, str, str, int]


def render(document: Document, progress: Progress) -> bytes:
    sections = arrange(document) or [ArrangedSection("Report", ())]
    total = len(sections) + len(figures_of(sections)) + 1
    done = 0
    file = BytesIO()
    workbook = Workbook(file, {"in_memory": True})
    workbook.set_properties({"title": document.title[:255]})
    book = Book(workbook, document.stamp, lambda: progress(done, total))
    first = Sheet(book, sections[0].title, document.title, document.subtitle)
    contents = Sheet(book, "Contents", "Contents")
    entries: list[_ContentsEntry] = []
    for section in sections:
        progress(done, total)
        if section is sections[0]:
            first.paragraph(section.title, "heading")
            entries += _write_section(first, section)
        elif not all(isinstance(block, FigureRow) for block in section.blocks):
            entries += _write_section(Sheet(book, section.title, section.title), section)
        done += 1
        for placed in figures_of([section]):
            progress(done, total)
            entries.append(_write_figure(book, placed))
            done += 1
    contents.grid(["Item", "Title", "Sheet"], [])
    for kind, title, sheet, row in entries:
        contents.link(kind, sheet, row, [title, sheet])
    workbook.close()
    progress(total, total)
    return file.getvalue()


def _write_section(sheet: Sheet, section: ArrangedSection) -> list[_ContentsEntry]:
    entries = [("Section", section.title, sheet.name, 0)]
    for block in section.blocks:
        if isinstance(block, Text):
            sheet.paragraph(block.text, block.style)
        elif isinstance(block, Table):
            sheet.skip_row()
            entries.append(("Table", block.title, sheet.name, sheet.row))
            sheet.paragraph(block.title, "bold")
            header = [
                f"{name} ({block.units[name]})" if name in block.units else name for name in block.header
            ]
            sheet.grid(header, block.rows, numeric_columns(block))
            sheet.skip_row()
    return entries


def _write_figure(book: Book, placed: NumberedFigure) -> _ContentsEntry:
    chart = placed.chart
    sheet = Sheet(book, f"Fig {placed.number} {chart.title}", placed.heading, chart.caption, chart.stamp)
    entry = f"Figure {placed.number}", chart.title, sheet.name, 0
    for columns in _figure_tables(chart):
        rows = list(zip_longest(*(cells for _, cells in columns), fillvalue=""))
        numeric = {
            place for place, (_, cells) in enumerate(columns) if cells and not isinstance(cells[0], str)
        }
        sheet.skip_row()
        sheet.grid([header for header, _ in columns], rows, numeric)
    return entry


def _figure_tables(chart: Chart) -> Iterator[list[tuple[str, list[Cell]]]]:
    """Every number of a chart, as tables given column by column."""
    x, y = chart.x, chart.y
    if chart.bars:
        yield [
            (_header(x), [_category(x, place) for place in range(len(chart.bars))]),
            (_header(y), [bar.value for bar in chart.bars]),
            ("Label", [bar.text for bar in chart.bars]),
        ]
    if chart.boxes:
        yield [
            column
            for place, box in enumerate(chart.boxes)
            for column in _named(y, _category(x, place), box.devices, box.values.tolist())
        ]
    if chart.heat_map is not None:
        values = chart.heat_map.values
        corner = f"{_header(chart.heat_map.scale)}\nRows: {_header(y)}\nColumns: {_header(x)}"
        yield [
            (corner, [_category(y, row) for row in range(len(values))]),
            *((_category(x, place), column.tolist()) for place, column in enumerate(values.T)),
        ]
    if chart.curves:
        yield list(_curve_columns(chart.curves, x, y))


def _curve_columns(curves: tuple[Curve, ...], x: Axis, y: Axis) -> Iterator[tuple[str, list[Cell]]]:
    shared = all(np.array_equal(curve.x, curves[0].x, equal_nan=True) for curve in curves)
    if shared:
        yield _header(x), _positions(x, curves[0].x.tolist())
    for curve in curves:
        if not shared:
            yield _header(x, curve.name), _positions(x, curve.x.tolist())
        yield from _named(y, curve.name, curve.devices, _positions(y, curve.y.tolist()))


def _named(
    axis: Axis, series: str, devices: tuple[str, ...], cells: list[Cell]
) -> Iterator[tuple[str, list[Cell]]]:
    yield _header(axis, ", ".join([series, *devices]) if len(devices) == 1 else series), cells
    if len(devices) > 1:
        yield f"{series}\nDevice", [*devices]


def _positions(axis: Axis, values: list[float]) -> list[Cell]:
    names: dict[float, Cell] = dict(enumerate(axis.categories))
    return [names.get(value, value) for value in values]


def _category(axis: Axis, place: int) -> str:
    return axis.categories[place] if place < len(axis.categories) else str(place)


def _header(axis: Axis, series: str = "") -> str:
    return "\n".join(filter(None, (series, axis_title(axis))))
