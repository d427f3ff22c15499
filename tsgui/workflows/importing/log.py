"""The session's log of imports, by which a deleted trace is missed and an import is undone."""

from collections.abc import Mapping
from dataclasses import asdict, dataclass, field, fields
from typing import Any

from sessions.store import WITHDRAWN, Store

DOCUMENT = "imports"


@dataclass
class LoggedImport:
    """`traces` names the source of each stored file. The other fields hold what undoing must put back."""

    time: str
    files: list[str] = field(default_factory=list)
    traces: dict[str, str] = field(default_factory=dict)
    #: Each device that it added or changed: its number, and how it was before, or None.
    devices: list[tuple[int, dict[str, Any] | None]] = field(default_factory=list)
    #: The paths of the earlier trials that it excluded.
    superseded: list[str] = field(default_factory=list)
    undone: str | None = None


def logged_imports(document: Mapping[str, Any]) -> list[LoggedImport]:
    """Oldest first."""
    known = {each.name for each in fields(LoggedImport)}
    return [
        LoggedImport(**{key: value for key, value in entry.items() if key in known})
        for entry in document.get("log", ())
    ]


def as_log(imports: list[LoggedImport]) -> list[dict[str, Any]]:
    return [asdict(each) for each in imports]


def deleted_traces(store: Store, imports: list[LoggedImport]) -> dict[str, str]:
    """The source of each imported file that is gone though nobody undid its import."""
    return {
        path: source
        for each in imports
        if not each.undone
        for path, source in each.traces.items()
        if not (store.folder / path).exists() and not (store.folder / (path + WITHDRAWN)).exists()
    }


def note_deleted_traces(store: Store) -> None:
    for path, source in deleted_traces(store, logged_imports(store.read_document(DOCUMENT))).items():
        store.damage[path] = f"{path} was deleted. It came from {source}: import that again."
