"""`tsgui import`: takes what the import dialog would take with nothing corrected."""

import math
from argparse import ArgumentTypeError, Namespace
from collections.abc import Callable
from contextlib import closing, suppress
from pathlib import Path
from typing import TYPE_CHECKING, Any

from sessions.store import is_session
from tsgui.charts.words import count, si
from tsgui.cli.commands import Output
from tsgui.cli.terminal import say
from tsgui.science.errors import InputError
from tsgui.science.responses import pulse_rises
from tsgui.workflows.analysis.characterize import QUANTITIES, Trial, characterize, read_trial
from tsgui.workflows.session.session import Session

if TYPE_CHECKING:
    from tsgui.workflows.importing.scan import Batch
    from tsgui.workflows.importing.store import Imported

HELP = "import a lab's files or folders into a session, which is created if need be"


def add_arguments(add: Callable[..., object]) -> None:
    add("paths", nargs="+", type=Path, metavar="PATH")
    add("--session", type=Path, required=True, metavar="DIR")
    add(
        "--read-volts",
        type=_volts,
        metavar="V",
        help="where loops' currents are read, and at which resistances were, unless their file says",
    )


def _volts(text: str) -> float:
    with suppress(ValueError):
        if math.isfinite(volts := float(text)) and volts:
            return volts
    raise ArgumentTypeError(f"{text} is not a voltage other than 0")


def import_files(arguments: Namespace) -> Output:
    from tsgui.workflows.importing.scan import Batch
    from tsgui.workflows.importing.store import import_candidates, usual_family

    for path in arguments.paths:
        if not path.exists():
            raise InputError(f"{path} does not exist.")
    folder, volts = arguments.session, arguments.read_volts
    with (
        Session.open(folder) if is_session(folder) else Session.create(folder) as session,
        closing(Batch(session)) as batch,
    ):
        session.store.require_writable()
        batch.scan(arguments.paths)
        if volts:
            batch.give_read_volts(volts)
        outcome = import_candidates(session, batch.candidates, usual_family(session))
        if volts and any(each.proposal.kind == "iv" for each in outcome.added):
            session.update_document("protocols", read_volts=volts)
        for loss in session.losses():
            say(f"Warning: {loss}")
        responses = [
            {
                "source": each.file.label,
                **{key: getattr(each.proposal, key) for key in ("device", "mask", "segment")},
            }
            for each in outcome.added
            if each.proposal.kind == "reservoir"
        ]
        found = {"trials": _trials(session, outcome), "left_out": _left_out(batch, outcome)}
    return Output(found | {"responses": responses}, _text(found, len(responses)))


def _trials(session: Session, outcome: "Imported") -> list[dict[str, Any]]:
    analysed = {trial.record: trial for trials in characterize(session).trials.values() for trial in trials}
    return [
        {
            "source": candidate.file.label,
            "part": trial.source.removeprefix(candidate.file.label).lstrip(", "),
            "device": session.devices[trial.device].name,
            "kind": trial.kind,
            "values": {key: value for key, value in trial.values.items() if QUANTITIES[key].main}
            | (_write_rise(session, trial) if record is records[0] else {}),
            "fault": trial.fault,
            "remarks": [*candidate.proposal.doubts, *candidate.header.warnings],
        }
        for candidate, records in outcome.records.items()
        for record in records
        if (trial := analysed.get(record))
    ]


def _write_rise(session: Session, trial: Trial) -> dict[str, float]:
    """A record's first write is a first pulse too. It joins no statistic, as its protocol is a decay's."""
    if trial.kind == "decay" and not trial.flagged_samples:
        trace = read_trial(session, trial)
        with suppress(InputError):
            if trace.voltage is not None:
                first, last = pulse_rises(trace.voltage, trace.current)[0]
                return {"delta_i1": float(trace.current[last] - trace.current[first])}
    return {}


def _left_out(batch: "Batch", outcome: "Imported") -> list[dict[str, str]]:
    left = [(each.label, each.part, each.reason) for each in batch.omissions]
    for each in batch.candidates:
        if each not in outcome.records:
            reason = outcome.refused.get(each) or each.why_left_out() or "It was imported before."
            if each.proposal.waits:
                only_volts = each.proposal.needs_read_volts and not each.proposal.guesses
                reason += " Give --read-volts." if only_volts else " Import it in the window, which asks."
            left.append((each.file.label, each.part, reason))
    return [{"source": source, "reason": f"{part}: {why}" if part else why} for source, part, why in left]


def _text(found: dict[str, list[dict[str, Any]]], responses: int) -> str:
    lines = []
    for trial in found["trials"]:
        figures = [
            f"{key} {si(value, QUANTITIES[key].unit)}"
            for key, value in trial["values"].items()
            if math.isfinite(value)
        ]
        result = f"does not count: {trial['fault']}" if trial["fault"] else ", ".join(figures) or "no figure"
        source = ", ".join(filter(None, (trial["source"], trial["part"])))
        lines.append(f"{source}: {trial['kind']} of {trial['device']}; {result}")
    remarks = (f"Check {each['source']}: {remark}" for each in found["trials"] for remark in each["remarks"])
    lines += dict.fromkeys(remarks)
    lines += [f"Left out {each['source']}: {each['reason']}" for each in found["left_out"]]
    added = count(len(found["trials"]), "trial") + f" and {count(responses, 'waveform response')}" * bool(
        responses
    )
    return "\n".join([*lines, f"Imported {added}; left out {len(found['left_out'])}."])
