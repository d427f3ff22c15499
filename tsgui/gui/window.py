"""The main window: its menus, which session is open, and a safe way out."""

import sys
from collections.abc import Callable
from datetime import date
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING

from PySide6.QtCore import QByteArray, QSize, Qt, QTimer
from PySide6.QtGui import QCloseEvent, QDragEnterEvent, QDropEvent
from PySide6.QtWidgets import QApplication, QMainWindow, QMessageBox

from sessions.bank_file import SUFFIXES as BANK_SUFFIXES
from sessions.bank_file import read_bank_file
from sessions.readers import SUFFIXES
from sessions.store import is_session
from sessions.waveform_files import safe_file_name
from tsgui.gui.dialogs.file_pickers import ask_for_file, ask_for_files, ask_for_folder, open_outside
from tsgui.gui.dialogs.help import HelpDialog
from tsgui.gui.dialogs.new_session import NewSessionDialog
from tsgui.gui.menus import Menus
from tsgui.gui.start_page import StartPage
from tsgui.readout import is_readout
from tsgui.science.progress import Progress
from tsgui.workflows import preferences
from tsgui.workflows.errors import explain, log_unexpected
from tsgui.workflows.measuring.demo import WIDE_DEMO, Demo, start_demo
from tsgui.workflows.measuring.interrupts import on_interrupt
from tsgui.workflows.session.session import Session
from widgets.drag_formats import DEVICE_FORMAT
from widgets.jobs import JobBar, Jobs, collect_garbage_on_gui_thread
from widgets.layouts import stacked
from widgets.theme import app_icon, apply_theme, building_many_widgets

if TYPE_CHECKING:
    from tsgui.gui.session_page import SessionPage

#: A fifth of Python's default, so that a busy worker holds the GUI thread up for less.
SWITCH_SECONDS = 0.001


