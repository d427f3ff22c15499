"""Plain text in a PDF, each character in a font that has it. reportlab's paragraphs would read markup."""

from dataclasses import dataclass
from functools import cache
from itertools import groupby

from reportlab.pdfbase import pdfmetrics
from reportlab.pdfbase.cidfonts import UnicodeCIDFont
from reportlab.pdfbase.ttfonts import TTFError, TTFont
from reportlab.pdfgen.canvas import Canvas
from reportlab.platypus import Flowable

from tsgui.report.render import fonts
from tsgui.report.render.plain_text import wrap
from tsgui.report.render.theme import TEXT

# PDF readers supply this Chinese font themselves.
_READERS_FONT = "STSong-Light"
_BOX_PADDING = 7.0


@dataclass(frozen=True)
class Style:
    """With a `box`, a pair of colours, the text stands on the second with a bar of the first beside it."""

    size: float
    colour: str = TEXT
    bold: bool = False
    right: bool = False
    box: tuple[str, str] | None = None

    @property
    def leading(self) -> float:
        return 1.38 * self.size

    def width(self, text: str) -> float:
        return self.size * sum(_glyph(character, self.bold)[2] for character in text)

    def lines(self, text: str, width: float) -> list[str]:
        return wrap(text, width, self.width)


def show(canvas: Canvas, x: float, y: float, line: str, style: Style) -> None:
    """Write one line in the canvas's fill colour."""
    text = canvas.beginText(x - style.width(line) if style.right else x, y)
    for font, glyphs in groupby((_glyph(character, style.bold) for character in line), lambda g: g[0]):
        text.setFont(font, style.size)
        text.textOut("".join(glyph[1] for glyph in glyphs))
    canvas.drawText(text)


class Lines(Flowable):
    """Lines already broken to `width`. They may continue on the next page."""

    def __init__(self, lines: list[str], style: Style, width: float, space_after: float = 0) -> None:
        super().__init__()
        self.lines, self.style, self.spaceAfter = lines, style, space_after
        self.padding = _BOX_PADDING if style.box else 0.0
        self.width = width
        self.height = len(lines) * style.leading + 2 * self.padding

    @classmethod
    def of(cls, text: str, style: Style, width: float, space_after: float = 0) -> "Lines":
        inside = width - (3 * _BOX_PADDING if style.box else 0)
        return cls(style.lines(text, inside) if text else [], style, width, space_after)

    def split(self, width: float, height: float) -> list["Lines"]:
        # At least two lines on each page.
        fit = min(int((height - 2 * self.padding) / self.style.leading), len(self.lines) - 2)
        if fit < 2:
            return []
        rest = Lines(self.lines[fit:], self.style, self.width, self.spaceAfter)
        return [Lines(self.lines[:fit], self.style, self.width), rest]

    def draw(self) -> None:
        if self.style.box:
            for colour, width in zip(reversed(self.style.box), (self.width, 2.2), strict=True):
                self.canv.setFillColor(colour)
                self.canv.rect(0, 0, width, self.height, stroke=0, fill=1)
        self.canv.setFillColor(self.style.colour)
        x = self.width if self.style.right else 1.5 * self.padding
        top = self.height - self.padding - 1.03 * self.style.size
        for place, line in enumerate(self.lines):
            show(self.canv, x, top - place * self.style.leading, line, self.style)


@cache
def _glyph(character: str, bold: bool) -> tuple[str, str, float]:
    """The font, the text to set in it, and its width at size 1."""
    font = next(filter(None, map(_embedded, fonts.faces_with(character, bold))), None)
    if font is None and character.encode("gbk", errors="ignore"):
        pdfmetrics.registerFont(UnicodeCIDFont(_READERS_FONT))
        font = _READERS_FONT
    if font is None:
        # Unlike an empty box, the code keeps two names apart.
        font, character = _glyph("U", bold)[0], f"[U+{ord(character):04X}]"
    return font, character, pdfmetrics.stringWidth(character, font, 1)


@cache
def _embedded(face: fonts.Face) -> str | None:
    name = f"{face.path}#{face.index}"
    try:
        pdfmetrics.registerFont(TTFont(name, face.path, subfontIndex=face.index))
    except TTFError:  # PostScript outlines, or a licence that forbids embedding
        return None
    return name
