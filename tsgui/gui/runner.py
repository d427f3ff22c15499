"""A measuring run with its operator at the window."""

import time
from collections.abc import Callable, Sequence
from functools import partial
from queue import Empty, SimpleQueue

from PySide6.QtCore import QObject, Signal

from drivers.errors import OutputsMayBeLiveError, Stopped
from drivers.instrument import Instrument
from drivers.isolated import isolated
from drivers.registry import choices, open_instrument
from drivers.signals import Trace
from sessions.errors import SessionError
from tsgui.charts.words import count
from tsgui.workflows.errors import explain, log_error
from tsgui.workflows.measuring import instruments, outputs
from tsgui.workflows.measuring.acquire import Acquisition, Answer, Operator, Question, Unit
from tsgui.workflows.measuring.queue import Order, queued_orders
from tsgui.workflows.measuring.rehearsal import Rehearsal, is_rehearsal
from tsgui.workflows.measuring.tuning.records import Tuning
from tsgui.workflows.measuring.tuning.run import TuningRun
from tsgui.workflows.session.protocols import Protocol
from tsgui.workflows.session.session import Session
from widgets.jobs import Jobs

_REFRESH_SECONDS = 1.0


class Runner(QObject):
    """`watcher` hears of every chunk and trace, on the measuring thread."""

    state_changed = Signal()
    #: New trials are stored, or an order is complete.
    characterized = Signal()
    #: A Question, to be met with `answer`.
    asked = Signal(object)
    ended = Signal()
    said = Signal(str, str)
    outputs_may_be_live = Signal(str)
    #: The name of a flagged instrument that could not be reached to switch it off.
    unreachable = Signal(str)
    crashed = Signal(object)

    def __init__(self, session: Session, parent: QObject) -> None:
        super().__init__(parent)
        self.watcher = Operator()
        self.acquisition: Acquisition | None = None
        self.instrument_name = instruments.session_instrument(session)
        #: Counts the times that an instrument or its settings were chosen.
        self.instrument_choices = 0
        self.waiting = False
        self._unsafe = ""
        #: Whether the last run measured all that it set out to.
        self.completed = False
        self._session = session
        self._pace: float | None = None
        self._answers: SimpleQueue[Answer] = SimpleQueue()
        # Its own, so that cancelling other work never touches a run.
        self._jobs = Jobs(self)

    @property
    def running(self) -> bool:
        return self._jobs.busy

    @property
    def unsafe(self) -> str:
        """An instrument whose outputs could not be confirmed off, until they are. It outlasts the program."""
        # A run raises the flag too, for as long as it is armed.
        if not self.acquisition:
            self._unsafe = next(iter(outputs.maybe_live()), "")
        return self._unsafe

    @property
    def origin(self) -> str:
        """Of the data that the chosen instrument gives."""
        if self.acquisition:
            return self.acquisition.instrument.origin
        return (
            open_instrument(self.instrument_name).origin if self.instrument_name in choices() else "measured"
        )

    @property
    def is_rehearsing(self) -> bool:
        return isinstance(self.acquisition, Rehearsal)

    @property
    def is_virtual(self) -> bool:
        return self.instrument_name in choices() and self.origin != "measured"

    def choose_instrument(self, name: str) -> None:
        self.instrument_name = name
        self.instrument_choices += 1
        try:
            instruments.set_session_instrument(self._session, name)
        except SessionError as error:
            self.said.emit(str(error), "warning")
        self.state_changed.emit()

    def set_pace(self, samples_per_second: float | None) -> None:
        self._pace = samples_per_second
        if self.acquisition:
            self.acquisition.instrument.set_pace(samples_per_second)

    def start(self, orders: Sequence[Order] | None = None) -> None:
        """Measure these orders, or else the whole queue."""

        def make(instrument: Instrument, operator: Operator) -> Acquisition:
            wanted = queued_orders(self._session) if orders is None else orders
            run = Rehearsal if is_rehearsal(self._session, instrument, wanted) else Acquisition
            return run(self._session, instrument, operator, wanted)

        self._launch(make)

    def tune(self, tuning: Tuning) -> None:
        """Measure what a search or a sweep lacks."""
        self._launch(partial(TuningRun, tuning))

    def _launch(self, make: Callable[[Instrument, Operator], Acquisition]) -> None:
        if self.running or not (instrument := self._instrument(self.instrument_name)):
            return
        self._answers = SimpleQueue()
        acquisition = self.acquisition = make(isolated(instrument), _Bridge(self, self._answers))
        self.said.emit("", "info")
        self._jobs.start(lambda _: acquisition.run(), on_done=lambda _: self._end(None), on_error=self._end)
        self.state_changed.emit()

    def make_safe(self) -> None:
        """Connect, which switches every output off, and let go again."""
        flagged = self.unsafe
        name = flagged or self.instrument_name
        if self.running or not (instrument := self._instrument(name)):
            return

        def failed(error: BaseException) -> None:
            self._end(error)
            if flagged and not isinstance(error, OutputsMayBeLiveError):
                self.unreachable.emit(flagged)

        def done(_: None) -> None:
            self.said.emit(f"{instrument.description}: every output is at 0 V and switched off.", "good")
            self.state_changed.emit()

        self._jobs.start(lambda _: outputs.switch_off(instrument), on_done=done, on_error=failed)
        self.state_changed.emit()

    def stop(self) -> None:
        if self.acquisition:
            self.acquisition.stop()
            self.state_changed.emit()

    def stop_and_wait(self) -> None:
        self.stop()
        self._jobs.wait()

    def set_paused(self, paused: bool) -> None:
        if self.acquisition:
            (self.acquisition.pause if paused else self.acquisition.resume)()
            self.state_changed.emit()

    def answer(self, answer: Answer) -> None:
        self.waiting = False
        self._answers.put(answer)
        self.state_changed.emit()

    def trust_outputs_off(self, name: str) -> None:
        """On the operator's word, for an instrument that is switched off or gone."""
        outputs.lower_flag(name)
        self.said.emit("", "info")
        self.state_changed.emit()

    def _instrument(self, name: str) -> Instrument | None:
        try:
            instrument = instruments.lab_instrument(name)
        except Exception as error:
            self._end(error)
            return None
        instrument.set_pace(self._pace)
        return instrument

    def _end(self, error: BaseException | None) -> None:
        acquisition, self.acquisition, self.waiting = self.acquisition, None, False
        if isinstance(error, OutputsMayBeLiveError):
            log_error(error)
            self.outputs_may_be_live.emit(str(error))
        rehearsed = isinstance(acquisition, Rehearsal)
        self.completed = bool(
            acquisition and acquisition.done == acquisition.total and not (error or rehearsed)
        )
        if isinstance(error, Stopped):
            begun = bool(acquisition and acquisition.done and not rehearsed)
            self.said.emit("Stopped, with the outputs off." + " Resume measures the rest." * begun, "info")
        elif error and (message := explain(error)):
            self.said.emit(message, "error")
        elif error:
            self.crashed.emit(error)
        elif acquisition:
            skipped = [
                f"Device {device.name} was skipped and stays in the queue." for device in acquisition.skipped
            ]
            remarks = [*skipped, *acquisition.warnings][:4]
            traces = count(acquisition.done, "trial" if isinstance(acquisition, TuningRun) else "trace")
            outcome = f"Rehearsed {traces}, and stored none." if rehearsed else f"Stored {traces}."
            self.said.emit(" ".join([outcome, *remarks]), "warning" if remarks else "good")
        self.state_changed.emit()
        self.ended.emit()


