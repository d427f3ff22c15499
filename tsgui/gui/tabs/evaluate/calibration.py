"""What calibration gives for its cost: the score against the stretch, and from each device to each other."""

from dataclasses import replace

from tsgui.charts import surveys, words
from tsgui.gui.chart_view import ChartView
from tsgui.gui.tabs.evaluate.result_page import ResultPage
from tsgui.gui.workspace import Workspace
from tsgui.science.transfer.surveys import stretch_scores, transfer_matrix
from tsgui.workflows.analysis.closed_loop import closed_loop
from tsgui.workflows.analysis.evaluate import Result
from tsgui.workflows.analysis.states import stamp
from widgets.controls import label
from widgets.layouts import column, row
from widgets.notice import set_enabled


class CalibrationPage(ResultPage):
    def __init__(self, workspace: Workspace) -> None:
        super().__init__(workspace)
        self.cost, self.stretch, self.matrix = label(wrap=True), ChartView(), ChartView()
        self.set_content(column(self.cost, (row((self.stretch, 1), (self.matrix, 1)), 1), margin=4))

    def refresh(self) -> None:
        set_enabled(self.empty.button, None)
        super().refresh()

    def show_result(self, result: Result) -> None:
        bank, plan = result.states.bank, result.plan
        if not plan.calibration:
            text = (
                "A short stretch of input, with no labels, adapts the readout to a device that differs a lot."
            )
            self.show_empty("Calibration is off", text, "Turn it on", self._turn_on)
            set_enabled(self.empty.button, self.workspace.read_only)
        elif self.is_new("result", result):
            self.cost.setText(
                " ".join([words.calibration_cost(plan, bank.problem), *result.evaluation.remarks])
            )
            loop, origins = closed_loop(result.states, plan.test), stamp(result.states.origins_of())
            self.draw(
                "Trying other stretches",
                self.stretch,
                lambda progress: surveys.stretch_chart(
                    stretch_scores(bank, plan, progress, closed_loop=loop), result.evaluation, result.stamp
                ),
            )
            self.draw(
                "Calibrated transfer matrix",
                self.matrix,
                lambda progress: surveys.matrix_chart(
                    transfer_matrix(bank, plan.ridge, progress, calibration=plan.calibration), origins
                ),
            )

    def _turn_on(self) -> None:
        choices, states = self.session.choices, self.workspace.states
        if states:
            self.workspace.set_choices(
                replace(choices, training=choices.training.calibrating(states.bank.problem))
            )
