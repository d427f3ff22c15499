import random
import re
from itertools import pairwise

import pypdf
import pytest

from tests.report.render.samples import (
    NAMES,
    STAMP,
    document,
    line_chart,
    named_charts,
    named_document,
    pdf_pages,
)
from tsgui.charts.table import Table
from tsgui.report.document import Document, Section, Text
from tsgui.report.render import fonts, pdf_text, write_document


@pytest.fixture
def path(tmp_path):
    return tmp_path / "report.pdf"


def test_names_and_symbols_show_as_typed_in_embedded_fonts(path):
    write_document(named_document(), path)
    text = "\n".join(pdf_pages(path))
    assert all(text.count(name) >= 6 for name in NAMES)
    assert "Δλ 7 µm²" in text
    fonts = pypdf.PdfReader(path).pages[0]["/Resources"]["/Font"].values()
    assert "/Type0" not in [font["/Subtype"] for font in fonts]


def test_figures_are_vectors_with_real_text(path):
    write_document(document(*named_charts()), path)
    (page,) = pypdf.PdfReader(path).pages
    text = page.extract_text()
    assert [text.count(name) for name in NAMES] == [5] * len(NAMES)
    assert re.findall(r"Figure (\d)", text) == list("1234")
    assert not list(page.images)
    assert (round(page.mediabox.width), round(page.mediabox.height)) == (595, 842)


def test_a_long_table_starts_at_once_and_repeats_its_header(path):
    write_document(document(Table("Runs", ("Header",), tuple((f"row{i}",) for i in range(150)))), path)
    pages = pdf_pages(path)
    assert len(pages) > 2
    for number, page in enumerate(pages, 1):
        assert all(text in page for text in (STAMP, f"Page {number}", "Header", "row"))
    assert re.findall(r"row(\d+)", "\n".join(pages)) == [str(i) for i in range(150)]


def test_nothing_is_lost_from_a_cell_longer_than_a_page_or_a_table_wider(path):
    wide = Table("Wide", tuple(f"column{i}" for i in range(40)), (tuple(f"cell{i}." for i in range(40)),))
    write_document(document(Table("T", ("a", "b"), (("key", "Z" * 9000),)), wide, Text("Q" * 9000)), path)
    text = "\n".join(pdf_pages(path))
    assert (text.count("Z"), text.count("Q")) == (9000, 9000)
    assert max(map(len, re.findall("Z+|Q+", text))) < 100
    assert all(cell in text for cell in wide.rows[0])


@pytest.mark.parametrize("seed", range(6))
def test_rows_and_captions_of_any_height_are_split_without_loss(path, seed):
    lines = random.Random(seed).choices([1, 1, 2, 3, 9, 30, 66, 70, 160], k=9)
    table = Table("T", ("a", "b"), tuple(("Z\n" * a, "Q\n" * b) for a, b in pairwise(lines)))
    charts = [line_chart([1, 2], caption="W\n" * count) for count in lines[:3]]
    write_document(document(Text("x\n" * 9 * seed), table, *charts), path)
    text = "\n".join(pdf_pages(path))
    assert [text.count(letter) for letter in "ZQW"] == [sum(lines[:-1]), sum(lines[1:]), sum(lines[:3])]


def test_a_note_keeps_its_line_breaks(path):
    write_document(document(Text("one\r\ntwo\nthree")), path)
    assert "one\ntwo\nthree" in pdf_pages(path)[0]


@pytest.mark.parametrize("lines", range(44, 56))
def test_a_heading_stays_with_what_follows(path, lines):
    table = Table("Title", ("Header",), (("cell",),) * 20)
    sections = Section("First", (Text("line\n" * lines),)), Section("Second", (table,))
    write_document(Document("Report", "", sections), path)
    (page,) = (page for page in pdf_pages(path) if "Second" in page)
    assert page.count("cell") >= 3


def test_without_a_font_chinese_is_left_to_the_reader_and_the_rest_is_spelled_out(path, monkeypatch):
    monkeypatch.setattr(fonts, "_installed", list)
    monkeypatch.setattr(pdf_text, "_glyph", pdf_text._glyph.__wrapped__)
    write_document(document(Text("器件 \u0e01")), path)
    assert "器件 [U+0E01]" in pdf_pages(path)[0]


def test_a_table_of_under_half_a_page_is_never_split(tmp_path):
    table = Table("Means", ("Device",), tuple((f"row{n}.",) for n in range(18)))
    write_document(document(Text("line\n" * 42), table), tmp_path / "r.pdf")
    pages = [page.extract_text() for page in pypdf.PdfReader(tmp_path / "r.pdf").pages]
    assert [page.count("row") for page in pages] == [0, 18]
