"""The first half of an import: reading the files, and proposing what each record is."""

import hashlib
import os
import tempfile
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass, replace
from itertools import count
from pathlib import Path
from typing import Any

import numpy as np

from sessions.errors import ReadError
from sessions.readers import SUFFIXES, LabTable, ReadOptions
from sessions.readers.column_choice import has_no_header
from sessions.readers.formats import read_contents
from sessions.readers.limits import Unreadable
from sessions.readers.measurements import measurements_in
from sessions.readers.proposal import Proposal, layout_key, propose
from sessions.store import is_session
from sessions.waveform_files import safe_file_name
from tsgui.science.progress import Progress, no_progress
from tsgui.workflows import preferences
from tsgui.workflows.importing import grouping as import_grouping
from tsgui.workflows.importing.candidate import READING, ImportCandidate, SourceFile
from tsgui.workflows.importing.trace_sources import identity, stored_imports
from tsgui.workflows.session.session import Session

_CORRECTIONS = "import corrections"


@dataclass(frozen=True, eq=False)
class Omission:
    """A file, or a part of one, that gave no record. With an `error`, it may well hold readings."""

    path: Path
    label: str
    part: str
    reason: str
    error: ReadError | None = None

    @property
    def name(self) -> str:
        return ", ".join(filter(None, (self.label, self.part)))


class Batch:
    """Files on their way into a session. Close it to free their temporary copies."""

    def __init__(self, session: Session) -> None:
        self.candidates: list[ImportCandidate] = []
        self.omissions: list[Omission] = []
        self._session = session
        self._spool = tempfile.TemporaryDirectory(prefix="tsgui-import-", ignore_cleanup_errors=True)
        self._spooled = count()
        self._labels: dict[Path, str] = {}

    def close(self) -> None:
        self._spool.cleanup()

    def scan(
        self, paths: Iterable[Path], progress: Progress = no_progress, options: ReadOptions | None = None
    ) -> None:
        """Folders are searched in depth. A file that cannot be read is noted, and the rest go on."""
        seen = {each.path for one in self.candidates for each in (one, one.other_half) if each}
        files = [path for path in dict.fromkeys(self._files_in(paths)) if path not in seen]
        again = set(files)
        self.omissions = [each for each in self.omissions if each.path not in again]
        corrections = preferences.recall(_CORRECTIONS, {})
        stored = self._stored(progress)
        found: list[ImportCandidate] = []
        try:
            for done, path in enumerate(files):
                progress(done, len(files))
                found += self._read(path, options or ReadOptions(), corrections)
        finally:
            # After a cancel, what was read so far is still offered.
            import_grouping.name_devices_by_folder(found, [meta["source"] for meta in stored])
            found = import_grouping.join_halves(found)
            _mark_imported(found, stored)
            for each in found:
                if each.is_ready and each.proposal.kind != "reservoir" and each.trial_count is None:
                    with suppress(ReadError):
                        each.trials()
            self.candidates += found

    def compare_with_session(self, progress: Progress = no_progress) -> None:
        """After an import was undone, its records are on offer again."""
        skipped = [each for each in self.candidates if each.already_imported and each.proposal.kind == "skip"]
        for each in skipped:
            each.already_imported, each.proposal = False, replace(each.proposal, kind=each.proposed.kind)
        _mark_imported(skipped, self._stored(progress))

    def give_read_volts(self, volts: float) -> None:
        """To every record that waits for one."""
        for candidate in self.candidates:
            if candidate.proposal.needs_read_volts and not candidate.proposal.read_volts:
                candidate.proposal = replace(candidate.proposal, read_volts=volts)

    def apply_to_all(self, model: ImportCandidate) -> int:
        """Give every record with the same columns the model's reading, as confirmed, and remember it."""
        corrected = {
            name: getattr(model.proposal, name)
            for name in (*READING, "kind")
            if getattr(model.proposal, name) != getattr(model.proposed, name)
        }
        shared: dict[str, Any] = model.reading | corrected | {"guesses": ()}
        alike = [each for each in self.candidates if each.layout == model.layout]
        for candidate in alike:
            # Correcting one file that was imported before asks the same for the others.
            revived = model.already_imported and candidate.already_imported and model.proposal.kind != "skip"
            kind = candidate.proposed.kind if revived else candidate.proposal.kind
            candidate.proposal = replace(replace(candidate.proposal, kind=kind), **shared)
        confirmed = model.reading if model.proposed.guesses else {}
        remembered = preferences.recall(_CORRECTIONS, {}) | {model.layout: confirmed | corrected}
        preferences.remember(_CORRECTIONS, remembered)
        return len(alike)

    def _stored(self, progress: Progress) -> list[dict[str, Any]]:
        return [meta | {"device": device.name} for device, _, meta in stored_imports(self._session, progress)]

    def _read(
        self, path: Path, options: ReadOptions, corrections: Mapping[str, Any]
    ) -> list[ImportCandidate]:
        label = self._labels[path]
        try:
            contents = read_contents(path, options)
            tables = [measurements_in(table) for table in contents.tables]
            with path.open("rb") as stream:
                file = SourceFile(path, label, hashlib.file_digest(stream, "sha256").hexdigest())
        except (ReadError, Unreadable, OSError) as error:
            failure = error if isinstance(error, ReadError) else ReadError(f"{path.name}: {error}")
            self.omissions.append(Omission(path, label, "", str(failure), failure))
            return []
        self.omissions += [
            Omission(path, label, part, reason, ReadError(reason) if unreadable else None)
            for part, reason, unreadable in contents.left_out
        ]
        return [
            self._candidate(file, (record, number), table, corrections)
            for record, measurements in enumerate(tables)
            for number, table in enumerate(measurements)
        ]

    def _candidate(
        self, file: SourceFile, position: tuple[int, int], table: LabTable, corrections: Mapping[str, Any]
    ) -> ImportCandidate:
        proposed = proposal = propose(file.path, table)
        if not table.cell:
            proposed = proposal = self._with_known_device(file.path, proposed)
        if correction := corrections.get(layout_key(table)):
            proposal = _corrected(proposed, correction, table)
        spool = Path(self._spool.name, f"{next(self._spooled)}.npy")
        np.save(spool, np.array([column.values for column in table.columns]))
        columns = tuple(replace(column, values=np.empty(0), texts=()) for column in table.columns)
        return ImportCandidate(file, position, replace(table, columns=columns), spool, proposed, proposal)

    def _with_known_device(self, path: Path, proposal: Proposal) -> Proposal:
        """Our checklist names files after a device's safe name, which may differ from its own."""
        for device in self._session.devices:
            if path.stem.rpartition("_")[0] == safe_file_name(device.name):
                return replace(proposal, device=device.name, group=device.group)
        return proposal

    def _files_in(self, paths: Iterable[Path]) -> Iterator[Path]:
        for path in paths:
            if not path.is_dir():
                self._labels.setdefault(path, path.name)
                yield path
                continue
            for parent, folders, names in os.walk(path, onerror=self._note_closed_folder):
                # Hidden files and Excel's lock files are never data.
                entries = sorted(name for name in (*names, *folders) if not name.startswith((".", "~$")))
                folders[:] = [
                    name for name in entries if name in folders and not is_session(Path(parent, name))
                ]
                for entry in (Path(parent, name) for name in entries if name not in folders):
                    label = self._labels.setdefault(entry, entry.relative_to(path).as_posix())
                    if entry.is_dir():
                        self.omissions.append(Omission(entry, label, "", "It is a tsgui session."))
                    elif entry.name.lower().endswith(SUFFIXES):
                        yield entry
                    else:
                        reason = (
                            "Its suffix is not that of a table. To try it all the same, choose it by itself."
                        )
                        self.omissions.append(Omission(entry, label, "", reason))

    def _note_closed_folder(self, error: OSError) -> None:
        folder, reason = Path(error.filename), f"The folder cannot be opened ({error.strerror})."
        self.omissions.append(Omission(folder, folder.name, "", reason, ReadError(reason)))


