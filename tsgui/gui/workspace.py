"""An open session as the tabs share it: its latest analysis, and the ways to change it."""

from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import partial
from typing import Any

from PySide6.QtCore import QObject, QTimer, Signal
from PySide6.QtGui import QUndoCommand, QUndoStack
from PySide6.QtWidgets import QMessageBox, QWidget

from drivers.virtual import VirtualDevice
from sessions.errors import SessionError
from tsgui.charts.style import device_look
from tsgui.charts.words import si
from tsgui.gui.runner import Runner
from tsgui.science.errors import InputError
from tsgui.science.plan import trains_and_tests
from tsgui.science.progress import Progress
from tsgui.workflows.analysis.characterize import Characterization, characterize
from tsgui.workflows.analysis.evaluate import Result, evaluate_session, first_scores
from tsgui.workflows.analysis.looked_up import indicator_kind
from tsgui.workflows.analysis.pools import plan_pool
from tsgui.workflows.analysis.states import States, session_states
from tsgui.workflows.errors import explain
from tsgui.workflows.measuring.queue import Order, pending_count
from tsgui.workflows.session.choices import TrainingChoices
from tsgui.workflows.session.experiment import Experiment
from tsgui.workflows.session.session import Session
from widgets.cards import DeviceCard
from widgets.jobs import Jobs


