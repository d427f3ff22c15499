"""Picking columns of numbers out of a lab's table."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from sessions.errors import ReadError
from sessions.readers import Column, LabTable, ReadOptions, read_file
from tsgui.science.arrays import FloatArray
from tsgui.science.settings import Settings, setting

_ONLY_IF_ASKED = "Needed only if a file can be read in several ways."


@dataclass(frozen=True)
class TableSource(Settings):
    """The fields after `data` are those of `ReadOptions`."""

    data: str = setting("", "Table", "A CSV, text, XLSX, MAT or NPY file, one row a frame.", editor="file")
    decimal: str = setting(
        "", "Decimal mark", _ONLY_IF_ASKED, choices={"": "Detect", ".": "Point", ",": "Comma"}
    )
    delimiter: str = setting(
        "",
        "Column separator",
        _ONLY_IF_ASKED,
        choices={"": "Detect", ",": "Comma", ";": "Semicolon", "\t": "Tab", "|": "Bar", " ": "Spaces"},
    )
    encoding: str = setting("", "Text encoding", f"Such as cp1252 or gb18030. {_ONLY_IF_ASKED}")


def read_table(path: Path, source: TableSource) -> tuple[LabTable, list[str]]:
    """The file's first table, and what the operator should know about reading it."""
    options = ReadOptions(
        encoding=source.encoding.strip() or None,
        decimal=source.decimal or None,
        delimiter=source.delimiter or None,
    )
    records = [record for record in read_file(path, options) if record.rows]
    warnings = [f"{path.name}: {warning}" for warning in records[0].warnings]
    if len(records) > 1:
        warnings.append(f"{path.name} holds {len(records)} tables. Only the first is used.")
    return records[0], warnings


def pick_columns(path: Path, record: LabTable, wanted: str) -> list[Column]:
    """`wanted` lists names or numbers from 1, with commas between. Blank means all readings but time."""
    if not wanted.strip():
        numeric = [column for column in record.columns if np.isfinite(column.values).any()]
        return [column for column in numeric if column.role != "time"] or numeric
    keys = [wanted] if _named(record, wanted) else [key for key in wanted.split(",") if key.strip()]
    return [_column(path, record, key.strip()) for key in keys or [wanted]]


def column_values(path: Path, columns: Sequence[Column]) -> FloatArray:
    """(row, column) in SI units, up to the last complete row. A gap before that would shift time."""
    for column in columns:
        if not np.isfinite(column.values).any():
            raise ReadError(f'{path.name}: column "{column.name}" holds no numbers.')
    values = np.column_stack([column.si_values for column in columns]) if columns else np.empty((0, 0))
    complete = np.flatnonzero(np.isfinite(values).all(axis=1))
    if not complete.size:
        raise ReadError(f"{path.name} has no row with a number in every chosen column.")
    values = values[: complete[-1] + 1]
    if len(gaps := np.argwhere(~np.isfinite(values))):
        row, index = gaps[0]
        raise ReadError(
            f'{path.name}: column "{columns[index].name}" has no number in data row {row + 1}. '
            "Fill the gap or remove the row."
        )
    return values


def _column(path: Path, record: LabTable, key: str) -> Column:
    named = _named(record, key)
    if len(named) > 1:
        raise ReadError(f'{path.name} has {len(named)} columns called "{key}". Give the number of one.')
    if named:
        return named[0]
    if key.isdecimal() and 1 <= int(key) <= len(record.columns):
        return record.columns[int(key) - 1]
    listed = ", ".join(f"{number} ({column.name})" for number, column in enumerate(record.columns[:12], 1))
    more = ", …" if len(record.columns) > 12 else "."
    raise ReadError(f'{path.name} has no column "{key}". Its columns are {listed}{more}')


def _named(record: LabTable, key: str) -> list[Column]:
    """An exact match, or else one that ignores case and a unit in brackets."""
    exact = [column for column in record.columns if column.name == key.strip()]
    return exact or [column for column in record.columns if key.strip().casefold() in _spellings(column)]


def _spellings(column: Column) -> tuple[str, str]:
    name = column.name.casefold()
    return name, re.split(r"[(\[]", name)[0].strip()