def _corrected(proposed: Proposal, correction: Mapping[str, Any], table: LabTable) -> Proposal:
    with suppress(TypeError):
        proposal = replace(proposed, **correction)
        # Equal columns say nothing of another day's read voltage or shunt, nor of a table with no header.
        if proposal.read_volts != proposed.read_volts or proposal.shunt_ohms or has_no_header(table):
            return replace(proposal, guesses=("Your answers for an earlier file like this are filled in.",))
        note = "Your earlier correction for files with these columns was applied."
        guesses = () if "current_scale" in correction else proposed.guesses
        return replace(proposal, guesses=guesses, doubts=(note,))
    return proposed


def _mark_imported(candidates: list[ImportCandidate], stored: list[dict[str, Any]]) -> None:
    """Those of which every trial is in the session are set to be skipped."""
    trials: Counter[tuple[object, ...]] = Counter()
    whole = set()
    for meta in stored:
        source = meta["source"]
        for label in {source["name"], meta["device"]}:
            key = (*identity(source), "other half" in source, label)
            trials[key] += 1
            whole |= {key} if trials[key] >= source.get("cycles", 1) else set()
    for each in candidates:
        source = each.source
        labels = (source["name"], each.proposal.device)
        if any((*identity(source), bool(each.other_half), label) in whole for label in labels):
            each.already_imported = True
            each.proposal = replace(each.proposal, kind="skip")
