"""How a text file separates its cells and writes its numbers."""

import csv
import math
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import pairwise, takewhile

from sessions.readers.lab_table import ReadOptions
from sessions.readers.limits import MAX_LINE_LENGTH, Ambiguous, Unreadable, check_limit, quoted
from sessions.readers.units import is_known, prefix_scale

BLANKS = " "
DELIMITERS = ("\t", ";", ",", "|", BLANKS)
DECIMALS = (".", ",")

_PLAIN = {
    mark: re.compile(rf"[+-]?(?:[0-9]+(?:[{mark}][0-9]*)?|[{mark}][0-9]+)(?:[eEdD][+-]?[0-9]+)?")
    for mark in DECIMALS
}
_GROUPED = {
    mark: re.compile(rf"[+-]?[1-9][0-9]{{0,2}}(?:[{separator}'’ \xa0\u202f][0-9]{{3}})+(?:[{mark}][0-9]+)?")
    for mark, separator in (".,", ",.")
}
_TYPOGRAPHY = str.maketrans("−–－０１２３４５６７８９．", "---0123456789.")
_NO_READING = re.compile(
    r"-*|—|\?|[+-]?(?:nan|inf|infinity|∞)|n/?a|n\.a\.|null|none|overflow|#n/a|#[a-z/0]+[!?]|-?1\.#[a-z]+0*",
    re.I,
)
# As a spreadsheet's accounting formats write a negative number.
_ACCOUNTING = re.compile(r"\(([0-9.,][^()]*)\)|([0-9.,].*[0-9]|[0-9])-")
_SUFFIXED = re.compile(r"(.*[0-9])\s?([^\W\d_]{1,8})")
_OPEN_QUOTE = re.compile(r'(?:^|[,;\t|] ?)"[^"]*$')
_WORD = re.compile(r'"([^"]*)"|(\S+(?: (?!\([0-9.,][0-9.,eE+-]*\))[(\[][^\s()\[\]]+[)\]])?)')


@dataclass(frozen=True)
class Dialect:
    delimiter: str
    decimal: str

    def cells(self, line: str, number: int | None = None) -> list[str]:
        """The line's cells, without quotes, surrounding blanks or the empty cells that pad its end."""
        check_limit(len(line), MAX_LINE_LENGTH, "characters in a line", number)
        if self.delimiter == BLANKS:
            return [inner.strip() or word for inner, word in _WORD.findall(line)]
        if '"' in line:
            parts = next(csv.reader([line], delimiter=self.delimiter, skipinitialspace=True))
        else:
            parts = line.split(self.delimiter)
        cells = [part.strip() for part in parts]
        while cells and not cells[-1]:
            cells.pop()
        return cells

    def number(self, cell: str) -> float | None:
        """NaN for a cell that stands for no reading, None for text."""
        if not _PLAIN[self.decimal].fullmatch(cell):
            # Spreadsheets keep a number as text with a leading apostrophe, or as ="1.5".
            cell = cell.translate(_TYPOGRAPHY).lstrip("'=").strip('"')
            if _NO_READING.fullmatch(cell):
                return math.nan
            if negative := _ACCOUNTING.fullmatch(cell):
                cell = f"-{negative[1] or negative[2]}"
            if self.is_grouped(cell):
                cell = re.sub(f"[^-0-9{self.decimal}]", "", cell)
            elif not _PLAIN[self.decimal].fullmatch(cell):
                return None
        return float(cell.replace(",", ".").lower().replace("d", "e"))

    def number_and_suffix(self, cell: str) -> tuple[float, str] | None:
        """For a cell such as `1.5 mA` or `4.7k`, whose suffix is a unit or an SI prefix."""
        match = _SUFFIXED.fullmatch(cell) if cell[-1:].isalpha() and len(cell) < 40 else None
        if not match or not (is_known(match[2]) or prefix_scale(match[2])):
            return None
        value = self.number(match[1])
        return None if value is None else (value, match[2])

    def with_other_mark(self) -> "Dialect":
        return Dialect(self.delimiter, "," if self.decimal == "." else ".")

    def is_grouped(self, cell: str) -> bool:
        return _GROUPED[self.decimal].fullmatch(cell) is not None


def numbered_lines(text: str, first_line: int) -> Iterator[tuple[int, str]]:
    """Each line with its number. A quoted cell that runs over a few lines counts as part of the first."""
    lines = text.split("\n")
    start = 0
    while start < len(lines):
        stop = start + 1
        if lines[start].count('"') % 2 and _OPEN_QUOTE.search(lines[start]):
            following = enumerate(lines[stop : stop + 10], stop + 1)
            stop = next((end for end, line in following if line.count('"') % 2), stop)
        yield first_line + start, " ".join(lines[start:stop])
        start = stop


def head_lines(text: str, count: int = 60) -> list[str]:
    """The first lines, without splitting the rest."""
    return text[:MAX_LINE_LENGTH].split("\n", count)[:count]


