"""Tab 5: does the readout transfer? The scores, the deeper analyses, and the exports."""

from dataclasses import replace
from datetime import datetime
from pathlib import Path

from PySide6.QtCore import Qt

from tsgui.charts import words
from tsgui.gui.dialogs.file_pickers import ask_to_save, open_outside
from tsgui.gui.tabs.evaluate.calibration import CalibrationPage
from tsgui.gui.tabs.evaluate.deploy import DeployPage
from tsgui.gui.tabs.evaluate.history import HistoryPage
from tsgui.gui.tabs.evaluate.memory import MemoryPage
from tsgui.gui.tabs.evaluate.online import OnlinePage
from tsgui.gui.tabs.evaluate.scores import ScoresPage
from tsgui.gui.tabs.evaluate.study import StudyPage
from tsgui.gui.tabs.evaluate.transfer import TransferPage
from tsgui.gui.workspace import Workspace
from tsgui.gui.workspace_view import WorkspaceView
from tsgui.report.session_report import write_report
from tsgui.science.transfer.memory import shows_memory
from tsgui.workflows.analysis import history
from tsgui.workflows.analysis.deploy import export_readout, why_no_readout
from tsgui.workflows.analysis.evaluate import Result
from widgets.controls import button, label
from widgets.layouts import column, holding, row, tabbed
from widgets.notice import Notice, set_enabled


class EvaluateTab(WorkspaceView):
    def __init__(self, workspace: Workspace) -> None:
        super().__init__(workspace)
        self.last_report: Path | None = None
        self.scores, self.calibration = ScoresPage(workspace), CalibrationPage(workspace)
        self.transfer, self.study = TransferPage(workspace), StudyPage(workspace)
        self.memory, self.online = MemoryPage(workspace), OnlinePage(workspace)
        self.deploy, self.history = DeployPage(workspace), HistoryPage(workspace)
        self.pages = tabbed(
            {
                "Scores": self.scores,
                "Calibration": self.calibration,
                "Transfer": self.transfer,
                "Study": self.study,
                "Memory": self.memory,
                "Online": self.online,
                "Deploy": self.deploy,
                "History": self.history,
            }
        )
        self.quick_report = button(
            "Export report",
            "Write the whole report as one HTML file, in the session's folder.",
            self._quick_report,
            primary=True,
        )
        self.report = button(
            "PDF, Excel…",
            "Choose sections and a format, with a preview.",
            lambda: workspace.requested.emit("report"),
        )
        self.readout = button(
            "Export readout…",
            "One file with all that is needed to use it on a new device.",
            self.export_readout,
        )
        self.open_report = button("Open", "Open the report in the browser.", self._open_report)
        self.outdated, self.written = Notice(), Notice()
        self._written_row = holding(row((self.written, 1), self.open_report))
        self._written_row.hide()
        self.newest = button(
            "Use the newest",
            "Score the latest version of every trace again.",
            lambda: workspace.set_choices(replace(self.session.choices, earlier_traces=())),
        )
        self.restored = Notice()
        self.no_readout = label(muted=True, wrap=True)
        self.no_readout.setAlignment(Qt.AlignmentFlag.AlignRight)
        corner = holding(row(self.readout, self.report, self.quick_report))
        corner.setContentsMargins(0, 0, 0, 3)
        self.pages.setCornerWidget(corner)
        self.set_content(
            column(
                self.outdated,
                row((self.restored, 1), self.newest),
                self._written_row,
                self.no_readout,
                (self.pages, 1),
                margin=8,
            )
        )
        self.keep("result page", self.pages.tabBar())

    def refresh(self) -> None:
        workspace, result = self.workspace, self.workspace.scored
        reason = why_no_readout(self.session)
        set_enabled(self.readout, reason or (None if result else "There is no score yet."))
        self.no_readout.setText(reason or "")
        self.no_readout.setVisible(bool(reason))
        outdated = (
            "The Waveform tab has changes that are not generated yet. These results are from before them."
        )
        self.outdated.show_text(outdated if workspace.waveform_edited and result else "", "warning")
        if self.is_new("states", states := workspace.states):
            self.pages.setTabVisible(
                self.pages.indexOf(self.memory), bool(states and shows_memory(states.bank))
            )
        self.restored.show_text(words.earlier_traces(self.session.choices), "warning")
        self.newest.setVisible(bool(self.session.choices.earlier_traces))
        if result and self.is_new("result", result.id):
            self._written_row.hide()
        if result and not workspace.locked and self.is_new("recorded", result.id):
            self._record(result)

    def export_readout(self) -> None:
        result = self.workspace.result
        if result and (
            path := ask_to_save(self, "Export readout", f"{self.session.name} readout.h5", {".h5": "Readout"})
        ):
            self.compute(
                "Exporting the readout",
                lambda _: export_readout(self.session, result, path),
                lambda _: self.workspace.said.emit(f"Saved {path.name}", "good"),
            )

    def _record(self, result: Result) -> None:
        def done(_: None) -> None:
            if self.workspace.result is result and self.workspace.attempt(
                lambda: history.record_run(self.session, result)
            ):
                self.history.invalidate()

        if not history.recorded_run(self.session, result):
            self.compute("Storing the readout", lambda _: history.store_readout(self.session, result), done)

    def _quick_report(self) -> None:
        name = f"report {datetime.now():%Y-%m-%d %H.%M.%S}.html"
        read_only = self.workspace.read_only
        path = (
            ask_to_save(self, "Export report", name, {".html": "HTML"})
            if read_only
            else self.session.store.folder / "reports" / name
        )
        if path is None:
            return

        def done(_: None) -> None:
            self.last_report = path
            self.written.show_text(f"The report is in {path}", "good")
            self._written_row.show()

        self.history.store_notes()
        self.compute(
            "Writing the report", lambda progress: write_report(self.session, path, progress=progress), done
        )

    def _open_report(self) -> None:
        if self.last_report and not open_outside(self.last_report):
            self.written.show_text(
                f"No browser would open it. The report is in {self.last_report}", "warning"
            )
