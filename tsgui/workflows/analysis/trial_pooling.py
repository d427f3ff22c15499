"""Keeps imported trials that were driven in different ways out of one statistic, unless that is asked for."""

from collections.abc import Iterable, Sequence
from dataclasses import replace
from typing import TYPE_CHECKING

from tsgui.workflows.importing.log import DOCUMENT
from tsgui.workflows.session.session import Session

if TYPE_CHECKING:
    from tsgui.workflows.analysis.characterize import Trial

POOLING_REMEDY = "File ▸ Earlier imports can pool them all the same"


def pools_all(session: Session) -> bool:
    return bool(session.document(DOCUMENT).get("pool protocols"))


def set_pooling(session: Session, pooled: bool) -> None:
    session.update_document(DOCUMENT, **{"pool protocols": pooled})


def kept_apart(trials: Sequence["Trial"]) -> dict["Trial", "Trial"]:
    """Replacements for the trials of one family and kind that are not of its leading protocol.

    That is the protocol measured here, or else the one with the most trials. A device counts with the first
    of its protocols in that order, whose rank its trials carry. Its other trials get a fault.
    """
    protocols = _by_protocol(trial for trial in trials if trial.counts)
    protocols.sort(
        key=lambda alike: (any(t.record.origin != "imported" for t in alike), len(alike)), reverse=True
    )
    in_force: dict[int, int] = {}
    changed = {}
    for rank, alike in enumerate(protocols):
        for trial in alike:
            if (own := in_force.setdefault(trial.device, rank)) != rank:
                fault = (
                    f"its protocol ({trial.drive}) is not that of the device's other trials "
                    f"({protocols[own][0].drive}). {POOLING_REMEDY}"
                )
                changed[trial] = replace(trial, fault=fault)
            elif rank:
                changed[trial] = replace(trial, protocol_rank=rank)
    return changed


def _by_protocol(trials: Iterable["Trial"]) -> list[list["Trial"]]:
    """Those measured here had one protocol, whatever their voltages read."""
    protocols: list[list[Trial]] = []
    # The trials that show the most settings come first, since each protocol is known by its first.
    for trial in sorted(
        trials, key=lambda each: (each.record.origin == "imported", -len(each.drive.settings))
    ):
        is_ours = trial.record.origin != "imported"
        alike = next((each for each in protocols if is_ours or each[0].drive.matches(trial.drive)), None)
        if alike is None:
            protocols.append(alike := [])
        alike.append(trial)
    return protocols
