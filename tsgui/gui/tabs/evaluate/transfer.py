"""Transfer from each device to each other, and what the order of training changes."""

from tsgui.charts import surveys
from tsgui.charts.chart import Chart
from tsgui.gui.chart_view import ChartView
from tsgui.gui.tabs.evaluate.result_page import ResultPage
from tsgui.gui.workspace import Workspace
from tsgui.science.errors import InputError
from tsgui.science.progress import Progress
from tsgui.science.transfer.surveys import device_scores, leave_one_out, order_effect, transfer_matrix
from tsgui.workflows.analysis.closed_loop import closed_loop
from tsgui.workflows.analysis.evaluate import Result, pool_orders
from tsgui.workflows.analysis.states import stamp
from tsgui.workflows.measuring.queue import pending_count, place_orders
from widgets.controls import button, label
from widgets.layouts import column, row
from widgets.notice import set_enabled

_NONE_MEASURED = "No other device is measured on every channel yet."


class TransferPage(ResultPage):
    def __init__(self, workspace: Workspace) -> None:
        super().__init__(workspace)
        self.matrix, self.others, self.left_out, self.order = (ChartView() for _ in range(4))
        self.hint = label(muted=True, wrap=True)
        self.measure = button(
            "Measure every device",
            "The whole waveform on each device and channel.",
            lambda: workspace.measure(lambda: place_orders(self.session, pool_orders(self.session))),
        )
        grid = (row((self.matrix, 1), (self.others, 1)), 3), (row((self.left_out, 1), (self.order, 1)), 2)
        self.set_content(column(row((self.hint, 1), self.measure), *grid, margin=4))

    def show_result(self, result: Result) -> None:
        set_enabled(self.measure, self.workspace.locked)
        if not self.is_new("result", result):
            return
        missing = 0 if result.states.is_forecast else pending_count(self.session, pool_orders(self.session))
        self.measure.setVisible(bool(missing))
        self.hint.setText(
            "Each device is tried alone: with several channels, it serves them all."
            + (
                f" Only measured devices show; all of them would take {missing:,} more segments."
                if missing
                else ""
            )
        )
        bank, plan, label = result.states.bank, result.plan, stamp(result.states.origins_of())

        def matrix(progress: Progress) -> Chart:
            return surveys.matrix_chart(transfer_matrix(bank, plan.ridge, progress), label)

        def others(progress: Progress) -> Chart:
            found = device_scores(bank, plan, progress)
            if not found.devices:
                raise InputError(_NONE_MEASURED)
            return surveys.device_scores_chart("This plan's readouts on the other devices", found, label)

        def left_out(progress: Progress) -> Chart:
            found = leave_one_out(bank, plan.mode, plan.ridge, progress, calibration=plan.calibration)
            return surveys.device_scores_chart("Leave one device out", found, label)

        def order(progress: Progress) -> Chart:
            loop = closed_loop(result.states, plan.test)
            return surveys.order_chart(order_effect(bank, plan, progress, closed_loop=loop), result.stamp)

        self.draw("Transfer matrix", self.matrix, matrix)
        self.draw("Scores on other devices", self.others, others)
        self.draw("Leaving one out", self.left_out, left_out)
        self.draw("Permuting the order", self.order, order)
