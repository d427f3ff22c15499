"""An open session: the devices, the instrument and the five tabs."""

from collections import Counter
from pathlib import Path

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QSplitter, QWidget

from sessions.bank_file import SUFFIXES as BANK_SUFFIXES
from tsgui.charts.words import count
from tsgui.gui.device_list import DeviceList
from tsgui.gui.dialogs.families import LimitsDialog
from tsgui.gui.dialogs.file_pickers import ask_to_save
from tsgui.gui.dialogs.import_history import ImportHistoryDialog
from tsgui.gui.dialogs.importing import ImportDialog
from tsgui.gui.dialogs.report import ReportDialog
from tsgui.gui.instrument_bar import InstrumentBar
from tsgui.gui.next_step import NextStep
from tsgui.gui.tabs.acquire.tab import AcquireTab
from tsgui.gui.tabs.characterize.tab import CharacterizeTab
from tsgui.gui.tabs.evaluate.tab import EvaluateTab
from tsgui.gui.tabs.training.tab import TrainingTab
from tsgui.gui.tabs.waveform.tab import WaveformTab
from tsgui.gui.workspace import Workspace
from tsgui.readout import is_readout
from tsgui.science.plan import short_name
from tsgui.workflows import preferences
from tsgui.workflows.analysis.states import export_states, import_bank
from tsgui.workflows.importing.candidate import ImportCandidate
from tsgui.workflows.measuring.demo import demo_is_unfinished, finish_demo_setup
from tsgui.workflows.measuring.queue import pending_count, queued_orders
from tsgui.workflows.measuring.tuning.offline import sweep_answered_by
from tsgui.workflows.session.choices import TrainingChoices
from tsgui.workflows.session.session import Session
from widgets.controls import button
from widgets.jobs import Jobs
from widgets.layouts import column, holding, row, tabbed
from widgets.notice import Level, Notice, plain_tooltip

_TITLES = {
    "characterize": "1  Characterize",
    "waveform": "2  Waveform",
    "acquire": "3  Acquire",
    "training": "4  Training set",
    "evaluate": "5  Evaluate",
}
_LOSSES_SHOWN = 3


