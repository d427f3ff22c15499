"""The second half of an import: checking each record and storing its trials as traces."""

import time
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import asdict, dataclass, field, replace
from typing import Any

import numpy as np

from drivers.signals import Trace
from sessions.errors import ReadError
from sessions.store import Record
from sessions.traces import TraceKey
from tsgui.science.errors import InputError
from tsgui.science.progress import Progress, no_progress
from tsgui.workflows.analysis.characterize import Trial, imported_series, set_excluded, trial_records
from tsgui.workflows.analysis.states import stamp
from tsgui.workflows.importing import log as import_log
from tsgui.workflows.importing.candidate import ImportCandidate
from tsgui.workflows.importing.responses_match import ResponseMatcher
from tsgui.workflows.importing.trace_sources import identity, import_meta, is_in_force, stored_imports
from tsgui.workflows.session.devices import UNSPECIFIED, Device
from tsgui.workflows.session.protocols import PROTOCOLS
from tsgui.workflows.session.session import Session, now, provenance

_LOG_EVERY_SECONDS = 2.0
# What a reading that release 1.0.0 stored leaves unsaid.
_PLAIN_READING = {"holds": "current", "read_volts": None, "shunt_ohms": None}


@dataclass
class Imported:
    """Filled in as the import goes, so that it is right after a cancel too."""

    added: list[ImportCandidate] = field(default_factory=list)
    already_there: list[ImportCandidate] = field(default_factory=list)
    refused: dict[ImportCandidate, str] = field(default_factory=dict)
    #: The traces of each added candidate, in the order of its cycles.
    records: dict[ImportCandidate, list[Record]] = field(default_factory=dict)


def usual_family(session: Session) -> str:
    return next((device.family for device in session.devices), UNSPECIFIED.name)


def import_candidates(
    session: Session,
    candidates: Sequence[ImportCandidate],
    family: str,
    progress: Progress = no_progress,
    outcome: Imported | None = None,
) -> Imported:
    """`family` is that of new devices. A waiting record is passed over; a refused one stops no other."""
    session.store.require_writable()
    outcome, importer = outcome or Imported(), _Importer(session, family, progress)
    try:
        for done, candidate in enumerate(candidates):
            progress(done, len(candidates))
            if not candidate.is_ready:
                if candidate.already_imported and candidate.proposal.kind == "skip":
                    outcome.already_there.append(candidate)
                continue
            try:
                if records := importer.store(candidate):
                    outcome.records[candidate] = records
                (outcome.added if records else outcome.already_there).append(candidate)
            except (InputError, ReadError) as error:
                outcome.refused[candidate] = str(error)
    finally:
        importer.write_log()
    return outcome


