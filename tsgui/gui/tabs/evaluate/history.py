"""The operator's notes, every run evaluated in the session, and the selected ones side by side."""

from typing import Any

from PySide6.QtCore import QSignalBlocker, QTimer
from PySide6.QtWidgets import QAbstractItemView, QLineEdit, QPlainTextEdit

from tsgui.charts import words
from tsgui.charts.comparison import changes
from tsgui.gui.tabs.evaluate.comparison import ComparisonView
from tsgui.gui.workspace import Workspace
from tsgui.gui.workspace_view import WorkspaceView
from tsgui.science.methods import CLASSICAL, TS, TS_CALIBRATED
from tsgui.science.plan import set_label
from tsgui.science.progress import Progress
from tsgui.workflows.analysis import history
from tsgui.workflows.analysis.comparison import PastRun, described_runs
from widgets.controls import button, label
from widgets.layouts import column, holding, row, stacked
from widgets.notice import set_enabled
from widgets.tables import fill_table, selected_rows, table

_HINT = "Drag over several, or Ctrl-click them, to compare."
_HEADER = (
    "Run",
    "Time",
    "Task",
    "Training → test",
    "TS",
    "Calibrated",
    "Classical",
    "Changed from the run before",
    "Note",
)


class HistoryPage(WorkspaceView):
    def __init__(self, workspace: Workspace) -> None:
        super().__init__(workspace)
        self.notes = QPlainTextEdit(
            history.notes(self.session),
            placeholderText="Wafer, probe station, anything odd. Stored as you type.",
        )
        self.notes.setReadOnly(bool(workspace.read_only))
        self._timer = QTimer(self, singleShot=True, interval=300)
        self._timer.timeout.connect(self.store_notes)
        self.notes.textChanged.connect(self._timer.start)
        self.table = table()
        self.table.setSelectionMode(QAbstractItemView.SelectionMode.ExtendedSelection)
        self.table.itemSelectionChanged.connect(self._selection_changed)
        self.note = QLineEdit(placeholderText="A note on the selected run")
        self.note.textEdited.connect(self._store_run_note)
        self.restore = button(
            "Restore", "Go back to this run's waveform, traces, timeline and settings.", self._restore
        )
        self._runs: list[PastRun] = []
        self._changes: list[str] = []
        self.comparison = ComparisonView(workspace)
        notes = holding(column(label("Notes for the report", bold=True), (self.notes, 1)))
        self._lower = stacked(notes, self.comparison)
        self.set_content(
            column(
                row(label("Runs", bold=True), label(_HINT, muted=True), None, (self.note, 2), self.restore),
                (self.table, 1),
                (self._lower, 2),
                margin=4,
            )
        )

    def refresh(self) -> None:
        runs = history.runs(self.session)
        if self.is_new(
            "runs", ([run["id"] for run in runs], [device.name for device in self.session.devices])
        ):
            self.compute("Comparing the settings", self._describe, self._described)
        current = self.workspace.result and history.recorded_run(self.session, self.workspace.result)
        rows = [
            (
                f"{number} (current)" if run == current else str(number),
                run["time"][:16].replace("T", " "),
                self._source(number) + (" (simulated)" if run["simulated"] else ""),
                self._sets(run),
                *(
                    words.score(run["scores"].get(method, float("nan")), run["metric"])
                    for method in (TS.key, TS_CALIBRATED.key, CLASSICAL.key)
                ),
                "".join(self._changes[number - 1 : number]),
                run["note"],
            )
            for number, run in enumerate(runs, 1)
        ]
        fill_table(self.table, _HEADER, rows)
        unselected = None if self._selected() else "Select one run."
        set_enabled(self.note, self.workspace.read_only or unselected)
        set_enabled(self.restore, self.workspace.locked or unselected)
        chosen = [
            self._runs[position] for position in selected_rows(self.table) if position < len(self._runs)
        ]
        comparing = len(chosen) > 1
        self._lower.setCurrentIndex(comparing)
        if comparing:
            self.comparison.show_runs(chosen)

    def _describe(self, progress: Progress) -> tuple[list[PastRun], list[str]]:
        runs = described_runs(self.session, progress)
        return runs, changes(runs)

    def _described(self, found: tuple[list[PastRun], list[str]]) -> None:
        self._runs, self._changes = found
        self.invalidate()

    def _source(self, number: int) -> str:
        task = history.runs(self.session)[number - 1]["task"]
        experiment = self._runs[number - 1].experiment if number <= len(self._runs) else None
        if experiment is None or experiment.bits:
            return task
        return f"{task}, {words.si(experiment.encoding.settings.step_seconds, 's')}"

    def _sets(self, run: dict[str, Any]) -> str:
        *train, test = map(set_label, history.run_sets(self.session, run))
        return f"{', '.join(train)} → {test}"

    def store_notes(self) -> None:
        self._timer.stop()
        if (text := self.notes.toPlainText()) != history.notes(self.session):
            self.workspace.attempt(lambda: history.set_notes(self.session, text))

    def _selected(self) -> dict[str, Any] | None:
        rows = selected_rows(self.table)
        return history.runs(self.session)[rows[0]] if len(rows) == 1 else None

    def _selection_changed(self) -> None:
        with QSignalBlocker(self.note):
            self.note.setText(run["note"] if (run := self._selected()) else "")
        self.refresh()

    def _store_run_note(self, note: str) -> None:
        if (run := self._selected()) and self.workspace.attempt(
            lambda: history.set_run_note(self.session, run["id"], note)
        ):
            self.refresh()

    def _restore(self) -> None:
        if run := self._selected():
            self.workspace.switch_source(
                lambda: setattr(self.session, "choices", history.restore_run(self.session, run))
            )
