import numpy as np
import pytest

from tsgui.science.progress import no_progress
from tsgui.tasks import TASKS


def series(name, seed=0):
    dataset = TASKS[name].build(TASKS[name].preset().settings, seed, no_progress, None)
    return dataset.inputs[:, 0], dataset.problem.target[:, 0]


def test_henon_predicts_the_next_point_of_its_map():
    x, target = series("henon")
    np.testing.assert_allclose(target[1:], 1 - 1.4 * x[1:] ** 2 + 0.3 * x[:-1], atol=1e-12)
    assert np.array_equal(target[:-1], x[1:]) and 0.6 < x.std() < 0.8


def test_narma2_follows_its_equation():
    u, after = series("narma2")
    y, before = after[1:-1], after[:-2]
    np.testing.assert_allclose(after[2:], 0.4 * y + 0.4 * y * before + 0.6 * u[2:] ** 3 + 0.1)
    assert 0 <= u.min() < 0.01 and 0.49 < u.max() <= 0.5


@pytest.mark.parametrize("seed", range(40))
def test_narma10_follows_its_equation_and_never_runs_away(seed):
    u, after = series("narma10", seed)
    y, sums = after[9:-1], np.convolve(after[:-1], np.ones(10), "valid")
    np.testing.assert_allclose(after[10:], 0.3 * y + 0.05 * y * sums + 1.5 * u[1:-9] * u[10:] + 0.1)
    assert after.max() < 1.5
