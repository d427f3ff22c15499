"""Naming a new session and choosing where it goes."""

from collections.abc import Callable
from datetime import date
from pathlib import Path

from PySide6.QtWidgets import QFormLayout, QLineEdit, QWidget

from sessions.waveform_files import safe_file_name
from tsgui.gui.dialogs.file_pickers import ask_for_folder
from tsgui.gui.dialogs.form_dialog import FormDialog
from tsgui.science.errors import InputError
from tsgui.workflows import preferences
from tsgui.workflows.session.session import Session
from widgets.controls import button, label, spin
from widgets.layouts import row


class NewSessionDialog(FormDialog):
    def __init__(self, on_created: Callable[[Session], object], parent: QWidget) -> None:
        super().__init__("New session", "Create", parent)
        self._on_created = on_created
        self.name = QLineEdit(preferences.unused_session_folder(f"Session {date.today()}").name)
        self.place = QLineEdit(str(preferences.sessions_folder()))
        self.seed = spin("Fixes the folds and the virtual devices' noise.", 0, 2**31 - 1)
        form = QFormLayout()
        form.addRow("Name", self.name)
        form.addRow("In folder", row((self.place, 1), button("Browse…", "Choose the folder.", self._browse)))
        form.addRow("Seed", self.seed)
        note = "A session is a folder. All goes into it as it arrives, with no Save. A local disk is safest."
        self.set_content(label(note, wrap=True, muted=True), form)
        self.setMinimumWidth(540)

    def apply(self) -> None:
        name, place = self.name.text().strip(), Path(self.place.text().strip()).expanduser()
        if not name or not place.is_absolute():
            raise InputError("Give a name, and the full path of a folder.")
        session = Session.create(place / safe_file_name(name), self.seed.value())
        preferences.remember("sessions folder", str(place))
        self._on_created(session)

    def _browse(self) -> None:
        if folder := ask_for_folder(self, "Where to keep sessions", Path(self.place.text())):
            self.place.setText(str(folder))
