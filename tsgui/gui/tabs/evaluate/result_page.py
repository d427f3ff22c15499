"""The base of the pages that need a scored plan."""

from tsgui.gui.workspace_view import WorkspaceView
from tsgui.workflows.analysis.evaluate import Result


class ResultPage(WorkspaceView):
    def show_result(self, result: Result) -> None:
        raise NotImplementedError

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
