"""The second half of an import: checking each record and storing it as a trace."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from drivers.signals import Trace
from sessions.errors import ReadError
from sessions.traces import TraceKey
from tsgui.science.errors import InputError
from tsgui.science.progress import Progress, no_progress
from tsgui.workflows.analysis.characterize import Trial, imported_series, set_excluded, trial_records
from tsgui.workflows.analysis.states import stamp
from tsgui.workflows.importing.responses_match import ResponseMatcher
from tsgui.workflows.importing.scan import READING, Candidate, import_meta
from tsgui.workflows.session.devices import Device
from tsgui.workflows.session.protocols import PROTOCOLS
from tsgui.workflows.session.session import Session, provenance


@dataclass
class Imported:
    """Filled in as the import goes, so that it is right after a cancel too."""

    added: list[Candidate] = field(default_factory=list)
    already_there: list[Candidate] = field(default_factory=list)
    refused: dict[Candidate, str] = field(default_factory=dict)


def import_candidates(
    session: Session,
    candidates: Sequence[Candidate],
    family: str,
    progress: Progress = no_progress,
    outcome: Imported | None = None,
) -> Imported:
    """`family` is that of new devices. One refused record does not stop the others."""
    session.store.require_writable()
    outcome = outcome or Imported()
    matcher = ResponseMatcher(session.experiment) if session.experiment else None
    for done, candidate in enumerate(candidates):
        progress(done, len(candidates))
        if candidate.proposal.kind == "skip":
            if candidate.already_imported:
                outcome.already_there.append(candidate)
            continue
        try:
            added = _import(session, candidate, family, matcher)
            (outcome.added if added else outcome.already_there).append(candidate)
        except (InputError, ReadError) as error:
            outcome.refused[candidate] = str(error)
    return outcome


def _import(session: Session, candidate: Candidate, family: str, matcher: ResponseMatcher | None) -> bool:
    proposal, trace = candidate.proposal, candidate.trace()
    if not np.isfinite(trace.current).any():
        raise InputError("The current column holds no readings.")
    known = session.devices.find(proposal.device.strip())
    meta: dict[str, Any] = provenance() | {
        "instrument": "as in the source file",
        "recorded": candidate.header.recorded and candidate.header.recorded.isoformat(),
        "source": {"name": candidate.path.name, "sha256": candidate.checksum, "record": candidate.position},
        "reading": {name: getattr(proposal, name) for name in READING},
    }
    if proposal.kind == "reservoir":
        if matcher is None:
            raise InputError("Generate the waveform first, so that its responses can be matched to it.")
        channel, segment = matcher.locate(proposal.mask, proposal.segment)
        trace = matcher.checked(channel, segment, trace)
        meta["experiment"] = matcher.experiment.id
        series, numbers, free = matcher.experiment.series(channel), [segment], segment
    else:
        _check_columns(proposal.kind, trace)
        if trace.voltage is None:
            meta["protocol"] = session.protocols(known.family if known else family, proposal.kind)[
                0
            ].to_json()
        series = imported_series(proposal.kind)
        numbers = session.traces.numbers(known.number, series) if known else []
        free = max(numbers, default=-1) + 1

    if known:
        _refuse_mixing(session, known, proposal.kind, series)
    device = _device(session, known, proposal.device, family, proposal.group)
    for number in numbers:
        record = session.traces.current(TraceKey(device.number, series, number))
        earlier = import_meta(session, record) if record else {}
        if earlier and earlier["source"] | {"name": candidate.path.name} == meta["source"]:
            if earlier["reading"] == meta["reading"]:
                return False
            # The same file read in a corrected way replaces its trial; it is not one more.
            free = number
    session.traces.add(
        TraceKey(device.number, series, free), trace, "imported", meta | {"device": device.name}
    )
    if candidate.already_imported:
        _exclude_misfiled(session, meta["source"], (device.number, series))
    return True


def _check_columns(kind: str, trace: Trace) -> None:
    if kind == "iv" and trace.voltage is None:
        raise InputError("An I-V loop needs a voltage column.")
    if trace.time is None and (kind == "decay" or trace.voltage is None):
        raise InputError(f"A {kind} measurement with these columns needs a time column.")


def _device(session: Session, known: Device | None, name: str, family: str, group: str) -> Device:
    if known is None:
        return session.devices.add([name], family, group)[0]
    # A virtual device that was never simulated only held the place of a real one.
    simulated = any(number == known.number for number, _ in session.traces.all_series())
    if known.removed or (known.virtual and not simulated):
        session.devices.update(replace(known, removed=False, virtual=known.virtual if simulated else None))
    return known


def _refuse_mixing(session: Session, device: Device, kind: str, series: str) -> None:
    pooled = (
        session.traces.in_series(device.number, series).values()
        if kind == "reservoir"
        else trial_records(session, device, kind)
    )
    if stamp(record.origin for record in pooled):
        raise InputError(
            f"Device {device.name} holds simulated traces of this kind. Give the file's device another name."
        )


def _exclude_misfiled(session: Session, source: dict[str, Any], now_in: tuple[int, str]) -> None:
    """A file imported again under another device or kind must not count twice."""
    misfiled = [
        Trial(device.number, kind, record)
        for device in session.devices
        for kind in PROTOCOLS
        for record in session.traces.in_series(device.number, imported_series(kind)).values()
        if (device.number, imported_series(kind)) != now_in
        and import_meta(session, record).get("source") == source
    ]
    if misfiled:
        set_excluded(session, misfiled, True, "imported again under another device or kind")
