"""Finds the tables in plain text, among titles, settings, comments and footers."""

import math
import re
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from itertools import takewhile

from drivers.signals import FloatArray
from sessions.readers.cell_units import read_suffixed_cells, settle_units
from sessions.readers.lab_table import Column, LabTable, ReadOptions
from sessions.readers.limits import MAX_CELLS, MAX_RECORDS, check_limit, quoted
from sessions.readers.number_rows import (
    Readings,
    Row,
    bulk_table,
    row_of,
    stops_in_mid_row,
    table_of,
    text_columns,
)
from sessions.readers.text_dialect import BLANKS, Dialect, detect, numbered_lines
from sessions.readers.units import is_known, role_of, unit_in

_COMMENT = re.compile(r"\s*(?:#(?!N/A|[A-Z/0]+[!?])|%|!|//)+\s*")
_RULE = re.compile(r"[-=_*\s,;|]+")
_HEAD_LINES = 300


@dataclass
class _Run:
    """Consecutive rows that hold numbers, and the text above them."""

    above: list[Row] = field(default_factory=list)
    rows: list[Row] = field(default_factory=list)
    text: set[int] = field(default_factory=set)
    width: int = 0
    comments: list[str] = field(default_factory=list)


def read_tables(text: str, options: ReadOptions, first_line: int = 1) -> list[LabTable]:
    dialect = detect(text, options, first_line)
    return _read_long_table(text, dialect, first_line) or _read_row_by_row(text, dialect, first_line)


def column_of(name: str, values: FloatArray, index: int, unit: str = "") -> Column:
    unit = unit or unit_in(name)
    return Column(name or f"Column {index + 1}", values, unit, role_of(name, unit))


def _read_long_table(text: str, dialect: Dialect, first_line: int) -> list[LabTable]:
    """The usual large file: a header, then nothing but numbers."""
    *head, rest = text.split("\n", _HEAD_LINES)
    runs, footer = _runs("\n".join(head), dialect, first_line)
    if len(head) < _HEAD_LINES or footer or len(runs) != 1 or runs[0].text:
        return []
    run = runs[0]
    names, units, warnings = _header(run, dialect)
    table = bulk_table("\n".join([*head[run.rows[0].line - first_line :], rest]), len(names), dialect)
    return [_record(run, names, units, Readings(table.values, warnings + table.warnings))] if table else []


def _read_row_by_row(text: str, dialect: Dialect, first_line: int) -> list[LabTable]:
    if dialect.delimiter != BLANKS:
        check_limit(text.count(dialect.delimiter), MAX_CELLS, "cells")
    runs, footer = _runs(text, dialect, first_line)
    records: list[LabTable] = []
    for run in runs:
        names, units, warnings = _header(run, dialect)
        if records and not any(names) and len(names) == len(records[-1].columns):
            names = [column.name for column in records[-1].columns]
            units = [column.unit for column in records[-1].columns]
            warnings = (f"Text interrupts the table above line {run.rows[0].line}, so a new record starts.",)
        ends_abruptly = run is runs[-1] and not footer and stops_in_mid_row(text, dialect.delimiter)
        shown = [name or f"Column {index}" for index, name in enumerate(names, 1)]
        units = settle_units(run.rows, names, units, dialect)
        table = table_of(run.rows, shown, dialect, run.text, ends_abruptly)
        records.append(_record(run, names, units, Readings(table.values, warnings + table.warnings)))
    if records and footer:
        warning = f"The text from line {footer[0].line} on is not part of the table and was left out."
        records[-1] = replace(records[-1], warnings=(*records[-1].warnings, warning))
    return records


def _lines(text: str, dialect: Dialect, first_line: int) -> Iterator[tuple[Row, bool, bool]]:
    """Each row that is not empty, whether it is a comment, and whether it is a ruled line."""
    for number, line in numbered_lines(text, first_line):
        comment = _COMMENT.match(line)
        if cells := dialect.cells(line[comment.end() :] if comment else line, number):
            row = Row(number, cells, [None] * len(cells)) if comment else row_of(cells, number, dialect)
            yield row, bool(comment), bool(_RULE.fullmatch(line))


