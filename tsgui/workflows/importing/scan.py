"""The first half of an import: reading the files, and proposing what each record is."""

import hashlib
import os
import tempfile
from collections.abc import Iterable, Mapping
from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from drivers.signals import Trace
from sessions.errors import DamagedFileError, ReadError
from sessions.readers import SUFFIXES, LabTable, ReadOptions, read_file
from sessions.readers.proposal import Proposal, layout_key, propose, to_trace
from sessions.store import Record, is_session
from sessions.waveform_files import safe_file_name
from tsgui.science.progress import Progress, no_progress
from tsgui.workflows import preferences
from tsgui.workflows.session.session import Session

#: The parts of a proposal that say how to read a table's numbers.
READING = (
    "time_column",
    "voltage_column",
    "current_column",
    "time_scale",
    "voltage_scale",
    "current_scale",
    "sign",
)
_CORRECTIONS = "import corrections"


@dataclass(eq=False)
class Candidate:
    """One record of one file. Its numbers wait on disk, so memory does not grow with the batch."""

    path: Path
    position: int
    checksum: str
    header: LabTable
    rows: int
    spool: Path
    proposed: Proposal
    proposal: Proposal
    already_imported: bool = False

    @property
    def name(self) -> str:
        return self.path.name + (f", record {self.position + 1}" if self.position else "")

    @property
    def layout(self) -> str:
        return layout_key(self.header)

    def trace(self) -> Trace:
        table = zip(self.header.columns, np.load(self.spool), strict=True)
        columns = tuple(replace(column, values=values) for column, values in table)
        return to_trace(replace(self.header, columns=columns), self.proposal)


class Batch:
    """Files on their way into a session. Close it to free their temporary copies."""

    def __init__(self, session: Session) -> None:
        self.candidates: list[Candidate] = []
        self.unreadable: dict[Path, ReadError] = {}
        self._session = session
        self._spool = tempfile.TemporaryDirectory(prefix="tsgui-import-", ignore_cleanup_errors=True)

    def close(self) -> None:
        self._spool.cleanup()

    def scan(
        self, paths: Iterable[Path], progress: Progress = no_progress, options: ReadOptions | None = None
    ) -> None:
        """Folders are searched in depth. A file that cannot be read is noted, and the rest go on."""
        seen = {candidate.path for candidate in self.candidates}
        files = [path for path in _files_in(paths) if path not in seen]
        corrections = preferences.recall(_CORRECTIONS, {})
        known = _imported_sources(self._session, progress)
        for done, path in enumerate(files):
            progress(done, len(files))
            self.unreadable.pop(path, None)
            try:
                records = read_file(path, options or ReadOptions())
                with path.open("rb") as file:
                    checksum = hashlib.file_digest(file, "sha256").hexdigest()
            except (ReadError, OSError) as error:
                self.unreadable[path] = (
                    error if isinstance(error, ReadError) else ReadError(f"{path.name}: {error}")
                )
                continue
            for position, record in enumerate(records):
                self.candidates.append(self._candidate(path, position, checksum, record, corrections, known))

    def apply_to_all(self, model: Candidate) -> int:
        """Give every record with the same columns the model's reading, and remember what was corrected."""
        corrected = {
            name: getattr(model.proposal, name)
            for name in (*READING, "kind")
            if getattr(model.proposal, name) != getattr(model.proposed, name)
        }
        shared = {name: getattr(model.proposal, name) for name in READING} | corrected
        alike = [each for each in self.candidates if each.layout == model.layout]
        for candidate in alike:
            # Correcting one file that was imported before asks the same for the others.
            revived = model.already_imported and candidate.already_imported and model.proposal.kind != "skip"
            kind = candidate.proposed.kind if revived else candidate.proposal.kind
            candidate.proposal = replace(replace(candidate.proposal, kind=kind), **shared)
        preferences.remember(_CORRECTIONS, preferences.recall(_CORRECTIONS, {}) | {model.layout: corrected})
        return len(alike)

    def _candidate(
        self,
        path: Path,
        position: int,
        checksum: str,
        record: LabTable,
        corrections: Mapping[str, Any],
        known: set[Any],
    ) -> Candidate:
        proposed = proposal = self._with_known_device(path, propose(path, record))
        if correction := corrections.get(layout_key(record)):
            note = "Your earlier correction for files with these columns was applied."
            proposal = replace(proposed, **correction, doubts=(note,))
        spool = Path(self._spool.name, f"{len(self.candidates)}.npy")
        np.save(spool, np.array([column.values for column in record.columns]))
        header = replace(
            record, columns=tuple(replace(column, values=np.empty(0)) for column in record.columns)
        )
        again = any((checksum, position, label) in known for label in (path.name, proposal.device))
        proposal = replace(proposal, kind="skip") if again else proposal
        return Candidate(path, position, checksum, header, record.rows, spool, proposed, proposal, again)

    def _with_known_device(self, path: Path, proposal: Proposal) -> Proposal:
        """Our checklist names files after a device's safe name, which may differ from its own."""
        for device in self._session.devices:
            if path.stem.rpartition("_")[0] == safe_file_name(device.name):
                return replace(proposal, device=device.name, group=device.group)
        return proposal


def import_meta(session: Session, record: Record) -> dict[str, Any]:
    """The `source` and `reading` of an imported trace; empty for any other."""
    cache = session.cache("import sources")
    if record.origin == "imported" and record not in cache:
        with suppress(DamagedFileError):
            meta = session.traces.read(record)[1]
            cache[record] = {"source": meta["source"], "reading": meta["reading"]}
    return cache.get(record, {})


def _imported_sources(session: Session, progress: Progress) -> set[tuple[str, int, str]]:
    known = set()
    for device, series in session.traces.all_series():
        progress(0, 0)
        for record in session.traces.in_series(device, series).values():
            if source := import_meta(session, record).get("source"):
                labels = (source["name"], session.devices[device].name)
                known |= {(source["sha256"], source["record"], label) for label in labels}
    return known


def _files_in(paths: Iterable[Path]) -> list[Path]:
    files = []
    for path in paths:
        if not path.is_dir():
            files.append(path)
            continue
        for parent, folders, names in os.walk(path):
            folders[:] = sorted(
                name for name in folders if name[0] != "." and not is_session(Path(parent, name))
            )
            # Hidden files and Excel's lock files are never data.
            visible = (name for name in sorted(names) if not name.startswith((".", "~$")))
            files += [Path(parent, name) for name in visible if name.lower().endswith(SUFFIXES)]
    return list(dict.fromkeys(files))
