"""Taking an import back. Its traces stay on disk under another suffix, and count nowhere."""

from dataclasses import replace

from drivers.virtual import VirtualDevice
from tsgui.workflows.analysis.characterize import Trial, set_excluded
from tsgui.workflows.importing.log import DOCUMENT, LoggedImport, as_log, logged_imports
from tsgui.workflows.importing.trace_sources import stored_imports
from tsgui.workflows.session.session import Session, now


def imports_of(session: Session) -> list[LoggedImport]:
    """Oldest first."""
    return logged_imports(session.document(DOCUMENT))


def undo_import(session: Session, number: int) -> None:
    """`number` counts from 0. The log changes last, so an undo that was cut short can be repeated."""
    session.store.require_writable()
    imports = imports_of(session)
    undone = imports[number]
    if undone.undone:
        return
    for path in undone.traces:
        session.store.withdraw(path)
    restored = [
        Trial(device.number, record.folder.rpartition("/")[2].partition("-")[0], record)
        for device, record, _ in (stored_imports(session) if undone.superseded else ())
        if record.path in undone.superseded
    ]
    if restored:
        set_excluded(session, restored, False, "the import that replaced it was undone")
    _restore_devices(session, undone)
    undone.undone = now()
    session.update_document(DOCUMENT, log=as_log(imports))


def _restore_devices(session: Session, undone: LoggedImport) -> None:
    """Only those that now have no traces and no place in the training plan."""
    choices = session.choices
    in_use = {number for number, _ in session.traces.all_series()}
    placed = {number for slots in (*choices.train, choices.test) for number in slots}
    changed = []
    for number, before in undone.devices:
        if number in in_use or number not in session.devices:
            continue
        virtual = VirtualDevice.from_json(before["virtual"]) if before and before["virtual"] else None
        removed = (before is None or before["removed"]) and number not in placed
        changed.append(replace(session.devices[number], virtual=virtual, removed=removed))
    if changed:
        session.devices.update(*changed)