class Workspace(QObject):
    """`result` is None while it is being worked out or cannot be; `obstacle` then says which."""

    changed = Signal()
    #: A message for the banner, and its level.
    said = Signal(str, str)
    #: The name of something that the window does: a tab to show, or a dialog to open.
    requested = Signal(str)
    #: The next step on the page in view, where only that page knows it. Empty once there is none.
    hinted = Signal(str)
    crashed = Signal(object)
    #: `first_scores` is known. Only one label shows it, so it is no `changed`.
    scored_first = Signal()
    #: From the scoring thread: the choices that it scores, and its first scores.
    _first_scores_ready = Signal(object, object)

    def __init__(self, session: Session, jobs: Jobs, parent: QObject) -> None:
        super().__init__(parent)
        self.session, self.jobs = session, jobs
        self.runner = Runner(session, self)
        self.undo_stack = QUndoStack(self)
        self.measured: Characterization | None = None
        self.states: States | None = None
        self.result: Result | None = None
        #: While scoring, a result with only the headline method, once that is known.
        self.first_scores: Result | None = None
        self.obstacle = ""
        self.scoring = self.cancelled = False
        #: Whether the Waveform tab's form differs from the waveform that the results come from.
        self.waveform_edited = False
        self.selected: list[int] = []
        self._warm_models: set[str] = set()
        self.view = dict(session.document("view"))
        self._view_timer = QTimer(self, singleShot=True, interval=400)
        self._view_timer.timeout.connect(self.store_view)
        self._first_scores_ready.connect(self._show_first_scores)
        self.runner.state_changed.connect(self.changed)
        self.runner.characterized.connect(self._characterize)
        self.runner.ended.connect(self.refresh)
        self.runner.said.connect(self.said)
        self.runner.crashed.connect(self.crashed)

    @property
    def read_only(self) -> str | None:
        return self.session.store.read_only

    @property
    def scored(self) -> Result | None:
        """The result, if it has a TS score."""
        return self.result if self.result and self.result.scored else None

    @property
    def locked(self) -> str | None:
        """Why devices, the waveform and the queue cannot change now, or None."""
        return self.read_only or ("A measurement is running." if self.runner.running else None)

    def refresh(self) -> None:
        """After any change to the stored data."""
        self._characterize()
        self._evaluate()

    def attempt(self, action: Callable[[], object], show: Callable[[str], object] | None = None) -> bool:
        """Whether `action` succeeded. If not, the cause goes to `show`, or else to the banner."""
        try:
            action()
        except Exception as error:
            self.report(error, show)
            return False
        return True

    def report(self, error: BaseException, show: Callable[[str], object] | None = None) -> None:
        message = explain(error)
        if message is None:
            self.crashed.emit(error)
        elif show:
            show(message)
        else:
            self.said.emit(message, "error")

    def set_choices(self, choices: TrainingChoices) -> None:
        """For the timeline and the readout's settings. A change of waveform goes through `switch_source`."""
        if self.attempt(lambda: setattr(self.session, "choices", choices)):
            self._evaluate()
        else:
            self.changed.emit()

    def switch_source(self, switch: Callable[[], object]) -> bool:
        """Change the waveform or bank in use. Never in a run, which would play the old voltages on."""
        if reason := self.locked:
            self.said.emit(f"The waveform cannot change now. {reason}", "warning")
            return False
        switched = self.attempt(switch)
        self.undo_stack.clear()
        self.refresh()
        return switched

    def use_experiment(
        self, asker: QWidget, experiment: Experiment, choices: TrainingChoices | None = None
    ) -> bool:
        question = (
            "The states now come from a state bank. Use this waveform in its place?\n\n"
            "The bank and its timeline stay in the session, under “Measured before” in the Waveform tab."
        )
        yes = QMessageBox.StandardButton.Yes
        if (
            self.session.choices.bank
            and QMessageBox.question(asker, "Put the state bank aside?", question) != yes
        ):
            return False
        return self.switch_source(lambda: self.session.use_experiment(experiment, choices))

    def edit_sets(self, train: Sequence[Sequence[str | None]], test: Sequence[str | None]) -> None:
        """An edit of the timeline that can be undone. Raises InputError for one that is refused."""
        self.session.store.require_writable()
        after = self.session.choices.with_sets(train, test, self.session.devices)
        if None not in test and after.test in after.train:
            raise InputError(trains_and_tests(tuple(filter(None, test))))
        if after != self.session.choices:
            self.undo_stack.push(_SetsEdit(self, after))

    def measure(
        self, order: Callable[[], Sequence[Order]], show: Callable[[str], object] | None = None
    ) -> None:
        """Place orders and measure them, and nothing else, in view of the operator."""
        orders: list[Order] = []
        before = self.session.document("queue").get("orders", [])
        if not self.attempt(lambda: orders.extend(order()), show):
            return
        if self.runner.origin == "simulated" and orders and not any(each.device.virtual for each in orders):
            self.attempt(lambda: self.session.update_document("queue", orders=before))
            self.report(
                InputError(
                    "These are real devices. Choose a real instrument above, or an emulated one to rehearse, "
                    "or import their files."
                ),
                show,
            )
        elif pending_count(self.session, orders):
            self.requested.emit("acquire")
            self.runner.start(orders)
        else:
            self.said.emit("All of that is measured already. Acquire has “Measure again”.", "info")
            self.refresh()

    def cards(self) -> list[DeviceCard]:
        indicator = self.indicator()
        bank = self.states.bank.devices if self.states and self.session.choices.bank else None
        return [
            DeviceCard(device.name, *device_look(device), si(indicator.get(device.name), self.indicator_unit))
            for device in self.session.devices
            if bank is None or device.name in bank
        ]

    def indicator(self) -> dict[str, float]:
        if self.session.choices.bank:
            return dict(self.states.bank.indicator) if self.states else {}
        return self.measured.indicator(indicator_kind(self.session.experiment)) if self.measured else {}

    def pool_indicator(self) -> dict[str, float]:
        """Of the devices that the plan is compared with."""
        if self.session.choices.bank or not self.measured:
            return self.indicator()
        pool = {device.number for device in plan_pool(self.session)}
        measured = self.measured.only(each for each in self.measured.devices if each.number in pool)
        return measured.indicator(indicator_kind(self.session.experiment))

    @property
    def indicator_unit(self) -> str:
        return self.states.indicator_unit if self.states else "A"

    def remember(self, key: str, value: Any) -> None:
        """Part of how the session looks, to be restored when it reopens."""
        if self.view.get(key) != value:
            self.view[key] = value
            self._view_timer.start()

    def store_view(self) -> None:
        self._view_timer.stop()
        if self.view != self.session.document("view"):
            with suppress(SessionError):
                self.session.update_document("view", **self.view)

    def _characterize(self) -> None:
        def done(measured: Characterization) -> None:
            self.measured = measured
            self.changed.emit()

        self.jobs.start(
            lambda progress: characterize(self.session, progress),
            on_done=done,
            on_error=self.report,
            label="Analysing devices",
            key="characterize",
        )

    def _warm_up_models(self) -> None:
        for device in () if self.locked else self.session.devices:
            if (model := device.virtual) and model.model not in self._warm_models:
                self._warm_models.add(model.model)
                self.jobs.start(partial(_warm_up, model), on_done=lambda _: None)

    def _show_first_scores(self, choices: TrainingChoices, result: Result) -> None:
        if self.scoring and choices is self.session.choices:
            self.first_scores = result
            self.scored_first.emit()

    def _evaluate(self) -> None:
        choices, self.first_scores = self.session.choices, None

        def work(progress: Progress) -> tuple[States | None, Result | None, str]:
            states = None
            try:
                states = session_states(self.session, progress)
                if (first := first_scores(self.session, states, progress)) and first.evaluation.results:
                    self._first_scores_ready.emit(choices, first)
                return states, evaluate_session(self.session, progress), ""
            except InputError as error:
                return states, None, str(error)

        def done(outcome: tuple[States | None, Result | None, str]) -> None:
            self.states, self.result, self.obstacle = outcome
            self.scoring, self.first_scores = False, None
            self.changed.emit()
            self._warm_up_models()

        def cancelled() -> None:
            self.cancelled = True
            done((self.states, None, "Scoring was cancelled."))

        self.result, self.obstacle, self.scoring, self.cancelled = None, "Scoring…", True, False
        self.jobs.start(
            work,
            on_done=done,
            on_error=lambda error: self.report(error, lambda message: done((None, None, message))),
            on_cancel=cancelled,
            label="Scoring",
            key="evaluate",
        )
        self.changed.emit()


def _warm_up(model: VirtualDevice, progress: Progress) -> None:
    model.warm_up()


class _SetsEdit(QUndoCommand):
    def __init__(self, workspace: Workspace, after: TrainingChoices) -> None:
        super().__init__("timeline edit")
        self._workspace, self._before, self._after = workspace, workspace.session.choices, after

    def redo(self) -> None:
        self._apply(self._after)

    def undo(self) -> None:
        self._apply(self._before)

    def _apply(self, sets: TrainingChoices) -> None:
        self._workspace.set_choices(
            replace(self._workspace.session.choices, train=sets.train, test=sets.test)
        )
