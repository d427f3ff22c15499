"""1,000 steps of 20 ms on each emulated SMU, in real time while the window plots; then Stop in a long step.

    python -m benchmarks.stepping [MODEL...]

The emulator has a process of its own, as an instrument would, and notes when its output goes on and off.
"""

import multiprocessing
import sys
import tempfile
import time
from dataclasses import replace
from multiprocessing.connection import Connection
from pathlib import Path

import numpy as np
import psutil

from benchmarks.desktop import open_window, settle, wait_until
from drivers.registry import look_up, with_model
from drivers.signals import Flag
from tests.drivers.stimuli import SMU_MODELS
from tsgui.gui.window import Window
from tsgui.workflows.measuring.acquire import Answer
from tsgui.workflows.measuring.instruments import remember_connection
from tsgui.workflows.measuring.queue import Order, order_protocol, place_orders
from tsgui.workflows.session.protocols import DecayProtocol
from tsgui.workflows.session.recipes import Recipe
from tsgui.workflows.session.session import Session

STEPS, STEP_SECONDS = 1000, 0.02


def serve(model: str, pipe: Connection) -> None:
    """Sends the resource, and then the time of each switching."""
    choice = look_up(with_model("emulator", model))
    emulator = choice.emulation.build(choice.record.settings())
    emulator.clock.real_time, was_off = True, True
    pipe.send(emulator.start())
    while not pipe.poll(0.005):
        if emulator.outputs_off != was_off:
            was_off = not was_off
            pipe.send(time.perf_counter())


def run(window: Window, folder: Path, model: str, pipe: Connection) -> None:
    def switched() -> float:
        wait_until(pipe.poll)
        return pipe.recv()

    record = look_up(with_model("emulator", model)).record
    remember_connection(record, record.settings(visa_backend="@py"))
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
    runner.choose_instrument(with_model(pipe.recv(), model))

    runner.start()
    began, frames = switched(), plot.frames_drawn
    psutil.cpu_percent()
    seconds, frames, busy = switched() - began, plot.frames_drawn - frames, psutil.cpu_percent()
    settle(window)
    trace = session.traces.read(session.traces.current(order.key(0)))[0]

    runner.start(order_protocol(session, [device], DecayProtocol(1, 1.0, 1000.0, 0.5, 1.0, 0.0, 1.0)))
    began = switched()
    wait_until(lambda: time.perf_counter() - began > 0.5)
    began = time.perf_counter()
    runner.stop()
    stop_seconds, late = switched() - began, np.count_nonzero(trace.flags & Flag.LATE)
    worst = (trace.time - order.stimulus(0).sample_times()).max()
    print(
        f"{model}: on for {seconds:.3f} s, {seconds / (STEPS * STEP_SECONDS) - 1:+.2%} (target 1 %); "
        f"{late} late, the worst reading by {1e3 * worst:.0f} ms; "
        f"{frames / seconds:.0f} frames/s; Stop in {stop_seconds:.3f} s (target 0.5 s); "
        f"machine {busy:.0f} % busy, load {psutil.getloadavg()[0]:.1f}"
    )
    settle(window)
    window.close_session()


def main() -> None:
    with tempfile.TemporaryDirectory() as scratch:
        window = open_window(Path(scratch))
        for model in sys.argv[1:] or SMU_MODELS:
            ours, theirs = multiprocessing.Pipe()
            server = multiprocessing.get_context("spawn").Process(
                target=serve, args=(model, theirs), daemon=True
            )
            server.start()
            run(window, Path(scratch, model), model, ours)
            ours.send("end")
            server.join()
        window.close()


if __name__ == "__main__":
    main()
