import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.optimize import curve_fit

from tsgui.science.errors import InputError
from tsgui.science.responses import current_at, decay_reads, fit_decay, loop_area, pulse_rises


@given(st.sampled_from([1e-6, 1e-3, 1, 120]), st.sampled_from([1e-9, -1e-6, 1e-3]), st.integers(0, 99))
def test_the_decay_fit_is_the_least_squares_one_at_any_scale(tau, amps, seed):
    t = np.linspace(0.2, 6, 50)
    y = 3 + np.exp(-t) + np.random.default_rng(seed).normal(0, 0.02, t.size)
    (_, _, expected), _ = curve_fit(lambda t, a, b, c: a + b * np.exp(-t / c), t, y, (3, 1, 1))
    fit = fit_decay(1000 * tau + t * tau, y * amps)
    assert fit.fault is None
    assert fit.tau == pytest.approx(expected * tau, rel=1e-3)
    np.testing.assert_allclose(fit.at(1000 * tau + t * tau), y * amps, rtol=0.05)


@pytest.mark.parametrize(
    ("current", "cause"),
    [
        (np.random.default_rng(1).normal(size=60), "explains only"),
        (np.linspace(2, 1, 60), "end long before"),
        (np.r_[5.0, np.ones(59)], "faster than the reads"),
    ],
)
def test_a_poor_fit_is_flagged(current, cause):
    assert cause in fit_decay(np.arange(60.0), current).fault


def test_a_constant_or_short_decay_is_refused():
    with pytest.raises(InputError, match="does not change"):
        fit_decay(np.arange(9.0), np.ones(9))
    with pytest.raises(InputError, match="at least 6"):
        fit_decay(np.arange(3.0), np.arange(3.0))


@pytest.mark.parametrize("sign", [1, -1])
def test_pulses_are_found_through_noise_edges_and_overshoot(sign):
    pulse = [0.5] * 10 + [1.2, 2.2, 3.25] + [3.0] * 20 + [1.9]
    voltage = sign * (np.array(pulse * 3) + np.random.default_rng(0).normal(0, 0.005, 102))
    assert pulse_rises(voltage, np.ones(102)) == [(13, 32), (47, 66), (81, 100)]


def test_a_flat_voltage_has_no_pulse():
    with pytest.raises(InputError, match="no pulse"):
        pulse_rises(np.full(50, 2.0), np.ones(50))


def test_reads_are_the_ends_of_read_pulses_or_a_whole_steady_level():
    pulsed = np.array([3.0] * 5 + [0.5, 0.5, 2, 2] * 8)
    reads, write_end = decay_reads(np.arange(pulsed.size, dtype=float), pulsed)
    assert (reads.tolist(), write_end) == (list(range(8, 37, 4)), 4)
    steady = np.array([0.1] * 3 + [2.0] * 5 + [1.0] + [0.1] * 60 + [0.0] * 2)
    assert decay_reads(np.arange(steady.size, dtype=float), steady)[0].tolist() == list(range(9, 69))


def test_loop_figures_of_a_figure_of_eight():
    angle = np.linspace(0, 2 * np.pi, 4001)
    voltage, current = np.sin(angle), np.sin(2 * angle)
    assert loop_area(voltage, current) == pytest.approx(8 / 3, rel=1e-4)
    assert current_at(voltage, current, 0.6) == pytest.approx(0.96, rel=1e-4)
    assert current_at(voltage * 0.99996, voltage, 1.0) == pytest.approx(1, rel=1e-3)
    assert np.isnan(current_at(voltage, current, 1.5))
