from dataclasses import replace

import pytest
from PySide6.QtGui import QImage, QTextDocument

from tests.report.render.samples import NAMES, STAMP, Page, document, named_charts, named_document
from tsgui.charts.table import Table
from tsgui.report.document import Text
from tsgui.report.render import preview_html, write_document


def written(report, folder):
    write_document(report, folder / "report.html")
    return Page((folder / "report.html").read_text(encoding="utf-8"))


@pytest.fixture(scope="module")
def figures(tmp_path_factory):
    return written(document(*named_charts()), tmp_path_factory.mktemp("html"))


def test_names_show_as_typed_in_text(tmp_path):
    page = written(named_document(), tmp_path)
    assert {(tag, name) for tag in ("h2", "p", "caption", "th", "td") for name in NAMES} <= set(page.texts)
    assert ("div", STAMP) in page.texts


def test_names_show_as_typed_in_legends_and_ticks(figures):
    assert [figures.texts.count(("text", name)) for name in NAMES] == [5] * len(NAMES)
    assert {("text", "Simulated"), ("text", "Current (µA)"), ("b", "Figure 4. Map")} <= set(figures.texts)


def test_figures_are_vectors_and_the_page_refers_only_to_itself(figures):
    tags = [tag for tag, _ in figures.tags]
    assert tags.count("svg") == 4
    assert not {"script", "link", "img", "image"} & set(tags)
    ids = [attributes["id"] for _, attributes in figures.tags if "id" in attributes]
    links = {value for _, found in figures.tags for key, value in found.items() if key.endswith("href")}
    assert len(ids) == len(set(ids))
    assert links
    assert links <= {f"#{name}" for name in ids}


def test_the_stamp_stays_inside_the_style_sheet(tmp_path):
    page = written(replace(document(), stamp='"</style><i>'), tmp_path)
    assert "i" not in [tag for tag, _ in page.tags]


def shown_by_qt(html):
    shown = QTextDocument()
    shown.setHtml(html)
    return shown.toPlainText()


def test_qt_shows_names_and_line_breaks_as_typed(qapp):
    text = shown_by_qt(preview_html(named_document())[0])
    assert [text.count(name) for name in NAMES] == [6] * len(NAMES)
    note = "one <br>\n  two\n\nthree"
    assert note in shown_by_qt(preview_html(document(Text(note)))[0])


@pytest.mark.filterwarnings("error")  # matplotlib warns of a missing glyph
def test_the_preview_has_every_image_it_names(qapp):
    html, images = preview_html(document(*named_charts()))
    wanted = {found["src"]: int(found["width"]) for tag, found in Page(html).tags if tag == "img"}
    assert len(wanted) == 4
    assert {name: QImage.fromData(png).width() // 2 for name, png in images.items()} == wanted


def test_the_preview_says_when_it_shortens_a_table(qapp):
    text = shown_by_qt(preview_html(document(Table("T", ("a",), (("cell",),) * 500)))[0])
    assert text.count("cell") == 200
    assert "The report has all 500" in text
