"""FLEX as text: arguments in, data items and error messages out."""

import math
import re
from collections.abc import Container
from typing import NamedTuple

ERROR_TEXTS = {
    0: "No Error.",
    100: "Undefined GPIB command.",
    102: "Incorrect numeric data syntax.",
    103: "Incorrect number of parameters.",
    120: "Incorrect parameter value.",
    121: "Incorrect channel number.",
    124: "Incorrect range value for this channel.",
    130: "Start and stop must have the same polarity for a log sweep.",
    150: "Command input buffer is full.",
    153: "No module for the specified channel.",
    200: "Channel output switch must be ON.",
    201: "Compliance must be set.",
    202: "Interlock circuit must be closed.",
    212: "Compliance must be set correctly.",
    214: "Send MM before the measurement trigger.",
    220: "Send WV to set the sweep source.",
    223: "Sweep compliance must be set correctly.",
    227: "Sweep measurement was aborted.",
}
DUMMY = 199.999e99

# By FMT number: characters in a number, kind of header, and what ends the data.
FORMATS = {
    1: (12, "letters", "\r\n"),
    5: (12, "letters", ","),
    11: (13, "letters", "\r\n"),
    15: (13, "letters", ","),
    21: (13, "digits", "\r\n"),
    25: (13, "digits", ","),
    2: (12, "none", "\r\n"),
    12: (13, "none", "\r\n"),
    22: (13, "none", "\r\n"),
}
_STATUS_BITS = {"V": 1, "X": 2, "T": 4, "C": 8, "E": 128}


class FlexError(Exception):
    def __init__(self, code: int) -> None:
        super().__init__(code)
        self.code = code


class Item(NamedTuple):
    """`kind` is I, V or T for a reading, and v for a source value."""

    status: str
    slot: int
    kind: str
    value: float


def parse(command: str) -> tuple[str, list[float]]:
    if not (match := re.fullmatch(r"\s*(\*?[A-Za-z]+\??)(.*)", command)):
        raise FlexError(100)
    texts = [text.strip() for text in match[2].split(",")] if match[2].strip() else []
    if not all(re.fullmatch(r"[+-]?(\d+\.?\d*|\.\d+)([eE][+-]?\d{1,2})?", text) for text in texts):
        raise FlexError(102)
    return match[1].upper(), [float(text) for text in texts]


def one_of(value: float, allowed: Container[int], code: int = 120) -> int:
    if not value.is_integer() or int(value) not in allowed:
        raise FlexError(code)
    return int(value)


def within(value: float, low: float, high: float, code: int = 120) -> float:
    if not low <= value <= high:
        raise FlexError(code)
    return value


def format_item(item: Item, data_format: int) -> str:
    width, header, _ = FORMATS[data_format]
    channel = "ABCDEFGHIJ"[item.slot - 1]
    prefix = {
        "letters": item.status + channel + item.kind.upper(),
        "digits": f"{_STATUS_BITS.get(item.status, 0):03d}{channel}{item.kind}",
        "none": "",
    }[header]
    return prefix + _format_number(item.value, width)


def _format_number(value: float, width: int) -> str:
    """One to three digits before the point, and an exponent that is a multiple of three."""
    value = float(f"{value:.{width - 7}E}") if abs(value) > 1e-30 else 0.0
    exponent = 3 * math.floor(math.log10(abs(value)) / 3 + 1e-9) if value else 0
    mantissa = value / 10.0**exponent
    whole_digits = len(str(int(abs(mantissa) + 1e-9)))
    return f"{mantissa:+.{width - 6 - whole_digits}f}E{exponent:+03d}"
