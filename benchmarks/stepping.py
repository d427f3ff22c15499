"""1,000 steps of 20 ms on each emulated SMU, in real time while the window plots; then Stop in a long step.

    python -m benchmarks.stepping [MODEL...]

The emulator runs in the window's process, and takes real time over each reading.
"""

import sys
import tempfile
import time
from dataclasses import replace
from pathlib import Path

import numpy as np
import psutil

from benchmarks.desktop import open_window, settle, wait_until
from drivers.signals import Flag
from tests.drivers.stimuli import SMU_MODELS
from tsgui.gui.window import Window
from tsgui.workflows.measuring.acquire import Answer
from tsgui.workflows.measuring.queue import Order, order_protocol, place_orders
from tsgui.workflows.session.protocols import DecayProtocol
from tsgui.workflows.session.recipes import Recipe
from tsgui.workflows.session.session import Session

STEPS, STEP_SECONDS = 1000, 0.02


def run(window: Window, folder: Path, model: str) -> None:
    session = Session.create(folder)
    device = session.devices.add_virtual("wox")[0]
    recipe = Recipe.from_preset("henon", "standard", "wox", "")
    session.use_experiment(replace(recipe, encoding=replace(recipe.encoding, nodes=10)).generate(0))
    [order] = place_orders(session, [Order(device, session.experiment, 0, {0: 1})])
    assert np.array_equal(order.stimulus(0).durations, np.full(STEPS, STEP_SECONDS))
    page = window.show_session(session)
    page.perform("acquire")
    settle(window)
    runner, plot = page.workspace.runner, page.acquire.view.plot
    runner.asked.disconnect()
    runner.asked.connect(lambda _: runner.answer(Answer.GO))
    runner.choose_instrument(f"{model} emulator")
    runner.set_pace(1)

    runner.start()
    instrument = runner.acquisition.instrument
    wait_until(lambda: not instrument.outputs_off)
    began, frames = time.perf_counter(), plot.frames_drawn
    psutil.cpu_percent()
    wait_until(lambda: instrument.outputs_off)
    seconds, frames, busy = time.perf_counter() - began, plot.frames_drawn - frames, psutil.cpu_percent()
    settle(window)
    trace = session.traces.read(session.traces.current(order.key(0)))[0]

    runner.start(order_protocol(session, [device], DecayProtocol(1, 1.0, 1000.0, 0.5, 1.0, 0.0, 1.0)))
    instrument = runner.acquisition.instrument
    wait_until(lambda: not instrument.outputs_off)
    began = time.perf_counter()
    wait_until(lambda: time.perf_counter() - began > 0.5)
    began = time.perf_counter()
    runner.stop()
    wait_until(lambda: instrument.outputs_off)
    print(
        f"{model}: on for {seconds:.3f} s, {100 * (seconds / (STEPS * STEP_SECONDS) - 1):+.2f} % (target 1 %); "
        f"{np.count_nonzero(trace.flags & Flag.LATE)} late; {frames / seconds:.0f} frames/s; machine {busy:.0f} % "
        f"busy, load {psutil.getloadavg()[0]:.1f}; Stop in {time.perf_counter() - began:.3f} s (target 0.5 s)"
    )
    settle(window)
    window.close_session()


def main() -> None:
    with tempfile.TemporaryDirectory() as scratch:
        window = open_window(Path(scratch))
        for model in sys.argv[1:] or SMU_MODELS:
            run(window, Path(scratch, model), model)
        window.close()


if __name__ == "__main__":
    main()
