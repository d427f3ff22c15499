"""The section of a report that compares the runs chosen in History."""

from tsgui.charts import comparison
from tsgui.report.document import SectionItem, Text, captioned
from tsgui.report.sections import Material
from tsgui.workflows.analysis import history
from tsgui.workflows.analysis.comparison import described_runs, predictions


def compared_runs(material: Material) -> list[SectionItem]:
    session = material.session
    if not (ids := history.reported_runs(session)):
        return []
    runs = [run for run in described_runs(session, material.progress) if run.stored["id"] in ids]
    notes = [f"Run {run.number}: {run.stored['note']}" for run in runs if run.stored["note"]]
    tables = comparison.settings_table(runs), comparison.scores_table(runs)
    charts = comparison.prediction_charts(runs, predictions(session, runs, material.progress))
    return [
        Text(comparison.verdict(runs), "lead"),
        *map(Text, notes),
        *(table for table in tables if table.rows),
        *(
            Text(each, "warning") if isinstance(each, str) else captioned(each, "On the run's own test set.")
            for each in charts
        ),
    ]