class _Bridge(Operator):
    def __init__(self, runner: Runner, answers: SimpleQueue[Answer]) -> None:
        self._runner, self._answers = runner, answers
        self._last_refresh, self._has_news = time.monotonic(), False

    def ask(self, question: Question) -> Answer:
        runner = self._runner
        self._refresh()
        runner.waiting = True
        runner.asked.emit(question)
        while runner.acquisition and not runner.acquisition.stopping.is_set():
            try:
                return self._answers.get(timeout=0.05)
            except Empty:
                continue
        return Answer.STOP

    def rest_changed(self) -> None:
        self._refresh()
        self._runner.state_changed.emit()

    def unit_started(self, unit: Unit) -> None:
        self._runner.watcher.unit_started(unit)

    def chunk_arrived(self, unit: Unit, chunk: Trace) -> None:
        self._runner.watcher.chunk_arrived(unit, chunk)

    def unit_stored(self, unit: Unit, trace: Trace) -> None:
        self._runner.watcher.unit_stored(unit, trace)
        self._has_news |= isinstance(unit.order.source, Protocol) or unit.number == max(unit.order.versions)
        if time.monotonic() - self._last_refresh > _REFRESH_SECONDS:
            self._refresh()

    def _refresh(self) -> None:
        """Throttled while traces stream in, and at once whenever the run waits for the operator."""
        if self._has_news:
            self._last_refresh, self._has_news = time.monotonic(), False
            self._runner.characterized.emit()
