"""Work that leaves the GUI thread, shows its progress and can be cancelled."""

import gc
import threading
import time
from collections.abc import Callable, Hashable
from dataclasses import dataclass, field
from typing import Any, TypeVar

from PySide6.QtCore import QObject, Qt, QTimer, Signal
from PySide6.QtWidgets import QLabel, QProgressBar, QToolButton, QWidget

from widgets.layouts import row

Progress = Callable[[float, float], None]
_Result = TypeVar("_Result")

_SHOW_AFTER_SECONDS = 0.15
_FULL_COLLECTION_SHARE = 0.002


class Cancelled(BaseException):
    """Raised inside cancelled work. Not an Exception, so that `except Exception` lets it through."""


@dataclass(eq=False)
class Job:
    """One piece of work, as returned by `Jobs.start`."""

    label: str
    key: Hashable
    on_done: Callable[[Any], object]
    on_error: Callable[[Any], object]
    on_cancel: Callable[[], object] | None
    started_at: float = field(default_factory=time.monotonic)
    fraction: float | None = None
    cancelled: bool = False
    superseded: bool = False
    result: Any = None
    error: BaseException | None = None

    def cancel(self) -> None:
        """The work stops at its next progress report, and its result is dropped."""
        self.cancelled = True

    def _report(self, done: float, total: float) -> None:
        if self.cancelled:
            raise Cancelled
        self.fraction = done / total if total > 0 else None


class Jobs(QObject):
    """Runs each job on a thread of its own, and calls back on the GUI thread."""

    failed = Signal(object)
    changed = Signal()
    _ended = Signal(object)

    def __init__(self, parent: QObject | None = None) -> None:
        super().__init__(parent)
        self._threads: dict[Job, threading.Thread] = {}
        self._ended.connect(self._deliver, Qt.ConnectionType.QueuedConnection)

    @property
    def busy(self) -> bool:
        return bool(self._threads)

    def start(
        self,
        work: Callable[[Progress], _Result],
        *,
        on_done: Callable[[_Result], object],
        on_error: Callable[[BaseException], object] | None = None,
        on_cancel: Callable[[], object] | None = None,
        label: str = "",
        key: Hashable = None,
    ) -> Job:
        """One of the callbacks runs once the work has ended; none if a newer job took its `key`.

        An error raised while stopping is still reported: it may say that an output is live.
        """
        for older in self._threads:
            if key is not None and older.key == key:
                older.superseded = True
                older.cancel()
        job = Job(label, key, on_done, on_error or self.failed.emit, on_cancel)
        thread = threading.Thread(target=self._work, args=(job, work), name=f"job {label}".strip())
        self._threads[job] = thread
        thread.start()
        self.changed.emit()
        return job

    def cancel_all(self) -> None:
        for job in self._threads:
            job.cancel()

    def wait(self) -> None:
        """Block until every job has ended and called back, including jobs that callbacks start."""
        while self._threads:
            self._deliver(next(iter(self._threads)))

    def _work(self, job: Job, work: Callable[[Progress], object]) -> None:
        try:
            job.result = work(job._report)
        except Cancelled:
            job.cancel()
        except BaseException as error:
            job.error = error
        self._ended.emit(job)

    def _deliver(self, job: Job) -> None:
        if job not in self._threads:  # wait() came first
            return
        self._threads[job].join()
        del self._threads[job]
        try:
            if job.superseded:
                return
            if job.error is not None:
                job.on_error(job.error)
            elif not job.cancelled:
                job.on_done(job.result)
            elif job.on_cancel:
                job.on_cancel()
        finally:
            self.changed.emit()

    def _longest_labelled(self) -> Job | None:
        return next((job for job in self._threads if job.label and not job.superseded), None)


class JobBar(QWidget):
    """Label, progress and Cancel for the status bar. Quick jobs never show, so it does not flicker."""

    def __init__(self, jobs: Jobs) -> None:
        super().__init__()
        self._jobs = jobs
        self._shown: Job | None = None
        self._label = QLabel(textFormat=Qt.TextFormat.PlainText)
        self._bar = QProgressBar(textVisible=False)
        self._bar.setFixedSize(140, 8)
        self.cancel_button = QToolButton()
        self.cancel_button.setText("Cancel")
        self.cancel_button.clicked.connect(self._cancel)
        self.setLayout(row(self._label, self._bar, self.cancel_button))
        # Polling lets work report as often as it likes without flooding the event loop.
        self._timer = QTimer(self, interval=50)
        self._timer.timeout.connect(self._refresh)
        jobs.changed.connect(self._refresh)
        self._refresh()

    def _refresh(self) -> None:
        job = self._shown = self._jobs._longest_labelled()
        self.setVisible(job is not None and time.monotonic() - job.started_at > _SHOW_AFTER_SECONDS)
        if job is None:
            self._timer.stop()
            return
        if not self._timer.isActive():
            self._timer.start()
        self._label.setText("Cancelling…" if job.cancelled else job.label)
        self.cancel_button.setEnabled(not job.cancelled)
        fraction = job.fraction
        self._bar.setRange(0, 0 if fraction is None else 1000)
        self._bar.setValue(round(1000 * min(fraction or 0, 1)))

    def _cancel(self) -> None:
        if self._shown:
            self._shown.cancel()
            self._refresh()


class _Collector(QTimer):
    def __init__(self, parent: QObject) -> None:
        super().__init__(parent, interval=200)
        self._next_full = time.monotonic() + 30
        self.timeout.connect(self._collect)

    def _collect(self) -> None:
        gc.disable()  # again, because the end of another window's collector turns it back on
        young, middle, old = gc.get_count()
        started = time.monotonic()
        if old >= 10 and started > self._next_full:
            gc.collect()
            # A full pass walks every loaded library, so it gets a small share of the time.
            self._next_full = started + (time.monotonic() - started) / _FULL_COLLECTION_SHARE
        elif young > 700:
            gc.collect(1 if middle >= 10 else 0)


def collect_garbage_on_gui_thread(parent: QObject) -> None:
    """While `parent` lives, keep Python's collector from destroying Qt objects on a worker thread."""
    gc.disable()
    collector = _Collector(parent)
    collector.destroyed.connect(lambda: gc.enable())
    collector.start()
