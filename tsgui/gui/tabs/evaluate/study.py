"""Many random cases at once, as in the paper's Figure 5."""

from dataclasses import replace
from functools import partial

from PySide6.QtWidgets import QCheckBox, QGridLayout

from tsgui.charts.study import StudyView
from tsgui.gui.chart_view import ChartView
from tsgui.gui.workspace import Workspace
from tsgui.gui.workspace_view import WorkspaceView
from tsgui.science.transfer.study import SET_COUNTS
from tsgui.workflows.analysis.studies import StoredStudy, StudySettings, latest_study, make_study
from widgets.controls import button, combo, label
from widgets.form import SettingsForm
from widgets.layouts import SIDE_WIDTH, column, holding, row
from widgets.notice import Notice, plain_tooltip
from widgets.tables import fill_table, table

_TERMS = (
    "O, the opportunity: by how much self-training beats classical transfer. G, the gain: by how much TS "
    "does. A, the advantage: by how much TS beats a baseline. Positive is better. "
    "95 % of the cases match or beat “Worst”. Click a point or an outlier to open its case."
)
_CHARTS = ("scores", "advantage", "gain", "opportunity", "variation", "range")


class StudyPage(WorkspaceView):
    def __init__(self, workspace: Workspace) -> None:
        super().__init__(workspace)
        self.stored: StoredStudy | None = None
        self._view: StudyView | None = None
        self.form = SettingsForm(StudySettings())
        self.run = button(
            "Run study", "Score every method on random training and test sets.", self._run, primary=True
        )
        self.n = combo(
            {n: f"n = {n} sets" for n in SET_COUNTS}, "The number of training sets shown.", self.invalidate
        )
        self.n.setCurrentIndex(SET_COUNTS.index(3))
        self.in_range = QCheckBox("In range only")
        self.in_range.setToolTip(plain_tooltip("As the paper's Figure 5 does."))
        self.in_range.toggled.connect(self.invalidate)
        self.notice = Notice()
        self.table, self.charts, grid = table(), {name: ChartView() for name in _CHARTS}, QGridLayout()
        self.table.setToolTip(plain_tooltip("95 % of the cases match or beat the worst."))
        for index, view in enumerate(self.charts.values()):
            down, across = divmod(index, 3)
            grid.addWidget(view, down, across)
            grid.setRowStretch(down, 1)
            grid.setColumnStretch(across, 1)
        controls = holding(
            column(self.form, self.run, row(self.n, self.in_range), (self.table, 1)), SIDE_WIDTH + 30
        )
        for name, view in self.charts.items():
            view.point_clicked.connect(partial(self._open_case, name))
        self.set_content(
            column(self.notice, (row(controls, (grid, 1)), 1), label(_TERMS, muted=True, wrap=True), margin=4)
        )

    def refresh(self) -> None:
        if not self.session.choices.has_source:
            self.show_empty("Nothing to study yet", "Start by choosing a task.", "Go to Waveform", "waveform")
            return
        if self.workspace.states and self.workspace.states.is_forecast:
            text = "A forecast runs its devices anew for each readout, so stored states cannot score it."
            self.show_empty("No studies for this task", text)
            return
        self.show_content()
        if self.is_new("loaded", True):
            self.compute("Reading the study", lambda _: latest_study(self.session), self._show)
        stored, states = self.stored, self.workspace.states
        if stored is None:
            self.notice.show_text(
                "A study draws many training and test sets from the fully measured devices."
            )
            for view in self.charts.values():
                view.show_chart(None, "Press Run study.")
            return
        if self.is_new("view", (stored, self.n.currentData(), self.in_range.isChecked())):
            self._view = StudyView(
                stored.study, stored.stamp, self.n.currentData(), self.in_range.isChecked()
            )
            charts, figures = self._view.charts(), self._view.table()
            fill_table(self.table, figures.header, figures.texts(), widest=175)
            for name, view in self.charts.items():
                view.show_chart(charts.get(name), "The devices have no ΔI(t1), so the range is unknown.")
        if states and stored.is_outdated(states, self.session.choices.training):
            self.notice.show_text(
                "Outdated: the data or the settings have changed since this study. Run it again.", "warning"
            )
        elif self._view:
            self.notice.show_text(self._view.sentence())

    def _show(self, stored: StoredStudy | None) -> None:
        self.stored = stored or self.stored
        self.invalidate()

    def _run(self) -> None:
        if settings := self.form.value():
            self.compute(
                "Running the study",
                lambda progress: make_study(self.session, settings, progress),
                self._show,
                self.notice.show_error,
            )

    def _open_case(self, chart: str, part: int, point: int) -> None:
        if self.stored is None or self._view is None:
            return
        plan = self.stored.study.plan(*self._view.case_at(chart, part, point))
        choices = self.session.choices
        if len(plan.test) != choices.channels:
            self.notice.show_text("This study had another number of channels. Run it again.", "error")
        elif self.workspace.attempt(lambda: self.workspace.edit_sets(plan.train, plan.test)):
            training = replace(choices.training, mode=plan.mode).with_calibration(plan.calibration)
            if training != choices.training:
                self.workspace.set_choices(replace(self.session.choices, training=training))
            self.workspace.requested.emit("training")
