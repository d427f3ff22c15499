"""The session's earlier imports: undoing one, and pooling trials of different protocols."""

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QCheckBox, QDialog, QWidget

from tsgui.charts.words import count
from tsgui.gui.workspace import Workspace
from tsgui.workflows.analysis.trial_pooling import pools_all, set_pooling
from tsgui.workflows.importing.log import LoggedImport
from tsgui.workflows.importing.undo import imports_of, undo_import
from widgets.controls import button, label
from widgets.jobs import JobBar, Jobs
from widgets.layouts import column, row
from widgets.notice import Notice, plain_tooltip, set_enabled
from widgets.tables import fill_table, selected_rows, table

_FILES_NAMED = 20


class ImportHistoryDialog(QDialog):
    def __init__(self, workspace: Workspace, parent: QWidget) -> None:
        super().__init__(parent)
        self.setWindowTitle("Earlier imports")
        self.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
        self._workspace, self.jobs = workspace, Jobs(self)
        self.table, self.notice = table(), Notice()
        self.table.setSelectionMode(self.table.SelectionMode.SingleSelection)
        self.table.itemSelectionChanged.connect(self._enable)
        self.undo = button("Undo this import", "Its trials and responses then count nowhere.", self._undo)
        self.pool = QCheckBox("Pool trials that were measured with different protocols")
        self.pool.setToolTip(
            plain_tooltip(
                "Otherwise a statistic takes only trials with the same voltages, widths and compliance."
            )
        )
        self.pool.setChecked(pools_all(workspace.session))
        self.pool.toggled.connect(self._set_pooling)
        self.close_button = button("Close", "Leave.", self.accept)
        hint = label(
            "Undoing an import leaves your files as they are, so you can import them again.", muted=True
        )
        buttons = row(self.undo, JobBar(self.jobs), None, self.close_button)
        self.setLayout(column(hint, self.table, self.pool, self.notice, buttons, margin=12))
        self.resize(760, 380)
        self._list()
        self.table.selectRow(0)

    def done(self, result: int) -> None:
        self.jobs.wait()
        self._workspace.refresh()
        super().done(result)

    def _list(self) -> None:
        self._imports = imports_of(self._workspace.session)[::-1]
        fill_table(
            self.table, ("When", "Traces", "Status", "Files"), [_cells(each) for each in self._imports]
        )
        if not self._imports:
            self.notice.show_text("This session has no import that can be undone.")
        self._enable()

    def _enable(self) -> None:
        blocked = self._workspace.locked or ("Wait for the work in progress." if self.jobs.busy else None)
        chosen = [self._imports[position] for position in selected_rows(self.table)]
        unfit = "Select an import." if not chosen else "It is undone already." if chosen[0].undone else None
        set_enabled(self.undo, blocked or unfit)
        set_enabled(self.pool, blocked)

    def _undo(self) -> None:
        position, session = selected_rows(self.table)[0], self._workspace.session
        traces = len(self._imports[position].traces)

        def done(_: object) -> None:
            self._list()
            self.notice.show_text(f"Took {count(traces, 'trace')} out of the session.", "good")

        def failed(error: BaseException) -> None:
            self._list()
            self._workspace.report(error, self._show_error)

        number = len(self._imports) - 1 - position
        self.jobs.start(
            lambda _: undo_import(session, number),
            on_done=done,
            on_error=failed,
            on_cancel=self._list,
            label="Undoing",
        )
        self._enable()

    def _set_pooling(self, pooled: bool) -> None:
        self._workspace.attempt(lambda: set_pooling(self._workspace.session, pooled), self._show_error)

    def _show_error(self, message: str) -> None:
        self.notice.show_text(message, "error")


def _cells(entry: LoggedImport) -> tuple[str, ...]:
    more = len(entry.files) - _FILES_NAMED
    files = ", ".join(entry.files[:_FILES_NAMED]) + f" and {more:,} more" * (more > 0)
    return (
        entry.time[:16].replace("T", " "),
        f"{len(entry.traces):,}",
        "Undone" if entry.undone else "In use",
        files,
    )
