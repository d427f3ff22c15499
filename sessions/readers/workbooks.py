"""Turns the sheets of an XLSX workbook into text, so that one reader serves both."""

import io
import re
import warnings
import zipfile
from collections.abc import Iterable

from sessions.readers.limits import MAX_COLUMNS, MAX_LINES, Unreadable, check_limit

# A workbook reads far more slowly than text, hence limits of its own.
_MAX_UNPACKED_BYTES = 200_000_000
_MAX_CELLS = 5_000_000
_BREAKS = re.compile(r"[\t\r\n]+")


def sheets_as_text(content: bytes) -> list[tuple[str, str]]:
    """Each sheet's name and its tab-separated cells, a line a row. Formulas give their saved values."""
    import openpyxl

    try:
        with zipfile.ZipFile(io.BytesIO(content)) as archive:
            # zipfile stops at the size that an entry declares, so the sum is a true bound.
            unpacked = sum(entry.file_size for entry in archive.infolist())
            check_limit(unpacked, _MAX_UNPACKED_BYTES, "bytes when unpacked")
            if "[Content_Types].xml" not in archive.namelist():
                raise Unreadable("it is an archive, not an XLSX workbook. Unpack it first.")
        with warnings.catch_warnings(action="ignore", category=UserWarning):
            book = openpyxl.load_workbook(
                io.BytesIO(content), read_only=True, data_only=True, keep_links=False
            )
            sheets = []
            for sheet in book.worksheets:
                # Many programs write wrong dimensions, and openpyxl would cut the table to them.
                sheet.reset_dimensions()
                sheets.append((sheet.title, _as_text(sheet.iter_rows(values_only=True))))
    except Unreadable:
        raise
    except Exception as error:  # openpyxl lets the errors of zipfile, zlib and the XML parser through.
        raise Unreadable("the workbook is damaged. Open it in Excel and save it again.") from error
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
