"""A report as A4 pages."""

from io import BytesIO

from reportlab import platypus, rl_config
from reportlab.lib.pagesizes import A4
from reportlab.pdfgen.canvas import Canvas
from reportlab.platypus import BaseDocTemplate, CondPageBreak, Flowable, Frame, PageTemplate

from tsgui.charts.table import Table
from tsgui.report.document import Document, Text
from tsgui.report.render import theme
from tsgui.report.render.arrangement import FULL_WIDTH, FigureRow, arrange
from tsgui.report.render.figure import draw_charts
from tsgui.report.render.pdf_figure import FigureFlowable
from tsgui.report.render.pdf_table import table_flowables
from tsgui.report.render.pdf_text import FONT_LOCK, TextStyle
from tsgui.science.progress import Progress

# Otherwise each page is also encoded as ASCII, which is slow and makes the file a quarter larger.
rl_config.useA85 = 0

_LEFT = (A4[0] - FULL_WIDTH) / 2
_BOTTOM = 52.0
_HEIGHT = A4[1] - _BOTTOM - 50
_AT_TOP = "VALIGN", (0, 0), (-1, -1), "TOP"

_TITLE = TextStyle(17, bold=True)
_SUBTITLE = TextStyle(9, theme.MUTED)
_HEADING = TextStyle(12, theme.ACCENT, bold=True)
_FIGURE_TITLE = TextStyle(7.5, bold=True)
_CAPTION = TextStyle(7.3, theme.MUTED)
_FOOTER = TextStyle(7, theme.MUTED)
_STAMP = TextStyle(8, theme.WARNING, bold=True, right=True)
_BODY = TextStyle(8.8)
_BOXES = {
    "lead": TextStyle(10, box=(theme.ACCENT, theme.LEAD_FILL)),
    "warning": TextStyle(8.8, box=(theme.WARNING, theme.WARNING_FILL)),
}


def render(document: Document, progress: Progress) -> bytes:
    file = BytesIO()
    frame = Frame(_LEFT, _BOTTOM, FULL_WIDTH, _HEIGHT, 0, 0, 0, 0)
    page = PageTemplate(frames=[frame], onPage=lambda canvas, _: _draw_margins(canvas, document))
    template = BaseDocTemplate(
        file, pagesize=A4, pageTemplates=[page], title=document.title, author="", subject=document.subtitle
    )
    with FONT_LOCK:
        story = [_TITLE.lines(document.title, FULL_WIDTH, 2), _SUBTITLE.lines(document.subtitle, FULL_WIDTH)]
        for number, section in enumerate(arrange(document)):
            heading, items = _Heading(section.title, f"section-{number}"), []
            for block in section.blocks:
                progress(0, 1)
                items += _flowables(block)
            # A heading needs room for the start of what follows. The first stays under the title regardless.
            room = heading.height + 22 + (items[0][1] if items else 0) if number else 0
            for flowable, least_height in [(heading, room), *items]:
                story += [CondPageBreak(min(least_height, _HEIGHT - 1)), flowable]
        total = len(story)
        template.setProgressCallBack(
            lambda event, done: progress(done, total) if event == "PROGRESS" else None
        )
        template.build(story)
    return file.getvalue()


def _flowables(block: Text | Table | FigureRow) -> list[tuple[Flowable, float]]:
    """What reportlab draws for a block, each part with the least height on a page in which it can start."""
    if isinstance(block, Table):
        return table_flowables(block)
    if isinstance(block, Text):
        lines = _BOXES.get(block.style, _BODY).lines(block.text, FULL_WIDTH, 7)
        return [(lines, min(lines.height, 60))]
    cells = [
        [
            FigureFlowable(draw_charts([figure.chart], figure.width), 0.62 * _HEIGHT),
            _FIGURE_TITLE.lines(figure.heading, figure.width),
            _CAPTION.lines(figure.chart.caption, figure.width),
        ]
        for figure in block.figures
    ]
    width = block.figures[0].width
    widths = [FULL_WIDTH - width, width][-len(cells) :]
    style = [(f"{side}PADDING", (0, 0), (-1, -1), 0) for side in ("LEFT", "RIGHT", "TOP", "BOTTOM")]
    row = platypus.Table([cells], widths, style=[*style, _AT_TOP], splitInRow=1, spaceAfter=10)
    # Only a caption of many lines may go on overleaf.
    return [(row, min(row.wrap(FULL_WIDTH, _HEIGHT)[1], 0.8 * _HEIGHT))]


def _draw_margins(canvas: Canvas, document: Document) -> None:
    _STAMP.lines(document.stamp, FULL_WIDTH).drawOn(canvas, _LEFT, A4[1] - 43)
    title, *more = _FOOTER.lines(document.title, FULL_WIDTH - 70).lines or [""]
    number = f"Page {canvas.getPageNumber()}"
    _FOOTER.write(canvas, _LEFT, 30, title + "…" * bool(more))
    _FOOTER.write(canvas, _LEFT + FULL_WIDTH - _FOOTER.width(number), 30, number)


class _Heading(Flowable):
    """A section's title over a rule, and its bookmark."""

    def __init__(self, title: str, key: str) -> None:
        super().__init__()
        self.title, self.key = title, key
        self.lines = _HEADING.lines(title, FULL_WIDTH)
        self.width, self.height = FULL_WIDTH, self.lines.height + 9
        self.spaceBefore = 14

    def draw(self) -> None:
        self.lines.drawOn(self.canv, 0, 9)
        self.canv.setStrokeColor(theme.RULE)
        self.canv.setLineWidth(0.6)
        self.canv.line(0, 7, self.width, 7)
        self.canv.bookmarkHorizontal(self.key, 0, self.height)
        self.canv.addOutlineEntry(self.title or "Section", self.key)
