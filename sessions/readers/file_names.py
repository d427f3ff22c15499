"""What a file's name says about its measurement."""

import re
from dataclasses import dataclass
from typing import Literal

Kind = Literal["iv", "pulse", "decay", "reservoir", "skip"]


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
