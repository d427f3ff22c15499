"""A sweep for a lab that measures by itself: its waveforms as files, and the responses back as trials."""

import re
from collections import defaultdict
from collections.abc import Iterable
from contextlib import closing
from dataclasses import dataclass, field
from functools import cache
from pathlib import Path

from drivers.signals import Trace
from drivers.units import si
from sessions.errors import ReadError
from sessions.waveform_files import CHECKLIST_HEAD, safe_file_name
from tsgui.science.errors import InputError
from tsgui.science.progress import Progress, no_progress
from tsgui.science.tuning.sweep import SettingsSweep
from tsgui.science.tuning.trials import Step
from tsgui.workflows.analysis.states import stamp
from tsgui.workflows.measuring.offline import write_waveform
from tsgui.workflows.measuring.tuning.planning import check_tuning
from tsgui.workflows.measuring.tuning.records import Tuning, stored_tunings
from tsgui.workflows.session.session import Session

_POINT = re.compile(r"Tune(\d{1,6})Point(\d{1,6})Mask", re.IGNORECASE)


@dataclass
class SweepImport:
    """How many points were added, and a sentence for each file or point that was not."""

    points: int = 0
    left_out: list[str] = field(default_factory=list)


def export_sweep(tuning: Tuning, folder: Path, progress: Progress = no_progress) -> Path:
    """The points not yet measured. Returns the checklist."""
    check_tuning(tuning, None)
    sweep, device = _sweep(tuning), tuning.device
    family, steps = tuning.session.devices.families[device.family], sweep.lacking(tuning.trials())
    if not steps:
        raise InputError("Every point of this sweep is measured.")
    folder.mkdir(parents=True, exist_ok=True)
    remarks: dict[str, None] = {}
    lines = []
    for done, step in enumerate(steps):
        progress(done, len(steps))
        played = tuning.played(step.candidate)
        values = (
            f"{axis.label} {si(getattr(step.candidate.settings, axis.name), axis.unit)}"
            for axis in sweep.axes
        )
        lines += ["", f"Point {step.number + 1}: {', '.join(values)}"]
        for channel in range(played.channels):
            for segment in range(played.segment_count):
                name = f"Tune{tuning.number}Point{step.number + 1}Mask{channel + 1}Seg{segment + 1}"
                remarks |= write_waveform(folder, name, played.waveform(channel, segment))
                lines.append(f"  [ ] play {name:<24} save as {safe_file_name(device.name)}_{name}.csv")
    rest = si(family.rest_seconds, "s")
    introduction = CHECKLIST_HEAD.format(
        label=f"sweep {tuning.number}, all on device {device.name}",
        session=tuning.session.name,
        before_each_run=f"Drive the {family.driven_electrode} electrode, and rest {rest} before each run.",
    )
    checklist = folder / "checklist.txt"
    checklist.write_text("\n".join([introduction, *remarks, *lines]) + "\n", encoding="utf-8-sig")
    return checklist


def sweep_answered_by(session: Session, paths: Iterable[Path]) -> Tuning | None:
    """The sweep whose checklist names one of these files, or one directly in these folders."""
    sweeps = {each.number: each for each in stored_tunings(session) if each.request.axes}
    for path in paths if sweeps else ():
        for file in path.glob("*Point*") if path.is_dir() else [path]:
            if (match := _POINT.search(file.name)) and int(match[1]) in sweeps:
                return sweeps[int(match[1])]
    return None


def import_sweep(tuning: Tuning, paths: Iterable[Path], progress: Progress = no_progress) -> SweepImport:
    """A point becomes a trial once all its responses are there and follow their waveforms."""
    from tsgui.workflows.importing.responses_match import ResponseMatcher
    from tsgui.workflows.importing.scan import Batch

    tuning.session.store.require_writable()
    check_tuning(tuning, None)
    sweep, trials, outcome = _sweep(tuning), tuning.trials(), SweepImport()
    if stamp(trial.origin for trial in trials):
        raise InputError("This sweep holds simulated trials. Export a new one for a lab's own responses.")
    lacking = {step.number: step for step in sweep.lacking(trials)}
    matcher = cache(lambda number: ResponseMatcher(tuning.played(lacking[number].candidate)))
    found: dict[int, dict[tuple[int, int], tuple[Trace, dict]]] = defaultdict(dict)
    with closing(Batch(tuning.session)) as batch:
        batch.scan(paths, progress)
        outcome.left_out += [f"{each.name}: {each.reason}" for each in batch.omissions if each.error]
        for each in batch.candidates:
            try:
                if (number := _point_of(tuning, each.path)) not in lacking:
                    continue
                if not each.is_ready:
                    raise InputError(each.why_left_out())
                place = matcher(number).locate(each.proposal.mask, each.proposal.segment)
                source = each.source | {"reading": each.reading}
                found[number][place] = matcher(number).checked(*place, each.trials()[0]), source
            except (InputError, ReadError) as error:
                outcome.left_out.append(f"{each.name}: {error}")
    for number, responses in sorted(found.items()):
        played = matcher(number).experiment
        if missing := played.channels * played.segment_count - len(responses):
            outcome.left_out.append(f"Point {number + 1} lacks {missing} of its responses.")
        else:
            _store(tuning, lacking[number], responses)
            outcome.points += 1
    return outcome


def _point_of(tuning: Tuning, path: Path) -> int:
    match = _POINT.search(path.stem)
    if not match or int(match[1]) != tuning.number or int(match[2]) - 1 not in _sweep(tuning).points:
        raise InputError(f"Its name is not on the checklist of sweep {tuning.number}.")
    names = {safe_file_name(each.name) for each in tuning.session.devices if each != tuning.device}
    if (other := path.stem[: match.start()].rstrip("_")) in names:
        raise InputError(f"It is named for device {other}, but the sweep is of device {tuning.device.name}.")
    return int(match[2]) - 1


def _store(tuning: Tuning, step: Step, found: dict[tuple[int, int], tuple[Trace, dict]]) -> None:
    responses = {place: trace for place, (trace, _) in found.items()}
    trial = tuning.scored(step, responses, device=tuning.request.device, origin="imported")
    tuning.add(trial, responses, {}, {"sources": [found[place][1] for place in sorted(found)]})


def _sweep(tuning: Tuning) -> SettingsSweep:
    if not isinstance(tuning.strategy, SettingsSweep):
        raise InputError("Only a sweep can be measured offline: a search needs each result for the next.")
    return tuning.strategy
