"""The sections of a report on a saved readout: on a new device, and over time."""

from contextlib import suppress
from typing import TYPE_CHECKING

from sessions.errors import SessionError
from tsgui.charts import over_time, scores, words
from tsgui.report.captions import described_outputs
from tsgui.report.document import SectionItem, Text, captioned
from tsgui.science.errors import InputError
from tsgui.science.plan import set_label
from tsgui.workflows.analysis import deploy
from tsgui.workflows.analysis.over_time import follow, present_state
from tsgui.workflows.session.checks import stored_checks

if TYPE_CHECKING:
    from tsgui.report.sections import Material

_TERMS = (
    "Each check measured the devices anew. Direct is the readout as trained. The calibration in use is the "
    "one last adopted before the check. The fresh one is from the check's own stretch, with no labels."
)


def deployment(material: "Material") -> list[SectionItem]:
    session = material.session
    if not (readout := deploy.adopted_readout(session)):
        return []
    course, found = present_state(session, readout, deploy.chosen_devices(session), material.progress)
    found = course.scored[-1].found if course.scored else found
    if not (found and found.result):
        return []
    remarks = [
        f"Checked on {over_time.date(course.scored[-1])}." if course.scored else "",
        f"The readout was trained in the session {readout.about['session']}.",
        readout.about["stamp"] and "It was trained on simulated data.",
        words.verdict(found.verdict),
        found.remark,
    ]
    charts = scores.output_charts(
        found.problem, found.calibrated or found.result, found.method.key, found.stamp
    )
    return [
        Text(words.deployed_score(found), "lead"),
        Text(" ".join(filter(None, remarks))),
        *described_outputs(charts, found.problem, f"The saved readout on {set_label(found.names)}."),
    ]


def checks_over_time(material: "Material") -> list[SectionItem]:
    """Of the readout in use, on every set that was checked more than once."""
    session, blocks = material.session, list[SectionItem]()
    for numbers in dict.fromkeys(tuple(check.devices) for check in stored_checks(session)):
        names = tuple(session.devices[number].name for number in numbers if number in session.devices)
        with suppress(InputError, SessionError):
            readout = deploy.adopted_readout(session)
            if readout and len((course := follow(session, readout, names, material.progress)).checks) > 1:
                text = (
                    f"Device {set_label(names)}. {over_time.advice(course)[0]} {over_time.left_out(course)}"
                )
                blocks += [
                    Text(text.strip(), "lead"),
                    over_time.check_table(course),
                    captioned(over_time.score_chart(course), f"Each check of {set_label(names)}."),
                    captioned(
                        over_time.rise_chart(course, readout),
                        f"The rise within the first pulse, at each check of {set_label(names)}.",
                    ),
                ]
    return [*blocks, Text(_TERMS)] if blocks else []
