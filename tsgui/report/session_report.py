"""A session's report: what goes into it, and in which order."""

from collections.abc import Callable, Collection
from pathlib import Path
from typing import NamedTuple

from sessions.errors import SessionError
from tsgui.charts.table import Table
from tsgui.report import sections
from tsgui.report.comparison_section import compared_runs
from tsgui.report.deploy_sections import checks_over_time, deployment
from tsgui.report.digest import with_digest
from tsgui.report.document import Document, Section, SectionItem
from tsgui.report.provenance import provenance_blocks, remark_blocks
from tsgui.report.render import write_document
from tsgui.report.tuning_section import tuning
from tsgui.science.errors import InputError
from tsgui.science.methods import TS
from tsgui.science.progress import Progress, no_progress
from tsgui.workflows.analysis.characterize import characterize
from tsgui.workflows.analysis.evaluate import evaluate_session
from tsgui.workflows.analysis.states import stamp
from tsgui.workflows.analysis.summary import session_origins
from tsgui.workflows.measuring.tuning.records import stored_tunings
from tsgui.workflows.session.session import Session, now

_SUMMARY, _LEFT_EMPTY = "Summary", "Sections with nothing to show"


class _Part(NamedTuple):
    """`blocks` may raise an error for the operator, which then stands in the report as the reason."""

    blocks: Callable[[sections.Material], list[SectionItem]]
    #: Why it may have no blocks. Without a reason of its own, it is that no readout was scored.
    why_empty: str = ""
    #: Its first paragraph is repeated in the summary.
    in_brief: bool = False


# The results come first, and then what they rest on.
_SECTIONS = {
    _SUMMARY: _Part(sections.summary),
    "Saved readout on a new device": _Part(
        deployment, "No saved readout has been scored on a device here (Evaluate ▸ Deploy).", True
    ),
    "Checks over time": _Part(
        checks_over_time, "No device has been checked twice with a saved readout (Evaluate ▸ Deploy).", True
    ),
    "Predictions": _Part(sections.predictions),
    "Methods and their cost": _Part(sections.methods),
    "Runs compared": _Part(compared_runs, "No runs were chosen for it (Evaluate ▸ History).", True),
    "Transfer and studies": _Part(sections.studies, in_brief=True),
    "Devices and their variation": _Part(sections.devices, "No device in view has been characterized.", True),
    "Waveform and training timeline": _Part(sections.waveform, "No waveform has been generated.", True),
    "Tuning": _Part(tuning, "No search or sweep has been run (Waveform ▸ Tune…).", True),
    "Notes, exclusions and warnings": _Part(remark_blocks, "There are none.", True),
    "Provenance": _Part(provenance_blocks),
}
SECTION_TITLES = tuple(_SECTIONS)


def compose_report(
    session: Session, titles: Collection[str] = SECTION_TITLES, progress: Progress = no_progress
) -> Document:
    """Each of `titles` is worked out, or else listed at the end with the reason."""
    result, origins = None, session_origins(session)
    origins |= {record.origin for each in stored_tunings(session) for record in each.records()}
    try:
        result = evaluate_session(session, progress)
        origins |= result.states.origins_of()
        unscored = result.evaluation.missing.get(TS.key, "")
    except InputError as error:
        unscored = str(error)
    material = sections.Material(session, characterize(session, progress), result, progress)
    found: dict[str, list[SectionItem]] = {}
    reasons: dict[str, str] = {}
    for title in (title for title in _SECTIONS if title in titles):
        try:
            if blocks := _SECTIONS[title].blocks(material):
                found[title] = blocks
            else:
                reasons[title] = _SECTIONS[title].why_empty or f"No readout is scored. {unscored}".strip()
        except (InputError, SessionError) as error:
            reasons[title] = str(error)
    if _SUMMARY in found:
        found[_SUMMARY] = with_digest(
            found[_SUMMARY],
            {title: blocks for title, blocks in found.items() if title != _SUMMARY},
            [title for title, part in _SECTIONS.items() if part.in_brief],
        )
    if reasons:
        rows = tuple(
            ("\n".join(title for title in reasons if reasons[title] == why), why)
            for why in dict.fromkeys(reasons.values())
        )
        found[_LEFT_EMPTY] = [Table("Chosen for this report, but empty", ("Section", "Why"), rows)]
    subject = f"{result.states.label}: transfer report" if result else "Session report"
    composed = tuple(Section(title, tuple(blocks)) for title, blocks in found.items())
    return Document(session.name, f"{subject}, {now()[:10]}", composed, stamp(origins))


def write_report(
    session: Session, path: Path, titles: Collection[str] = SECTION_TITLES, progress: Progress = no_progress
) -> None:
    write_document(compose_report(session, titles, progress), path, progress)