class SessionPage(QWidget):
    def __init__(self, session: Session, jobs: Jobs) -> None:
        super().__init__()
        self.session, self.workspace = session, Workspace(session, jobs, self)
        workspace = self.workspace
        #: The tab to go back to when the run that left it is complete.
        self.return_to: int | None = None
        self.bar, self.devices, self.banner = InstrumentBar(workspace), DeviceList(workspace), Notice()
        self.characterize = CharacterizeTab(workspace)
        self.waveform = WaveformTab(workspace)
        self.acquire = AcquireTab(workspace)
        self.training, self.evaluate = TrainingTab(workspace), EvaluateTab(workspace)
        self.tabs = tabbed({title: getattr(self, name) for name, title in _TITLES.items()})
        self.next_step = NextStep(workspace, self.tabs, list(_TITLES))
        self.tabs.setCornerWidget(self.next_step)
        self._banner_row = holding(
            row((self.banner, 1), button("Dismiss", "Hide this message.", lambda: self.say("")))
        )
        self._banner_row.setContentsMargins(8, 0, 8, 0)
        self._banner_row.hide()
        self._splitter = QSplitter(Qt.Orientation.Horizontal, childrenCollapsible=False)
        self._splitter.addWidget(self.devices)
        self._splitter.addWidget(self.tabs)
        self._splitter.setStretchFactor(1, 1)
        self._splitter.setSizes([preferences.recall("device list width", 205), 1000])
        self._splitter.splitterMoved.connect(
            lambda width, _: preferences.remember("device list width", width)
        )
        self.setLayout(column(self.bar, self._banner_row, (self._splitter, 1)))

        self.devices.keep("tab", self.tabs.tabBar())
        self.devices.keep("pace", self.bar.pace)
        self.tabs.tabBarClicked.connect(self._tab_clicked)
        workspace.said.connect(self.say)
        workspace.requested.connect(self.perform)
        workspace.runner.ended.connect(self._run_ended)
        self._greet()
        workspace.refresh()

    def say(self, text: str, level: Level = "info") -> None:
        """Warnings and errors get a banner; other news a line beside the session's name."""
        serious = level in ("warning", "error")
        self.banner.show_text(text if serious else "", level)
        self._banner_row.setVisible(serious and bool(text))
        self.bar.news.setText("" if serious or not text else f"{'✓' if level == 'good' else '·'}  {text}")
        self.bar.news.setToolTip(plain_tooltip("" if serious else text))

    def perform(self, request: str) -> None:
        """Show the tab with this name, or do what the menus and the tabs ask for by it."""
        if request in _TITLES:
            if request == "acquire" and not self.workspace.runner.running:
                self.return_to = self.tabs.currentIndex()
            self.tabs.setCurrentWidget(getattr(self, request))
            return
        {
            "add devices": self.devices.add_devices,
            "export bank": self._export_bank,
            "export readout": self.evaluate.export_readout,
            "report": self._report,
            "connection": self.bar.edit_connection,
            "import history": lambda: ImportHistoryDialog(self.workspace, self).open(),
            "limits": lambda: LimitsDialog(self.workspace, self).open(),
            "start": self._start,
            "stop": self.workspace.runner.stop,
            "make safe": self.workspace.runner.make_safe,
            "undo": self.workspace.undo_stack.undo,
            "redo": self.workspace.undo_stack.redo,
        }[request]()

    def take(self, paths: list[Path]) -> None:
        """Files that were dropped or chosen: a readout, a state bank, or measurements."""
        if not paths:
            return
        if reason := self.workspace.locked:
            self.say(f"Nothing can be imported now. {reason}", "warning")
        elif sweep := sweep_answered_by(self.session, paths):
            self.perform("waveform")
            self.waveform.import_sweep(sweep, paths)
        elif len(paths) > 1 or paths[0].suffix.lower() not in BANK_SUFFIXES:
            dialog = ImportDialog(self.workspace, paths, self)
            dialog.imported.connect(self._imported)
            dialog.open()
        elif is_readout(paths[0]):
            self._load_readout(paths[0])
        else:
            self.training.compute(
                "Reading the state bank", lambda _: import_bank(self.session, paths[0]), self._use_bank
            )

    def shut_down(self) -> None:
        """Outputs first, since anything after may fail."""
        self.workspace.runner.stop_and_wait()
        for dialog in (*self.findChildren(ImportDialog), *self.findChildren(ReportDialog)):
            dialog.reject()
        self.workspace.blockSignals(True)
        self.workspace.jobs.cancel_all()
        self.workspace.jobs.wait()
        self.evaluate.history.store_notes()
        self.workspace.store_view()
        self.workspace.undo_stack.blockSignals(True)
        self.workspace.undo_stack.clear()
        self.session.close()
        self.session.caches.clear()

    def _greet(self) -> None:
        losses, missing = self.session.losses(), pending_count(self.session)
        remarks = [self.workspace.read_only or "", *losses[:_LOSSES_SHOWN]]
        if len(losses) > _LOSSES_SHOWN:
            remarks.append(f"{len(losses) - _LOSSES_SHOWN} more are listed in the report.")
        if missing and not self.workspace.read_only:
            remarks.append(f"The queue lacks {count(missing, 'trace')}: press Resume in Acquire.")
        self.say(" ".join(filter(None, remarks)), "warning" if losses or self.workspace.read_only else "info")
        if self.workspace.runner.unsafe:
            self.say(
                "The last run could not confirm the outputs off. Use Instrument ▸ Switch outputs off.",
                "error",
            )
        if demo_is_unfinished(self.session) and not self.workspace.read_only:
            self.acquire.compute(
                "Setting up the demo",
                lambda progress: finish_demo_setup(self.session, progress),
                lambda _: self.workspace.refresh(),
            )

    def _start(self) -> None:
        self.workspace.measure(lambda: queued_orders(self.session))

    def _tab_clicked(self) -> None:
        self.return_to = None
        if self.banner.level == "good":
            self.say("")

    def _run_ended(self) -> None:
        if (
            self.return_to is not None
            and self.tabs.currentWidget() is self.acquire
            and self.workspace.runner.completed
        ):
            self.tabs.setCurrentIndex(self.return_to)
        self.return_to = None

    def _report(self) -> None:
        self.evaluate.history.store_notes()
        ReportDialog(self.workspace, self).open()

    def _imported(self, added: list[ImportCandidate]) -> None:
        kind = Counter(candidate.proposal.kind for candidate in added).most_common(1)[0][0]
        self.say(f"Imported {count(len(added), 'record')}.", "good")
        self.workspace.refresh()
        if kind == "reservoir":
            self.perform("training")
            return
        groups = {device.group for device in self.session.devices}
        names = {candidate.proposal.device for candidate in added}
        grouped = any(device.group for device in self.session.devices if device.name in names)
        self.characterize.by_group.setChecked(grouped and 1 < len(groups) < len(self.session.devices))
        self.characterize.show_imported(kind, names)
        self.perform("characterize")

    def _load_readout(self, path: Path) -> None:
        self.perform("evaluate")
        self.evaluate.pages.setCurrentWidget(self.evaluate.deploy)
        self.evaluate.deploy.load(path)

    def _use_bank(self, choices: TrainingChoices) -> None:
        self.workspace.undo_stack.clear()
        self.workspace.set_choices(choices)
        self.workspace.refresh()
        self.perform("training")

    def _export_bank(self) -> None:
        path = ask_to_save(
            self, "Export state bank", f"{self.session.name}.npz", {".npz": "NumPy", ".h5": "HDF5"}
        )
        if path is None:
            return
        self.evaluate.compute(
            "Exporting the state bank",
            lambda progress: export_states(self.session, path, progress),
            lambda names: self.say(f"{path.name} holds devices {', '.join(map(short_name, names))}.", "good"),
        )
