"""Several runs side by side."""

from PySide6.QtWidgets import QCheckBox, QWidget

from tsgui.charts import comparison
from tsgui.charts.chart import Chart
from tsgui.gui.chart_view import ChartView
from tsgui.gui.workspace import Workspace
from tsgui.workflows.analysis import history
from tsgui.workflows.analysis.comparison import PastRun, predictions
from widgets.layouts import column, row
from widgets.notice import Notice, plain_tooltip, set_enabled
from widgets.tables import fill_table, table

_MOST_DRAWN = 3


class ComparisonView(QWidget):
    def __init__(self, workspace: Workspace) -> None:
        super().__init__()
        self._workspace = workspace
        self._runs: list[PastRun] = []
        self.verdict, self.table = Notice(), table()
        self.everything, self.in_report = (
            QCheckBox("All settings and methods"),
            QCheckBox("Put in the report"),
        )
        self.everything.setToolTip(plain_tooltip("Also the settings that are the same in these runs."))
        self.everything.toggled.connect(self._fill)
        self.in_report.setToolTip(plain_tooltip("The report compares these runs, in place of any others."))
        self.in_report.clicked.connect(self._set_reported)
        self.charts = [ChartView() for _ in range(_MOST_DRAWN)]
        plots = row(*((view, 1) for view in self.charts))
        left = column((self.table, 1), row(self.everything, self.in_report, None))
        self.setLayout(column(self.verdict, (row((left, 1), (plots, 2)), 1)))

    def show_runs(self, runs: list[PastRun]) -> None:
        workspace, was, self._runs = self._workspace, self._runs, runs
        self.in_report.setChecked(history.reported_runs(workspace.session) == self._ids())
        set_enabled(self.in_report, workspace.read_only)
        if runs == was:
            return
        drawn = runs[-_MOST_DRAWN:]
        more = f" The last {_MOST_DRAWN} are drawn here, and all in the report." * (drawn != runs)
        self.verdict.show_text(comparison.verdict(runs) + more)
        self._fill()

        def say(text: str) -> None:
            self._draw([text] * len(drawn))

        say("Working out the prediction…")
        workspace.jobs.start(
            lambda progress: comparison.prediction_charts(
                drawn, predictions(workspace.session, drawn, progress)
            ),
            on_done=self._draw,
            on_error=lambda error: workspace.report(error, say),
            on_cancel=lambda: say("Cancelled."),
            label="Comparing runs",
            key="comparison",
        )

    def _ids(self) -> list[str]:
        return [run.stored["id"] for run in self._runs]

    def _fill(self) -> None:
        everything = self.everything.isChecked()
        settings = comparison.settings_table(self._runs, everything=everything)
        scores = comparison.scores_table(self._runs, everything=everything)
        heading = [scores.header[0], *[""] * len(self._runs)]
        fill_table(
            self.table, ("", *settings.header[1:]), [*settings.texts(), heading, *scores.texts()], widest=170
        )
        for position in range(self.table.rowCount()):
            if item := self.table.item(position, 0):
                font = item.font()
                font.setBold(position == len(settings.rows))
                item.setFont(font)

    def _draw(self, found: list[Chart | str]) -> None:
        for index, view in enumerate(self.charts):
            view.setVisible(index < len(found))
        for view, each in zip(self.charts, found, strict=False):
            view.show_chart(*((None, each) if isinstance(each, str) else (each, "")))

    def _set_reported(self, reported: bool) -> None:
        ids = self._ids() if reported else []
        self._workspace.attempt(lambda: history.set_reported_runs(self._workspace.session, ids))
        self.show_runs(self._runs)
