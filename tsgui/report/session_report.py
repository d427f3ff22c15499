"""A session's report: what goes into it, and in which order."""

from collections.abc import Callable, Collection
from contextlib import suppress
from pathlib import Path

from tsgui.report import sections
from tsgui.report.comparison_section import compared_runs
from tsgui.report.deploy_sections import checks_over_time, deployment
from tsgui.report.document import Document, Section, SectionItem
from tsgui.report.provenance import provenance_blocks, remark_blocks
from tsgui.report.render import write_document
from tsgui.report.tuning_section import tuning
from tsgui.science.errors import InputError
from tsgui.science.progress import Progress, no_progress
from tsgui.workflows.analysis.characterize import characterize
from tsgui.workflows.analysis.evaluate import evaluate_session
from tsgui.workflows.analysis.states import stamp
from tsgui.workflows.analysis.summary import session_origins
from tsgui.workflows.measuring.tuning.records import stored_tunings
from tsgui.workflows.session.session import Session, now

_SECTIONS: dict[str, Callable[[sections.Material], list[SectionItem]]] = {
    "Summary": sections.summary,
    "Saved readout on a new device": deployment,
    "Checks over time": checks_over_time,
    "Devices and their variation": sections.devices,
    "Waveform and training timeline": sections.waveform,
    "Tuning": tuning,
    "Methods and their cost": sections.methods,
    "Predictions": sections.predictions,
    "Runs compared": compared_runs,
    "Transfer and studies": sections.studies,
    "Notes, exclusions and warnings": remark_blocks,
    "Provenance": provenance_blocks,
}
SECTION_TITLES = tuple(_SECTIONS)


def compose_report(
    session: Session, titles: Collection[str] = SECTION_TITLES, progress: Progress = no_progress
) -> Document:
    """A section with nothing to show is left out."""
    result, origins = None, session_origins(session)
    origins |= {record.origin for each in stored_tunings(session) for record in each.records()}
    with suppress(InputError):
        result = evaluate_session(session, progress)
        origins |= result.states.origins_of()
    material = sections.Material(session, characterize(session, progress), result, progress)
    composed = [
        Section(title, tuple(blocks(material))) for title, blocks in _SECTIONS.items() if title in titles
    ]
    subject = f"{result.states.label}: transfer report" if result else "Session report"
    return Document(
        session.name,
        f"{subject}, {now()[:10]}",
        tuple(section for section in composed if section.blocks),
        stamp(origins),
    )


def write_report(
    session: Session, path: Path, titles: Collection[str] = SECTION_TITLES, progress: Progress = no_progress
) -> None:
    write_document(compose_report(session, titles, progress), path, progress)
