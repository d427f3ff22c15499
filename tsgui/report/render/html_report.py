"""A report as one self-contained web page, and as the simpler page of the window's preview."""

from collections.abc import Iterator

from jinja2 import Environment, PackageLoader, StrictUndefined

from tsgui.charts.table import Table
from tsgui.report.document import Document, Text
from tsgui.report.render import theme
from tsgui.report.render.arrangement import (
    FULL_WIDTH,
    NumberedFigure,
    arrange,
    cell_texts,
    figures_of,
    numeric_columns,
)
from tsgui.report.render.figure import draw_charts
from tsgui.report.render.svg_figure import svg_text
from tsgui.science.progress import Progress

_PREVIEW_PIXELS_PER_POINT = 1.4
# Twice the size shown, to stay sharp at 200 % scaling.
_PREVIEW_DPI = 2 * 72 * _PREVIEW_PIXELS_PER_POINT
# QTextBrowser lays out on the GUI thread, and a table of thousands of rows would stall it.
_PREVIEW_ROWS = 200


def render(document: Document, progress: Progress) -> bytes:
    images = {
        figure.number: svg_text(draw_charts([figure.chart], figure.width))
        for figure in _figures(document, progress)
    }
    return _fill("report.html", document, images=images).encode("utf-8")


def preview(document: Document, progress: Progress) -> tuple[str, dict[str, bytes]]:
    from tsgui.report.render.png_figure import png_bytes

    images = {
        f"figure-{figure.number}.png": png_bytes(draw_charts([figure.chart], figure.width), _PREVIEW_DPI)
        for figure in _figures(document, progress)
    }
    return _fill("preview.html", document, zoom=_PREVIEW_PIXELS_PER_POINT, most=_PREVIEW_ROWS), images


def _figures(document: Document, progress: Progress) -> Iterator[NumberedFigure]:
    figures = figures_of(arrange(document))
    for done, figure in enumerate(figures):
        progress(done, len(figures) + 1)
        yield figure
    progress(len(figures) + 1, len(figures) + 1)


def _fill(template: str, document: Document, **values: object) -> str:
    environment = Environment(
        loader=PackageLoader("tsgui.report.render"),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.tests["text"] = lambda block: isinstance(block, Text)
    environment.tests["table"] = lambda block: isinstance(block, Table)
    environment.filters.update(cell_texts=cell_texts, numeric_columns=numeric_columns)
    environment.filters["css_text"] = lambda text: "".join(f"\\{ord(character):06x}" for character in text)
    return environment.get_template(template).render(
        document=document, sections=arrange(document), theme=theme, full_width=FULL_WIDTH, **values
    )
