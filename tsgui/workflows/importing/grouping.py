"""What only a whole batch of files can tell: which folders are devices, and which sweeps are one loop."""

import re
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from sessions.errors import ReadError
from sessions.readers import cycles
from sessions.readers.file_names import group_of, half_in, is_generic, names_no_device, without_half
from sessions.readers.proposal import SIGN_OF_VOLTAGE
from tsgui.workflows.importing.candidate import ImportCandidate


def name_devices_by_folder(candidates: Sequence[ImportCandidate], stored: Sequence[dict[str, Any]]) -> None:
    """The same file name in several folders means several devices. `stored` are earlier sources."""
    folders: dict[tuple[str, str], set[tuple[str, ...]]] = defaultdict(set)
    names: dict[tuple[str, ...], set[str]] = defaultdict(set)
    for each in candidates:
        folders[each.proposed.device, each.path.name.casefold()].add(_owner(each.path))
        names[_owner(each.path)].add(each.proposed.device)
    clashing = {device for (device, _), owners in folders.items() if len(owners) > 1}
    # A device's folder may also come on its own, after another's was imported.
    earlier: dict[str, set[str]] = defaultdict(set)
    for source in stored:
        if not names_no_device(source.get("folder", "")):
            earlier[source["name"]].add(source["folder"])
    copies = {source["sha256"] for source in stored}
    latecomers = {
        each.proposed.device
        for each in candidates
        if earlier[each.path.name] and earlier[each.path.name].isdisjoint(_owner(each.path)[-1:])
        if not each.header.device and each.file.checksum not in copies
    } - clashing
    for device in clashing | latecomers:
        alike = [each for each in candidates if each.proposed.device == device]
        owners = {_owner(each.path) for each in alike}
        # As many folder names, from the innermost, as it takes to tell them apart.
        depth = next(n for n in range(1, 1000) if len({owner[-n:] for owner in owners}) == len(owners))
        for each in alike:
            owner = _owner(each.path)
            tells_apart = device in latecomers or sum(not is_generic(name) for name in names[owner]) > 1
            keeps_name = tells_apart and not is_generic(device) and device not in each.path.absolute().parts
            name = " ".join([*owner[-depth:], *[device] * keeps_name]) or device
            remark = "Another folder has a file of this name, so the device is named after the folder."
            _rename(each, name, (remark,) if name != device else ())


def join_halves(candidates: Sequence[ImportCandidate]) -> list[ImportCandidate]:
    """The candidates, with each SET and RESET pair as one."""
    sweeps = [each for each in candidates if each.proposal.kind == "iv" and not each.proposal.missing]
    sides = {each: _side(each) for each in sweeps if not each.other_half}
    joined: set[ImportCandidate] = set()

    def join(first: ImportCandidate, second: ImportCandidate) -> bool:
        if {first, second} & joined or sides[first] * sides[second] != -1 or not _alike(first, second):
            return False
        first.other_half = second
        joined.update((first, second))
        if first.proposal.sign != second.proposal.sign:
            first.proposed = replace(first.proposed, sign=SIGN_OF_VOLTAGE)
            first.proposal = replace(first.proposal, sign=SIGN_OF_VOLTAGE)
        guesses = tuple(dict.fromkeys(first.proposal.guesses + second.proposal.guesses))
        first.proposal = replace(first.proposal, guesses=guesses)
        return True

    # In one file, neighbours of opposite polarity belong together. Across files, the names must say so.
    for first, second in zip(sides, list(sides)[1:], strict=False):
        one_device = (first.file, first.proposal.device) == (second.file, second.proposal.device)
        if one_device and "forming" not in (_half(first), _half(second)):
            join(first, second)
    named: dict[tuple[Path, str], dict[str, list[ImportCandidate]]] = defaultdict(lambda: defaultdict(list))
    for each in sorted(sides.keys() - joined, key=_order):
        named[each.path.parent, without_half(each.proposal.device)][_half(each)].append(each)
    for (folder, device), halves in named.items():
        # Unequal numbers mean that a file is missing, and then the order would pair the wrong ones.
        whole = len(halves["set"]) == len(halves["reset"])
        resets = {without_half(each.name): each for each in halves["reset"]}
        for index, first in enumerate(halves["set"]):
            reset = resets.get(without_half(first.name), halves["reset"][index] if whole else None)
            if reset and join(first, reset):
                name = device or folder.absolute().name
                _rename(first, name, ())
                _rename(reset, name, ())
    second_halves = {each.other_half for each in candidates}
    return [each for each in candidates if each not in second_halves]


def _owner(path: Path) -> tuple[str, ...]:
    """The folders above the file, but for those that name a kind of measurement, a date or a run."""
    return tuple(part for part in path.absolute().parent.parts[1:] if not names_no_device(part))


def _rename(candidate: ImportCandidate, device: str, remarks: tuple[str, ...]) -> None:
    for field in ("proposed", "proposal"):
        was = getattr(candidate, field)
        group = was.group or group_of(device)
        setattr(candidate, field, replace(was, device=device, group=group, doubts=was.doubts + remarks))


def _side(candidate: ImportCandidate) -> int:
    try:
        sides = set(map(cycles.polarity, candidate.trials()))
    except ReadError:
        return 0
    return sides.pop() if len(sides) == 1 else 0


def _half(candidate: ImportCandidate) -> str:
    return half_in(candidate.header.title) or half_in(candidate.header.part) or half_in(candidate.path.stem)


def _alike(first: ImportCandidate, second: ImportCandidate) -> bool:
    readings = (each.reading | {"sign": 1} for each in (first, second))
    return next(readings) == next(readings) and first.header.condition == second.header.condition


def _order(candidate: ImportCandidate) -> tuple[str, str]:
    """By time where that is known, and else with 2 before 10."""
    name = re.sub("[0-9]+", lambda digits: digits[0].zfill(12), candidate.name)
    return str(candidate.header.recorded or ""), name
