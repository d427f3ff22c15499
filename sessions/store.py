"""The session folder: small JSON documents that change, and HDF5 records that never do."""

import os
import re
import threading
import zlib
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from filelock import FileLock, Timeout

from sessions.documents import encode_document, read_document
from sessions.durable import UNFINISHED, make_folder, patiently, write_durably
from sessions.errors import DamagedFileError, SessionError

FORMAT = 2
#: Appended to the name of a record that no longer counts.
WITHDRAWN = ".withdrawn"

_HEADER = "session"
_LOCK = "session.lock"
_LOCK_SECONDS = 0.5
_SPARES = "spare"
# The checksum is in the name, so damage is found before HDF5 has to parse a byte.
_RECORD_NAME = re.compile(
    r"(?P<name>[\w-]+)\.v(?P<version>\d+)\.(?P<origin>[a-z]+)\.(?P<crc>[0-9a-f]{8})\.h5"
)


@dataclass(frozen=True)
class Record:
    """One version of one stored file. `folder` is relative to the session."""

    folder: str
    name: str
    version: int
    origin: str
    crc: int

    @property
    def path(self) -> str:
        return f"{self.folder}/{self.name}.v{self.version}.{self.origin}.{self.crc:08x}.h5"


def is_session(folder: Path) -> bool:
    return any(path.is_file() for path in _document_paths(folder, _HEADER))


