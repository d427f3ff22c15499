"""Starting the window, reopening a large session, a drop on the timeline, and leaks.

python -m benchmarks.window [FOLDER OF RECORDINGS]
"""

import gc
import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import psutil
from PySide6.QtWidgets import QApplication

from benchmarks.desktop import open_window, settle, wait_until
from tests.lab import measure, measured_session, order_characterization, planned_session
from tests.synthetic_data import make_digits
from tsgui.gui.window import Window
from tsgui.workflows.analysis.evaluate import pool_orders
from tsgui.workflows.measuring.queue import place_orders

_UNTIL_PAINTED = """
import os
from tsgui import cli
from tsgui.gui.start_page import StartPage
StartPage.paintEvent = lambda *_: os._exit(0)
cli.main([])
"""


def timed(work) -> float:
    started = time.perf_counter()
    work()
    return time.perf_counter() - started


def drops(window: Window, label: str, budget: float) -> None:
    page = window.page
    page.perform("training")
    settle(window)
    train, test = page.session.choices.named_sets(page.session.devices)

    def drop(name: str) -> tuple[float, float]:
        """The seconds until TS has a score, and until every method has."""
        first = timed(lambda: page.training.timeline.edited.emit([*train[:-1], [name, *train[-1][1:]]], test))
        first += timed(lambda: wait_until(lambda: page.workspace.first_scores or page.workspace.result))
        rest = timed(lambda: wait_until(lambda: page.workspace.result))
        assert "ts" in page.workspace.result.evaluation.scores
        return first, first + rest

    first, whole = map(statistics.median, zip(*map(drop, "234"), strict=True))
    print(f"drop, {label}: TS in {first:.2f} s, {first / budget:.2f} of {budget} s; all in {whole:.2f} s")


def leaks(window: Window, folder: Path) -> None:
    def cycle() -> tuple[int, int, int]:
        window.open_session(folder)
        settle(window)
        for index in range(5):
            window.page.tabs.setCurrentIndex(index)
            settle(window)
        window.close_session()
        settle(window)
        gc.collect()
        process = psutil.Process()
        return process.memory_info().rss, process.num_threads(), len(QApplication.allWidgets())

    first, *_, last = [cycle() for _ in range(55)][4:]
    print(
        f"50 times open and close: {first[0] / 1e6:.0f} to {last[0] / 1e6:.0f} MB, "
        f"{first[1]} to {last[1]} threads, "
        f"{first[2]} to {last[2]} widgets"
    )


def main() -> None:
    with tempfile.TemporaryDirectory() as name:
        scratch = Path(name)
        window = open_window(scratch)
        start = statistics.median(
            timed(lambda: subprocess.run([sys.executable, "-c", _UNTIL_PAINTED], check=True))
            for _ in range(3)
        )
        print(f"from the command to the painted window: {start:.2f} s, {start / 2:.2f} of 2 s")

        with measured_session(scratch / "small") as session:
            place_orders(session, pool_orders(session))
            measure(session)
        data = sys.argv[1] if len(sys.argv) > 1 else make_digits(scratch / "digits", digits=10, takes=25)
        with planned_session(
            scratch / "large", "digits", data, "best", train=["911", "199", "891"], test="691"
        ) as session:
            order_characterization(session)
            used = {(name, 0) for name in "91862345"} | {
                (name, channel) for name in "19" for channel in (1, 2)
            }
            orders = place_orders(
                session, [each for each in pool_orders(session) if (each.device.name, each.channel) in used]
            )
            measure(session)

        opened = timed(lambda: (window.open_session(scratch / "large"), wait_until(lambda: window.page)))
        scored = opened + timed(lambda: settle(window))
        print(
            f"{sum(len(each.versions) for each in orders):,} segments reopen in {opened:.2f} s, "
            f"{opened / 2:.2f} of 2 s; scores follow at {scored:.1f} s"
        )
        drops(window, "digits best", 0.5)
        window.open_session(scratch / "small")
        settle(window)
        drops(window, "Mackey-Glass", 0.1)
        window.close_session()
        leaks(window, scratch / "small")
        window.close()


if __name__ == "__main__":
    main()
