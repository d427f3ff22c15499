"""Turns the sheets of an XLSX or XLS workbook into text, so that one reader serves both."""

import io
import re
import warnings
import zipfile
from collections.abc import Iterable
from contextlib import suppress
from typing import Any

from sessions.readers.limits import MAX_COLUMNS, MAX_LINES, Unreadable, check_limit

# A workbook reads far more slowly than text, hence limits of its own.
_MAX_UNPACKED_BYTES = 200_000_000
_MAX_CELLS = 5_000_000
_ZIP, _COMPOUND_FILE = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"
_STRICT = re.compile(rb"http://purl\.oclc\.org/ooxml/(\w+)/")
_TRANSITIONAL = rb"http://schemas.openxmlformats.org/\1/2006/"
_BREAKS = re.compile(r"[\t\r\n]+")


def is_workbook(content: bytes) -> bool:
    return content.startswith((_ZIP, _COMPOUND_FILE))


def sheets_as_text(content: bytes) -> list[tuple[str, str]]:
    """Each sheet's name and its tab-separated cells, a line a row. Formulas give their saved values."""
    try:
        return _xlsx_sheets(content) if content.startswith(_ZIP) else _xls_sheets(content)
    except Unreadable:
        raise
    except Exception as error:  # Both libraries let the errors of their parsers through.
        raise Unreadable(
            "the workbook is damaged or has a password. Open it in Excel and save it again as plain XLSX."
        ) from error


def _xlsx_sheets(content: bytes) -> list[tuple[str, str]]:
    # Unlike calamine, openpyxl streams its rows, so one stray far-off cell cannot exhaust the memory.
    import openpyxl

    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        # zipfile stops at the size that an entry declares, so the sum is a true bound.
        unpacked = sum(entry.file_size for entry in archive.infolist())
        check_limit(unpacked, _MAX_UNPACKED_BYTES, "bytes when unpacked")
        if "[Content_Types].xml" not in archive.namelist():
            raise Unreadable("it is an archive, not an XLSX workbook. Unpack it first.")
        content = _as_transitional(archive) or content
    with warnings.catch_warnings(action="ignore", category=UserWarning):
        book = openpyxl.load_workbook(io.BytesIO(content), read_only=True, data_only=True, keep_links=False)
        sheets = []
        for sheet in book.worksheets:
            # Many programs write wrong dimensions, and openpyxl would cut the table to them.
            sheet.reset_dimensions()
            sheets.append((sheet.title, _as_text(sheet.iter_rows(values_only=True))))
    return sheets


def _as_transitional(archive: zipfile.ZipFile) -> bytes | None:
    """A Strict workbook under the usual namespaces, the only ones that openpyxl knows. None for any other."""
    books = (name for name in archive.namelist() if name.endswith("workbook.xml"))
    if not any(_STRICT.search(archive.read(name)) for name in books):
        return None
    copy = io.BytesIO()
    with zipfile.ZipFile(copy, "w") as rewritten:
        for name in dict.fromkeys(archive.namelist()):
            rewritten.writestr(name, _STRICT.sub(_TRANSITIONAL, archive.read(name)))
    return copy.getvalue()


def _xls_sheets(content: bytes) -> list[tuple[str, str]]:
    import xlrd

    def value(cell: Any) -> object:
        if cell.ctype == xlrd.XL_CELL_ERROR:
            return "#N/A"
        if cell.ctype == xlrd.XL_CELL_DATE:
            with suppress(OverflowError, ValueError):
                return xlrd.xldate_as_datetime(cell.value, book.datemode)
        return cell.value

    sheets = []
    # xlrd would print its remarks on the file's structure among our output.
    with xlrd.open_workbook(
        file_contents=content, logfile=io.StringIO(), on_demand=True, ragged_rows=True
    ) as book:
        for index in range(book.nsheets):
            sheet = book.sheet_by_index(index)
            sheets.append((sheet.name, _as_text(tuple(map(value, row)) for row in sheet.get_rows())))
            book.unload_sheet(index)
    return sheets


def _as_text(rows: Iterable[tuple[object, ...]]) -> str:
    lines = []
    cells = 0
    for number, row in enumerate(rows, 1):
        cells += len(row)
        check_limit(number, MAX_LINES, "rows")
        check_limit(cells, _MAX_CELLS, "cells in a sheet", number)
        lines.append("\t".join(map(_cell_text, row)).rstrip("\t"))
        check_limit(lines[-1].count("\t") + 1, MAX_COLUMNS, "columns", number)
    return "\n".join(lines) + "\n"


def _cell_text(value: object) -> str:
    if isinstance(value, str):
        return _BREAKS.sub(" ", value)
    return "" if value is None else str(value)
