"""Finds a font for each character, and measures text.

DejaVu Sans comes with matplotlib and covers Latin, Greek, Cyrillic and most symbols. The rest,
Chinese above all, comes from whichever installed font has the glyph.
"""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from functools import cache
from pathlib import Path

import matplotlib
from matplotlib.font_manager import findSystemFonts, fontManager
from matplotlib.ft2font import FT2Font, LoadFlags

# Sans faces of Windows, macOS and Linux that sit well beside DejaVu. Any other is tried after them.
_PREFERRED = ("Microsoft YaHei", "Heiti SC", "Arial Unicode MS", "WenQuanYi Micro Hei", "Noto Sans CJK SC")


@dataclass(frozen=True)
class Face:
    family: str
    path: str
    index: int = 0


_BUNDLED = Path(matplotlib.get_data_path(), "fonts", "ttf")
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
def _advance(character: str) -> float:
    """The width of a character at size 1. One from another font is taken to be square, as Chinese is."""
    if ord(character) not in _coverage(REGULAR):
        return 1.0
    font = FT2Font(REGULAR.path)
    font.set_size(100, 72)
    return font.load_char(ord(character), LoadFlags.NO_HINTING).linearHoriAdvance / 2**16 / 100


@cache
def _coverage(face: Face) -> frozenset[int]:
    try:
        return frozenset(FT2Font(face.path, face_index=face.index).get_charmap())
    except (OSError, RuntimeError):  # removed or damaged since matplotlib listed it
        return frozenset()


@cache
def _installed() -> list[Face]:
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
