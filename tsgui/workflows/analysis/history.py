"""The runs that were evaluated, each with its readout, its settings and the operator's note."""

import math
from dataclasses import replace
from datetime import datetime
from itertools import product
from typing import Any

from sessions.store import Record
from sessions.traces import TraceKey
from tsgui.readout import readout_to_arrays
from tsgui.science.plan import DeviceSet
from tsgui.science.transfer.evaluation import train_readout
from tsgui.workflows.analysis.evaluate import Result
from tsgui.workflows.session.choices import TrainingChoices
from tsgui.workflows.session.session import Session, now


def runs(session: Session) -> list[dict[str, Any]]:
    """Oldest first."""
    return list(session.document("history").get("runs", ()))


def recorded_run(session: Session, result: Result) -> dict[str, Any] | None:
    """The run that this result is. Those of release 1.0.0 have other ids, and are known by their scores."""
    choices, scores = replace(session.choices, earlier_traces=()), result.evaluation.scores

    def matches(run: dict[str, Any]) -> bool:
        if "versions" in run:
            return run["id"] == result.id
        return TrainingChoices.from_json(run["setup"]) == choices and all(
            math.isclose(scores.get(method, math.nan), value, rel_tol=1e-6)
            for method, value in run["scores"].items()
        )

    return next(filter(matches, runs(session)), None)


def store_readout(session: Session, result: Result) -> None:
    if not session.store.newest_intact("run-readouts", result.id):
        session.add_arrays(
            "run-readouts", result.id, *readout_to_arrays(train_readout(result.states.bank, result.plan))
        )


def record_run(session: Session, result: Result) -> None:
    """Once for each result: showing it again adds nothing."""
    if not recorded_run(session, result):
        run: dict[str, Any] = {"id": result.id, "time": now(), "task": result.states.label, "note": ""}
        run |= {**result.to_json(), "setup": replace(session.choices, earlier_traces=()).to_json()}
        # Only the exceptions: nearly every trace is a first version.
        run["versions"] = [
            (result.states.devices[name].number, channel, segment, record.version)
            for (channel, name), found in result.records.items()
            for segment, record in found.items()
            if record.version > 1
        ]
        session.update_document("history", runs=[*runs(session), run])


def run_sets(session: Session, run: dict[str, Any]) -> list[DeviceSet]:
    """The training sets and then the test set, by the devices' present names."""
    choices = TrainingChoices.from_json(run["setup"])
    return [
        tuple(session.devices[number].name for number in slots if number)
        for slots in (*choices.train, choices.test)
    ]


def restore_run(session: Session, run: dict[str, Any]) -> TrainingChoices:
    """The choices that give the run's scores again, from the traces it used. Brings its devices back."""
    choices = run_choices(session, run)
    placed = {number for number, _ in choices.placed}
    session.devices.update(*(replace(session.devices[number], removed=False) for number in placed))
    return choices


def run_choices(session: Session, run: dict[str, Any]) -> TrainingChoices:
    earlier = (
        (*place, used) for place, (used, newest) in trace_versions(session, run).items() if used != newest
    )
    return replace(TrainingChoices.from_json(run["setup"]), earlier_traces=tuple(earlier))


def trace_versions(session: Session, run: dict[str, Any]) -> dict[tuple[int, int, int], tuple[int, int]]:
    """The version used and the newest, of each (device, channel, segment) measured more than once."""
    choices = TrainingChoices.from_json(run["setup"])
    if not choices.experiment:
        return {}
    experiment, found = session.stored_experiment(choices.experiment), {}
    later_versions = {tuple(place): version for *place, version in run.get("versions", ())}
    for (number, channel), segment in product(sorted(set(choices.placed)), range(experiment.segment_count)):
        versions = session.traces.versions(TraceKey(number, experiment.series(channel), segment))
        if len(versions) > 1:
            if "versions" in run:
                used = later_versions.get((number, channel, segment), 1)
            else:
                used = _version_at(session, versions, run["time"])
            found[number, channel, segment] = used, versions[-1].version
    return found


def _version_at(session: Session, versions: list[Record], time: str) -> int:
    """For a run of release 1.0.0, which did not note the versions."""
    before = [
        each.version
        for each in filter(session.store.is_intact, versions)
        if datetime.fromisoformat(session.traces.read(each)[1]["time"]) <= datetime.fromisoformat(time)
    ]
    return max(before, default=1)


def set_run_note(session: Session, run_id: str, note: str) -> None:
    noted = [run | {"note": note} if run["id"] == run_id else run for run in runs(session)]
    session.update_document("history", runs=noted)


def reported_runs(session: Session) -> list[str]:
    """The ids of the runs that the report compares."""
    return list(session.document("history").get("compared", ()))


def set_reported_runs(session: Session, ids: list[str]) -> None:
    session.update_document("history", compared=ids)


def notes(session: Session) -> str:
    return session.document("notes").get("text", "")


def set_notes(session: Session, text: str) -> None:
    session.update_document("notes", text=text)
