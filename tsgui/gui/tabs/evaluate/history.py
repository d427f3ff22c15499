"""The operator's notes, and every run evaluated in the session."""

from typing import Any

from PySide6.QtCore import QSignalBlocker, QTimer
from PySide6.QtWidgets import QAbstractItemView, QLineEdit, QPlainTextEdit

from tsgui.charts import words
from tsgui.gui.workspace import Workspace
from tsgui.gui.workspace_view import WorkspaceView
from tsgui.science.methods import CLASSICAL, TS, TS_CALIBRATED
from tsgui.science.plan import set_label
from tsgui.workflows.analysis import history
from widgets.controls import button, label
from widgets.layouts import column, row
from widgets.notice import set_enabled
from widgets.tables import fill_table, selected_rows, table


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
        self.table.setSelectionMode(QAbstractItemView.SelectionMode.SingleSelection)
        self.table.itemSelectionChanged.connect(self._selection_changed)
        self.note = QLineEdit(placeholderText="A note on the selected run")
        self.note.textEdited.connect(self._store_run_note)
        self.restore = button(
            "Restore", "Go back to this run's waveform, traces, timeline and settings.", self._restore
        )
        self.set_content(
            column(
                label("Notes for the report", bold=True),
                (self.notes, 1),
                label("Runs", bold=True),
                (self.table, 2),
                row((self.note, 1), self.restore),
                margin=4,
            )
        )

    def refresh(self) -> None:
        current = self.workspace.result and history.recorded_run(self.session, self.workspace.result)
        rows = [
            (
                run["time"][:16].replace("T", " "),
                run["task"] + (" (simulated)" if run["simulated"] else ""),
                self._sets(run),
                *(
                    words.score(run["scores"].get(method, float("nan")), run["metric"])
                    for method in (TS.key, TS_CALIBRATED.key, CLASSICAL.key)
                ),
                "current" if run == current else "earlier",
                run["note"],
            )
            for run in history.runs(self.session)
        ]
        fill_table(
            self.table,
            ("Time", "Task", "Training → test", "TS", "Calibrated", "Classical", "State", "Note"),
            rows,
        )
        unselected = None if self._selected() else "Select a run."
        set_enabled(self.note, self.workspace.read_only or unselected)
        set_enabled(self.restore, self.workspace.locked or unselected)

    def _sets(self, run: dict[str, Any]) -> str:
        *train, test = map(set_label, history.run_sets(self.session, run))
        return f"{', '.join(train)} → {test}"

    def store_notes(self) -> None:
        self._timer.stop()
        if (text := self.notes.toPlainText()) != history.notes(self.session):
            self.workspace.attempt(lambda: history.set_notes(self.session, text))

    def _selected(self) -> dict[str, Any] | None:
        return next((history.runs(self.session)[position] for position in selected_rows(self.table)), None)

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
