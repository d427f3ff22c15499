import numpy as np
import pytest
from scipy.integrate import solve_ivp

from drivers.models.wox import WoxMemristor
from drivers.signals import Waveform
from drivers.virtual import RunningDevice, draw_pool


@pytest.mark.parametrize(("samples", "position"), [(1, 1.0), (1, 0.4), (3, 1.0)])
def test_the_exact_solution_equals_integrating_the_equations(samples, position):
    random = np.random.default_rng(0)
    waveform = Waveform(random.uniform(0, 1.5, 12), random.uniform(0.005, 0.2, 12), samples, position)
    w, expected = 0.0, []
    for v, seconds in zip(waveform.levels, waveform.durations, strict=True):
        path = solve_ivp(
            lambda _, w, v=v: 0.125 * np.sinh(4 * v) * (1 - w) - w / 0.2,
            (0, seconds),
            [w],
            dense_output=True,
            rtol=1e-10,
            atol=1e-12,
        )
        read, w = path.sol((np.arange(samples) + position) * seconds / samples)[0], path.y[0, -1]
        expected += list((1 - read) * 1e-8 * (1 - np.exp(-0.5 * v)) + read * 1e-5 * np.sinh(4 * v))
    measured = RunningDevice(WoxMemristor().without_noise()).respond(waveform)
    np.testing.assert_allclose(measured, expected, rtol=1e-6)


def test_noise_and_spread_have_the_stated_sizes():
    held = Waveform(np.full(3000, 1.2), np.ones(3000))
    current = RunningDevice(WoxMemristor()).respond(held)[5:]
    assert current.std() / current.mean() == pytest.approx(0.005, rel=0.1)
    pool = draw_pool([WoxMemristor()], 2000, 0.2, seed=0)
    for names, spread in (("growth tau alpha gamma", 0.2), ("eta delta", 0.02), ("beta", 0)):
        for name in names.split():
            assert np.log([getattr(each, name) for each in pool]).std() == pytest.approx(spread, 0.1, 1e-9)
