"""A report as A4 pages."""

from collections.abc import Iterator
from io import BytesIO

from reportlab.lib.pagesizes import A4
from reportlab.pdfgen.canvas import Canvas
from reportlab.platypus import BaseDocTemplate, CondPageBreak, Flowable, Frame, PageTemplate

from tsgui.report.document import Document, Table, Text
from tsgui.report.render import theme
from tsgui.report.render.arrangement import FULL_WIDTH, ArrangedSection, FigureRow, arrange
from tsgui.report.render.figure import drawing, make_figure
from tsgui.report.render.pdf_figure import Drawn
from tsgui.report.render.pdf_table import table_flowables
from tsgui.report.render.pdf_text import Lines, Style, show
from tsgui.science.base import Progress

_LEFT = (A4[0] - FULL_WIDTH) / 2
_BOTTOM = 52.0
_HEIGHT = A4[1] - _BOTTOM - 50
_MOST_CAPTION_LINES = 12

_TITLE = Style(17, bold=True)
_SUBTITLE = Style(9, theme.MUTED)
_HEADING = Style(12, theme.ACCENT, bold=True)
_FIGURE_TITLE = Style(7.5, bold=True)
_CAPTION = Style(7.3, theme.MUTED)
_FOOTER = Style(7, theme.MUTED)
_STAMP = Style(8, theme.WARNING, bold=True, right=True)
_BODY = Style(8.8)
_BOXES = {
    "lead": Style(10, box=(theme.ACCENT, theme.LEAD_FILL)),
    "warning": Style(8.8, box=(theme.WARNING, theme.WARNING_FILL)),
}


def render(document: Document, progress: Progress) -> bytes:
    sections = arrange(document)
    file = BytesIO()
    frame = Frame(_LEFT, _BOTTOM, FULL_WIDTH, _HEIGHT, 0, 0, 0, 0)
    page = PageTemplate(frames=[frame], onPage=lambda canvas, _: _draw_margins(canvas, document))
    template = BaseDocTemplate(
        file, pagesize=A4, pageTemplates=[page], title=document.title, author="", subject=document.subtitle
    )
    # Each block is laid out, and then each row of figures is drawn.
    blocks = [block for section in sections for block in section.blocks]
    total = len(blocks) + sum(isinstance(block, FigureRow) for block in blocks) + 1
    steps = iter(range(total))

    def after(flowable: Flowable) -> None:
        if isinstance(flowable, _Row):
            progress(next(steps), total)

    template.afterFlowable = after
    with drawing():
        story: list[Flowable] = [
            Lines.of(document.title, _TITLE, FULL_WIDTH, 2),
            Lines.of(document.subtitle, _SUBTITLE, FULL_WIDTH),
        ]
        for number, section in enumerate(sections):
            items = []
            for block in section.blocks:
                progress(next(steps), total)
                items.extend(_flowables(block))
            story.extend(_section(section, number, items))
        template.build(story)
    progress(total, total)
    return file.getvalue()


def _section(
    section: ArrangedSection, number: int, items: list[tuple[Flowable, float]]
) -> Iterator[Flowable]:
    heading = _Heading(section.title, f"section-{number}")
    # The heading needs room for the start of what follows. The first stays under the title regardless.
    if number:
        yield CondPageBreak(min(heading.height + 22 + (items[0][1] if items else 0), _HEIGHT - 1))
    yield heading
    for flowable, least_height in items:
        yield CondPageBreak(min(least_height, _HEIGHT - 1))
        yield flowable


def _flowables(block: Text | Table | FigureRow) -> list[tuple[Flowable, float]]:
    """Each with the least height in which it can start."""
    if isinstance(block, Table):
        return table_flowables(block)
    if isinstance(block, Text):
        lines = Lines.of(block.text, _BOXES.get(block.style, _BODY), FULL_WIDTH, 7)
        return [(lines, min(lines.height, 60))]
    row = _Row(block)
    return [(row, row.height), *((rest, 0) for rest in row.overflow)]


def _draw_margins(canvas: Canvas, document: Document) -> None:
    right = _LEFT + FULL_WIDTH
    canvas.saveState()
    canvas.setFillColor(_STAMP.colour)
    for place, line in enumerate(reversed(_STAMP.lines(document.stamp, FULL_WIDTH))):
        show(canvas, right, A4[1] - 40 + place * _STAMP.leading, line, _STAMP)
    canvas.setFillColor(_FOOTER.colour)
    title, *more = _FOOTER.lines(document.title, FULL_WIDTH - 70)
    show(canvas, _LEFT, 30, title + "…" * bool(more), _FOOTER)
    number = f"Page {canvas.getPageNumber()}"
    show(canvas, right - _FOOTER.width(number), 30, number, _FOOTER)
    canvas.restoreState()


class _Heading(Flowable):
    """A section's title over a rule, and its bookmark."""

    def __init__(self, title: str, key: str) -> None:
        super().__init__()
        self.title, self.key = title, key
        self.lines = Lines.of(title, _HEADING, FULL_WIDTH)
        self.width, self.height = FULL_WIDTH, self.lines.height + 9
        self.spaceBefore = 14

    def draw(self) -> None:
        self.lines.drawOn(self.canv, 0, 9)
        self.canv.setStrokeColor(theme.RULE)
        self.canv.setLineWidth(0.6)
        self.canv.line(0, 7, self.width, 7)
        self.canv.bookmarkHorizontal(self.key, 0, self.height)
        self.canv.addOutlineEntry(self.title or "Section", self.key)


class _Row(Flowable):
    """Figures side by side over their captions. A caption too long for that goes on in `overflow`."""

    def __init__(self, row: FigureRow) -> None:
        super().__init__()
        self.columns: list[tuple[float, list[Flowable]]] = []
        self.overflow = []
        for place, placed in enumerate(row.figures):
            figure = Drawn(make_figure(placed.chart, placed.width), 0.62 * _HEIGHT)
            stack: list[Flowable] = [figure]
            for text, style in ((placed.heading, _FIGURE_TITLE), (placed.chart.caption, _CAPTION)):
                lines = Lines.of(text, style, placed.width)
                if len(lines.lines) > _MOST_CAPTION_LINES:
                    self.overflow.append(Lines.of(text, style, FULL_WIDTH, 7))
                else:
                    stack.append(lines)
            spare = FULL_WIDTH - placed.width
            self.columns.append((spare / 2 if len(row.figures) == 1 else spare * place, stack))
        self.width = FULL_WIDTH
        self.height = max(sum(item.height for item in stack) for _, stack in self.columns)
        self.spaceAfter = 10

    def draw(self) -> None:
        for x, stack in self.columns:
            y = self.height
            for item in stack:
                y -= item.height
                item.drawOn(self.canv, x, y)
