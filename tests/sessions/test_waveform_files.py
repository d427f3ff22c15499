import io
import re

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from drivers.signals import Waveform
from sessions.waveform_files import (
    ground_channel_text,
    measurement_event_text,
    pattern_editor_text,
    safe_file_name,
    two_column_text,
)


def steps(count, samples=20, position=1.0):
    return Waveform(np.linspace(2, 2.5, count), np.full(count, 20e-6), samples, position)


@given(st.lists(st.tuples(st.floats(-5, 5), st.floats(1e-7, 10)), min_size=1, max_size=30))
def test_the_file_plays_the_waveform_from_and_to_zero(pairs):
    waveform = Waveform(*np.array(pairs).T, sample_position=0.5)
    time, volts = np.loadtxt(io.StringIO(two_column_text(waveform)), delimiter=",").T
    assert (time.size, time[0], volts[0], volts[-1]) == (2 * len(pairs) + 2, 0, 0, 0)
    assert np.diff(time).min() > 0.9e-8
    np.testing.assert_array_equal(np.interp(waveform.sample_times(), time, volts), waveform.levels)


def test_pattern_editor_tables():
    assert pattern_editor_text(steps(2)) == (
        "0\t0.0\r\n0.0000001\t2.0\r\n0.00002\t2.0\r\n0.0000201\t2.5\r\n0.00004\t2.5\r\n0.0000401\t0.0\r\n"
    )
    assert ground_channel_text(steps(2)) == "0\t0.0\r\n0.0000401\t0.0\r\n"
    assert measurement_event_text(steps(1000)) == "0.00000075\t20000\t0.000001\t0.00000025\t0\t0\r\n"


@pytest.mark.parametrize(
    "waveform", [steps(5, 1, 0.8), Waveform(np.ones(3), np.array([2e-4, 3e-4, 3e-4]), 10)]
)
def test_each_averaging_window_ends_at_a_sample_time(waveform):
    events = np.loadtxt(io.StringIO(measurement_event_text(waveform)), ndmin=2)
    ends = [start + average + gap * np.arange(points) for start, points, gap, average, _, _ in events]
    np.testing.assert_allclose(np.concatenate(ends), waveform.sample_times())


@pytest.mark.parametrize(
    ("write", "waveform", "message"),
    [
        (pattern_editor_text, steps(1024), "holds 1,023"),
        (measurement_event_text, steps(1001), "20,001"),
        (measurement_event_text, steps(10, 3), "multiple of 10 ns"),
        (two_column_text, Waveform(np.ones(1), np.array([1e-8])), "20 ns"),
        (two_column_text, Waveform(np.array([np.nan]), np.ones(1)), "finite"),
    ],
)
def test_what_the_instrument_cannot_play_is_refused(write, waveform, message):
    with pytest.raises(ValueError, match=message):
        write(waveform)


@pytest.mark.parametrize("text", ["5um_4u", "8", "器件 3", "dev-1.2", "devA"])
def test_plain_names_stay(text):
    assert safe_file_name(text) == text


def test_awkward_names_stay_apart_whatever_the_case():
    texts = [
        "<b>7u</b>",
        "a/b",
        "A/b",
        "a\\b",
        "a_b",
        "CON",
        "con.txt",
        "=1+1",
        "..",
        "",
        "x" * 300,
        "x" * 301,
    ]
    names = [safe_file_name(text) for text in texts]
    assert len({name.casefold() for name in names}) == len(texts)
    assert not any(name.upper().startswith("CON") for name in names)


@given(st.text(max_size=200))
def test_any_name_is_harmless(text):
    name = safe_file_name(text)
    assert 0 < len(name.encode()) < 100
    assert not re.search(r'[<>:"/\\|?*\x00-\x1f]|^[-=+@. ]|[. ]$', name)
    assert name == text or safe_file_name(name) != name
