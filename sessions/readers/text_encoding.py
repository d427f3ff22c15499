"""Turns a text file's bytes into text with plain line ends."""

import codecs
import io
import re

import numpy as np

from sessions.readers.limits import Ambiguous, Unreadable

_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_CODE_PAGES = ("cp1252", "gb18030", "cp950", "cp932", "cp949", "cp1251", "cp1250", "mac_roman", "cp850")
_SAMPLE_BYTES = 65_536
_CONTROL = re.compile(r"[\x01-\x08\x0e-\x19\x1b-\x1f]")
_LAB_WORDS = re.compile(r"(?<![^\W\d_])[µμ][AVsm]\b|电[压流阻]|时间|器件|電[壓圧流]|時間")
_WESTERN = re.compile(r"[À-ÖØ-Þ]?[ß-öø-ÿ]{0,2}|[µ°±²³×–—‘’“”€£§·…\xa0]{1,2}")


def decode(content: bytes, encoding: str | None) -> tuple[str, tuple[str, ...]]:
    """The text, and warnings about what had to be guessed or dropped."""
    warnings = []
    declared = next((name for mark, name in _MARKS.items() if content.startswith(mark)), encoding)
    if stated := declared or _unmarked_wide_encoding(content):
        text = _decode_as(content, stated)
    else:
        content = content.removeprefix(codecs.BOM_UTF8)
        try:
            text = _without_paired_returns(content).decode("utf-8")
        except UnicodeDecodeError:
            _refuse_binary(content[:_SAMPLE_BYTES].decode("latin-1"))
            text, warning = _decode_legacy(content)
            warnings.append(warning)
    _refuse_binary(text[:4096])
    text = io.IncrementalNewlineDecoder(None, translate=True).decode(text, final=True)
    if "\0" in text:
        text = text.strip("\0")
        if (first := text.find("\0")) >= 0:
            line = text.count("\n", 0, first) + 1
            warnings.append(f"NUL bytes were dropped, first in line {line}. Readings may be lost there.")
            text = text.replace("\0", "")
    return text.replace("\ufeff", "").rstrip("\x1a"), tuple(warnings)


def _without_paired_returns(content: bytes) -> bytes:
    """Several times quicker than translating line ends in the text, which is a third of reading an export."""
    codes = np.frombuffer(content, np.uint8)
    returns = np.flatnonzero(codes[:-1] == ord("\r"))
    return content.replace(b"\r", b"", returns.size) if (codes[returns + 1] == ord("\n")).all() else content


def _decode_legacy(content: bytes) -> tuple[str, str]:
    text = content.decode("utf-8", "replace")
    invalid = text.count("\ufffd")
    valid = len(text) - len(text.encode("ascii", "ignore")) - invalid
    if valid >= 2 * invalid or _LAB_WORDS.search(text):
        line = text.count("\n", 0, text.find("\ufffd")) + 1
        return text, f"Line {line} holds a byte that is not UTF-8, unlike the rest of the text."
    page = _code_page(content)
    return content.decode(page), (
        f"The text is not Unicode and was read as {page}. The numbers do not depend on that; "
        "if names or units look wrong, choose the encoding."
    )


def _decode_as(content: bytes, encoding: str) -> str:
    try:
        return content.decode(encoding)
    except LookupError:
        raise Unreadable(f"{encoding!r} is not a known text encoding. Choose another.") from None
    except ValueError as error:
        raise Unreadable(f"it is not valid {encoding} text. Save it again as UTF-8.") from error


def _unmarked_wide_encoding(content: bytes) -> str | None:
    """Digits in UTF-16 have a zero in every second byte."""
    sample = content[:4096].rstrip(b"\0")
    even, odd = sample[::2].count(0), sample[1::2].count(0)
    if max(even, odd) > len(sample) / 4 and min(even, odd) < len(sample) / 20:
        return "utf-16-be" if even > odd else "utf-16-le"
    return None


def _refuse_binary(sample: str) -> None:
    if len(_CONTROL.findall(sample)) > 2 + len(sample) / 50:
        raise Unreadable("it is not text, a workbook, MAT, NPY or TDMS. Export the readings as CSV.")


def _code_page(content: bytes) -> str:
    """Headers are too short for statistics alone, so the words of the trade are tried first."""
    sample = b"\n".join(line for line in content.splitlines() if not line.isascii())[:_SAMPLE_BYTES]
    readings = {page: sample.decode(page, "ignore") for page in _CODE_PAGES if _decodes(content, page)}
    by_words = max(readings, key=lambda page: len(_LAB_WORDS.findall(readings[page])))
    if _LAB_WORDS.search(readings[by_words]):
        return by_words
    if "cp1252" in readings and all(map(_WESTERN.fullmatch, re.findall(r"[^\0-\x7f]+", readings["cp1252"]))):
        return "cp1252"
    if _decodes(content, "gb2312"):
        return "gb18030"

    from charset_normalizer import from_bytes

    if best := from_bytes(sample, cp_isolation=list(readings)).best():
        return next(
            (page for page in readings if codecs.lookup(page) == codecs.lookup(best.encoding)), by_words
        )
    if any(re.search(r"[(\[/][^\0-\x7f]{1,2}[AVs]\b", text) for text in readings.values()):
        line = next(number for number, text in enumerate(content.splitlines(), 1) if not text.isascii())
        cause = "a unit is written in an unknown code page. Choose the encoding."
        raise Ambiguous(cause, line, "encoding", tuple(readings))
    return by_words


def _decodes(content: bytes, encoding: str) -> bool:
    try:
        content.decode(encoding)
    except UnicodeDecodeError:
        return False
    return True
