"""The Acquire tab at a million samples a second, against pyqtgraph's setData on a growing array."""

import tempfile
import time
from dataclasses import replace
from pathlib import Path

import numpy as np
import psutil
import pyqtgraph
from PySide6.QtCore import Qt, QTimer

from benchmarks.desktop import open_window, settle, wait_until
from drivers.simulator import Simulator
from tests.lab import planned_session
from tsgui.gui.window import Window
from tsgui.workflows.measuring import instruments
from tsgui.workflows.measuring.queue import Order, place_orders

RATE = 1_000_000
SPIKE = 5e-3
# 20 segments of 1,000 steps make 10 million samples.
SAMPLES_PER_STEP = 500


class Spiky(Simulator):
    """One sample of every other segment is far out."""

    spikes = 0
    segments = 0

    def _stream(self, *arguments):
        self.segments += 1
        for position, chunk in enumerate(super()._stream(*arguments)):
            if position == 11 and self.segments % 2:
                chunk.current[123] = SPIKE
                self.spikes += 1
            yield chunk


def watch(finished) -> tuple[float, float, list[int]]:
    """The seconds that it took, the 99th percentile of the gaps between 1 ms ticks, and the memory used."""
    ticks, memory, process = [time.perf_counter()], [], psutil.Process()
    timer = QTimer(interval=1, timerType=Qt.TimerType.PreciseTimer)
    timer.timeout.connect(lambda: ticks.append(time.perf_counter()))
    sampler = QTimer(interval=500)
    sampler.timeout.connect(lambda: memory.append(process.memory_info().rss))
    timer.start()
    sampler.start()
    wait_until(finished)
    return ticks[-1] - ticks[0], float(np.percentile(np.diff(ticks), 99)), memory


def ours(window: Window, folder: Path, segments: int) -> float:
    session = planned_session(folder, train=["9" * 11], test="8" * 11, samples_per_step=SAMPLES_PER_STEP)
    order = Order(session.devices.named("1"), session.experiment, 0, {})
    orders = [
        replace(order, channel=first // 19, versions=dict.fromkeys(range(min(19, segments - first)), 1))
        for first in range(0, segments, 19)
    ]
    place_orders(session, orders)
    simulator = Spiky()
    instruments.lab_instrument = lambda _: simulator
    page = window.show_session(session)
    page.perform("acquire")
    settle(window)
    plot, runner = page.acquire.view.plot, page.workspace.runner
    plot.set_whole_run(True)
    runner.set_pace(RATE)
    runner.start()
    seconds, stall, memory = watch(lambda: not runner.running)
    frames = plot.frames_drawn
    settle(window)
    fifths = [round(np.median(part) / 1e6) for part in np.array_split(memory, min(5, len(memory)))]
    high = plot.drawn_current() == SPIKE
    drawn = int(np.count_nonzero(high[1:] & ~high[:-1]))
    records = [record for each in orders for record in session.traces.in_series(1, each.series).values()]
    stored = sum(session.traces.read(record)[0].current.size for record in records)
    print(
        f"{stored:,} samples stored at {stored / seconds:,.0f}/s: {frames / seconds:.0f} frames/s, "
        f"p99 stall {1e3 * stall:.0f} ms, {drawn} of {simulator.spikes} spikes drawn, "
        f"MB in each fifth of the run: {fifths}"
    )
    window.close_session()
    return frames / seconds


def plain() -> float:
    samples, frames = np.random.default_rng(0).normal(size=10 * RATE), []
    widget = pyqtgraph.PlotWidget()
    widget.resize(850, 380)
    widget.show()
    curve, started, timer = widget.plot(), time.perf_counter(), QTimer(interval=14)

    def draw() -> None:
        curve.setData(samples[: int((time.perf_counter() - started) * RATE)])
        widget.viewport().repaint()
        frames.append(1)

    timer.timeout.connect(draw)
    timer.start()
    seconds, stall, _ = watch(lambda: time.perf_counter() - started > 10)
    timer.stop()
    seconds = time.perf_counter() - started
    print(f"plain setData: {len(frames) / seconds:.2f} frames/s, p99 stall {1e3 * stall:.0f} ms")
    return len(frames) / seconds


def main() -> None:
    with tempfile.TemporaryDirectory() as scratch:
        window = open_window(Path(scratch))
        ours(window, Path(scratch, "first"), 2)
        rate = ours(window, Path(scratch, "short"), 20)
        ours(window, Path(scratch, "long"), 200)
        window.close()
        print(f"{rate / plain():.0f} times the frames of plain setData")


if __name__ == "__main__":
    main()
