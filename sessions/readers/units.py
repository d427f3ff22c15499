"""Units and quantities as column headers spell them."""

import re
import unicodedata
from typing import Literal

Role = Literal["time", "voltage", "current"]

_PREFIXES = {"": 1.0, "f": 1e-15, "p": 1e-12, "n": 1e-9, "u": 1e-6, "μ": 1e-6, "m": 1e-3, "k": 1e3}
_SYMBOLS: dict[str, Role | None] = {"s": "time", "V": "voltage", "A": "current"}
_SYMBOLS |= dict.fromkeys(("Ω", "ohm", "Ohm", "S", "F", "Hz", "W"))
_PREFIX_WORDS = {"": 1.0, "pico": 1e-12, "nano": 1e-9, "micro": 1e-6, "milli": 1e-3}
_WORDS: dict[Role, tuple[str, ...]] = {
    "time": ("s", "sec", "secs", "second", "seconds"),
    "voltage": ("v", "volt", "volts"),
    "current": ("a", "amp", "amps", "ampere", "amperes"),
}

_EXACT: dict[str, tuple[Role | None, float]] = {
    prefix + symbol: (role, scale) for prefix, scale in _PREFIXES.items() for symbol, role in _SYMBOLS.items()
}
_EXACT |= {"M" + symbol: (None, 1e6) for symbol in ("Ω", "ohm", "Ohm", "Hz")}
# No probe station gives mega-amperes, so "MA" in a header typed in capitals is milliamperes.
_ANY_CASE: dict[str, tuple[Role | None, float]] = {
    prefix + word: (role, scale)
    for prefix, scale in (_PREFIXES | _PREFIX_WORDS).items()
    for role, words in _WORDS.items()
    for word in words
}
_ANY_CASE |= {"min": ("time", 60.0), "h": ("time", 3600.0), "秒": ("time", 1.0), "毫秒": ("time", 1e-3)}
_ANY_CASE |= {"毫安": ("current", 1e-3), "微安": ("current", 1e-6), "纳安": ("current", 1e-9)}

_BRACKETED = re.compile(r"(.*?)\s*[(\[{]\s*([^()\[\]{}]*?)\s*[)\]}]")
_SUFFIXED = re.compile(r"(.+?)(?:\s+in\s+|\s*[/,]\s*|[_\s]+)([^\s_/,]+)")
_FACTOR = re.compile(r"[x×*]?(?:1[eE]|10\^?)(-[0-9]{1,2})(\D+)")
_TERMINAL = r"(?:\d*|[dgsbce]{1,2}|bg|ex|in|out|top|bot|drain|gate|source|meas|read|bias|sweep|force|app)\d*"
_NAMES: dict[Role, re.Pattern[str]] = {
    "time": re.compile(r"^t$|\b(?:time|timestamp|seconds|zeit|temps|tiempo)\b|时间|時間"),
    "current": re.compile(rf"\b(?:abs)?i{_TERMINAL}\b|\b(?:curr|current|strom|courant)\d*\b|电流|電流"),
    "voltage": re.compile(rf"\bv{_TERMINAL}\b|^u$|\b(?:volts?|voltage|spannung|tension)\d*\b|电压|電[圧壓]"),
}
_DERIVED = re.compile(r"dens|range|limit|compliance|ratio|log|/")


def scale_of(unit: str) -> float:
    return (_meaning(unit) or (None, 1.0))[1]


def is_known(unit: str) -> bool:
    return _meaning(unit) is not None


def unit_in(name: str) -> str:
    """The unit in a header such as `I (mA)`, `I [mA]`, `I/mA` or `current_mA`, or ""."""
    name = name.replace("（", "(").replace("）", ")")[-100:]
    if match := _BRACKETED.fullmatch(name):
        # Brackets also hold channel numbers, as in Smu1.V[1][1].
        return "" if match[2].isdigit() else match[2]
    if (match := _SUFFIXED.fullmatch(name)) and (meaning := _meaning(match[2])):
        # One letter after a name is as often a label (device_A, V_s) as a unit.
        named = _role_by_name(match[1])
        if named == meaning[0] if len(match[2]) == 1 else named in (None, meaning[0]):
            return match[2] if named or len(match[2]) > 1 else ""
    return ""


def role_of(name: str, unit: str) -> Role | None:
    """The quantity in a column: by its unit where that is known, or else by its name."""
    named = _role_by_name(name.replace(unit, "") if unit and name.rstrip(")]} ").endswith(unit) else name)
    if unit.endswith("S") and named == "time":
        return named
    if meaning := _meaning(unit):
        return meaning[0]
    return None if "/" in unit else named


def _meaning(unit: str) -> tuple[Role | None, float] | None:
    unit, factor = unicodedata.normalize("NFKC", unit).replace(" ", ""), 1.0
    if match := _FACTOR.fullmatch(unit):
        unit, factor = match[2], float(f"1e{match[1]}")
    meaning = _EXACT.get(unit) or _ANY_CASE.get(unit.lower())
    return meaning and (meaning[0], meaning[1] * factor)


def _role_by_name(name: str) -> Role | None:
    words = re.sub(r"(?<=[a-z])(?=[A-Z])|_", " ", name).lower().strip(" /()[]")
    if _DERIVED.search(words):
        return None
    return next((role for role, pattern in _NAMES.items() if pattern.search(words)), None)