def _runs(text: str, dialect: Dialect, first_line: int) -> tuple[list[_Run], list[Row]]:
    """The tables, and the rows of text below the last one."""
    runs = [_Run()]
    comments: list[Row] = []
    lines = list(_lines(text, dialect, first_line))
    read_suffixed_cells([row for row, comment, is_rule in lines if not (comment or is_rule)], dialect)
    for row, comment, is_rule in lines:
        run = runs[-1]
        if is_rule and (len(row.cells) == 1 or not run.rows):
            continue
        if comment and run.rows and not _repeats_header(row, run):
            comments.append(row)
        elif not comment and (_has_number(row) or _lacks_only_readings(row, run)):
            run.rows.append(row)
            comments = []
        else:
            if run.rows:
                runs.append(_Run(comments))
                comments = []
                check_limit(len(runs), MAX_RECORDS, "tables", row.line)
            runs[-1].above.append(row)
    return _keep_tables(runs)


def _lacks_only_readings(row: Row, run: _Run) -> bool:
    """Whether a row without numbers still belongs to the table: it has text only where the first row has."""
    if not run.rows or (len(row.cells) == 1 and None in row.values):
        return False
    return _fits(row, text_columns(run.rows[:1]))


def _repeats_header(row: Row, run: _Run) -> bool:
    return bool(run.above) and row.cells == run.above[-1].cells


def _has_number(row: Row) -> bool:
    return any(value is not None and not math.isnan(value) for value in row.values)


def _keep_tables(runs: list[_Run]) -> tuple[list[_Run], list[Row]]:
    """Rows such as `Points,601` hold numbers too, but belong to the text around a table."""
    for run in runs:
        _settle(run)
    longest = max(runs, key=lambda run: (_is_mostly_numbers(run), len(run.rows)))
    tables: list[_Run] = []
    pending: list[Row] = []
    for run in runs:
        same_header = bool(run.above) and _repeats_header(run.above[-1], longest)
        if run.rows and (run is longest or same_header or _is_mostly_numbers(run)):
            run.above = pending + run.above
            tables.append(run)
            pending = []
        else:
            pending += run.above + run.rows
    return tables, pending


def _is_mostly_numbers(run: _Run) -> bool:
    is_labelled = 0 in run.text
    has_header = bool(run.above) and len(run.above[-1].cells) == run.width > 2
    return bool(run.rows) and (not is_labelled or (has_header and len(run.rows) > 2))


