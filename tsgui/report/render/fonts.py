"""Finds a font for each character, and measures text.

DejaVu Sans comes with matplotlib and covers Latin, Greek, Cyrillic and most symbols. The rest,
Chinese above all, comes from whichever installed font has the glyph.
"""

from collections.abc import Collection, Iterator
from contextlib import suppress
from functools import cache
from importlib.util import find_spec
from pathlib import Path
from typing import NamedTuple

from reportlab.pdfbase.ttfonts import TTFont

# Sans faces of Windows, macOS and Linux that sit well beside DejaVu. Any other is tried after them.
_PREFERRED = ("Microsoft YaHei", "Heiti SC", "Arial Unicode MS", "WenQuanYi Micro Hei", "Noto Sans CJK SC")


class Face(NamedTuple):
    family: str
    path: str
    number: int = 0


# Found without importing matplotlib, which is slow.
_BUNDLED = Path(getattr(find_spec("matplotlib"), "origin", "")).parent / "mpl-data" / "fonts" / "ttf"
REGULAR = Face("DejaVu Sans", str(_BUNDLED / "DejaVuSans.ttf"))
BOLD = Face("DejaVu Sans", str(_BUNDLED / "DejaVuSans-Bold.ttf"))


def faces_with(character: str, bold: bool = False) -> Iterator[Face]:
    """The faces that can draw a character, best first."""
    for face in (BOLD, REGULAR) if bold else (REGULAR,):
        if ord(character) in _coverage(face):
            yield face
    yield from (face for face in _installed() if ord(character) in _coverage(face))


def families(text: str) -> list[str]:
    """The font families that matplotlib needs for a text."""
    faces = (next(faces_with(character), REGULAR) for character in text.replace("\n", ""))
    return list(dict.fromkeys([REGULAR.family, *(face.family for face in faces)]))


def text_width(text: str, size: float) -> float:
    """The width of the longest line, in the unit of `size`."""
    return size * max(sum(map(_advance, line)) for line in text.split("\n"))


@cache
def true_type(face: Face) -> TTFont:
    return TTFont(f"{face.path}#{face.number}", face.path, subfontIndex=face.number)


@cache
def _advance(character: str) -> float:
    """The width of a character at size 1. One from another font is taken to be square, as Chinese is."""
    return float(true_type(REGULAR).face.charWidths.get(ord(character), 1000)) / 1000


@cache
def _coverage(face: Face) -> Collection[int]:
    if face in (REGULAR, BOLD):
        return frozenset(true_type(face).face.charToGlyph)
    from matplotlib.ft2font import FT2Font

    try:
        return frozenset(FT2Font(face.path, face_index=face.number).get_charmap())
    except (OSError, RuntimeError):  # removed or damaged since matplotlib listed it
        return frozenset()


@cache
def _installed() -> list[Face]:
    from matplotlib.font_manager import findSystemFonts, fontManager

    # matplotlib's own list is cached on disk, so it misses fonts installed later.
    for path in set(findSystemFonts()) - {entry.fname for entry in fontManager.ttflist}:
        with suppress(OSError, RuntimeError, ValueError):
            fontManager.addfont(path)
    rank = {family: place for place, family in enumerate(_PREFERRED)}
    entries = sorted(
        fontManager.ttflist,
        key=lambda entry: (rank.get(entry.name, len(rank)), entry.weight != 400, entry.name, entry.fname),
    )
    return [
        Face(entry.name, entry.fname, entry.index)
        for entry in entries
        # A last-resort font claims every character and draws a box for each.
        if entry.style == "normal" and "lastresort" not in entry.name.lower().replace(" ", "")
    ]
