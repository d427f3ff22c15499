"""An Origin worksheet copied with its row labels: Long Name, Units and Comments in the first column."""

import re
from dataclasses import replace

from sessions.readers.lab_table import LabTable, ReadOptions
from sessions.readers.text_dialect import Dialect, head_lines
from sessions.readers.text_tables import column_of, read_tables

_LONG_NAME = re.compile(r'[ "]*(?:long ?name|langname|长名称|ロングネーム)[ "]*([\t,;|])', re.IGNORECASE)
_UNITS = ("units", "unit", "einheiten", "单位", "単位")
_COMMENTS = ("comments", "comment", "kommentare", "注释", "コメント")


def read_labelled(text: str, options: ReadOptions) -> list[LabTable]:
    lines = head_lines(text)
    found = next(((i, match) for i, line in enumerate(lines) if (match := _LONG_NAME.match(line))), None)
    if found is None:
        return []
    first, words = found[0], Dialect(found[1][1], ".")
    rows: dict[str, list[str]] = {}
    stop = first
    # The readings begin where the label is missing or is a row number.
    while stop < len(lines) and (not (cells := words.cells(lines[stop])) or cells[0][:1].isalpha()):
        rows |= {cells[0].casefold(): cells[1:]} if cells else {}
        stop += 1
    names = next(iter(rows.values()))
    units, comments = (next((rows[key] for key in keys if key in rows), []) for keys in (_UNITS, _COMMENTS))
    if len(rows) < 2:
        return []
    body = re.sub(f"(?m)^[^{words.delimiter}\n]*[{words.delimiter}]", "", text.split("\n", stop)[-1])
    width = max(len(names), len(units), len(comments), len(words.cells(body.partition("\n")[0])))
    header = words.delimiter.join(f"c{index}" for index in range(width))
    tables = read_tables(f"{header}\n{body}", replace(options, delimiter=words.delimiter), stop)
    return [_described(table, names, units, comments) for table in tables]


def _described(table: LabTable, *header: list[str]) -> LabTable:
    names, units, comments = ([*cells, *[""] * len(table.columns)] for cells in header)
    columns = []
    for index, column in enumerate(table.columns):
        if index and not names[index] and comments[index]:
            # One name often spans the columns that only their comments tell apart.
            names[index], units[index] = names[index - 1], units[index] or units[index - 1]
        described = column_of(names[index], column.values, index, column.unit or units[index].strip("()[] -"))
        columns.append(replace(described, texts=column.texts, comment=comments[index]))
    return replace(table, columns=tuple(columns))
