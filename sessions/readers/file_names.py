"""What a file's name says about its measurement."""

import re
from dataclasses import dataclass
from typing import Literal

Kind = Literal["iv", "pulse", "decay", "stream", "reservoir", "skip"]


def _token(pattern: str) -> re.Pattern[str]:
    """Underscores separate words too, so the usual word boundary will not do."""
    return re.compile(rf"(?<![^\W_])(?:{pattern})(?![^\W\d_])", re.IGNORECASE)


_KINDS: dict[Kind, re.Pattern[str]] = {
    "decay": _token("decay|relax(?:ation)?|retention"),
    "pulse": _token("pulses?|pulsed|pund|programming"),
    "iv": _token("i[-_/ ]?v(?![-_ ]t(?![a-z]))(?:[-_ ]?(?:sweeps?|loops?|curves?))?|sweeps?|loops?"),
}
# A capital marks a new word as well, as in Mask1Seg3.
_MASK, _SEGMENT = (
    re.compile(rf"(?:(?<![^\W\d_])|(?=[A-Z]))(?i:{word})[-_ ]?([0-9]{{1,6}})")
    for word in ("mask", "seg(?:ment)?")
)
_EASYEXPERT = re.compile(
    r"(?P<title>.*?) ?\[(?P<device>[^\[]*?)\([0-9]+\) ?(?P<remark>.*?)[;_] [0-9][^;]*\].*"
)
_SIZE = _token(r"[a-z]?[0-9]+(?:[.p][0-9]+)?(?:x[0-9]+)?[uµμn]m")
_TRIAL = re.compile(r"[-_ ]+(?:trial|run|rep|cycle)[-_ ]?[0-9]+$| \([0-9]+\)$", re.IGNORECASE)
#: As a column or a sheet names one of several devices.
DEVICE_LABEL = re.compile(
    r"(?<![A-Za-z])(?i:dev(?:ice)?|cell|sample|dut|memristor|器件)[-_ #]*"
    r"(?:[0-9][0-9A-Za-z]*|[A-Z][0-9]*(?![A-Za-z]))"
)
_HALF = _token("set|reset|forming")
_GENERIC = re.compile(
    r"(?i)(?:(?:data|test|run|cycle|trial|scan|meas(?:urement)?|results?|output|untitled|set|reset|forming)?"
    r"[-_ ]*[0-9]*|memristor|device|sample)"
)
_NO_DEVICE = re.compile(
    r"(?i)|raw|data|raw[-_ ]data|csv|exports?|results?|(?:day|run|trial|cycle|repeat|rep)[-_ ]?[0-9]+"
    r"|(?:20)?[0-9]{2}[-_.]?[01][0-9][-_.]?[0-3][0-9]|[0-3]?[0-9][-_.][0-3]?[0-9][-_.]20[0-9]{2}"
)
_SEPARATORS = "-_ .,#"


@dataclass(frozen=True)
class NameHints:
    """`target` and `remark` come from EasyEXPERT's brackets, `label` from the rest of the name."""

    label: str
    target: str
    remark: str
    kind: Kind | None
    mask: int | None
    segment: int | None


def hints_in(stem: str) -> NameHints:
    export = _EASYEXPERT.fullmatch(stem)
    title = export["title"] if export else stem
    target, remark = (export["device"].strip(), export["remark"].strip(_SEPARATORS)) if export else ("", "")
    mask, segment = _MASK.search(stem), _SEGMENT.search(stem)
    kind: Kind | None
    if mask or segment:
        kind = "reservoir"
        start = min(match.start() for match in (mask, segment) if match)
        label = title[:start] or _SEGMENT.sub("", _MASK.sub("", title))
        label = label if start < len(title) else ""
    else:
        kind = kind_in(title)
        label = "" if export else _without_kind(_TRIAL.sub("", title))
    numbers = [int(match[1]) if match else None for match in (mask, segment)]
    return NameHints(label.strip("-_ "), target, remark, kind, *numbers)


def kind_in(text: str) -> Kind | None:
    return next((kind for kind, pattern in _KINDS.items() if pattern.search(text)), None)


def half_in(text: str) -> str:
    """Which of "set", "reset" and "forming" the text names, or "" for none or several."""
    named = {word.lower() for word in _HALF.findall(text)}
    return named.pop() if len(named) == 1 else ""


def without_half(name: str) -> str:
    """devA_set_03 and devA_reset_03 are both devA."""
    match = _HALF.search(name)
    if not match:
        return name
    rest = re.sub(r"^[-_ ]*[0-9]+$", "", name[match.end() :])
    return (name[: match.start()].rstrip(_SEPARATORS) + rest).strip(_SEPARATORS)


def is_generic(name: str) -> bool:
    """Whether a file's name could be that of any device."""
    return bool(_GENERIC.fullmatch(name))


def names_no_device(folder: str) -> bool:
    """Whether a folder is named after a kind of measurement, a date or a run."""
    return bool(_NO_DEVICE.fullmatch(folder)) or any(kind.fullmatch(folder) for kind in _KINDS.values())


def group_of(device: str) -> str:
    """Devices of one size form a group: r100um_dev1A belongs to r100um."""
    size = _SIZE.search(device)
    return size[0] if size else ""


def _without_kind(title: str) -> str:
    """What stands before the kind of measurement, or else after it, is the device."""
    matches = [match for pattern in _KINDS.values() if (match := pattern.search(title))]
    if not matches:
        return title
    first = min(matches, key=lambda match: match.start())
    if before := title[: first.start()].strip(_SEPARATORS):
        return before
    return re.sub(r"(?:^|[-_ ]+)[0-9]+$", "", title[first.end() :].strip(_SEPARATORS))
