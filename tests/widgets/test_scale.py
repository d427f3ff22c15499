import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from widgets.quantity import parse_quantity
from widgets.scale import Scale


def test_the_prefix_goes_in_the_title():
    ticks = Scale("Current", "A").ticks((0, 2.1e-4), 5)
    assert (ticks.title, ticks.texts) == ("Current (µA)", ["0", "50", "100", "150", "200"])


def test_a_low_plot_has_more_than_one_tick():
    assert Scale().ticks((-19, 46), 3).texts == ["0", "20", "40"]


def test_log_ticks_carry_their_own_prefix():
    assert Scale("I", "A", log=True).ticks((-8.2, -5.9), 4).texts == ["10 nA", "100 nA", "1 µA"]


@given(st.floats(-1, 1), st.floats(1e-4, 10), st.integers(-14, 9), st.integers(3, 12))
def test_each_label_states_the_value_at_its_tick(start, length, power, most):
    low, high = start * 10.0**power, (start + length) * 10.0**power
    ticks = Scale("U", "V").ticks((low, high), most)
    unit = ticks.title.removeprefix("U (").removesuffix(")")
    stated = [parse_quantity(f"{text} {unit}", "V") for text in ticks.texts]
    assert 2 <= len(stated) <= most + 1
    np.testing.assert_allclose(stated, ticks.positions, rtol=0, atol=1e-6 * (high - low))


@pytest.mark.parametrize("values", [[], [np.nan], [0, 0], [3e-9, 3e-9], [1, np.inf, -1e300]])
@pytest.mark.parametrize("log", [False, True])
def test_any_data_gives_a_usable_span(values, log):
    scale = Scale(log=log)
    low, high = scale.home([scale.positions(values)], 0.05)
    assert -1e9 < low < high < 1e9
