"""Runs and ranges, held against the emulator's limits."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from drivers.b1500.emulator.patterns import Pattern, write_out
from drivers.b1500.ranges import range_warnings, suggest_range
from drivers.b1500.runs import RunPlan
from drivers.signals import Waveform


@st.composite
def waveforms(draw):
    random = np.random.default_rng(draw(st.integers(0, 1000)))
    steps, per_step = draw(st.sampled_from([1, 2, 11, 1020, 1021, 2500])), draw(st.sampled_from([1, 3, 20]))
    lengths = draw(st.lists(st.floats(1e-6, 3.0), min_size=1, max_size=3))
    levels = random.choice(random.uniform(-1, 3, draw(st.sampled_from([1, 2, 5000]))), steps)
    per_step = per_step if steps < 100 else min(per_step, 3)
    return Waveform(levels, random.choice(lengths, steps) * per_step, per_step, draw(st.floats(0.25, 1.0)))


@given(waveforms())
def test_every_run_fits_and_samples_each_level_while_it_is_held(waveform):
    sampled = []
    for run in RunPlan(waveform):
        pattern = Pattern([0.0])
        pattern.add_vectors(run.vector_ticks * 1e-8, run.vector_volts)
        for start, points, interval, average in run.events:
            pattern.add_event(start * 1e-8, points, interval * 1e-8, average * 1e-8)
        played = write_out([(pattern, 1)], force_range=3001)
        opens = np.concatenate([t + dt * np.arange(n) for t, n, dt, _ in played["events"]])
        closes = opens + np.repeat(played["events"][:, 3], played["events"][:, 1].astype(int))
        at_open, at_close = (np.interp(t, played["times"], played["volts"]) for t in (opens, closes))
        np.testing.assert_array_equal(at_open, at_close)
        assert at_open[0] == 0 and played["volts"][-1] == 0
        sampled.append(at_open[1:])
    np.testing.assert_array_equal(np.concatenate(sampled), waveform.sample_volts())


def test_the_data_memory_also_splits_a_waveform():
    plan = RunPlan(Waveform(np.ones(10), np.ones(10), 1_000_000))
    assert [sum(event.points for event in run.events) - 1 for run in plan] == [3e6, 3e6, 3e6, 1e6]


def test_rounding_to_the_grid_is_noticed():
    assert RunPlan(Waveform(np.ones(1), np.full(1, 1.004e-6))).is_rounded
    assert not RunPlan(Waveform(np.ones(1), np.full(1, 20e-6))).is_rounded


@pytest.mark.parametrize(
    ("peak", "step", "expected"),
    [(5e-7, None, 1e-6), (5e-7, 20e-6, 1e-5), (-7e-4, None, 1e-3), (9.5e-4, None, 1e-2), (1.0, None, 1e-2)],
)
def test_suggested_range(peak, step, expected):
    assert suggest_range(peak, step) == expected


@pytest.mark.parametrize(
    ("range_amps", "peak", "warning"),
    [
        (1e-6, 5e-7, "The 1 µA range needs 37 µs to settle, but a step lasts 20 µs. Use the 10 µA range."),
        (1e-4, 9.5e-5, "95 µA is near the full scale of the 100 µA range. Use the 1 mA range."),
        (1e-2, 0.02, "20 mA is beyond the full scale of the 10 mA range."),
    ],
)
def test_range_warnings(range_amps, peak, warning):
    assert range_warnings(range_amps, 20e-6, peak) == [warning]


@given(st.floats(1e-9, 8e-3), st.floats(3e-7, 1.0))
def test_the_suggested_range_draws_no_warning(peak, step):
    assert range_warnings(suggest_range(peak, step), step, peak) == []