class Store:
    """One session folder. Threads may share it. Get one from `create` or `open`."""

    def __init__(self, folder: Path) -> None:
        self.folder = folder
        self.header: dict[str, Any] = {}
        #: Why nothing can be written, or None.
        self.read_only: str | None = "The session was opened for reading."
        #: What is wrong with each damaged file, by its path in the session.
        self.damage: dict[str, str] = {}
        self._records: dict[str, dict[str, list[Record]]] = {}
        self._mutex, self._edits = threading.RLock(), 0
        self._lock = FileLock(folder / _LOCK, thread_local=False)

    @classmethod
    def create(cls, folder: Path, header: dict[str, Any]) -> "Store":
        if is_session(folder):
            raise SessionError(
                f"{folder} already holds a session. Open or resume it, or choose a new folder."
            )
        with _explained(f"Cannot create a session in {folder}"):
            make_folder(folder)
            if any(item.name != _LOCK and item.suffix != UNFINISHED for item in folder.iterdir()):
                raise SessionError(f"{folder} is not empty. A new session needs a new or empty folder.")
        store = cls(folder)
        store._take_lock()
        store.header = {"format": FORMAT, **header}
        try:
            store.write_document(_HEADER, store.header)
        except SessionError:
            store.close()
            raise
        return store

    @classmethod
    def open(cls, folder: Path, *, write: bool = True) -> "Store":
        """Opens read-only, with the reason in `read_only`, where writing is not possible."""
        if not is_session(folder):
            cause = "has no session.json, so it is not a session" if folder.exists() else "does not exist"
            raise SessionError(f"{folder} {cause}.")
        store = cls(folder)
        # A later format may sum its documents otherwise, so its number is believed unchecked.
        for header in _read_copies(folder, _HEADER, checked=False).values():
            version = (header or {}).get("format")
            if isinstance(version, int) and version > FORMAT:
                raise SessionError(
                    f"{folder} has session format {version}, from a newer tsgui; this one reads up to "
                    f"format {FORMAT}. Update tsgui to open it."
                )
        if not any(_read_copies(folder, _HEADER).values()):
            store.read_only = "The session is read-only, because session.json and its spare copy are damaged."
        elif write:
            store._take_lock()
        try:
            store.header = {"format": FORMAT} | store.read_document(_HEADER)
            with _explained(f"Cannot list the session in {folder}"):
                patiently(store._list_records)
        except SessionError:
            store.close()
            raise
        return store

    def close(self) -> None:
        with self._mutex:
            self.read_only = "The session is closed."
            self._lock.release(force=True)

    def read_document(self, name: str) -> dict[str, Any]:
        """The document, or an empty one. A damaged copy is noted, and restored from the other if possible."""
        paths, copies = _document_paths(self.folder, name), _read_copies(self.folder, name)
        if len(copies) < len(paths):
            # The other copy was refused, so it may be sound: it is neither reported nor written over.
            return next(iter(copies.values())) or {}
        main, spare = copies.values()
        content = spare if main is None else main
        if main is None and any(path.exists() for path in paths):
            outcome = "its content is lost" if spare is None else "its spare copy was used"
            self.damage[paths[0].name] = f"{paths[0].name} was damaged or missing; {outcome}."
        if content is not None and main != spare:
            with suppress(SessionError):
                self.write_document(name, content)
        return content or {}

    def write_document(self, name: str, content: dict[str, Any]) -> None:
        encoded = encode_document(content)
        with self._writing():
            self._write_copies(name, encoded)

    def add(self, folder: str, name: str, content: bytes, origin: str) -> Record:
        """Store `content` as the next version of `name`."""
        with self._writing():
            earlier = self.versions(folder, name)
            record = Record(
                folder, name, earlier[-1].version + 1 if earlier else 1, origin, zlib.crc32(content)
            )
            write_durably(self.folder / record.path, content, reproducible=origin == "simulated")
            self._records.setdefault(folder, {})[name] = [*earlier, record]
            self._edits += 1
        return record

    def withdraw(self, path: str) -> None:
        """Take a record out of the session, so that its earlier version counts again. Its file is kept."""
        folder, _, file_name = path.rpartition("/")
        name = file_name.partition(".")[0]
        with self._writing():
            versions = self.versions(folder, name)
            if others := [record for record in versions if record.path != path]:
                remaining = self._records[folder] | {name: others}
            else:
                remaining = {key: each for key, each in self._records.get(folder, {}).items() if key != name}
            if len(others) < len(versions):
                with suppress(FileNotFoundError):
                    (self.folder / path).replace(self.folder / (path + WITHDRAWN))
            self._records[folder] = remaining
            if not remaining:
                del self._records[folder]
            self.damage.pop(path, None)
            self._edits += 1

    def read(self, record: Record) -> bytes:
        """Only a file that is gone or fails its checksum is damaged. A refused read may be tried again."""
        try:
            content = patiently((self.folder / record.path).read_bytes)
            fault = None if zlib.crc32(content) == record.crc else "is damaged"
        except FileNotFoundError:
            fault = "is missing"
        except OSError as error:
            raise _refused(record.path, error) from error
        if fault:
            self.damage[record.path] = f"{record.path} {fault}."
            raise DamagedFileError(self.damage[record.path])
        return content

    def verify(self, progress: Callable[[int, int], None]) -> None:
        """Check every record against its checksum, and note the failures in `damage`."""
        records = [
            record
            for folder in self.folders()
            for name in self.names(folder)
            for record in self.versions(folder, name)
        ]
        for done, record in enumerate(records):
            progress(done, len(records))
            with suppress(SessionError):
                self.read(record)

    @property
    def revision(self) -> tuple[int, int]:
        """Changes whenever a record is added, withdrawn or found damaged."""
        return self._edits, len(self.damage)

    def folders(self) -> list[str]:
        return sorted(self._records)

    def names(self, folder: str) -> list[str]:
        return sorted(self._records.get(folder, ()))

    def versions(self, folder: str, name: str) -> list[Record]:
        """Oldest first, damaged ones included."""
        return self._records.get(folder, {}).get(name, [])

    def is_intact(self, record: Record) -> bool:
        return record.path not in self.damage

    def newest_intact(self, folder: str, name: str) -> Record | None:
        return next(filter(self.is_intact, reversed(self.versions(folder, name))), None)

    def require_writable(self) -> None:
        if self.read_only:
            raise SessionError(self.read_only)

    @contextmanager
    def _writing(self) -> Iterator[None]:
        with self._mutex, _explained(f"Cannot write to the session in {self.folder}"):
            self.require_writable()
            # Each format only adds to the one before. So the number is all that changes, and only with the
            # first write: an older release then says why it cannot read the session, and does not fail on it.
            if self.header.get("format", FORMAT) < FORMAT:
                raised = self.header | {"format": FORMAT}
                self._write_copies(_HEADER, encode_document(raised))
                self.header = raised
            yield

    def _write_copies(self, name: str, encoded: bytes) -> None:
        for path in _document_paths(self.folder, name):
            write_durably(path, encoded)

    def _take_lock(self) -> None:
        try:
            # The lock of a program that was just killed can outlive it by a moment.
            self._lock.acquire(timeout=_LOCK_SECONDS)
            # An old lock file can be writable in a folder that is not.
            probe = self.folder / f"probe{UNFINISHED}"
            probe.touch()
            probe.unlink()
            self.read_only = None
        except Timeout:
            self.read_only = "Another program has this session open, so it is read-only here."
        except OSError as error:
            self._lock.release(force=True)
            self.read_only = f"The session is read-only: its folder cannot be written ({error.strerror})."

    def _list_records(self) -> None:
        self._records.clear()
        for parent, _, file_names in os.walk(self.folder, onerror=_raise):
            folder = Path(parent).relative_to(self.folder).as_posix()
            for file_name in file_names:
                if match := _RECORD_NAME.fullmatch(file_name):
                    record = Record(
                        folder, match["name"], int(match["version"]), match["origin"], int(match["crc"], 16)
                    )
                    versions = self._records.setdefault(folder, {}).setdefault(record.name, [])
                    versions.append(record)
                    versions.sort(key=lambda each: each.version)
                elif file_name.endswith(UNFINISHED) and not self.read_only:
                    with suppress(OSError):
                        Path(parent, file_name).unlink()


def _document_paths(folder: Path, name: str) -> tuple[Path, Path]:
    return folder / f"{name}.json", folder / _SPARES / f"{name}.json"


def _read_copies(folder: Path, name: str, *, checked: bool = True) -> dict[Path, dict[str, Any] | None]:
    """Without a copy that the system refuses. Raises SessionError if that one may hold the only content."""
    copies, refusal = {}, None
    for path in _document_paths(folder, name):
        try:
            copies[path] = read_document(path, checked=checked)
        except OSError as error:
            refusal = _refused(path.name, error)
    if refusal and all(content is None for content in copies.values()):
        raise refusal
    return copies


def _refused(name: str, error: OSError) -> SessionError:
    return SessionError(
        f"{name} cannot be read just now ({error.strerror or error}). Another program may hold it: try again."
    )


def _raise(error: OSError) -> None:
    raise error


@contextmanager
def _explained(action: str) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise SessionError(f"{action}: {error.strerror or error}.") from error
