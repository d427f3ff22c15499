"""Each device's memory curve and capacity."""

from tsgui.charts.chart import Chart
from tsgui.charts.memory import MEMORY_TERMS, memory_charts
from tsgui.gui.chart_view import ChartView
from tsgui.gui.tabs.evaluate.result_page import ResultPage
from tsgui.gui.workspace import Workspace
from tsgui.science.progress import Progress
from tsgui.science.transfer.memory import memory_curves
from tsgui.workflows.analysis.evaluate import Result
from widgets.controls import label
from widgets.layouts import column, row


class MemoryPage(ResultPage):
    def __init__(self, workspace: Workspace) -> None:
        super().__init__(workspace)
        self.curves, self.capacities = ChartView(), ChartView()
        plots = row((self.curves, 1), (self.capacities, 1))
        self.set_content(column(label(MEMORY_TERMS, wrap=True, muted=True), (plots, 1), margin=4))

    def show_result(self, result: Result) -> None:
        def work(progress: Progress) -> list[Chart]:
            return memory_charts(memory_curves(result.states.bank, progress), result.states)

        def show(charts: list[Chart] | None, message: str = "") -> None:
            for index, view in enumerate((self.curves, self.capacities)):
                view.show_chart(charts[index] if charts else None, message)

        if self.is_new("states", result.states):
            self.compute("Measuring the memory", work, show, lambda message: show(None, message))
