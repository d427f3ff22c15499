"""The instrument's state and the Stop button, always in view, and the questions of a run."""

from PySide6.QtCore import QEvent, QObject, Qt
from PySide6.QtGui import QKeyEvent
from PySide6.QtWidgets import QApplication, QCheckBox, QMessageBox, QSizePolicy, QWidget

from drivers.errors import InstrumentError
from drivers.registry import choices
from tsgui.gui.dialogs.connection import ConnectionDialog
from tsgui.gui.workspace import Workspace
from tsgui.workflows.measuring import instruments
from tsgui.workflows.measuring.acquire import Answer, Question
from widgets.controls import button, combo, label, set_choices
from widgets.layouts import row
from widgets.notice import Badge, Level, plain_tooltip, set_enabled

_PACES = {0: "Flat out", 1_000_000: "1 MS/s", 50_000: "50 kS/s", 2000: "Watchable"}
_BLOCKING = (QEvent.Type.WindowBlocked, QEvent.Type.WindowUnblocked)


class InstrumentBar(QWidget):
    def __init__(self, workspace: Workspace) -> None:
        super().__init__()
        self._workspace, self._runner = workspace, workspace.runner
        self.prompt: QMessageBox | None = None
        self._contact_by_itself = self._held = False
        name = label(workspace.session.name, bold=True)
        name.setToolTip(plain_tooltip(str(workspace.session.store.folder)))
        name.setMaximumWidth(220)
        #: Good or neutral news. It has a place of its own, so that the tabs do not move under the pointer.
        self.news = label()
        self.news.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Preferred)
        self.pace = combo(
            _PACES,
            "How fast the simulator and the emulator deliver their samples. At any pace but flat out, "
            "an emulated SMU is stepped in real time.",
            lambda: self._runner.set_pace(self.pace.currentData() or None),
        )
        self.read_only, self.badge, self.state = Badge(), Badge(), label(muted=True)
        self.read_only.set_state("READ-ONLY", "info")
        self.read_only.setToolTip(plain_tooltip(workspace.read_only or ""))
        self.instrument = combo({}, "What measures. Nothing is contacted until you start.", self._chosen)
        self.connection = button(
            "Connection…", "Address, wiring, current range and the resistor check.", self.edit_connection
        )
        self.stop = button("Stop (Esc)", "Stop now and switch the outputs off.", self._runner.stop)
        self.stop.setProperty("danger", True)
        states = self.read_only, self.state, self.badge
        layout = row(name, (self.news, 1), *states, self.instrument, self.pace, self.connection, self.stop)
        layout.setContentsMargins(8, 4, 8, 0)
        self.setLayout(layout)
        self.read_only.setVisible(bool(workspace.read_only))
        workspace.changed.connect(self._refresh)
        self._runner.asked.connect(self._ask)
        self._runner.unreachable.connect(self._ask_if_off)
        self._refresh()

    def eventFilter(self, watched: QObject, event: QEvent) -> bool:
        # A shortcut would not get through a dialog or an open menu.
        if (
            isinstance(event, QKeyEvent)
            and event.key() == Qt.Key.Key_Escape
            and event.type() != QEvent.Type.KeyRelease
        ):
            self._runner.stop()
        elif event.type() in _BLOCKING and watched is self.window():
            self._hold(event.type() == QEvent.Type.WindowBlocked)
        return False

    def _hold(self, blocked: bool) -> None:
        """A dialog puts Stop out of reach, so the probes rest while one is open."""
        acquisition = self._runner.acquisition
        if acquisition and acquisition.instrument.has_probes and (self._held or not acquisition.paused):
            self._held = blocked
            (acquisition.pause if blocked else acquisition.resume)()

    def edit_connection(self) -> None:
        try:
            dialog = ConnectionDialog(self._runner.instrument_name, self)
        except InstrumentError as error:
            self._workspace.report(error)
            return
        dialog.accepted.connect(lambda: self._runner.choose_instrument(dialog.instrument.currentData()))
        dialog.finished.connect(self._refresh)
        dialog.finished.connect(dialog.deleteLater)
        dialog.open()

    def _ask_if_off(self, name: str) -> None:
        text = (
            f"{_label(name)} could not be reached, so its outputs may still be live.\n\n"
            "Have you switched them off at the instrument, or switched the instrument off?"
        )
        box = QMessageBox(QMessageBox.Icon.Warning, "Are the outputs off?", text, parent=self)
        box.setTextFormat(Qt.TextFormat.PlainText)
        box.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
        confirm = box.addButton("Yes, they are off", QMessageBox.ButtonRole.ActionRole)
        box.setDefaultButton(box.addButton("Keep the warning", QMessageBox.ButtonRole.RejectRole))
        confirm.clicked.connect(lambda: self._runner.trust_outputs_off(name))
        box.open()

    def _chosen(self) -> None:
        self._runner.choose_instrument(self.instrument.currentData())
        chosen = choices().get(self._runner.instrument_name)
        if chosen and not chosen.emulation and instruments.lacks_connection(chosen.record):
            self.edit_connection()

    def _refresh(self) -> None:
        runner, name = self._runner, self._runner.instrument_name
        set_choices(self.instrument, {each: _label(each) for each in (*choices(), name)}, name)
        for control in (self.instrument, self.connection):
            set_enabled(control, self._workspace.locked)
        self.pace.setVisible(runner.is_virtual)
        acquisition = runner.acquisition
        set_enabled(self.stop, None if acquisition else "Nothing is running.")
        self.badge.set_state(*self._badge())
        if app := QApplication.instance():
            (app.installEventFilter if acquisition else app.removeEventFilter)(self)
        if acquisition is None:
            self._contact_by_itself = self._held = False
            self.state.setText("Idle")
        elif acquisition.stopping.is_set():
            self.state.setText("Stopping…")
        else:
            doing = "Rehearsing" if runner.is_rehearsing else "Measuring"
            self.state.setText(
                "Waiting for you" if runner.waiting else "Paused" if acquisition.paused else doing
            )
        if self.prompt and not runner.waiting:
            self._dismiss()

    def _badge(self) -> tuple[str, Level]:
        runner = self._runner
        acquisition = runner.acquisition
        if runner.unsafe:
            return "OUTPUTS MAY BE LIVE", "error"
        if runner.origin == "simulated":
            devices = self._workspace.session.devices
            # The badge must not suggest that a lab's own imported data is simulated.
            all_real = len(devices) and not any(device.virtual for device in devices)
            return ("OFFLINE", "info") if all_real else ("SIMULATED", "warning")
        if runner.origin == "emulated":
            label = acquisition.instrument.description if acquisition else _label(runner.instrument_name)
            return f"SIMULATED {label.partition(',')[0].split()[-1]}", "warning"
        if acquisition is None:
            return "NOT CONNECTED", "info"
        return ("OUTPUTS OFF", "good") if runner.waiting or acquisition.resting else ("OUTPUTS LIVE", "error")

    def _ask(self, question: Question) -> None:
        acquisition = self._runner.acquisition
        if acquisition is None:
            return
        if question.topic == "contact" and self._contact_by_itself:
            self._runner.answer(Answer.GO)
            return
        icon = QMessageBox.Icon.Information if question.topic == "contact" else QMessageBox.Icon.Warning
        box = QMessageBox(icon, question.title, f"{question.title}\n\n{question.text}", parent=self)
        box.setTextFormat(Qt.TextFormat.PlainText)
        action, reject = QMessageBox.ButtonRole.ActionRole, QMessageBox.ButtonRole.RejectRole
        buttons = {
            answer: box.addButton(text, reject if answer is Answer.STOP else action)
            for answer, text in question.answers.items()
        }
        box.setEscapeButton(buttons[Answer.STOP])
        # A stray key must never arm the outputs, or measure a device that is not yet contacted.
        box.setDefaultButton(buttons[Answer.STOP])
        answers: dict[object, Answer] = {each: answer for answer, each in buttons.items()}
        box.finished.connect(lambda _: self._answer(answers.get(box.clickedButton(), Answer.STOP)))
        if question.topic == "contact" and acquisition.instrument.origin == "emulated":
            box.setCheckBox(QCheckBox("Move the emulated probes without asking", box))
        self.prompt = box
        box.open()
        self._refresh()

    def _answer(self, answer: Answer) -> None:
        if self.prompt and self.prompt.checkBox():
            self._contact_by_itself = self.prompt.checkBox().isChecked()
        self._dismiss()
        self._runner.answer(answer)

    def _dismiss(self) -> None:
        if prompt := self.prompt:
            self.prompt = None
            prompt.hide()
            prompt.deleteLater()


def _label(name: str) -> str:
    return choices()[name].label if name in choices() else name
