"""A report as one self-contained web page, and as the simpler page of the window's preview."""

import re
from collections.abc import Callable
from io import BytesIO, StringIO
from typing import TypeVar

import matplotlib
from jinja2 import Environment, PackageLoader, StrictUndefined
from matplotlib.figure import Figure

from tsgui.report.document import Document, Table, Text
from tsgui.report.render import theme
from tsgui.report.render.arrangement import (
    FULL_WIDTH,
    ArrangedSection,
    arrange,
    cell_texts,
    figures_of,
    numeric_columns,
)
from tsgui.report.render.figure import drawing, make_figure
from tsgui.science.base import Progress

_PREVIEW_PIXELS_PER_POINT = 1.4
# QTextBrowser lays out on the GUI thread, and a table of thousands of rows would stall it.
_PREVIEW_ROWS = 200

_Image = TypeVar("_Image")


def render(document: Document, progress: Progress) -> bytes:
    sections = arrange(document)
    return _fill("report.html", document, sections, images=_draw(sections, _svg, progress)).encode("utf-8")


def preview(document: Document, progress: Progress) -> tuple[str, dict[str, bytes]]:
    sections = arrange(document)
    images = {f"figure-{number}.png": png for number, png in _draw(sections, _png, progress).items()}
    return _fill(
        "preview.html", document, sections, zoom=_PREVIEW_PIXELS_PER_POINT, most=_PREVIEW_ROWS
    ), images


def _draw(
    sections: list[ArrangedSection], save: Callable[[Figure, int], _Image], progress: Progress
) -> dict[int, _Image]:
    figures = figures_of(sections)
    total = len(figures) + 1
    images = {}
    for done, placed in enumerate(figures):
        progress(done, total)
        with drawing():
            images[placed.number] = save(make_figure(placed.chart, placed.width), placed.number)
    progress(total, total)
    return images


def _svg(figure: Figure, number: int) -> str:
    file = StringIO()
    # All figures share one page, so their ids must differ, and unused ones go.
    with matplotlib.rc_context({"svg.hashsalt": str(number)}):
        figure.savefig(
            file, format="svg", dpi=200, metadata=dict.fromkeys(("Creator", "Date", "Format", "Type"))
        )
    svg = file.getvalue()
    return re.sub(r'<g id="[^"]*"', "<g", svg[svg.index("<svg") :])


def _png(figure: Figure, number: int) -> bytes:
    file = BytesIO()
    # Twice the size shown, to stay sharp at 200 % scaling.
    figure.savefig(
        file, format="png", dpi=72 * 2 * _PREVIEW_PIXELS_PER_POINT, pil_kwargs={"compress_level": 1}
    )
    return file.getvalue()


def _fill(template: str, document: Document, sections: list[ArrangedSection], **values: object) -> str:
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
        document=document, sections=sections, theme=theme, full_width=FULL_WIDTH, **values
    )