def _settle(run: _Run) -> None:
    """Moves the leading rows that are unlike the rest, such as settings or numbered names, to the text."""
    if not run.rows:
        return
    # Settings may outnumber the rows of a short table, but they come first.
    lower_half = run.rows[len(run.rows) // 2 :]
    run.text = text_columns(lower_half)
    widths = Counter(len(row.cells) for row in lower_half)
    named = len(run.above[-1].cells) if run.above else 0
    run.width = max(widths, key=lambda width: (widths[width], width == named))
    if run.above and len(run.above[-1].cells) == len(run.rows[0].cells) == run.width and _is_named(run):
        return
    first = next((index for index, row in enumerate(run.rows) if _fits(row, run.text)), 0)
    if _is_numbered_header(run.rows[first]) and len(run.rows) > first + 1 and not run.above:
        first += 1
    run.above, run.rows = run.above + run.rows[:first], run.rows[first:]


def _is_named(run: _Run) -> bool:
    """Whether the text above is surely the header, so that text in the first row is a fault."""
    return run.width > 2 or any(role_of(name, unit_in(name)) for name in run.above[-1].cells[1:])


def _fits(row: Row, text: set[int]) -> bool:
    return all(value is not None or index in text for index, value in enumerate(row.values))


def _is_numbered_header(row: Row) -> bool:
    """pandas heads unnamed columns ",0,1"."""
    return len(row.cells) > 2 and row.cells == ["", *map(str, range(len(row.cells) - 1))]


def _header(run: _Run, dialect: Dialect) -> tuple[list[str], list[str], tuple[str, ...]]:
    """Names and units, "" where there is none, and warnings. Takes the header rows out of `run.above`."""
    units: list[str] = []
    if len(run.above) > 2 and _is_comments_row(*run.above[-3:]):
        run.comments = run.above.pop().cells
    if len(run.above) > 1 and _is_unit_row(run.above[-1], run.above[-2]):
        units = [cell.strip("()[] -") for cell in run.above.pop().cells]
    names = run.above[-1].cells if run.above else []
    warnings: tuple[str, ...] = ()
    if names and _are_names(names, run, dialect):
        header = run.above.pop()
        if _has_number(header) and not _is_numbered_header(header):
            warnings = (f"Line {header.line} mixes text and numbers, and was read as the column names.",)
        width = len(names)
        if not run.comments and run.above and len(set(filter(None, names))) < sum(map(bool, names)):
            # Over repeated names, the row above tells the groups apart.
            labels = run.above[-1].cells
            run.comments = labels if sum(map(bool, labels)) > 1 else []
    else:
        if len(names) > 1:
            warnings = (
                f"Line {run.above[-1].line} ({quoted(' '.join(names))}) does not name the "
                f"{run.width} columns below it, so they are numbered.",
            )
        # One long row is a fault, but the longer columns of a table may well end early.
        names = []
        width = run.width if dialect.delimiter == BLANKS else max(run.width, len(run.rows[0].cells))
    return (names + [""] * width)[:width], (units + [""] * width)[:width], warnings


def _are_names(names: list[str], run: _Run, dialect: Dialect) -> bool:
    if dialect.delimiter == BLANKS or len(names) == 1:
        return len(names) == run.width
    return len(names) >= run.width


def _is_unit_row(row: Row, above: Row) -> bool:
    units = [unit for cell in row.cells if (unit := cell.strip("()[] -"))]
    known = sum(map(is_known, units))
    # "V,A" under a title would be names; under as many names it is units.
    return len(above.cells) >= len(row.cells) and 2 * known >= len(units) > 0 and "I" not in units


def _is_comments_row(names: Row, units: Row, row: Row) -> bool:
    """Origin writes three header rows: long names, units and comments."""

    def roles(cells: list[str]) -> set[str]:
        return {role for cell in cells if (role := role_of(cell, unit_in(cell)))}

    stated = [unit for cell in units.cells if (unit := cell.strip("()[] -"))]
    return (
        _is_unit_row(units, names)
        and 2 * sum(map(is_known, stated)) > len(stated)
        and len(row.cells) <= len(names.cells)
        and not _is_unit_row(row, units)
        and len(roles(row.cells)) < 2
    )


def _texts(run: _Run, index: int, rows: int) -> tuple[str, ...]:
    if index not in run.text:
        return ()
    return tuple(row.cells[index] if index < len(row.cells) else "" for row in run.rows[:rows])


def _record(run: _Run, names: list[str], units: list[str], table: Readings) -> LabTable:
    columns = tuple(
        column_of(name, table.values[index], index, units[index]) for index, name in enumerate(names)
    )
    comments = dict(enumerate(run.comments))
    columns = tuple(
        replace(column, comment=comments.get(index, ""), texts=_texts(run, index, column.values.size))
        for index, column in enumerate(columns)
    )
    # A table that starts further right in its sheet has a margin of empty columns.
    margin = min(len(list(takewhile(lambda cell: not cell, row.cells))) for row in run.rows)
    columns = columns[min(margin, len(list(takewhile(lambda name: not name, names)))) :]
    lines = [row.cells for row in run.above if not row.cells[0].lower().startswith("sep=")]
    parameters = {cells[0].rstrip(":= "): tuple(cells[1:]) for cells in lines if len(cells) > 1}
    return LabTable(
        " ".join(lines[0]).strip() if lines else "", columns, parameters=parameters, warnings=table.warnings
    )
