"""The compiled device model against RK4 in a Python loop on small NumPy arrays."""

import time
from concurrent.futures import ThreadPoolExecutor

import numpy as np

from drivers.signals import Waveform
from drivers.virtual import RunningDevice
from tsgui.families import FAMILIES

DEVICE = FAMILIES["tiox"].pool[0].without_noise()
STEP = 20e-6


def python_loop(levels: np.ndarray) -> np.ndarray:
    def slope(state: np.ndarray, volts: float) -> np.ndarray:
        g, g0 = state
        drive = DEVICE.k1 * DEVICE.k3 * g * np.exp(DEVICE.k4 * volts) * (1 - (1 - 2 * g) ** 2)
        slow_drive = DEVICE.k2 * np.exp(volts) * (1 - (10 * (g0 - 0.5)) ** 2)
        return np.array([(g0 - g) / DEVICE.tau + drive, (0.5 - g0) / DEVICE.tau0 + slow_drive])

    state, current = np.array([0.5, 0.5]), np.empty(levels.size)
    for index, volts in enumerate(levels):
        a = slope(state, volts)
        b = slope(state + STEP / 2 * a, volts)
        c = slope(state + STEP / 2 * b, volts)
        state = state + STEP / 6 * (a + 2 * b + 2 * c + slope(state + STEP * c, volts))
        current[index] = DEVICE.k3 * state[0] * np.exp(DEVICE.k4 * volts)
    return current


def best_rate(work, steps: int) -> float:
    def once() -> float:
        started = time.perf_counter()
        work()
        return steps / (time.perf_counter() - started)

    return max(once() for _ in range(7))


def main() -> None:
    levels = np.random.default_rng(0).uniform(2, 2.5, 2_000_000)
    waveform = Waveform(levels, np.full(levels.size, STEP))

    def compiled(_: object = None) -> np.ndarray:
        return RunningDevice(DEVICE).respond(waveform)

    np.testing.assert_allclose(compiled()[:5000], python_loop(levels[:5000]), rtol=1e-9)
    loop, one = best_rate(lambda: python_loop(levels[:5000]), 5000), best_rate(compiled, levels.size)
    with ThreadPoolExecutor(2) as pool:
        two = best_rate(lambda: list(pool.map(compiled, range(2))), 2 * levels.size)
    print(f"Python loop  {loop:12,.0f} steps/s")
    print(f"compiled     {one:12,.0f} steps/s, {one / loop:.0f} times the loop (target 400)")
    print(f"two threads  {two:12,.0f} steps/s, {two / one:.2f} times one")


if __name__ == "__main__":
    main()
