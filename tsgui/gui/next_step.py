"""What to do next, beside the tabs. They are used in the order 1, 2, 4, 3, 5, which nobody would guess."""

from PySide6.QtWidgets import QTabWidget, QWidget

from tsgui.gui.workspace import Workspace
from tsgui.science.errors import InputError
from tsgui.workflows.analysis.stream_reads import STREAMS
from tsgui.workflows.measuring.queue import pending, queued_orders
from tsgui.workflows.measuring.tuning.run import TuningRun
from widgets.controls import button, label
from widgets.layouts import row


class NextStep(QWidget):
    def __init__(self, workspace: Workspace, tabs: QTabWidget, names: list[str]) -> None:
        """`names` are the requests that show the tabs, in their order."""
        super().__init__()
        self._workspace, self._tabs, self._names, self._target = workspace, tabs, names, names[0]
        self._hint = ""
        self.text = label(bold=True)
        self.go = button(
            "", "Go to the tab for the next step.", lambda: workspace.requested.emit(self._target)
        )
        self.go.setStyleSheet("padding: 2px 10px")
        self.setLayout(row(self.text, self.go))
        self.setContentsMargins(0, 0, 8, 2)
        workspace.changed.connect(self._refresh)
        workspace.hinted.connect(self._take_hint)
        tabs.currentChanged.connect(self._refresh)

    def _take_hint(self, hint: str) -> None:
        if hint != self._hint:
            self._hint = hint
            self._refresh()

    def _refresh(self) -> None:
        if self._workspace.scoring and not self._workspace.locked:
            return
        text, self._target = self._step()
        number = self._names.index(self._target)
        there = number == self._tabs.currentIndex()
        self.text.setText(f"Next: {text}" if text and not (there and self._target == "evaluate") else "")
        self.go.setText(f"Tab {number + 1} →")
        self.go.setVisible(bool(text) and not there)

    def _step(self) -> tuple[str, str]:
        workspace, session = self._workspace, self._workspace.session
        if isinstance(workspace.runner.acquisition, TuningRun):
            return "watch the tuning", "waveform"
        if workspace.runner.running:
            return "watch the measurement", "acquire"
        in_view = self._names[self._tabs.currentIndex()]
        if self._hint:
            return self._hint, in_view
        if workspace.scored:
            return "see the evaluation", "evaluate"
        if workspace.read_only:
            return "", "evaluate"
        if not len(session.devices):
            return "add devices, or import their files", "characterize"
        if in_view == "acquire" and (step := self._queue_step()):
            return step, in_view
        if session.document("deployment").get("file") and not session.choices.train:
            return "run the readout in Deploy", "evaluate"
        if not session.choices.has_source:
            kinds = workspace.measured.kinds if workspace.measured else set()
            if kinds == {STREAMS}:
                return "choose images to classify", "waveform"
            if kinds:
                return "generate a waveform", "waveform"
            return "measure the devices", "characterize"
        try:
            session.choices.plan(session.devices)
        except InputError:
            return "choose the training and test sets", "training"
        return "measure what is missing", "training"

    def _queue_step(self) -> str:
        session, origin = self._workspace.session, self._workspace.runner.origin
        waiting = [order.device for order in queued_orders(session) if pending(session, order)]
        if any((device.virtual is None) == (origin == "measured") for device in waiting):
            return "measure the rest of the queue"
        if waiting and origin == "emulated" and not any(device.virtual for device in session.devices):
            return "choose a real instrument, or add virtual devices"
        return ""
