"""A measuring run with its operator at a terminal."""

import sys
import threading
import time
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor, wait
from functools import partial
from queue import Empty, SimpleQueue

from drivers.instrument import Instrument
from drivers.signals import Trace
from tsgui.science.errors import InputError
from tsgui.workflows.measuring import outputs
from tsgui.workflows.measuring.acquire import Acquisition, Answer, Operator, Question, Unit
from tsgui.workflows.measuring.interrupts import on_interrupt
from tsgui.workflows.session.session import Session


def say(text: str) -> None:
    print(text, file=sys.stderr, flush=True)


def measure_queue(session: Session, instrument: Instrument) -> None:
    run_at_terminal(partial(Acquisition, session, instrument))


def run_at_terminal(make: Callable[[Operator], Acquisition]) -> None:
    """The run has its own thread, so that no Ctrl-C can land in the middle of making the outputs safe."""
    for name in outputs.maybe_live():
        say(f"Warning: the outputs of {name} may be live. Keep away from its probes.")
    acquisition = _TerminalOperator(make).acquisition
    with on_interrupt(acquisition.stop), ThreadPoolExecutor(1) as pool:
        running = pool.submit(acquisition.run)
        # A wait with no timeout would keep signal handlers from running on Windows.
        while not wait([running], timeout=0.05).done:
            pass
    for warning in acquisition.warnings:
        say(f"Warning: {warning}")
    running.result()


class _TerminalOperator(Operator):
    def __init__(self, make: Callable[[Operator], Acquisition]) -> None:
        self.acquisition = make(self)
        self._last_report = 0.0

    def unit_stored(self, unit: Unit, trace: Trace) -> None:
        done, total = self.acquisition.done, self.acquisition.total
        if done == total or time.monotonic() - self._last_report > 1:
            self._last_report = time.monotonic()
            say(f"Stored {done} of {total} traces (device {unit.order.device.name})")

    def ask(self, question: Question) -> Answer:
        if self.acquisition.instrument.origin != "measured" and question.topic != "fault":
            if question.topic == "arm":
                say(question.text)
            return Answer.GO
        say(f"\n{question.title}\n{question.text}")
        while True:
            say(
                "Type " + ", ".join(f"{answer.value} ({label})" for answer, label in question.answers.items())
            )
            line = self._read_line()
            if line is None:
                return Answer.STOP
            if not line:
                raise InputError(
                    f"Nobody is at the terminal to answer “{question.title}”. The outputs are off."
                )
            for answer in question.answers:
                if line.strip().lower() == answer.value:
                    return answer

    def _read_line(self) -> str | None:
        """None once the run is stopped: a read cannot be interrupted, so it waits on a thread of its own."""
        lines: SimpleQueue[str] = SimpleQueue()

        def read() -> None:
            try:
                lines.put(sys.stdin.readline())
            except (OSError, AttributeError):
                lines.put("")

        threading.Thread(target=read, daemon=True).start()
        while not self.acquisition.stopping.is_set():
            try:
                return lines.get(timeout=0.05)
            except Empty:
                continue
        return None
