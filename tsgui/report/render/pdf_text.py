"""Plain text in a PDF, each character in a font that has it. reportlab's paragraphs would read markup."""

import threading
from dataclasses import dataclass
from functools import cache, lru_cache
from itertools import groupby

from reportlab.pdfbase import pdfmetrics
from reportlab.pdfbase.cidfonts import UnicodeCIDFont
from reportlab.pdfbase.ttfonts import TTFError
from reportlab.pdfgen.canvas import Canvas
from reportlab.platypus import Flowable

from tsgui.report.render import fonts
from tsgui.report.render.plain_text import wrap
from tsgui.report.render.theme import TEXT

# PDF readers supply this Chinese font themselves.
_READERS_FONT = "STSong-Light"
_BOX_PADDING = 7.0
#: Hold this to make a PDF: reportlab's fonts are shared by all threads.
FONT_LOCK = threading.Lock()


@dataclass(frozen=True)
class TextStyle:
    """With a `box`, a pair of colours, the text stands on the second with a bar of the first beside it."""

    size: float
    colour: str = TEXT
    bold: bool = False
    right: bool = False
    box: tuple[str, str] | None = None

    def width(self, text: str) -> float:
        return self.size * _width(text, self.bold)

    def lines(self, text: str, width: float, space_after: float = 0) -> "Lines":
        inside = width - (3 * _BOX_PADDING if self.box else 0)
        return Lines(wrap(text, inside, self.width) if text else [], self, width, space_after)

    def write(self, canvas: Canvas, x: float, y: float, line: str) -> None:
        """Write one line that starts at `x`, or ends there if the style is `right`."""
        text = canvas.beginText(x - self.width(line) if self.right else x, y)
        text.setFillColor(self.colour)
        for font, glyphs in groupby((_glyph(character, self.bold) for character in line), lambda g: g[0]):
            text.setFont(font, self.size)
            text.textOut("".join(glyph[1] for glyph in glyphs))
        canvas.drawText(text)


class Lines(Flowable):
    """Lines of text already broken to `width`. They may continue on the next page."""

    def __init__(self, lines: list[str], style: TextStyle, width: float, space_after: float = 0) -> None:
        super().__init__()
        self.lines, self.style, self.spaceAfter = lines, style, space_after
        self.leading, self.padding = 1.38 * style.size, _BOX_PADDING if style.box else 0.0
        self.width, self.height = width, len(lines) * self.leading + 2 * self.padding

    def split(self, width: float, height: float) -> list["Lines"]:
        # At least two lines on each page.
        fit = min(int((height - 2 * self.padding) / self.leading), len(self.lines) - 2)
        rest = Lines(self.lines[fit:], self.style, self.width, self.spaceAfter)
        return [Lines(self.lines[:fit], self.style, self.width), rest] if fit >= 2 else []

    def draw(self) -> None:
        for colour, width in zip(reversed(self.style.box or ()), (self.width, 2.2), strict=False):
            self.canv.setFillColor(colour)
            self.canv.rect(0, 0, width, self.height, stroke=0, fill=1)
        x = self.width if self.style.right else 1.5 * self.padding
        top = self.height - self.padding - 1.03 * self.style.size
        for place, line in enumerate(self.lines):
            self.style.write(self.canv, x, top - place * self.leading, line)


@lru_cache(maxsize=4096)
def _width(text: str, bold: bool) -> float:
    return sum(_glyph(character, bold)[2] for character in text)


def usual_font() -> str:
    return _glyph("U", False)[0]


@cache
def _glyph(character: str, bold: bool) -> tuple[str, str, float]:
    """For a character: the font to use, the text to set in that font, and its width at size 1."""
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
    """The name under which reportlab now knows a face, or None if it cannot embed it."""
    try:
        pdfmetrics.registerFont(font := fonts.true_type(face))
    except TTFError:  # PostScript outlines, or a licence that forbids embedding
        return None
    return str(font.fontName)
