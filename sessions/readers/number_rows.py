"""Turns rows of text into columns of numbers."""

import io
import math
import re
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from drivers.signals import FloatArray
from sessions.readers.limits import MAX_LINE_LENGTH, Unreadable, check_table_size, quoted
from sessions.readers.text_dialect import BLANKS, Dialect

# The B1500A writes 199.999E+99 for a reading it could not take, and SCPI instruments 9.9E37 or 9.91E37.
_DUMMY_ABOVE = 1e99
_SCPI_DUMMIES = (9.9e37, 9.91e37)
# Below this size, importing SciPy costs more than its parser saves.
_BULK_CHARACTERS = 100_000
HOLDS_TEXT = "holds text and has no readings."
_DIGITS_TO_ZERO = bytes.maketrans(b"123456789", b"0" * 9)


class Row(NamedTuple):
    line: int
    cells: list[str]
    values: list[float | None]


class Readings(NamedTuple):
    """`values` is (column, row)."""

    values: FloatArray
    warnings: tuple[str, ...] = ()


def row_of(cells: list[str], line: int, dialect: Dialect) -> Row:
    values = [dialect.number(cell) for cell in cells]
    if None in values:
        # A spreadsheet converts only the cells that it takes for numbers, so both marks can occur.
        other = dialect.with_other_mark()
        values = [other.number(cells[i]) if value is None else value for i, value in enumerate(values)]
    return Row(line, cells, values)


def without_dummies(values: FloatArray) -> Readings:
    size = np.abs(values)
    dummy = (size > _DUMMY_ABOVE) | (size == _SCPI_DUMMIES[0]) | (size == _SCPI_DUMMIES[1])
    if count := np.count_nonzero(dummy):
        warning = f"{count} over-range or dummy reading(s) count as missing."
        return Readings(np.where(dummy, np.nan, values), (warning,))
    return Readings(values)


def bulk_table(text: str, width: int, dialect: Dialect, tag: str = "") -> Readings | None:
    """A long block whose every line is `tag` and `width` plain numbers, or None for any other text."""
    if (
        len(text) < _BULK_CHARACTERS
        or not text.isascii()
        or dialect.delimiter == dialect.decimal
        or not width
    ):
        return None
    content = text.encode("ascii")
    # With every digit made 0, thousands of lines share a few shapes, and only those need checking.
    shapes = content.translate(_DIGITS_TO_ZERO).split(b"\n")
    distinct = set(shapes)
    pattern = _row_pattern(width, dialect, tag)
    if not all(
        not shape or (len(shape) < MAX_LINE_LENGTH and pattern.fullmatch(shape)) for shape in distinct
    ):
        return None
    rows = len(shapes) - (shapes.count(b"") if b"" in distinct else 0)
    check_table_size(rows, width)

    # The Matrix Market reader rounds as float() does, and is three times as fast as numpy.loadtxt.
    from scipy.io import mmread

    one_a_line = bytes.maketrans(f"{dialect.delimiter}\t{dialect.decimal}".encode(), b"\n\n.")
    unwanted = b"+" if dialect.delimiter == BLANKS else b"+ "
    # Dropping the tag's letters is quicker than dropping the word, but would take an exponent's e too.
    if tag and any(b"0e" in shape for shape in distinct):
        content = content.replace(tag.encode(), b"")
    elif tag:
        unwanted += tag.encode()
    body = content.translate(one_a_line, unwanted)
    header = f"%%MatrixMarket matrix array real general\n{width} {rows}\n".encode()
    return without_dummies(mmread(io.BytesIO(b"".join((header, body, b"\n"))))) if rows else None


def _row_pattern(width: int, dialect: Dialect, tag: str) -> re.Pattern[bytes]:
    number = rf"[+-]?0{{1,30}}(?:[{dialect.decimal}]0{{1,30}})?(?:[eE][+-]?0{{1,3}})?"
    gap = "[ \t]+" if dialect.delimiter == BLANKS else f" *+[{dialect.delimiter}] *+"
    start = f"{tag}[{dialect.delimiter}]" if tag else ""
    return re.compile(f"{start} *{number}(?:{gap}{number}){{{width - 1}}}[ {dialect.delimiter}]*".encode())


