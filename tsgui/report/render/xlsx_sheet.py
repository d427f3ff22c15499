"""Writes rows down a worksheet, within Excel's limits, with text always as text."""

import math
import re
from collections.abc import Callable, Collection, Sequence
from itertools import count, zip_longest
from typing import Any

from xlsxwriter import Workbook

from tsgui.charts.table import Number
from tsgui.report.render import theme

Cell = str | float | Number

_MAX_ROWS = 1_048_576
_MAX_COLUMNS = 16_384
# Excel allows 32,767 UTF-16 units in a cell, and a character may take two.
_MAX_CHARACTERS = 16_383
_MAX_NAME_UNITS = 31
_MAX_ROW_HEIGHT = 409
_NARROW, _WIDE = 15, 60
_PARAGRAPH_COLUMNS = 7
# As much of a paragraph as one row can show: 24 lines of 100 characters.
_ROW_OF_TEXT = re.compile(r"(?:.{0,100}\n|.{1,100}){1,24}")

_RULED = {"bold": True, "bottom": 1, "bg_color": theme.LEAD_FILL, "valign": "bottom"}
_STYLES: dict[str, dict[str, Any]] = {
    "body": {},
    "bold": {"bold": True},
    "title": {"bold": True, "font_size": 15},
    "heading": {"bold": True, "font_size": 13, "font_color": theme.ACCENT},
    "muted": {"font_color": theme.MUTED},
    "stamp": {"bold": True, "font_color": theme.WARNING},
    "lead": {"bg_color": theme.LEAD_FILL, "font_size": 12},
    "warning": {"bg_color": theme.WARNING_FILL},
    "right": {"align": "right"},
    "header": _RULED,
    "right header": {**_RULED, "align": "right"},
}


class Book:
    """What the sheets of a workbook share. Long tables call `keep_alive`, which may raise to cancel them."""

    def __init__(self, workbook: Workbook, stamp: str, keep_alive: Callable[[], None]) -> None:
        self.workbook, self.stamp, self.keep_alive = workbook, stamp, keep_alive
        # The "@" format keeps "=1+1" as text even after someone edits the cell.
        text = {"num_format": "@", "text_wrap": True, "valign": "top"}
        self.styles = {name: workbook.add_format(text | style) for name, style in _STYLES.items()}
        self.number_style = workbook.add_format({"valign": "top"})
        self._taken = {"history"}  # reserved by Excel

    def add_worksheet(self, title: str) -> Any:
        legal = " ".join(re.sub(r"[\[\]:*?/\\]", " ", title).split())
        for attempt in count(1):
            suffix = f" ({attempt})" if attempt > 1 else ""
            units = legal.encode("utf-16-le")[: 2 * (_MAX_NAME_UNITS - len(suffix))]
            name = (units.decode("utf-16-le", errors="ignore").strip("' ") or "Sheet") + suffix
            if name.casefold() not in self._taken:
                break
        self._taken.add(name.casefold())
        return self.workbook.add_worksheet(name)


