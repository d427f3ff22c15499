"""Previewing, correcting and importing a lab's files."""

from collections.abc import Callable
from dataclasses import replace
from pathlib import Path

from PySide6.QtCore import Qt, Signal
from PySide6.QtWidgets import QDialog, QWidget

from sessions.errors import ReadError
from sessions.readers import AmbiguousFileError, ReadOptions
from tsgui.charts.chart import Axis, Chart
from tsgui.charts.devices import trace_chart
from tsgui.charts.style import look
from tsgui.charts.words import count
from tsgui.gui.chart_view import ChartView
from tsgui.gui.dialogs.families import family_choices
from tsgui.gui.dialogs.import_history import ImportHistoryDialog
from tsgui.gui.dialogs.import_rows import HEADER, Entry, State, StatusDelegate, cells, judge, tally
from tsgui.gui.dialogs.proposal_editor import RESPONSES, ProposalEditor
from tsgui.gui.workspace import Workspace
from tsgui.science.progress import Progress
from tsgui.workflows.importing.candidate import ImportCandidate
from tsgui.workflows.importing.scan import Batch, Omission
from tsgui.workflows.importing.store import Imported, import_candidates, usual_family
from tsgui.workflows.importing.trace_sources import is_in_force
from widgets.controls import button, combo, label, set_choices
from widgets.jobs import JobBar, Jobs
from widgets.layouts import column, holding, row
from widgets.notice import Notice, set_enabled
from widgets.tables import fill_table, selected_rows, table

_TRIALS_PLOTTED = 20
# They leave the status its room on a small screen.
_NARROW_COLUMNS = {"Device": 130, "Group": 70}
_CHOICE_NAMES = {".": "point", ",": "comma", ";": "semicolon", "\t": "tab", " ": "blanks"}


