"""What a column holds, judged from its whole header. Reading a file needs less than importing it does."""

import re
import unicodedata
from dataclasses import replace

from sessions.readers.lab_table import Column, LabTable
from sessions.readers.units import Quantity, Role, is_known, quantity_in, role_of, scale_of

_WORDS: dict[Quantity, re.Pattern[str]] = {
    "resistance": re.compile(
        r"\b(?:r(?:on|off|read|hrs|lrs)?|res|[hl]rs|resist\w*|résistance|widerstand|сопротивление)\d*\b"
        r"|电阻|電阻|抵抗|저항"
    ),
    "conductance": re.compile(r"\b(?:g|cond|conductance|leitwert|проводимость)\d*\b|电导|電導"),
    "current": re.compile(r"\b(?:corriente|corrente|stromstärke|intensité|stroom|prąd|ток)\b|전류"),
    "voltage": re.compile(r"\b(?:voltaje|tensi[oó]ne?|tensão|spanning|bias|potential|напряжение)\b|전압"),
    "time": re.compile(r"\b(?:tempo|tijd|czas|время)\b|시간"),
}
_ROLES: tuple[Role, ...] = ("time", "voltage", "current")
_SCOPE_CHANNEL = re.compile(r"(?:ch|chan|channel) ?[0-9a-d] ?v?")
_COUNTER = re.compile(
    r"^(?:#|n|no\.?|nr\.?|x|id|unnamed.*)$"
    r"|\b(?:index|idx|item|number|count|points?|row|sample|sequence|step|(?:word|bit) ?line|[wb]l)\b|序号"
)
_CYCLE = re.compile(
    r"(?:cycle|scan|sweep|loop|trial|run|repeat|repetition|iteration|zyklus|循环)s? ?"
    r"(?:#|no\.?|number|index)?"
)
# In amperes, volts or seconds, but about the measurement and not of the device.
_ASIDE = re.compile(r"\b(?:range|limit|compliance|cc|error|err|std|stdev|sd|width|delay|aperture)\b")
_TRANSFORMED = re.compile(r"\b(?:log|log10|lg|ln|sqrt|norm\w*|scaled)\b|[x×*/] ?10|\b1e[-+]?\d|10 ?\^", re.I)
_BRACKETED = re.compile(r"[(\[{]\s*([^()\[\]{}]+?)\s*[)\]}]")
# It must open a word or follow the quantity's name: DrainV is not in nanovolts.
_PREFIXED_UNIT = re.compile(
    r"(?:(?<![\w.])(?<![0-9] )|(?<=urrent)|(?<=oltage)|(?<=ance)|(?<=ime))"
    r"([pnuμm][AVSs]|[kM](?:Ω|[Oo]hms?))(?![A-Za-z])"
)
_STATED_VOLTS = re.compile(r"(?<![\w.,])([-+]?[0-9]+(?:[.,][0-9]+)?) ?(m?)V\b")
_READ_VOLTAGE = re.compile(r"(?:v ?read|read ?(?:v|volts?|voltage|bias))\b")


def words_in(name: str) -> str:
    """In lower case, with blanks between the words."""
    return re.sub(r"(?<=[a-z])(?=[A-Z])|_", " ", unicodedata.normalize("NFKC", name)).lower().strip()


def recognised(column: Column) -> Column:
    """With a unit that stands anywhere in its name, and a role from a wider choice of words."""
    words = words_in(column.name)
    if _ASIDE.search(words):
        return replace(column, role=None)
    if not is_known(column.unit) and "/" not in column.unit and (unit := _unit_anywhere(column.name)):
        return replace(column, unit=unit, role=role_of(column.name, unit))
    if not is_known(column.unit) and (
        _WORDS["resistance"].match(words) or _WORDS["conductance"].match(words)
    ):
        # The V in "R at 0.2 V" does not make it a voltage.
        return replace(column, role=None)
    if column.role or column.unit:
        return column
    if _SCOPE_CHANNEL.fullmatch(words):
        return replace(column, role="voltage")
    return replace(column, role=next((role for role in _ROLES if _WORDS[role].search(words)), None))


def quantity_of(column: Column) -> Quantity | None:
    if column.role:
        return column.role
    if stated := quantity_in(column.unit):
        return stated if stated in ("resistance", "conductance") else "other"
    if "/" in column.unit or _ASIDE.search(words := words_in(column.name)) or "dens" in words:
        return "other"
    kinds: tuple[Quantity, ...] = ("resistance", "conductance")
    return next((kind for kind in kinds if _WORDS[kind].search(words)), None)


def is_counter(column: Column) -> bool:
    return bool(_COUNTER.search(words_in(column.name))) or counts_cycles(column)


def counts_cycles(column: Column) -> bool:
    return bool(_CYCLE.fullmatch(words_in(column.name)))


def is_transformed(column: Column) -> bool:
    """Whether the name hints at a logarithm, or at a factor that may multiply or divide."""
    name = column.name.replace(column.unit, "") if is_known(column.unit) else column.name
    return bool(_TRANSFORMED.search(unicodedata.normalize("NFKC", name).replace("_", " ")))


def is_read_voltage(column: Column) -> bool:
    return bool(_READ_VOLTAGE.match(words_in(column.name)))


def stated_read_volts(table: LabTable, column: Column) -> float | None:
    """From a name such as `R @ 0.2 V`, or a setting such as `Read voltage (V), 0.2`."""
    stated = [column.name.replace("_", " ")] if re.search(r"@|\bat\b|read", words_in(column.name)) else []
    for key, cells in table.parameters.items():
        if cells and _READ_VOLTAGE.match(words_in(key)):
            unit = _unit_anywhere(key) or next(iter(cells[1:]), "V")
            stated.append(cells[0] if cells[0].endswith("V") else f"{cells[0]} {unit}")
    found = next(filter(None, map(_STATED_VOLTS.search, stated)), None)
    return float(found[1].replace(",", ".")) * scale_of(f"{found[2]}V") or None if found else None


def _unit_anywhere(name: str) -> str:
    """As in `I (mA) cycle 2` or `CurrentuA`."""
    name = unicodedata.normalize("NFKC", name)
    bracketed = (unit for unit in _BRACKETED.findall(name) if is_known(unit))
    found = _PREFIXED_UNIT.search(name.replace("_", " "))
    return next(bracketed, found[1] if found else "")
