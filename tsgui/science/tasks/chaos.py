"""The two chaotic benchmarks."""

import numpy as np

from tsgui.science.base import FloatArray

#: Time between frames of `lorenz`, and the system's largest Lyapunov exponent.
LORENZ_STEP = 0.02
LORENZ_EXPONENT = 0.906

# The paper's delay of 18 is counted back from x(k+1), as in its reference series.
_MACKEY_GLASS_DELAY = 17
_LORENZ_TRANSIENT = 1000


def mackey_glass(count: int) -> FloatArray:
    """x(k+1) = x(k) - 0.1 x(k) + 0.2 x(k-17) / (1 + x(k-17)^10), from a history of 0.01."""
    values = [0.01] * (_MACKEY_GLASS_DELAY + 1)
    for _ in range(count):
        delayed = values[-1 - _MACKEY_GLASS_DELAY]
        values.append(values[-1] + (-0.1 * values[-1] + 0.2 * delayed / (1 + delayed**10)))
    return np.array(values[_MACKEY_GLASS_DELAY + 1 :])


def lorenz(count: int, seed: int) -> FloatArray:
    """(frame, 3) on the Lorenz63 attractor (10, 28, 8/3) by RK4, from a start that the seed picks."""
    point = np.random.default_rng(seed).normal(1.0, 1.0, 3)
    points = np.empty((_LORENZ_TRANSIENT + count, 3))
    for index in range(len(points)):
        k1 = _lorenz_rate(point)
        k2 = _lorenz_rate(point + LORENZ_STEP / 2 * k1)
        k3 = _lorenz_rate(point + LORENZ_STEP / 2 * k2)
        k4 = _lorenz_rate(point + LORENZ_STEP * k3)
        points[index] = point = point + LORENZ_STEP / 6 * (k1 + 2 * k2 + 2 * k3 + k4)
    return points[_LORENZ_TRANSIENT:]


def _lorenz_rate(point: FloatArray) -> FloatArray:
    x, y, z = point.tolist()
    return np.array([10 * (y - x), x * (28 - z) - y, x * y - 8 / 3 * z])
