"""Fits a table to the width of a PDF page."""

from dataclasses import replace

from reportlab.platypus import Flowable, LongTable

from tsgui.charts.table import Table
from tsgui.report.render.arrangement import FULL_WIDTH, cell_texts, numeric_columns
from tsgui.report.render.pdf_text import Lines, TextStyle
from tsgui.report.render.plain_text import longest_word
from tsgui.report.render.theme import RULE, TEXT

_CELL = TextStyle(7.8)
_HEADER = TextStyle(7.5, bold=True)
_TITLE = TextStyle(8.3, bold=True)
_SIDE = 3.5
_GUTTER = 5.0  # after numbers, which would otherwise touch text in the next column
_PADDING = 2.2
_WIDEST_WORD = 130.0
# Half a page.
_SHORT_TABLE = 370.0
# The eye loses its row between columns that stand further apart.
_MOST_STRETCH = 2.0
# The title and header are repeated on each page, so they must leave room for rows.
_MOST_HEADER_LINES = 8


def table_flowables(table: Table) -> list[tuple[Flowable, float]]:
    """The table as reportlab draws it, with the least height on a page that is worth starting it in.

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
        return [(_TITLE.lines(table.title, FULL_WIDTH, 8), 0)]
    groups = [[0]]
    for column in range(1, len(least)):
        if sum(least[c] for c in groups[-1]) + least[column] > FULL_WIDTH:
            groups.append([0])
        groups[-1].append(column)
    return [
        _build(
            table.title if group is groups[0] else f"{table.title} (further columns)",
            [[row[c] for c in group] for row in texts],
            _share_width([least[c] for c in group], [wanted[c] for c in group], _TITLE.width(table.title)),
            [c in numeric for c in group],
        )
        for group in groups
    ]


def _share_width(least: list[float], wanted: list[float], title: float) -> list[float]:
    """The columns' widths. Those that want little more than their least get it, and the others share."""
    if sum(wanted) <= FULL_WIDTH:
        total = min(max(_MOST_STRETCH * sum(wanted), title), FULL_WIDTH)
        return [width * total / sum(wanted) for width in wanted]
    widths = least.copy()
    for served, column in enumerate(sorted(range(len(least)), key=lambda c: wanted[c] - least[c])):
        share = (FULL_WIDTH - sum(widths)) / (len(least) - served)
        widths[column] += min(share, wanted[column] - least[column])
    return widths


def _build(
    title: str, texts: list[list[str]], widths: list[float], right: list[bool]
) -> tuple[Flowable, float]:
    def cells(row: list[str], style: TextStyle) -> list[Lines]:
        columns = zip(row, widths, right, strict=True)
        return [replace(style, right=r).lines(text, w - 2 * _SIDE - _GUTTER * r) for text, w, r in columns]

    # The title is a row, so that it is never parted from the table and is repeated with the header.
    head = [[_TITLE.lines(title, FULL_WIDTH)], cells(texts[0], _HEADER)][: 1 + any(texts[0])]
    rows = [[Lines(cell.lines[:_MOST_HEADER_LINES], cell.style, cell.width) for cell in row] for row in head]
    rows += [cells(row, _CELL) for row in texts[1:]]
    heights = [max(max(cell.height, cell.leading) for cell in row) + 2 * _PADDING for row in rows]
    style = [
        ("VALIGN", (0, 0), (-1, -1), "TOP"),
        ("LEFTPADDING", (0, 0), (-1, -1), _SIDE),
        ("RIGHTPADDING", (0, 0), (-1, -1), _SIDE),
        ("TOPPADDING", (0, 0), (-1, -1), _PADDING),
        ("BOTTOMPADDING", (0, 0), (-1, -1), _PADDING),
        ("LEFTPADDING", (0, 0), (0, 0), 0),
        ("LINEBELOW", (0, len(head)), (-1, -1), 0.3, RULE),
        ("LINEBELOW", (0, 0), (-1, len(head) - 1), 0.6, TEXT),
        ("LINEBELOW", (0, -1), (-1, -1), 0.6, TEXT),
    ]
    table = LongTable(
        rows, widths, style=style, repeatRows=len(head), splitInRow=1, spaceAfter=10, hAlign="LEFT"
    )
    # A short table stays whole, and a longer one starts with three rows.
    return table, sum(heights) if sum(heights) < _SHORT_TABLE else min(sum(heights[: len(head) + 3]), 300)
