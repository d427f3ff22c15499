"""The base of the pages that need a scored plan."""

from collections.abc import Callable
from functools import partial

from tsgui.charts.chart import Chart
from tsgui.gui.chart_view import ChartView
from tsgui.gui.workspace_view import WorkspaceView
from tsgui.science.progress import Progress
from tsgui.workflows.analysis.evaluate import Result


class ResultPage(WorkspaceView):
    def show_result(self, result: Result) -> None:
        raise NotImplementedError

    def draw(self, label: str, view: ChartView, work: Callable[[Progress], Chart]) -> None:
        """Work a chart out off the GUI thread, and show it or why there is none."""
        view.show_chart(None, f"{label}…")
        self.compute(label, work, view.show_chart, partial(view.show_chart, None))

    def refresh(self) -> None:
        workspace, result = self.workspace, self.workspace.result
        if result and result.scored:
            self.show_content()
            self.show_result(result)
        elif workspace.scoring:
            self.show_empty("Scoring…", "The status bar shows how far it is.")
        elif not self.session.choices.has_source:
            self.show_empty(
                "Nothing to evaluate yet", "Start by choosing a task.", "Go to Waveform", "waveform"
            )
        elif workspace.cancelled:
            self.show_empty("No score", workspace.obstacle, "Score now", workspace.refresh)
        else:
            reason = result.evaluation.obstacle if result else workspace.obstacle
            self.show_empty("No score yet", reason, "Go to Training set", "training")