class Sheet:
    """A worksheet under a stamp and a title. When it is full, it goes on in a further one."""

    def __init__(self, book: Book, name: str, title: str, subtitle: str = "", stamp: str = "") -> None:
        self._book, self._wanted_name, self._title = book, name, title
        self._stamp = book.stamp if stamp in book.stamp else " · ".join(filter(None, (book.stamp, stamp)))
        self._start()
        self.paragraph(subtitle, "muted")

    @property
    def name(self) -> str:
        return self._sheet.name

    def skip_row(self) -> None:
        self.row += 1

    def paragraph(self, text: str, style: str) -> None:
        style = style if style in _STYLES else "body"
        size = _STYLES[style].get("font_size", 11)
        per_line = _PARAGRAPH_COLUMNS * _NARROW * 11 / size
        # Excel neither fits a merged row to its text nor lets a row pass a fixed height.
        for piece in _ROW_OF_TEXT.findall(text):
            piece = piece.removesuffix("\n")
            if self.row >= _MAX_ROWS:
                self._start()
            lines = sum(math.ceil(_columns(line) / per_line) or 1 for line in piece.split("\n"))
            self._sheet.set_row(self.row, min(1.36 * size * lines + 3, _MAX_ROW_HEIGHT))
            self._sheet.merge_range(
                self.row, 0, self.row, _PARAGRAPH_COLUMNS - 1, "", self._book.styles[style]
            )
            self._write_text(0, piece, style)
            self.row += 1

    def grid(
        self, header: Sequence[str], rows: Sequence[Sequence[Cell]], numeric: Collection[int] = ()
    ) -> None:
        """Write a header and rows. Columns beyond Excel's last go on in a further grid below."""
        for start in range(0, max(map(len, [header, *rows])), _MAX_COLUMNS):
            stop = start + _MAX_COLUMNS
            right = {column - start for column in numeric}
            for place, row in enumerate([header, *rows]):
                if self.row >= _MAX_ROWS:
                    self._start()
                    if place:
                        self._write_row(header[start:stop], right, heading=True)
                self._write_row(row[start:stop], right, heading=not place)
                if place % 5000 == 4999:
                    self._book.keep_alive()

    def link(self, label: str, sheet: str, row: int, cells: Sequence[Cell]) -> None:
        """Write a row that starts with a link to a place in this workbook."""
        target = "internal:'{}'!A{}".format(sheet.replace("'", "''"), row + 1)
        first = self.row
        self._write_row(["", *cells], ())
        self._sheet.write_url(first, 0, target, string=label)

    def _start(self) -> None:
        self._sheet = self._book.add_worksheet(self._wanted_name)
        self._sheet.set_paper(9)  # A4
        self._sheet.fit_to_pages(1, 0)
        self._sheet.set_column(0, _PARAGRAPH_COLUMNS - 1, _NARROW)
        self._widths: dict[int, int] = {}
        self.row = 0
        if self._stamp:
            self.paragraph(self._stamp, "stamp")
            self._sheet.freeze_panes(1, 0)
            self._sheet.repeat_rows(0)
        self.paragraph(self._title, "title")

    def _write_row(self, cells: Sequence[Cell], right: Collection[int], heading: bool = False) -> None:
        """Write one row of cells. Text too long for a cell goes on in the cells below."""
        if any(isinstance(cell, str) and len(cell) > _MAX_CHARACTERS for cell in cells):
            for row in zip_longest(*map(_pieces, cells), fillvalue=""):
                self._write_row(row, right, heading)
            return
        if self.row >= _MAX_ROWS:
            self._start()
        for column, cell in enumerate(cells):
            value = cell.value if isinstance(cell, Number) else cell
            if not isinstance(value, str):
                if math.isfinite(value):
                    self._sheet.write_number(self.row, column, value, self._book.number_style)
                    continue
                value = cell.text if isinstance(cell, Number) else "" if math.isnan(value) else str(value)
            if value or heading:
                styles = ("header", "right header") if heading else ("body", "right")
                self._write_text(column, value, styles[column in right])
                self._widen(column, value)
        self.row += 1

    def _write_text(self, column: int, text: str, style: str) -> None:
        cell_format = self._book.styles[style]
        if text.startswith("<r>") and text.endswith("</r>"):  # XlsxWriter would take it for its own XML
            self._sheet.write_rich_string(self.row, column, text[0], cell_format, text[1:], cell_format)
        else:
            self._sheet.write_string(self.row, column, text, cell_format)

    def _widen(self, column: int, text: str) -> None:
        width = min(max(map(_columns, text.split("\n"))) + 3, _WIDE)
        if width > self._widths.get(column, 0):
            self._widths[column] = width
            self._sheet.set_column(column, column, max(width, _NARROW))


def _pieces(cell: Cell) -> list[Cell]:
    if not isinstance(cell, str):
        return [cell]
    return [cell[start : start + _MAX_CHARACTERS] for start in range(0, len(cell), _MAX_CHARACTERS)]


def _columns(line: str) -> int:
    """The width of a line in digits. A Chinese character takes two."""
    return len(line) + sum(character >= "\u2e80" for character in line)
