"""Where the imported traces of a session came from."""

from collections.abc import Iterator, Mapping
from contextlib import suppress
from typing import Any

from sessions.errors import DamagedFileError
from sessions.store import Record
from tsgui.science.progress import Progress, no_progress
from tsgui.workflows.session.devices import Device
from tsgui.workflows.session.session import Session


def identity(source: Mapping[str, Any]) -> tuple[str, int, int]:
    """Equal for all trials of one measurement, whatever its file is called."""
    return source["sha256"], source["record"], source.get("measurement", 0)


def import_meta(session: Session, record: Record) -> dict[str, Any]:
    """The `source`, `reading` and stated `protocol` of an imported trace; empty for any other."""
    cache = session.cache("import sources")
    if record.origin == "imported" and record not in cache:
        with suppress(DamagedFileError):
            meta = session.traces.read(record)[1]
            cache[record] = {key: meta.get(key) for key in ("source", "reading", "protocol")}
    return cache.get(record, {})


def is_in_force(session: Session, record: Record) -> bool:
    """Whether it is its trial's newest version, intact and not withdrawn."""
    return session.store.versions(record.folder, record.name)[-1:] == [record] and session.store.is_intact(
        record
    )


def stored_imports(
    session: Session, progress: Progress = no_progress
) -> Iterator[tuple[Device, Record, dict[str, Any]]]:
    """Each imported trace in force, with its `import_meta`."""
    for device, series in session.traces.all_series():
        progress(0, 0)
        for record in session.traces.in_series(device, series).values():
            if meta := import_meta(session, record):
                yield session.devices[device], record, meta