class _Importer:
    def __init__(self, session: Session, family: str, progress: Progress) -> None:
        self._session, self._family = session, family
        self._matcher = (
            ResponseMatcher(played) if (played := session.experiment) and not played.bits else None
        )
        self._log = import_log.logged_imports(session.document(import_log.DOCUMENT))
        self._deleted = import_log.deleted_traces(session.store, self._log)
        self._entry, self._logged_at = import_log.LoggedImport(now()), time.monotonic()
        #: The stored traces of each measurement, with their device's number.
        self._stored: dict[tuple[str, int, int], list[tuple[int, Record]]] = defaultdict(list)
        for device, record, meta in stored_imports(session, progress):
            self._stored[identity(meta["source"])].append((device.number, record))

    def store(self, candidate: ImportCandidate) -> list[Record]:
        """The traces that it added: none if all were there."""
        proposal, session = candidate.proposal, self._session
        known = session.devices.find(proposal.device.strip())
        trials, meta = candidate.trials(), _meta(candidate)
        if not any(np.isfinite(trial.current).any() for trial in trials):
            raise InputError("The current column holds no readings.")
        segment = None
        if proposal.kind == "reservoir":
            if self._matcher is None:
                raise InputError("Generate the waveform first, so that its responses can be matched to it.")
            channel, segment = self._matcher.locate(proposal.mask, proposal.segment)
            trials = [self._matcher.checked(channel, segment, trials[0])]
            meta["experiment"] = self._matcher.experiment.id
            series = self._matcher.experiment.series(channel)
        else:
            _check_columns(proposal.kind, trials[0])
            if trials[0].voltage is None and PROTOCOLS[proposal.kind].explains_imports:
                family = known.family if known else self._family
                meta["protocol"] = session.protocols(family, proposal.kind)[0].to_json()
            series = imported_series(proposal.kind)
        if known:
            _refuse_mixing(session, known, proposal.kind, series)
        device = self._device(known, proposal.device, proposal.group)

        added, kept = [], []
        for cycle, trial in enumerate(trials):
            label = candidate.name + (f", cycle {cycle + 1}" if len(trials) > 1 else "")
            source = meta["source"] | {"label": label, "cycle": cycle, "cycles": len(trials)}
            own = meta | {"source": source, "device": device.name}
            earlier = self._earlier(device, series, segment, source)
            if earlier and _says_the_same(import_meta(session, earlier), own):
                kept.append(earlier)
                continue
            # The same file read in a corrected way replaces its trial; it is not one more.
            number = int(earlier.name) - 1 if earlier else segment
            added.append(self._add(device, series, number, trial, own))
        if added:
            self._entry.files += [each.file.label for each in (candidate, candidate.other_half) if each]
            self._supersede(candidate, device, [*kept, *added])
        if time.monotonic() - self._logged_at > _LOG_EVERY_SECONDS:
            self.write_log()
        return added

    def write_log(self) -> None:
        if self._entry.traces:
            entry = replace(self._entry, files=list(dict.fromkeys(self._entry.files)))
            self._session.update_document(import_log.DOCUMENT, log=import_log.as_log([*self._log, entry]))
        self._logged_at = time.monotonic()

    def _earlier(
        self, device: Device, series: str, segment: int | None, source: dict[str, Any]
    ) -> Record | None:
        """The trace in force that holds this very cycle for this device."""
        for number, record in reversed(self._stored[identity(source)]):
            here = number == device.number and record.folder.endswith(f"/{series}")
            cycle = import_meta(self._session, record).get("source", {}).get("cycle", 0)
            is_same = here and cycle == source["cycle"] and segment in (None, int(record.name) - 1)
            if is_same and is_in_force(self._session, record):
                return record
        return None

    def _add(
        self, device: Device, series: str, number: int | None, trial: Trace, meta: dict[str, Any]
    ) -> Record:
        traces, source = self._session.traces, meta["source"]
        if number is None:
            number = max(traces.numbers(device.number, series), default=-1) + 1
        record = traces.add(TraceKey(device.number, series, number), trial, "imported", meta)
        self._session.cache("import sources")[record] = meta
        self._stored[identity(source)].append((device.number, record))
        self._entry.traces[record.path] = source["label"]
        for path, label in list(self._deleted.items()):
            if (
                path.startswith(f"{record.folder}/")
                and label.rpartition("/")[2] == source["label"].rpartition("/")[2]
            ):
                # The loss is made good.
                del self._deleted[path]
                self._session.store.damage.pop(path, None)
                for entry in self._log:
                    entry.traces.pop(path, None)
        return record

    def _device(self, known: Device | None, name: str, group: str) -> Device:
        devices = self._session.devices
        if known is None:
            [added] = devices.add([name], self._family, group)
            self._entry.devices.append((added.number, None))
            return added
        has_traces = any(number == known.number for number, _ in self._session.traces.all_series())
        # A virtual device that was never simulated only held the place of a real one.
        wanted = replace(known, removed=False, virtual=known.virtual if has_traces else None)
        if known.removed and not has_traces:
            wanted = replace(wanted, family=self._family, group=group)
        if wanted != known:
            devices.update(wanted)
            self._entry.devices.append((known.number, asdict(known)))
        return wanted

    def _supersede(self, candidate: ImportCandidate, device: Device, in_force: list[Record]) -> None:
        """A file that is imported again in another way must not count twice."""
        session, stale = self._session, []
        excluded = {each["file"]: each["excluded"] for each in session.document("exclusions").get("log", ())}
        for half in filter(None, (candidate, candidate.other_half)):
            for number, record in self._stored[identity(half.source)]:
                series = record.folder.rpartition("/")[2]
                kind, source = series.partition("-")[0], import_meta(session, record).get("source", {})
                is_known = candidate.already_imported or candidate.other_half
                moved = is_known and source.get("name") == half.path.name
                counts = is_in_force(session, record) and kind in PROTOCOLS and not excluded.get(record.path)
                if counts and record not in in_force and (moved or number == device.number):
                    stale.append(Trial(number, kind, record))
        if stale:
            set_excluded(session, stale, True, "its file was imported again in another way")
            self._entry.superseded += [trial.record.path for trial in stale]


def _meta(candidate: ImportCandidate) -> dict[str, Any]:
    header, source = candidate.header, candidate.source
    if candidate.other_half:
        source["other half"] = candidate.other_half.source
    return provenance() | {
        "instrument": "as in the source file",
        "recorded": header.recorded and header.recorded.isoformat(),
        "source": source,
        "reading": candidate.reading,
        **({"condition": header.condition} if header.condition else {}),
    }


def _says_the_same(earlier: dict[str, Any], meta: dict[str, Any]) -> bool:
    def summary(each: dict[str, Any]) -> tuple[object, ...]:
        source = each["source"]
        halves = "other half" in source
        return _PLAIN_READING | each["reading"], each.get("protocol"), source.get("cycles", 1), halves

    return summary(earlier) == summary(meta)


def _check_columns(kind: str, trace: Trace) -> None:
    if kind == "iv" and trace.voltage is None:
        raise InputError("An I-V loop needs a voltage column.")
    if kind != "stream" and trace.time is None and (kind == "decay" or trace.voltage is None):
        raise InputError(f"A {kind} measurement with these columns needs a time column.")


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
