"""Previewing, correcting and importing a lab's files."""

from collections.abc import Callable
from dataclasses import replace
from pathlib import Path

from PySide6.QtCore import Qt, Signal
from PySide6.QtWidgets import QDialog, QWidget

from sessions.errors import ReadError
from sessions.readers import AmbiguousFileError, ReadOptions
from tsgui.charts.devices import trace_chart
from tsgui.charts.words import count
from tsgui.gui.chart_view import ChartView
from tsgui.gui.dialogs.devices import family_choices
from tsgui.gui.dialogs.proposal_editor import KINDS, ProposalEditor
from tsgui.gui.workspace import Workspace
from tsgui.science.progress import Progress
from tsgui.workflows.importing.scan import Batch, Candidate
from tsgui.workflows.importing.store import Imported, import_candidates
from tsgui.workflows.session.devices import UNSPECIFIED
from widgets.controls import button, combo, label, set_choices
from widgets.jobs import JobBar, Jobs
from widgets.layouts import column, holding, row
from widgets.notice import Notice, set_enabled
from widgets.tables import fill_table, selected_rows, table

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
        self._rows: list[Candidate | Path] = []
        self.table, self.editor, self.chart = table(), ProposalEditor(), ChartView()
        self.table.setTextElideMode(Qt.TextElideMode.ElideMiddle)
        self.table.itemSelectionChanged.connect(self._show_selected)
        self.editor.edited.connect(self._edit)
        self.notice, self.remark = Notice(), Notice()
        self.apply_all = button(
            "Apply to all with these columns",
            "Gives them these columns, units and sign, and remembers that.",
            self._apply_to_all,
        )
        self.choice = combo({}, "How the file is written.")
        self.reread = button(
            "Read again", "Applies to every file that raised this question.", self._read_again
        )
        self._question = holding(row((self.choice, 1), self.reread))
        self.family = combo(
            family_choices(workspace), "Sets the voltage limits, should you measure these devices later."
        )
        usual = next((device.family for device in workspace.session.devices), UNSPECIFIED.name)
        set_choices(self.family, family_choices(workspace), usual)
        self.start = button("Import", "Store every record that is not skipped.", self._import, primary=True)
        self.close_button = button("Cancel", "Leave. What is already imported stays.", self.reject)
        hint = label(
            "Check what each file was taken to be. A correction applies to all selected rows.", muted=True
        )
        right = holding(column((self.chart, 1), self.remark, self._question, self.editor, self.apply_all))
        right.setFixedWidth(420)
        bottom = row(
            label("Family of new devices"),
            self.family,
            JobBar(self.jobs),
            None,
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
            self._workspace.report(error, lambda message: self.notice.show_text(message, "error"))

        self.notice.show_text(f"{label}…")
        self.jobs.start(work, on_done=lambda _: then(), on_error=failed, on_cancel=then, label=label)
        self._show_selected()

    def _scanned(self) -> None:
        self._list()
        candidates, unreadable = self.batch.candidates, len(self.batch.unreadable)
        doubts = sum(bool(each.proposal.doubts) for each in candidates if not each.already_imported)
        known = sum(each.already_imported for each in candidates)
        parts = [
            f"{count(len(candidates), 'record')} found.",
            f"{known} imported before." if known else "",
            f"{doubts} to check." if doubts else "",
            f"{count(unreadable, 'file')} could not be read." if unreadable else "",
        ]
        self.notice.show_text(
            " ".join(filter(None, parts)), "warning" if doubts or unreadable or not candidates else "good"
        )
        self.table.selectRow(0)

    def _list(self) -> None:
        done = {*self.outcome.added, *self.outcome.already_there}
        waiting = [each for each in self.batch.candidates if each not in done]
        self._rows = [
            *self.batch.unreadable,
            *sorted(waiting, key=lambda each: each not in self.outcome.refused),
        ]
        fill_table(
            self.table,
            ("File", "Device", "Group", "Kind", "Rows", "Status"),
            [self._cells(each) for each in self._rows],
            widest=210,
        )
        self._show_selected()

    def _cells(self, entry: Candidate | Path) -> tuple[str, ...]:
        if isinstance(entry, Path):
            return entry.name, "", "", "", "", f"✕ {self._remark(entry)}"
        proposal, remark = entry.proposal, self._remark(entry)
        kind = (
            f"Mask {proposal.mask or '?'}, segment {proposal.segment or '?'}"
            if proposal.kind == "reservoir"
            else KINDS[proposal.kind]
        )
        sign = "✕ " if entry in self.outcome.refused else "" if entry.already_imported else "? "
        return (
            entry.name,
            proposal.device,
            proposal.group,
            kind,
            f"{entry.rows:,}",
            sign + remark if remark else "Ready",
        )

    def _remark(self, entry: Candidate | Path) -> str:
        if isinstance(entry, Path):
            return str(self.batch.unreadable[entry])
        if entry.already_imported and entry.proposal.kind == "skip":
            return "Imported before. To correct it, choose its kind."
        return self.outcome.refused.get(entry) or " ".join((*entry.proposal.doubts, *entry.header.warnings))

    def _selected(self) -> list[Candidate | Path]:
        return [self._rows[position] for position in selected_rows(self.table) if position < len(self._rows)]

    def _show_selected(self) -> None:
        busy = "Wait for the work in progress." if self.jobs.busy else None
        entry = None if busy else next(iter(self._selected()), None)
        ready = sum(isinstance(each, Candidate) and each.proposal.kind != "skip" for each in self._rows)
        self.start.setText(f"Import {count(ready, 'record')}" if ready else "Import")
        set_enabled(self.start, busy or (None if ready else "There is nothing to import."))
        for control in (self.editor, self.apply_all):
            set_enabled(control, None if isinstance(entry, Candidate) else "Select a record.")
        self.remark.show_text(self._remark(entry) if entry else "", "warning")
        error = self.batch.unreadable.get(entry) if isinstance(entry, Path) else None
        self._question.setVisible(isinstance(error, AmbiguousFileError))
        if isinstance(error, AmbiguousFileError):
            set_choices(
                self.choice,
                {each: f"{error.option}: {_CHOICE_NAMES.get(each, each)}" for each in error.choices},
            )
        if not isinstance(entry, Candidate):
            self.chart.show_chart(None, "The selected record is plotted here.")
            return
        self.editor.show_candidate(entry)
        try:
            self.chart.show_chart(trace_chart(entry.name, entry.trace(), entry.proposal.kind == "iv"))
        except ReadError as fault:
            self.chart.show_chart(None, str(fault))

    def _edit(self, name: str, value: object) -> None:
        for entry in self._selected():
            if isinstance(entry, Candidate):
                entry.proposal = replace(entry.proposal, **{name: value})  # type: ignore[arg-type]
        self._list()

    def _apply_to_all(self) -> None:
        if isinstance(model := self._selected()[0], Candidate):
            alike = self.batch.apply_to_all(model)
            self._list()
            self.notice.show_text(
                f"Applied to {count(alike, 'record')}, and remembered for such files.", "good"
            )

    def _read_again(self) -> None:
        asked = self.batch.unreadable.get(entry) if isinstance(entry := self._selected()[0], Path) else None
        if isinstance(asked, AmbiguousFileError):
            paths = [
                path
                for path, error in self.batch.unreadable.items()
                if getattr(error, "option", None) == asked.option
            ]
            options = ReadOptions(**{asked.option: self.choice.currentData()})
            self._work(
                "Reading files", lambda progress: self.batch.scan(paths, progress, options), self._scanned
            )

    def _import(self) -> None:
        candidates, family = (
            [each for each in self._rows if isinstance(each, Candidate)],
            self.family.currentData(),
        )
        self.outcome.refused.clear()
        session = self._workspace.session
        self._work(
            "Importing",
            lambda progress: import_candidates(session, candidates, family, progress, self.outcome),
            self._imported,
        )

    def _imported(self) -> None:
        self._list()
        if not any(isinstance(each, Path) or each.proposal.kind != "skip" for each in self._rows):
            self.accept()
            return
        self.close_button.setText("Close")
        self.table.selectRow(0)
        text = f"Imported {count(len(self.outcome.added), 'record')}. The rest are listed with the reason."
        self.notice.show_text(text, "warning")
