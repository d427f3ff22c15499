import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.optimize import curve_fit

from tsgui.science.decays import fit_decay, fit_double, fit_stretched
from tsgui.science.errors import InputError

T = np.linspace(0.05, 12, 300)


def noisy(values, seed=0):
    return values + np.random.default_rng(seed).normal(0, 0.003, values.size)


@given(st.sampled_from([1e-6, 1e-3, 1, 120]), st.sampled_from([1e-9, -1e-6, 1e-3]), st.integers(0, 99))
def test_the_decay_fit_is_the_least_squares_one_at_any_scale(tau, amps, seed):
    t = np.linspace(0.2, 6, 50)
    y = 3 + np.exp(-t) + np.random.default_rng(seed).normal(0, 0.02, t.size)
    (_, _, expected), _ = curve_fit(lambda t, a, b, c: a + b * np.exp(-t / c), t, y, (3, 1, 1))
    fit = fit_decay(1000 * tau + t * tau, y * amps)
    assert fit.fault is None
    assert fit.figures["tau"] == pytest.approx(expected * tau, rel=1e-3)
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


@pytest.mark.parametrize(("seconds", "amps"), [(1e-6, -1e-9), (40, 1e-3)])
def test_the_stretched_fit_is_the_least_squares_one_from_the_end_of_the_write(seconds, amps):
    def model(t, floor, size, tau, beta):
        return floor + size * np.exp(-((t / tau) ** beta))

    y = noisy(model(T, 2, 1, 1.3, 0.55))
    (_, _, tau, beta), _ = curve_fit(model, T, y, (2, 1, 1.3, 0.55))
    fit = fit_stretched((7 + T) * seconds, y * amps, 7 * seconds)
    assert fit.figures == pytest.approx({"tau_stretched": tau * seconds, "beta": beta}, rel=1e-3)
    assert not fit.fault and not fit.misses_shape and fit_decay(T, y).misses_shape


@pytest.mark.parametrize("seed", range(5))
def test_the_double_fit_is_the_least_squares_one(seed):
    def model(t, floor, first, second, fast, slow):
        return floor + first * np.exp(-(t - T[0]) / fast) + second * np.exp(-(t - T[0]) / slow)

    true = (2, 0.3 + 0.1 * seed, 0.5, 0.1 + 0.05 * seed, 3)
    y = noisy(model(T, *true), seed)
    (_, first, second, fast, slow), _ = curve_fit(model, T, y, true)
    fit = fit_double(T, y)
    assert list(fit.figures.values()) == pytest.approx([fast, slow, first / (first + second)], rel=1e-3)
    assert not fit.fault


@pytest.mark.parametrize("seed", range(10))
def test_one_exponential_asks_for_no_other_model_and_is_not_split_in_two(seed):
    y = 1 + np.exp(-T / 2) + np.random.default_rng(seed).normal(0, 0.05, T.size)
    assert not fit_decay(T, y).misses_shape and fit_double(T, y).fault


@pytest.mark.parametrize("reads", [12, 80, 50_000])
@pytest.mark.parametrize("tau", [0.02, 0.3, 2.0])
def test_tau_is_the_optimum_that_scipy_finds(reads, tau):
    time = np.linspace(0, 1, reads) ** 2
    current = 3 + 2 * np.exp(-time / tau) + np.random.default_rng(reads).normal(0, 0.01, reads)
    expected, _ = curve_fit(
        lambda t, a, b, c: a + b * np.exp(-t / c), time, current, (3, 2, tau), ftol=1e-14, xtol=1e-14
    )
    assert fit_decay(time, current).figures["tau"] == pytest.approx(expected[2], rel=1e-4)