class ImportDialog(QDialog):
    #: The candidates that were added.
    imported = Signal(object)

    def __init__(self, workspace: Workspace, paths: list[Path], parent: QWidget) -> None:
        super().__init__(parent)
        self.setWindowTitle("Import files")
        self.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
        self._workspace, self.jobs = workspace, Jobs(self)
        self.batch, self.outcome = Batch(workspace.session), Imported()
        self._rows: list[Entry] = []
        self.table, self.editor, self.chart = table(), ProposalEditor(), ChartView()
        self.table.setTextElideMode(Qt.TextElideMode.ElideMiddle)
        self._statuses = StatusDelegate(self.table)
        self.table.itemSelectionChanged.connect(self._show_selected)
        self.editor.edited.connect(self._edit)
        self.notice, self.remark = Notice(), Notice()
        self.apply_all = button(
            "Apply to all with these columns",
            "Gives them these columns, units and sign, and remembers that.",
            self._apply_to_all,
        )
        self.confirm = button(
            "Confirm",
            "The columns and units of the selected records are right as shown, so they may be imported.",
            lambda: self._edit("guesses", ()),
            primary=True,
        )
        self.history = button(
            "Earlier imports…", "List this session's imports, or undo one.", self._show_history
        )
        self.choice = combo({}, "How the file is written.")
        self.reread = button(
            "Read again", "Applies to every file that raised this question.", self._read_again
        )
        self._question = holding(row((self.choice, 1), self.reread))
        self.family = combo(
            family_choices(workspace), "Sets the voltage limits, should you measure these devices later."
        )
        set_choices(self.family, family_choices(workspace), usual_family(workspace.session))
        self.start = button("Import", "Store every record that is ready.", self._import, primary=True)
        self.close_button = button("Cancel", "Leave. What is already imported stays.", self.reject)
        hint = label(
            "Check what each file was taken to be. A correction applies to all selected rows.", muted=True
        )
        answers = row(self.confirm, (self.apply_all, 1))
        right = holding(column((self.chart, 1), self.remark, self._question, self.editor, answers), 420)
        bottom = row(
            label("Family of new devices"),
            self.family,
            JobBar(self.jobs),
            None,
            self.history,
            self.close_button,
            self.start,
        )
        self.setLayout(column((row((column(hint, self.table), 1), right), 1), self.notice, bottom, margin=12))
        self.resize(QWidget.size(parent.window()).boundedTo(self.screen().availableSize()) * 0.92)
        self._work("Reading files", lambda progress: self.batch.scan(paths, progress), self._scanned)

    def done(self, result: int) -> None:
        self.jobs.cancel_all()
        self.jobs.wait()
        self.batch.close()
        if self.outcome.added:
            self.imported.emit(self.outcome.added)
        super().done(result)

    def _work(self, label: str, work: Callable[[Progress], object], then: Callable[[], object]) -> None:
        def failed(error: BaseException) -> None:
            self._list()
            self._workspace.report(error, self.notice.show_error)

        self.notice.show_text(f"{label}…")
        self.jobs.start(work, on_done=lambda _: then(), on_error=failed, on_cancel=then, label=label)
        self._show_selected()

    def _scanned(self) -> None:
        self._list()
        self._show_tally()
        self.table.selectRow(0)

    def _states(self) -> list[State]:
        return [judge(each, self.outcome.refused)[0] for each in self._rows]

    def _show_tally(self) -> None:
        states = self._states()
        is_good = State.READY in states and min(states) >= State.READY
        self.notice.show_text(tally(states), "good" if is_good else "warning")

    def _list(self) -> None:
        done = {*self.outcome.added, *self.outcome.already_there}
        entries: list[Entry] = [*self.batch.omissions, *(c for c in self.batch.candidates if c not in done)]
        self._rows = sorted(entries, key=lambda each: judge(each, self.outcome.refused)[0])
        self._show_rows()

    def _show_rows(self) -> None:
        """In the same order, so that a row does not slip away while it is corrected."""
        self._show_selected()
        rows = [cells(each, self.outcome.refused) for each in self._rows]
        has_reasons = min(self._states(), default=State.READY) < State.READY
        fill_table(self.table, HEADER, rows, widest=200 if has_reasons else 340)
        for name, widest in _NARROW_COLUMNS.items():
            place = HEADER.index(name)
            self.table.setColumnWidth(place, min(self.table.columnWidth(place), widest))
        self._statuses.fit_rows()

    def _selected(self) -> list[Entry]:
        return [self._rows[position] for position in selected_rows(self.table) if position < len(self._rows)]

    def _show_selected(self) -> None:
        busy = "Wait for the work in progress." if self.jobs.busy else None
        entry = None if busy else next(iter(self._selected()), None)
        ready = sum(isinstance(each, ImportCandidate) and each.is_ready for each in self._rows)
        self.start.setText(f"Import {count(ready, 'record')}" if ready else "Import")
        set_enabled(self.start, busy or (None if ready else "No record is ready to be imported."))
        set_enabled(self.history, busy)
        for control in (self.editor, self.apply_all):
            set_enabled(control, None if isinstance(entry, ImportCandidate) else "Select a record.")
        self.remark.show_text(judge(entry, self.outcome.refused)[1] if entry else "", "warning")
        error = entry.error if isinstance(entry, Omission) else None
        self._question.setVisible(isinstance(error, AmbiguousFileError))
        if isinstance(error, AmbiguousFileError):
            set_choices(
                self.choice,
                {each: f"{error.option}: {_CHOICE_NAMES.get(each, each)}" for each in error.choices},
            )
        is_guess = isinstance(entry, ImportCandidate) and entry.proposal.waits and entry.proposal.guesses
        self.confirm.setVisible(bool(is_guess))
        if not isinstance(entry, ImportCandidate):
            self.chart.show_chart(None, "The selected record is plotted here.")
            return
        self.editor.show_candidate(entry)
        try:
            self.chart.show_chart(_preview(entry))
        except ReadError as fault:
            self.chart.show_chart(None, str(fault))

    def _edit(self, name: str, value: object) -> None:
        for entry in self._selected():
            if isinstance(entry, ImportCandidate):
                entry.correct(name, value)
                self.outcome.refused.pop(entry, None)
        self._show_rows()
        self._show_tally()

    def _apply_to_all(self) -> None:
        if isinstance(model := self._selected()[0], ImportCandidate):
            alike = self.batch.apply_to_all(model)
            self._show_rows()
            self.notice.show_text(
                f"Applied to {count(alike, 'record')}, and remembered for such files.", "good"
            )

    def _read_again(self) -> None:
        asked = entry.error if isinstance(entry := self._selected()[0], Omission) else None
        if isinstance(asked, AmbiguousFileError):
            omissions = self.batch.omissions
            paths = [each.path for each in omissions if getattr(each.error, "option", None) == asked.option]
            options = ReadOptions(**{asked.option: self.choice.currentData()})
            self._work(
                "Reading files", lambda progress: self.batch.scan(paths, progress, options), self._scanned
            )

    def _show_history(self) -> None:
        history = ImportHistoryDialog(self._workspace, self)
        history.finished.connect(self._history_closed)
        history.open()

    def _history_closed(self) -> None:
        session, outcome = self._workspace.session, self.outcome
        outcome.added = [each for each in outcome.added if is_in_force(session, outcome.records[each][0])]
        outcome.already_there.clear()
        self._work("Comparing with the session", self.batch.compare_with_session, self._scanned)

    def _import(self) -> None:
        candidates = [each for each in self._rows if isinstance(each, ImportCandidate)]
        family = self.family.currentData()
        self.outcome.refused.clear()
        session = self._workspace.session
        self._work(
            "Importing",
            lambda progress: import_candidates(session, candidates, family, progress, self.outcome),
            self._imported,
        )

    def _imported(self) -> None:
        self._list()
        if min(self._states(), default=State.LEFT_OUT) > State.READY:
            self.accept()
            return
        self.close_button.setText("Close")
        self.table.selectRow(0)
        text = f"Imported {count(len(self.outcome.added), 'record')}. The rest are listed with the reason."
        self.notice.show_text(text, "warning")


def _preview(candidate: ImportCandidate) -> Chart:
    """The trials as they would be stored; or, while there is no current yet, what the column holds."""
    proposal = candidate.proposal
    if proposal.missing or proposal.current_column is None:
        chart = trace_chart(candidate.name, candidate.response_as_written(), False)
        return replace(chart, y=Axis(*RESPONSES["shunt" if proposal.needs_shunt else proposal.holds]))
    trials = candidate.trials()
    charts = [trace_chart(candidate.name, each, proposal.kind == "iv") for each in trials[:_TRIALS_PLOTTED]]
    if len(trials) == 1:
        return charts[0]
    curves = (
        replace(chart.curves[0], name=f"Trial {index + 1}", colour=look(index).colour, in_legend=False)
        for index, chart in enumerate(charts)
    )
    shown = f"The first {len(charts)} of " * (len(charts) < len(trials)) + count(len(trials), "trial")
    return replace(charts[0], title=f"{shown} in {candidate.name}", curves=tuple(curves))
