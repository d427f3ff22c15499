import gc
import threading
import time

import pytest
import shiboken6
from PySide6.QtCore import QObject

from widgets.jobs import Cancelled, JobBar, Jobs, collect_garbage_on_gui_thread


@pytest.fixture
def jobs(qapp):
    before = threading.active_count()
    jobs = Jobs()
    yield jobs
    jobs.cancel_all()
    jobs.wait()
    assert threading.active_count() == before


def until_cancelled(progress):
    while True:
        try:
            progress(1, 4)
        except Exception:
            continue
        time.sleep(0.001)


def test_work_runs_elsewhere_and_calls_back_on_the_gui_thread(qtbot, jobs):
    seen = []
    jobs.start(lambda _: threading.get_ident(), on_done=lambda id: seen.extend([id, threading.get_ident()]))
    assert jobs.busy
    qtbot.waitUntil(lambda: not jobs.busy)
    assert seen[0] != seen[1] == threading.get_ident()


def test_errors_go_to_the_callback_or_else_to_the_signal(jobs):
    handled, unhandled = [], []
    jobs.failed.connect(unhandled.append)
    jobs.start(lambda _: 1 / 0, on_done=pytest.fail, on_error=handled.append)
    jobs.start(lambda _: [][0], on_done=pytest.fail)
    jobs.wait()
    assert [type(error) for error in handled + unhandled] == [ZeroDivisionError, IndexError]


def test_a_newer_job_with_the_same_key_wins(jobs):
    seen = []
    jobs.start(lambda _: "finished but stale", on_done=seen.append, key="k")
    jobs.start(until_cancelled, on_done=seen.append, on_cancel=lambda: seen.append("cancel"), key="k")
    jobs.start(lambda _: "new", on_done=seen.append, key="k")
    jobs.wait()
    assert seen == ["new"]


def test_an_error_while_stopping_is_not_lost(jobs):
    def work(progress):
        try:
            until_cancelled(progress)
        except Cancelled:
            raise OSError("outputs may be live") from None

    errors = []
    jobs.start(work, on_done=pytest.fail, on_error=errors.append).cancel()
    jobs.wait()
    assert str(errors[0]) == "outputs may be live"


def test_wait_covers_jobs_started_by_callbacks_and_calls_back_once(qapp, jobs):
    seen = []
    jobs.start(lambda _: 1, on_done=lambda one: jobs.start(lambda _: one + 1, on_done=seen.append))
    jobs.wait()
    qapp.processEvents()
    assert seen == [2]


def test_the_bar_appears_late_and_cancels(qtbot, jobs):
    bar, seen = JobBar(jobs), []
    qtbot.addWidget(bar)
    jobs.start(until_cancelled, on_done=pytest.fail, on_cancel=lambda: seen.append(1), label="Study")
    assert bar.isHidden()
    qtbot.waitUntil(bar.isVisible)
    bar.cancel_button.click()
    qtbot.waitUntil(lambda: seen == [1] and bar.isHidden())


def test_cycles_made_by_a_worker_die_on_the_gui_thread(qtbot, jobs):
    died_on = set()

    class Cycle:
        def __init__(self):
            self.me = self

        def __del__(self):
            died_on.add(threading.get_ident())

    owner = QObject()
    collect_garbage_on_gui_thread(owner)
    jobs.start(lambda _: sum(bool(Cycle()) for _ in range(5000)), on_done=int)
    jobs.wait()
    qtbot.waitUntil(lambda: bool(died_on))
    shiboken6.delete(owner)
    assert died_on == {threading.get_ident()}
    assert gc.isenabled()