class Window(QMainWindow):
    def __init__(self) -> None:
        super().__init__()
        self.page: SessionPage | None = None
        self.jobs = Jobs(self)
        self.jobs.failed.connect(self.report)
        self.start = StartPage()
        self.start.requested.connect(self.perform)
        self.start.opened.connect(self.open_session)
        self._unattended = self._opening = False
        self._stack = stacked(self.start)
        self.setCentralWidget(self._stack)
        self.menus = Menus(self, self.perform, self.open_session)
        self.statusBar().addWidget(JobBar(self.jobs))
        self.statusBar().setFixedHeight(26)
        self.setAcceptDrops(True)
        self.setWindowIcon(app_icon())
        if not self.restoreGeometry(QByteArray.fromHex(preferences.recall("geometry", "").encode())):
            self.resize(self.screen().availableSize().boundedTo(QSize(1366, 740)))
        collect_garbage_on_gui_thread(self)
        self._show_state()

    def perform(self, request: str) -> None:
        own: dict[str, Callable[[], object]] = {
            "demo": lambda: self._demo(Demo()),
            "wide demo": lambda: self._demo(WIDE_DEMO),
            "new": lambda: NewSessionDialog(self.show_session, self).open(),
            "open": lambda: self.open_session(
                ask_for_folder(self, "Open a session's folder", preferences.sessions_folder())
            ),
            "close": self.close_session,
            "quit": self.close,
            "help": lambda: HelpDialog(self).show(),
            "show folder": lambda: self.page and open_outside(self.page.session.store.folder),
        }
        first_files: dict[str, Callable[[], list[Path | None] | list[Path]]] = {
            "import files": lambda: ask_for_files(
                self, "Import files", f"Lab files (*{' *'.join(SUFFIXES)})"
            ),
            "import folder": lambda: [ask_for_folder(self, "Import a folder")],
            "import bank": lambda: [ask_for_file(self, "Open a state bank", "State banks (*.npz *.h5)")],
            "load readout": lambda: [ask_for_file(self, "Load a readout", "Readouts (*.h5)")],
        }
        if request in own:
            own[request]()
        elif request in first_files:
            self.take([path for path in first_files[request]() if path])
        elif self.page:
            self.page.perform(request)

    def take(self, paths: list[Path]) -> None:
        """Open a dropped session, and import anything else. A state bank's devices get their own session."""
        is_bank = len(paths) == 1 and paths[0].suffix.lower() in BANK_SUFFIXES and not is_readout(paths[0])
        if len(paths) == 1 and (is_session(paths[0]) or paths[0].name == "session.json"):
            self.open_session(paths[0] if paths[0].is_dir() else paths[0].parent)
        elif paths and self.page and not (len(self.page.session.devices) and is_bank):
            self.page.take(paths)
        elif paths:
            folder = preferences.unused_session_folder(
                safe_file_name(paths[0].stem) if is_bank else f"Import {date.today()}"
            )

            def create(_: Progress) -> Session:
                if is_bank:
                    read_bank_file(paths[0])  # a bad one is refused before anything is closed or made
                return Session.create(folder)

            self._open("Creating a session", create, lambda page: page.take(paths))

    def open_session(self, folder: Path | None) -> None:
        if folder and not (self.page and self.page.session.store.folder == folder.absolute()):
            self._open("Opening the session", lambda progress: Session.open(folder, progress=progress))

    def show_session(self, session: Session) -> "SessionPage | None":
        # Imported here, so that the start page does not wait for the plots.
        from tsgui.gui.session_page import SessionPage

        if not self.close_session():
            session.close()
            return None
        try:
            with building_many_widgets():
                page = self.page = SessionPage(session, self.jobs)
                self._stack.addWidget(page)
        except BaseException:
            session.close()
            raise
        page.workspace.crashed.connect(self.report, Qt.ConnectionType.QueuedConnection)
        page.workspace.changed.connect(self._show_state)
        page.workspace.runner.outputs_may_be_live.connect(self._warn_live)
        self._stack.setCurrentWidget(page)
        preferences.remember_session(session.store.folder)
        self._show_state()
        return page

    def close_session(self) -> bool:
        """False if the operator would rather go on measuring."""
        page = self.page
        if page is None:
            return True
        if page.workspace.runner.running and not self._unattended:
            question = "A measurement is running. Stop it and close? You can resume it later."
            if QMessageBox.question(self, "Stop measuring?", question) != QMessageBox.StandardButton.Yes:
                return False
        page.shut_down()
        self.page = None
        self._stack.removeWidget(page)
        page.deleteLater()
        self.start.refresh()
        self.start.notice.clear()
        self._show_state()
        return True

    def quit_unattended(self) -> None:
        """For Ctrl-C and SIGTERM: nobody is there to answer a question."""
        self._unattended = True
        if self.page:
            self.page.workspace.runner.stop_and_wait()
        while modal := QApplication.activeModalWidget():
            if not modal.close():
                break
        self.close()

    def report(self, error: BaseException) -> None:
        """An unforeseen error stops any run, and is shown only once the outputs are safe."""
        message = explain(error)
        if message is not None:
            (self.page.say if self.page else self.start.notice.show_text)(message, "error")
            return
        if self.page:
            self.page.workspace.runner.stop_and_wait()
        text = f"{log_unexpected(error)}\n\nAny measurement was stopped. All finished traces are stored."
        if not self.findChild(QMessageBox, "unexpected"):
            box = self._message("Unexpected error", text)
            box.setObjectName("unexpected")
            box.open()

    def closeEvent(self, event: QCloseEvent) -> None:
        if not self.close_session():
            event.ignore()
            return
        self.jobs.cancel_all()
        self.jobs.wait()
        preferences.remember("geometry", bytes(self.saveGeometry().toHex().data()).decode())

    def dragEnterEvent(self, event: QDragEnterEvent) -> None:
        mime = event.mimeData()
        if mime.hasFormat(DEVICE_FORMAT) or any(url.isLocalFile() for url in mime.urls()):
            event.acceptProposedAction()

    def dropEvent(self, event: QDropEvent) -> None:
        event.acceptProposedAction()
        if self.page and event.mimeData().hasFormat(DEVICE_FORMAT):
            self.page.say("A device goes on the timeline, in the Training set tab.", "warning")
        paths = [Path(url.toLocalFile()) for url in event.mimeData().urls() if url.isLocalFile()]
        # Later, so that the file manager is not kept waiting.
        QTimer.singleShot(0, self, partial(self.take, paths))

    def _open(
        self,
        label: str,
        work: Callable[[Progress], Session],
        then: Callable[["SessionPage"], object] | None = None,
    ) -> None:
        if self._opening:
            return
        self._opening = True
        opened: list[Session] = []

        def finish(show: bool, error: BaseException | None = None) -> None:
            self._opening = False
            if error:
                self.report(error)
            elif show and (page := self.show_session(opened[0])) and then:
                then(page)
            elif opened and not show:
                opened[0].close()

        self.jobs.start(
            lambda progress: opened.append(work(progress)),
            on_done=lambda _: finish(True),
            on_error=partial(finish, False),
            on_cancel=partial(finish, False),
            label=label,
        )

    def _demo(self, demo: Demo) -> None:
        def measure(page: "SessionPage") -> None:
            page.perform("evaluate")
            page.perform("start")

        folder = preferences.unused_session_folder("Demo")
        self._open("Setting up the demo", lambda progress: start_demo(folder, demo, progress), measure)

    def _warn_live(self, message: str) -> None:
        if sys.stderr:
            print(f"tsgui: {message}", file=sys.stderr, flush=True)
        if not self._unattended:
            self._message("THE OUTPUTS MAY BE LIVE", message).exec()

    def _message(self, title: str, text: str) -> QMessageBox:
        box = QMessageBox(QMessageBox.Icon.Critical, title, text, QMessageBox.StandardButton.Ok, self)
        box.setTextFormat(Qt.TextFormat.PlainText)
        box.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
        return box

    def _show_state(self) -> None:
        self.setWindowTitle(f"{self.page.session.name} – tsgui" if self.page else "tsgui")
        self.menus.enable(self.page.workspace if self.page else None)


def run(app: QApplication, folder: Path | None) -> int:
    sys.setswitchinterval(SWITCH_SECONDS)
    apply_theme(app, preferences.recall("theme", "system"))
    window = Window()
    sys.excepthook = lambda _kind, error, _traceback: window.report(error)
    window.show()
    window.take([folder] if folder and folder.is_file() else [])
    window.open_session(folder if folder and folder.is_dir() else None)
    # Python runs its signal handlers only when Python code runs.
    heartbeat = QTimer(window, interval=100)
    heartbeat.timeout.connect(lambda: None)
    heartbeat.start()
    with on_interrupt(lambda: QTimer.singleShot(0, window, window.quit_unattended)):
        try:
            return app.exec()
        finally:
            window.quit_unattended()