def without_text_warnings(warnings: tuple[str, ...]) -> tuple[str, ...]:
    """For a layout in which columns of text are expected."""
    return tuple(warning for warning in warnings if not warning.endswith(HOLDS_TEXT))


def text_columns(rows: Sequence[Row]) -> set[int]:
    """The columns in which most of the filled cells are text."""
    balance: dict[int, int] = {}
    for row in rows:
        for index, value in enumerate(row.values):
            if value is None or not math.isnan(value):
                balance[index] = balance.get(index, 0) + (1 if value is None else -1)
    return {index for index, excess in balance.items() if excess > 0}


def table_of(
    rows: Sequence[Row], names: Sequence[str], dialect: Dialect, text: set[int], ends_abruptly: bool
) -> Readings:
    """Rows of any quality. Only the last may be broken, as in a file cut short."""
    width = len(names)
    text = text & set(range(width))
    check_table_size(len(rows), width, rows[0].line if rows else None)
    warnings = [f"Column {quoted(names[index])} {HOLDS_TEXT}" for index in sorted(text)]
    if len(rows) > 1 and _is_cut_short(rows, text, ends_abruptly):
        warnings.append(f"Line {rows[-1].line} is incomplete or not a row of readings, and was left out.")
        rows = rows[:-1]
    for row in rows:
        _check(row, names, dialect, text)
    values = np.array([row.values + [None] * (width - len(row.values)) for row in rows], dtype=np.float64)
    values = values.reshape(len(rows), width).T.copy()
    values[sorted(text)] = np.nan
    if grouped := _first_grouped(rows, dialect):
        warnings.append(grouped)
    table = without_dummies(values)
    return Readings(table.values, (*warnings, *table.warnings))


def stops_in_mid_row(text: str, delimiter: str) -> bool:
    """Whether the last line has no line end and fewer delimiters than the one before."""
    lines = text[-2 * MAX_LINE_LENGTH :].rsplit("\n", 2)
    return len(lines) > 1 and bool(lines[-1]) and lines[-1].count(delimiter) < lines[-2].count(delimiter)


def _stray_text(row: Row, text: set[int]) -> int | None:
    return next((i for i, value in enumerate(row.values) if value is None and i not in text), None)


def _is_cut_short(rows: Sequence[Row], text: set[int], ends_abruptly: bool) -> bool:
    last = rows[-1]
    is_short = ends_abruptly and all(len(row.cells) > len(last.cells) for row in rows[:-1])
    return is_short or _stray_text(last, text) is not None


def _check(row: Row, names: Sequence[str], dialect: Dialect, text: set[int]) -> None:
    # Blanks leave no mark where a cell is missing, so a short row cannot be lined up.
    if len(row.cells) > len(names) or (dialect.delimiter == BLANKS and len(row.cells) < len(names)):
        raise Unreadable(
            f"the row has {len(row.cells)} cells, but the table has {len(names)} columns. "
            "Mend the row, or choose the delimiter and decimal mark.",
            row.line,
        )
    if None in row.values and (index := _stray_text(row, text)) is not None:
        raise Unreadable(
            f"{quoted(row.cells[index])} in column {quoted(names[index])} is not a number. "
            "Correct or empty the cell, or choose the decimal mark.",
            row.line,
        )


def _first_grouped(rows: Sequence[Row], dialect: Dialect) -> str:
    """A warning if the other mark was read as a thousands separator, which it must then be throughout."""
    other_mark = dialect.with_other_mark().decimal
    marked = [
        (row.line, cell, value)
        for row in rows
        for cell, value in zip(row.cells, row.values, strict=True)
        if other_mark in cell and dialect.decimal not in cell and value is not None and not math.isnan(value)
    ]
    grouped = [entry for entry in marked if dialect.is_grouped(entry[1])]
    if not grouped:
        return ""
    line, cell, value = grouped[0]
    if len(grouped) < len(marked):
        cause = (
            f"{quoted(cell)} is ambiguous, as the table mixes decimal points and commas. Keep to one of them."
        )
        raise Unreadable(cause, line)
    return f"{quoted(cell)} in line {line} was read as {value:g}, with a thousands separator."
