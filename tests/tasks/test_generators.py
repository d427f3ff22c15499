import numpy as np
from hypothesis import given
from hypothesis import strategies as st
from scipy.integrate import solve_ivp

from tsgui.tasks.building.windows import Windows
from tsgui.tasks.lorenz import LORENZ_STEP, lorenz
from tsgui.tasks.mackey_glass import mackey_glass


def test_mackey_glass_obeys_its_equation():
    x = mackey_glass(500)
    np.testing.assert_allclose(x[18:], 0.9 * x[17:-1] + 0.2 * x[:-18] / (1 + x[:-18] ** 10))
    assert 0.3 < x[300:].min() < 0.5 < 1.2 < x[300:].max() < 1.4


def test_lorenz_follows_an_independent_solver():
    def rate(_, p):
        return [10 * (p[1] - p[0]), p[0] * (28 - p[2]) - p[1], p[0] * p[1] - 8 / 3 * p[2]]

    points, times = lorenz(26, seed=1), np.arange(26) * LORENZ_STEP
    solved = solve_ivp(rate, (0, times[-1]), points[0], t_eval=times, rtol=1e-10, atol=1e-10)
    np.testing.assert_allclose(points, solved.y.T, atol=0.02)


def test_the_seed_picks_the_lorenz_trajectory():
    np.testing.assert_array_equal(lorenz(5, 1), lorenz(5, 1))
    assert np.abs(lorenz(200, 1) - lorenz(200, 2)).max() > 5


@given(st.integers(1, 9), st.integers(0, 4), st.integers(0, 4), st.integers(17, 60))
def test_kept_frames_join_up(stride, before, after, length):
    windows, series = Windows(before + stride + after, stride, before), np.arange(length)
    kept = np.concatenate([segment[windows.kept] for segment in windows.cut(series)])
    assert kept.tolist() == windows.rows(series).tolist() == list(range(before, before + len(kept)))
    assert 0 <= length - before - after - len(kept) < stride