def detect(text: str, options: ReadOptions, first_line: int = 1) -> Dialect:
    """The dialect that reads most of the digits as numbers. Refuses to choose between equals that differ."""
    if options.delimiter not in (None, *DELIMITERS) or options.decimal not in (None, *DECIMALS):
        raise Unreadable(
            "the delimiter must be a tab, space, ';', ',' or '|', and the decimal mark '.' or ','."
        )
    sample = _sample(text)
    present = set("".join(sample)) | {BLANKS}
    delimiters = [options.delimiter] if options.delimiter else [d for d in DELIMITERS if d in present]
    decimals = [options.decimal] if options.decimal else DECIMALS
    candidates = [Dialect(delimiter, decimal) for delimiter in delimiters for decimal in decimals]
    # Commas can play both parts only in quoted cells.
    candidates = [c for c in candidates if c.delimiter != c.decimal or '"' in present] or candidates
    if _tabs_suffice(sample, candidates):
        candidates = [candidate for candidate in candidates if candidate.delimiter != BLANKS]
    scores = [sum(_digits_read(line, candidate) for line in sample) for candidate in candidates]
    best = [candidate for candidate, score in zip(candidates, scores, strict=True) if score == max(scores)]
    best = [candidate for candidate in best if _header_fits(sample, candidate)] or best
    for line in sample if max(scores) else ():
        rivals = [other for other in best[1:] if _numbers(line, other) != _numbers(line, best[0])]
        if rivals and not _points_are_decimal(best[0], rivals, present):
            number = first_line + text.count("\n", 0, text.find(line))
            cause = f"{quoted(line)} can be read in more than one way. Choose the "
            if any(rival.decimal != best[0].decimal for rival in rivals):
                raise Ambiguous(cause + "decimal mark.", number, "decimal", DECIMALS)
            choices = tuple(candidate.delimiter for candidate in best)
            raise Ambiguous(cause + "delimiter.", number, "delimiter", choices)
    return best[0]


def _tabs_suffice(sample: Sequence[str], candidates: Sequence[Dialect]) -> bool:
    """Blanks split at tabs too, and would win by cutting a number out of a title such as `device 3`."""

    def numeric_rows(delimiter: str) -> int:
        return sum(
            len(cells := dialect.cells(line)) > 1 and all(dialect.number(cell) is not None for cell in cells)
            for dialect in candidates
            if dialect.delimiter == delimiter
            for line in sample
        )

    header = list(takewhile(lambda line: not re.match(r"\s*[-+.,]?[0-9]", line), sample))
    # The names are in the last row above the readings, or higher up where units and comments follow.
    has_tabs = "\t" in "".join(header[-1:]) or sum("\t" in line for line in header[-3:]) == 2
    return has_tabs and numeric_rows("\t") >= numeric_rows(BLANKS) > 0


def _points_are_decimal(first: Dialect, rivals: Sequence[Dialect], present: set[str]) -> bool:
    """1.234 is a thousand only in a file that also shows a decimal comma."""
    no_decimal_comma = "," not in present or all(d.delimiter == "," for d in (first, *rivals))
    return first.decimal == "." and no_decimal_comma and all(rival.decimal == "," for rival in rivals)


def _sample(text: str) -> list[str]:
    """Whole lines from the start, the middle and the end."""
    reach = MAX_LINE_LENGTH
    if len(text) <= 3 * reach:
        lines = text.split("\n")
    else:
        middle = text[len(text) // 2 :][:reach]
        lines = text[:reach].split("\n")[:-1] + middle.split("\n")[1:-1] + text[-reach:].split("\n")[1:]
    lines = [line for line in lines if line.strip() and len(line) <= reach]
    return lines[:10] + lines[10 :: max(1, len(lines) // 60)]


def _any_number(cell: str, dialect: Dialect) -> float | None:
    value = dialect.number(cell)
    return suffixed[0] if value is None and (suffixed := dialect.number_and_suffix(cell)) else value


def _numbers(line: str, dialect: Dialect) -> list[float]:
    values = (_any_number(cell, dialect) for cell in dialect.cells(line))
    return [value for value in values if value is not None and not math.isnan(value)]


def _digits_read(line: str, dialect: Dialect) -> float:
    cells = dialect.cells(line)
    numeric = [cell for cell in cells if _any_number(cell, dialect) is not None]
    digits = sum(map(str.isdigit, "".join(numeric)))
    if len(numeric) == len(cells):
        return digits
    # Beside text, a number counts for less: blanks also cut numbers out of prose.
    return digits / 4 if dialect.delimiter == BLANKS else digits / 2


def _header_fits(sample: Sequence[str], dialect: Dialect) -> bool:
    """Whether the line above the first numbers has one name for each of them."""
    for above, line in pairwise(sample):
        cells = dialect.cells(line)
        if all(_any_number(cell, dialect) is not None for cell in cells):
            return (
                not _numbers(above, dialect)
                and len(dialect.cells(above)) == len(cells)
                and (len(cells) > 1 or "," not in above)
            )
    return False
