"""Plain text: making it safe for every format, and breaking it into lines."""

import re
from collections.abc import Callable
from dataclasses import fields, is_dataclass, replace
from typing import Any

_LINE_BREAK = re.compile("\r\n?|[\v\f\x85\u2028\u2029]")
_UNPRINTABLE = re.compile("[\x00-\x09\x0b-\x1f\x7f-\x9f\ud800-\udfff\ufffe\uffff]")
# A line may end after spaces or a Chinese, Japanese or Korean character, but not before punctuation or %.
_WORD = re.compile("[\u2e80-\ud7af][、。，：；！？）]* *|[^ \u2e80-\ud7af]+(?: %)? *| +")


def printable(item: Any) -> Any:
    """A copy of a document, or of any part of one, without the characters that XML and fonts refuse."""
    if isinstance(item, str):
        return _UNPRINTABLE.sub("\ufffd", _LINE_BREAK.sub("\n", item).replace("\t", "    "))
    if isinstance(item, tuple | list):
        return tuple(printable(part) for part in item)
    if is_dataclass(item) and not isinstance(item, type):
        return replace(item, **{field.name: printable(getattr(item, field.name)) for field in fields(item)})
    return item


def wrap(text: str, width: float, measure: Callable[[str], float]) -> list[str]:
    """Lines no wider than `width`. A word is broken only if it is too long for a line of its own."""
    lines = []
    for paragraph in text.split("\n"):
        line, used = "", 0.0
        for word in _WORD.findall(paragraph):
            for piece in [word] if measure(word.rstrip(" ")) <= width else word:
                if line and piece.strip(" ") and used + measure(piece.rstrip(" ")) > width:
                    lines.append(line.rstrip(" "))
                    line, used = "", 0.0
                line += piece
                used += measure(piece)
        lines.append(line.rstrip(" "))
    return lines


def longest_word(text: str, measure: Callable[[str], float]) -> float:
    return max((measure(word.rstrip(" ")) for word in _WORD.findall(text.replace("\n", " "))), default=0.0)
