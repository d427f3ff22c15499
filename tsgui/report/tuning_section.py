"""The report's section on how the waveform was found."""

from tsgui.charts import tuning as tuning_charts
from tsgui.charts import words
from tsgui.report.document import SectionItem, Text, captioned
from tsgui.report.sections import Material
from tsgui.workflows.measuring.tuning.outcome import (
    Outcome,
    outcome_of,
    source_of_waveform,
    tuned_on_test_device,
)
from tsgui.workflows.measuring.tuning.records import stored_tunings

_TRIALS_LISTED = 10


def tuning(material: Material) -> list[SectionItem]:
    """Every search and sweep that has a trial, so that a reader sees how much was tried."""
    session = material.session
    source, warning = source_of_waveform(session), tuned_on_test_device(session)
    blocks: list[SectionItem] = [Text(warning, "warning")] if warning else []
    for outcome in map(outcome_of, stored_tunings(session)):
        if outcome.trials:
            in_use = source is not None and source.tuning is outcome.tuning
            heading = f"{tuning_charts.title(outcome.tuning)}. {_extent(outcome)}"
            blocks += [
                Text(heading + " The waveform in use comes from it." * in_use, "lead"),
                Text(f"{tuning_charts.answer(outcome)[0]} {tuning_charts.method(outcome)}"),
                *(captioned(chart, heading) for chart in tuning_charts.tuning_charts(outcome)),
                tuning_charts.trial_table(outcome, _TRIALS_LISTED if outcome.tuning.request.bounds else None),
            ]
    return blocks


def _extent(outcome: Outcome) -> str:
    trials, bounds = words.count(len(outcome.trials), "trial"), outcome.tuning.request.bounds
    if bounds is None:
        return f"{trials}."
    return (
        f"{trials} within {bounds.low_volts:g} to {bounds.high_volts:g} V, with at most {bounds.steps} steps "
        f"a frame of {words.si(bounds.shortest_step, 's')} to {words.si(bounds.longest_step, 's')}."
    )
