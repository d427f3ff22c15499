"""The runs that were evaluated, each with its readout, its settings and the operator's note."""

from typing import Any

from tsgui.science.transfer import train_readout
from tsgui.workflows.evaluate import Result
from tsgui.workflows.readout_file import readout_to_arrays
from tsgui.workflows.session import Session, now


def runs(session: Session) -> list[dict[str, Any]]:
    """Oldest first."""
    return list(session.document("history").get("runs", ()))


def is_recorded(session: Session, result: Result) -> bool:
    return any(run["id"] == result.id for run in runs(session))


def store_readout(session: Session, result: Result) -> None:
    if not session.store.newest_intact("run-readouts", result.id):
        session.add_arrays(
            "run-readouts", result.id, *readout_to_arrays(train_readout(result.states.bank, result.plan))
        )


def record_run(session: Session, result: Result) -> None:
    """Once for each result: showing it again adds nothing."""
    if not is_recorded(session, result):
        run: dict[str, Any] = {"id": result.id, "time": now(), "task": result.states.label, "note": ""}
        run |= {**result.to_json(), "setup": session.setup.to_json()}
        session.update_document("history", runs=[*runs(session), run])


def set_run_note(session: Session, run_id: str, note: str) -> None:
    noted = [run | {"note": note} if run["id"] == run_id else run for run in runs(session)]
    session.update_document("history", runs=noted)


def notes(session: Session) -> str:
    return session.document("notes").get("text", "")


def set_notes(session: Session, text: str) -> None:
    session.update_document("notes", text=text)
