"""Units and quantities as column headers spell them."""

import re
import unicodedata
from typing import Literal

Role = Literal["time", "voltage", "current"]
Quantity = Role | Literal["resistance", "conductance", "other"]

#: The symbol of each quantity's SI unit.
SYMBOLS: dict[Quantity, str] = {
    "time": "s",
    "voltage": "V",
    "current": "A",
    "resistance": "Ω",
    "conductance": "S",
}
_ROLES: dict[Quantity, Role] = {"time": "time", "voltage": "voltage", "current": "current"}
_PREFIXES = {"": 1.0, "f": 1e-15, "p": 1e-12, "n": 1e-9, "u": 1e-6, "μ": 1e-6, "m": 1e-3, "k": 1e3}
_LARGE_PREFIXES = {"K": 1e3, "M": 1e6, "G": 1e9}
_OHMS = ("Ω", "ohm", "Ohm", "OHM", "ohms", "Ohms", "OHMS")
_PREFIX_WORDS = {"": 1.0, "pico": 1e-12, "nano": 1e-9, "micro": 1e-6, "milli": 1e-3}
_WORDS: dict[Quantity, tuple[str, ...]] = {
    "time": ("s", "sec", "secs", "second", "seconds"),
    "voltage": ("v", "volt", "volts"),
    "current": ("a", "amp", "amps", "ampere", "amperes"),
    "conductance": ("siemens",),
}

_EXACT: dict[str, tuple[Quantity, float]] = {
    prefix + symbol: (quantity, scale)
    for prefix, scale in _PREFIXES.items()
    for quantity, symbol in SYMBOLS.items()
}
_EXACT |= {
    prefix + symbol: ("other", scale) for prefix, scale in _PREFIXES.items() for symbol in ("F", "Hz", "W")
}
_EXACT |= {
    prefix + symbol: ("resistance", scale)
    for prefix, scale in (_PREFIXES | _LARGE_PREFIXES | {"kilo": 1e3, "mega": 1e6}).items()
    for symbol in _OHMS
}
_EXACT |= {"MHz": ("other", 1e6)}
# No probe station gives mega-amperes, so "MA" in a header typed in capitals is milliamperes.
_ANY_CASE: dict[str, tuple[Quantity, float]] = {
    prefix + word: (quantity, scale)
    for prefix, scale in (_PREFIXES | _PREFIX_WORDS).items()
    for quantity, words in _WORDS.items()
    for word in words
}
_ANY_CASE |= {"min": ("time", 60.0), "h": ("time", 3600.0), "秒": ("time", 1.0), "毫秒": ("time", 1e-3)}
_ANY_CASE |= {"毫安": ("current", 1e-3), "微安": ("current", 1e-6), "纳安": ("current", 1e-9)}

_BRACKETED = re.compile(r"(.*?)\s*[(\[{]\s*([^()\[\]{}]*?)\s*[)\]}]")
_SUFFIXED = re.compile(r"(.+?)(?:\s+in\s+|\s*[/,]\s*|[_\s]+)([^\s_/,]+)")
_FACTOR = re.compile(
    r"[x×*]?(?:10(?:\^|\*\*|(?=-))[({]?(?P<power>[-+]?[0-9]{1,2})[)}]?"
    r"|(?P<number>[0-9]{1,9}(?:\.[0-9]{1,15})?(?:[eE][-+]?[0-9]{1,2})?))[x×*·]?(?P<unit>\D+)"
)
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


def quantity_in(unit: str) -> Quantity | None:
    return (_meaning(unit) or (None, 1.0))[0]


def prefix_scale(prefix: str) -> float | None:
    """The factor of a bare SI prefix, as in 4.7k."""
    return (_PREFIXES | _LARGE_PREFIXES).get(unicodedata.normalize("NFKC", prefix))


def unit_in(name: str) -> str:
    """The unit in a header such as `I (mA)`, `I [mA]`, `I/mA` or `current_mA`, or ""."""
    name = name.replace("（", "(").replace("）", ")")[-100:]
    if match := _BRACKETED.fullmatch(name):
        # Brackets also hold channel numbers, as in Smu1.V[1][1].
        return "" if match[2].isdigit() else match[2]
    if (match := _SUFFIXED.fullmatch(name)) and (meaning := _meaning(match[2])):
        # One letter after a name is as often a label (device_A, V_s) as a unit.
        named, role = _role_by_name(match[1]), _ROLES.get(meaning[0])
        # A number with a unit after a name is a condition, as in I_2V.
        if match[2][0].isdigit() and "-" not in match[2]:
            return ""
        if named == role if len(match[2]) == 1 else named in (None, role):
            return match[2] if named or len(match[2]) > 1 else ""
    return ""


def role_of(name: str, unit: str) -> Role | None:
    """The quantity in a column: by its unit where that is known, or else by its name."""
    named = _role_by_name(name.replace(unit, "") if unit and name.rstrip(")]} ").endswith(unit) else name)
    if unit.endswith("S") and named == "time":
        return named
    if meaning := _meaning(unit):
        return _ROLES.get(meaning[0])
    return None if "/" in unit else named


def _meaning(unit: str) -> tuple[Quantity, float] | None:
    unit, factor = unicodedata.normalize("NFKC", unit).replace(" ", "").replace("−", "-"), 1.0
    if match := _FACTOR.fullmatch(unit):
        unit, factor = match["unit"], float(match["number"] or f"1e{match['power']}")
        # "I (2 V)" and "R (0.1 V)" state a condition, so only small or scientific powers of ten scale.
        is_plain = match["number"] and "e" not in match["number"].lower()
        if not f"{factor:e}".startswith("1.000000") or (is_plain and factor > 1e-3):
            return None
    meaning = _EXACT.get(unit) or _ANY_CASE.get(unit.lower())
    return meaning and (meaning[0], meaning[1] * factor)


def _role_by_name(name: str) -> Role | None:
    words = re.sub(r"(?<=[a-z])(?=[A-Z])|_", " ", name).lower().strip(" /()[]")
    if _DERIVED.search(words):
        return None
    return next((role for role, pattern in _NAMES.items() if pattern.search(words)), None)
