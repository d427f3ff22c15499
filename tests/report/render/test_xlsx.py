import numpy as np
import openpyxl
import pytest

from tests.report.render.samples import (
    NAMES,
    STAMP,
    document,
    line_chart,
    named_charts,
    named_document,
    sheets,
)
from tsgui.charts.table import Number, Table
from tsgui.report.document import Document, Section, Text
from tsgui.report.render import write_document, xlsx_sheet


@pytest.fixture
def path(tmp_path):
    return tmp_path / "report.xlsx"


def cells(rows):
    return [cell for row in rows for cell in row if cell is not None]


def test_text_never_becomes_a_formula_link_or_number(path):
    texts = (*NAMES, "{=1+1}", "007", "1e3", "https://example.org", "<r>x</r>", "a\nb")
    write_document(document(*map(Text, texts), Table("T", texts, (texts,))), path)
    found = [cell for row in openpyxl.load_workbook(path).worksheets[0] for cell in row if cell.value]
    assert {(cell.data_type, cell.hyperlink) for cell in found} == {("s", None)}
    assert [[cell.value for cell in found].count(text) for text in texts] == [3] * len(texts)


def test_every_sheet_is_stamped_and_the_contents_lead_to_each_table(path):
    write_document(named_document(), path)
    book = openpyxl.load_workbook(path)
    assert {sheet["A1"].value for sheet in book} == {STAMP}
    assert 1 / 3 in cells(book.worksheets[0].values)
    links = [row[0].hyperlink.location for row in book["Contents"] if row[0].value == "Table"]
    places = (link.rsplit("!", 1) for link in links)
    assert tuple(book[sheet.strip("'")][cell].value for sheet, cell in places) == NAMES


def test_each_figure_has_its_numbers_in_si_units(path):
    charts = named_charts()
    write_document(document(*charts), path)
    curves, boxes, bars, heat_map = list(sheets(path).values())[2:]
    currents = np.transpose([curve.y for curve in charts[0].curves])
    assert curves[-6] == ("Voltage (V)", *(f"{name}\nCurrent (A)" for name in NAMES))
    np.testing.assert_allclose([row[1:] for row in curves[-5:]], currents, rtol=1e-15)
    np.testing.assert_allclose([row[:6] for row in boxes[-5:]], currents, rtol=1e-15)
    assert [row[:2] for row in bars[-6:]] == [(name, pytest.approx(i / 7)) for i, name in enumerate(NAMES)]
    assert heat_map[-7][1:] == NAMES
    assert heat_map[-1] == (NAMES[-1], *range(30, 36))


def test_numbers_that_excel_lacks(path):
    table = Table("T", ("a",), ((Number(np.nan, "n/a"),),))
    write_document(document(table, line_chart([np.nan, np.inf, -np.inf])), path)
    first, _, figure = sheets(path).values()
    assert "n/a" in cells(first)
    assert [row[1] for row in figure[-3:]] == [None, "inf", "-inf"]


def test_sheet_names_are_legal_and_unique(path):
    titles = ("contents", "History", "'a'", "A", "[]:*?/\\", "", "x" * 40, "x" * 41, "😀" * 31)
    write_document(Document("R", "", tuple(Section(title, (Text("t"),)) for title in titles)), path)
    names = list(sheets(path))
    assert len({name.lower() for name in names} - {"history"}) == len(titles) + 1
    assert max(len(name.encode("utf-16-le")) for name in names) <= 62


def test_rows_and_columns_past_the_limits_go_on_elsewhere(path, monkeypatch):
    monkeypatch.setattr(xlsx_sheet, "_MAX_ROWS", 20)
    monkeypatch.setattr(xlsx_sheet, "_MAX_COLUMNS", 8)
    rows = tuple(tuple(Number(10 * row + column, "") for column in range(10)) for row in range(40))
    write_document(document(Table("T", tuple("abcdefghij"), rows)), path)
    found = [rows for name, rows in sheets(path).items() if name != "Contents"]
    assert sorted(cell for rows in found for cell in cells(rows) if isinstance(cell, int)) == list(range(400))
    for rows in found:
        assert len(rows) <= 20
        assert len(rows[0]) <= 8
        assert rows[0][0] == STAMP
        assert {"a", "i"} & set(cells(rows))


def test_text_longer_than_a_cell_is_kept(path):
    write_document(document(Text("Q" * 40_000), Table("T", ("a",), (("Z" * 70_000,),))), path)
    text = "".join(cells(sheets(path)["Summary"]))
    assert (text.count("Q"), text.count("Z")) == (40_000, 70_000)
