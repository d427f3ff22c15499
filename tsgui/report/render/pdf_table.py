"""Fits a table to the width of the page."""

from dataclasses import replace

from reportlab.platypus import Flowable, LongTable

from tsgui.report.document import Table
from tsgui.report.render.arrangement import FULL_WIDTH, cell_texts, numeric_columns
from tsgui.report.render.pdf_text import Lines, Style
from tsgui.report.render.plain_text import longest_word
from tsgui.report.render.theme import RULE, TEXT

_CELL = Style(7.8)
_HEADER = Style(7.5, bold=True)
_TITLE = Style(8.3, bold=True)
_SIDE = 3.5
_GUTTER = 5.0  # after numbers, which would otherwise touch text in the next column
_ABOVE = 2.2
_WIDEST_WORD = 130.0
# A page can break only between rows, so a higher cell is set as several rows.
_MOST_LINES = 8


def table_flowables(table: Table) -> list[tuple[Flowable, float]]:
    """Tables, each with the least height worth starting it in.

    Columns that do not fit go on in a further table, which repeats the first column.
    """
    texts = cell_texts(table)
    numeric = numeric_columns(table)
    least, wanted = [], []
    for column, (header, *cells) in enumerate(zip(*texts, strict=True)):
        padding = 2 * _SIDE + _GUTTER * (column in numeric) + 1
        word = max([longest_word(header, _HEADER.width), *(longest_word(c, _CELL.width) for c in cells)])
        lines = [line for cell in cells for line in cell.split("\n")]
        least.append(min(word, _WIDEST_WORD) + padding)
        wanted.append(max([_HEADER.width(header), *map(_CELL.width, lines)]) + padding)
    if not least:
        return [(Lines.of(table.title, _TITLE, FULL_WIDTH, 8), 0)]
    groups = [[0]]
    for column in range(1, len(least)):
        if sum(least[c] for c in groups[-1]) + least[column] > FULL_WIDTH:
            groups.append([0])
        groups[-1].append(column)
    return [
        _build(
            table.title if group is groups[0] else f"{table.title} (further columns)",
            [[row[c] for c in group] for row in texts],
            _share_width([least[c] for c in group], [wanted[c] for c in group]),
            [c in numeric for c in group],
        )
        for group in groups
    ]


def _share_width(least: list[float], wanted: list[float]) -> list[float]:
    """Columns that need little more get all they want, and the others share the rest."""
    if sum(wanted) <= FULL_WIDTH:
        return [width * FULL_WIDTH / sum(wanted) for width in wanted]
    widths = least.copy()
    for served, column in enumerate(sorted(range(len(least)), key=lambda c: wanted[c] - least[c])):
        share = (FULL_WIDTH - sum(widths)) / (len(least) - served)
        widths[column] += min(share, wanted[column] - least[column])
    return widths


def _build(
    title: str, texts: list[list[str]], widths: list[float], right: list[bool]
) -> tuple[Flowable, float]:
    def cells(row: list[str], style: Style) -> list[Lines]:
        columns = zip(row, widths, right, strict=True)
        return [
            Lines.of(text, replace(style, right=r), width - 2 * _SIDE - _GUTTER * r)
            for text, width, r in columns
        ]

    def piece(row: list[Lines], start: int) -> list[Lines]:
        return [Lines(cell.lines[start : start + _MOST_LINES], cell.style, cell.width) for cell in row]

    # The title is a row, so that it is never parted from the table and is repeated with the header.
    rows = [piece([Lines.of(title, _TITLE, FULL_WIDTH)], 0)]
    if any(texts[0]):
        rows.append(piece(cells(texts[0], _HEADER), 0))
    repeated = len(rows)
    heights = [max(cell.height for cell in row) + 2 * _ABOVE + 1 for row in rows]
    rules = []
    for text_row in texts[1:]:
        row = cells(text_row, _CELL)
        if len(rows) > repeated:
            rules.append(("LINEABOVE", (0, len(rows)), (-1, len(rows)), 0.3, RULE))
        for start in range(0, max(1, *(len(cell.lines) for cell in row)), _MOST_LINES):
            rows.append(piece(row, start))
            heights.append(max(_CELL.leading, *(cell.height for cell in rows[-1])))
        heights[-1] += 2 * _ABOVE
    style = [
        ("VALIGN", (0, 0), (-1, -1), "TOP"),
        ("LEFTPADDING", (0, 0), (-1, -1), _SIDE),
        ("RIGHTPADDING", (0, 0), (-1, -1), _SIDE),
        ("TOPPADDING", (0, 0), (-1, -1), _ABOVE),
        ("BOTTOMPADDING", (0, 0), (-1, -1), 0),
        ("LEFTPADDING", (0, 0), (0, 0), 0),
        *rules,
        ("LINEBELOW", (0, 0), (-1, repeated - 1), 0.6, TEXT),
        ("LINEBELOW", (0, -1), (-1, -1), 0.6, TEXT),
    ]
    data = [[*row, *[""] * (len(widths) - len(row))] for row in rows]
    flowable = LongTable(data, widths, heights, style=style, repeatRows=repeated, spaceAfter=10)
    # A short table stays whole.
    return flowable, sum(heights) if sum(heights) < 130 else sum(heights[: repeated + 3])
