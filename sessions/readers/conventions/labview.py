"""LabVIEW measurement files (.lvm): a file header, then segments that each may have their own."""

import re
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from sessions.readers.clocks import on_one_clock
from sessions.readers.lab_table import Column, LabTable, ReadOptions
from sessions.readers.limits import MAX_RECORDS, Ambiguous, Unreadable, check_limit, check_table_size
from sessions.readers.text_dialect import Dialect
from sessions.readers.text_tables import read_tables
from sessions.readers.units import role_of

Tags = dict[str, tuple[str, ...]]

_TITLE = "LabVIEW Measurement"
_X = "X_Value"
_NAME_ROW = re.compile(rf'^[ "\t,;|]*?{_X}[ "]*([\t,;|]).*$', re.MULTILINE)
# A tag opens with a word, as do readings only where they are NaN or Inf.
_TAG_ROW = re.compile(r'^[ "]*(?!NaN|Inf)(?:[A-Za-z]|\*\*\*)', re.MULTILINE)


def time_unit(increment: float) -> str:
    """LabVIEW writes an increment of 1 for data that has no timing, so that may be no time at all."""
    return "samples" if increment == 1 else "s"


def read_lvm(text: str, options: ReadOptions) -> list[LabTable]:
    if _TITLE not in text[:1000]:
        return []
    tables: list[LabTable] = []
    for tags, name_row, body, line in _segments(text):
        for table in _read_segment(tags, name_row, body, line, options):
            if tables and _continues(tables[-1], table):
                table = _joined(tables.pop(), table)
            tables.append(table)
    return tables


def _segments(text: str) -> Iterator[tuple[Tags, re.Match[str], str, int]]:
    """The tags in force, the row of names, the readings, and the number of the names' line."""
    tags: Tags = {}
    position, line, count = 0, 1, 0
    while name_row := _NAME_ROW.search(text, position):
        check_limit(count := count + 1, MAX_RECORDS, "segments")
        header, words = text[position : name_row.start()], Dialect(name_row[1], ".")
        rows = (words.cells(each) for each in header.split("\n"))
        tags = tags | {cells[0]: tuple(filter(None, cells[1:])) for cells in rows if cells}
        line += header.count("\n")
        following = _NAME_ROW.search(text, name_row.end())
        next_tag = following and _TAG_ROW.search(text, name_row.end(), following.end())
        position = next_tag.start() if next_tag else following.start() if following else len(text)
        body = text[name_row.end() : position]
        yield tags, name_row, body, line
        line += body.count("\n")


def _read_segment(
    tags: Tags, name_row: re.Match[str], body: str, line: int, options: ReadOptions
) -> list[LabTable]:
    delimiter = name_row[1]
    words = Dialect(delimiter, ".")
    names = words.cells(name_row[0], line)
    check_table_size(0, len(names), line)
    has_comment = names[-1] == "Comment"
    if has_comment:
        names.pop()
        # Only some rows have a comment, and it would make them look like headers.
        cell = f'(?:"[^"\n]*"|[^{delimiter}\n]*+)'
        body = re.sub(f"(?m)^((?:{cell}[{delimiter}]){{{len(names) - 1}}}{cell})[{delimiter}].*", r"\1", body)
    lacks_x = tags.get("X_Columns") == ("No",) and names[0] == _X
    if lacks_x:
        names.pop(0)
        body = re.sub(f'(?m)^(?:"")?[{delimiter}]', "", body)
    table_text = delimiter.join(f'"{name}"' if delimiter in name else name for name in names) + body
    try:
        tables = read_tables(table_text, replace(options, delimiter=delimiter), line)
    except Ambiguous:
        decimal = "," if tags.get("Decimal_Separator") == (",",) else "."
        tables = read_tables(table_text, replace(options, delimiter=delimiter, decimal=decimal), line)
    described = []
    for table in tables:
        columns = _with_clock(table, tags, lacks_x, line)
        comment = (Column("Comment", np.full(columns[0].values.size, np.nan)),) if has_comment else ()
        described.append(replace(table, title=_TITLE, columns=columns + comment, parameters=tags))
    return described


def _with_clock(table: LabTable, tags: Tags, lacks_x: bool, line: int) -> tuple[Column, ...]:
    count = sum(column.name != _X for column in table.columns)
    units = tags.get("Y_Unit_Label", ())
    starts, steps = (_numbers(tags.get(tag, ()), count) for tag in ("X0", "Delta_X"))
    if lacks_x and not steps:
        raise Unreadable("it has neither an X column nor a readable Delta_X. Save it with an X column.", line)
    is_time = all(each.lower() == "time" for each in tags.get("X_Dimension", ()))
    channels: list[tuple[Column, Column]] = []
    x = None
    for column in table.columns:
        index = len(channels)
        if column.name == _X:
            x = column.values
            continue
        if lacks_x:
            x = (starts[index] if starts else 0.0) + steps[index] * np.arange(table.rows)
        if x is None:
            return table.columns
        if len(units) == count and not column.unit:
            column = replace(column, unit=units[index], role=role_of(column.name, units[index]))
        step = float(x[1] - x[0]) if x.size > 1 and (np.diff(x) == 1).all() else 0.0
        unit = next(iter(tags.get("X_Unit_Label", ())), time_unit(step) if is_time else "")
        channels.append((Column(_X, x, unit, "time" if is_time else role_of("", unit)), column))
    if not channels or not is_time:
        return table.columns if not lacks_x or not channels else (channels[0][0], *table.columns)
    return on_one_clock(channels)


def _numbers(cells: tuple[str, ...], count: int) -> list[float]:
    """One for each channel, or none."""
    values = [Dialect("\t", ".").number(cell.replace(",", ".")) for cell in cells]
    numbers = [value for value in values if value is not None and np.isfinite(value)]
    return numbers if len(numbers) == count else numbers[:1] * count


def _continues(earlier: LabTable, later: LabTable) -> bool:
    """A logging loop writes one segment for each block that it reads."""
    before, after = earlier.columns[0].values, later.columns[0].values
    if [each.name for each in earlier.columns] != [each.name for each in later.columns] or not after.size:
        return False
    step = before[-1] - before[-2] if before.size > 1 else np.inf
    return later.columns[0].role == "time" and bool(0 < after[0] - before[-1] <= 1.5 * step)


def _joined(earlier: LabTable, later: LabTable) -> LabTable:
    check_table_size(earlier.rows + later.rows, len(earlier.columns))
    columns = tuple(
        replace(first, values=np.concatenate([first.values, second.values]), texts=())
        for first, second in zip(earlier.columns, later.columns, strict=True)
    )
    return replace(earlier, columns=columns, warnings=earlier.warnings + later.warnings)
