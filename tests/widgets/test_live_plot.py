import csv
import threading
import tracemalloc

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from PySide6.QtCore import QTimer

from widgets.envelope import envelope
from widgets.live_buffer import LiveBuffer
from widgets.live_plot import LivePlot


@pytest.fixture
def plot(qtbot):
    plot = LivePlot()
    qtbot.addWidget(plot)
    plot.resize(800, 400)
    plot.show()
    return plot


def feed(buffer, time, current=None, nodes=False):
    time = np.asarray(time, dtype=float)
    current = np.zeros(len(time)) if current is None else current
    buffer.append(time, np.ones(len(time)), current, np.full(len(time), nodes))


@given(st.integers(0, 2**32), st.integers(1, 5000), st.integers(1, 100), st.floats(-1e3, 1e3))
def test_an_envelope_keeps_each_extreme_within_a_column_of_its_place(seed, count, columns, start):
    random = np.random.default_rng(seed)
    x, y = start + random.exponential(size=count).cumsum(), random.normal(size=count)
    y[1::7] = np.nan
    reduced_x, reduced_y = envelope(x, y, columns)
    assert len(reduced_x) <= 4 * columns + 4
    for pick in (np.nanargmin, np.nanargmax):
        assert reduced_y[pick(reduced_y)] == y[pick(y)]
        assert 0 <= x[pick(y)] - reduced_x[pick(reduced_y)] <= np.ptp(x) / columns


def test_segments_lie_end_to_end_and_parts_of_one_continue():
    buffer = LiveBuffer()
    buffer.begin("a", "red")
    for time in ([0, 1], [2, 3], [0, 1]):
        feed(buffer, time)
    buffer.begin("b", "blue")
    feed(buffer, [2, 4])
    stretches = buffer.view(buffer.span(None), 100, 100)
    assert {each.label: each.time.tolist() for each in stretches} == {"a": [0, 1, 2, 3, 4, 5], "b": [7, 9]}


def test_nodes_are_marked_only_while_few_are_in_view():
    buffer = LiveBuffer()
    feed(buffer, np.arange(1000), nodes=True)
    assert [len(buffer.view((0, stop), 500, 100)[0].node_time) for stop in (49.5, 999)] == [51, 0]


def test_a_long_run_keeps_every_spike_in_fixed_memory():
    buffer, time = LiveBuffer(), np.arange(100_000.0)
    tracemalloc.start()
    for segment in range(1, 51):
        feed(buffer, time, np.where(time == 777, segment, 0))
    held, _ = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    (whole,) = buffer.view(buffer.span(None), 500, 0)
    spikes = whole.signals[1] > 0
    assert held < 1e6
    assert whole.signals[1, spikes].tolist() == list(range(1, 51))
    np.testing.assert_allclose(whole.time[spikes], 777 + 1e5 * np.arange(50), atol=5e6 / 500)


def test_draws_what_a_worker_pushes_then_rests_and_wakes_again(qtbot, plot):
    current = np.zeros(50_000)
    for frames, spike in enumerate((1e-3, 2e-3)):
        current[123] = spike
        worker = threading.Thread(target=plot.push, args=(np.arange(50_000) * 1e-6, current, current))
        worker.start()
        worker.join()
        qtbot.waitUntil(lambda frames=frames: plot.frames_drawn > frames)
        assert plot.drawn_current().max() == spike
        assert len(plot.drawn_current()) < 4000
        qtbot.waitUntil(lambda: not any(timer.isActive() for timer in plot.findChildren(QTimer)))


def test_whole_run_export_and_clear(qtbot, plot, tmp_path):
    plot.set_stamp("Simulated")
    plot.begin("=1+1", "#0072b2")
    plot.push([0, 1], [2, 2.5], [1e-6, np.nan], [False, True])
    plot.set_whole_run(True)
    assert plot.export_csv(tmp_path / "live.csv")
    with (tmp_path / "live.csv").open(encoding="utf-8-sig", newline="") as file:
        assert list(csv.reader(file))[1:] == [
            ["'=1+1", "0.0", "2.0", "1e-06", "sample", "Simulated"],
            ["'=1+1", "1.0", "2.5", "", "sample", "Simulated"],
        ]
    plot.clear()
    assert len(plot.drawn_current()) == 0
