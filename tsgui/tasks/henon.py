"""One-step prediction of the Hénon map, which needs both a square and the frame before."""

import numpy as np

from tsgui.science.arrays import FloatArray
from tsgui.science.dataset import Dataset, Standardisation
from tsgui.science.progress import Progress
from tsgui.science.settings import Settings
from tsgui.tasks.building.benchmark import FRAMES, benchmark_dataset, benchmark_presets
from tsgui.tasks.task import STANDARD, Task

_TRANSIENT = 100


def henon(count: int, seed: int) -> FloatArray:
    """x(k+1) = 1 - 1.4 x(k)^2 + 0.3 x(k-1), on its attractor, from a start that the seed picks."""
    values = np.random.default_rng(seed).uniform(0, 0.1, 2).tolist()
    while len(values) < _TRANSIENT + count:
        # Plain products, which round alike on every machine: chaos would blow up the last bit.
        values.append(1 - 1.4 * values[-1] * values[-1] + 0.3 * values[-2])
    return np.array(values[_TRANSIENT:])


def _build(
    settings: Settings, seed: int, progress: Progress, standardisation: Standardisation | None
) -> Dataset:
    series = henon(FRAMES + 1, seed)
    credit = "Generated from the map of Hénon, Commun. Math. Phys. 50, 69 (1976)."
    return benchmark_dataset(series, series[1:], standardisation, credit)


TASK = Task(
    name="henon",
    label="Hénon map",
    description="Predict a chaotic map that needs both nonlinearity and memory. Needs no files.",
    build=_build,
    presets=benchmark_presets(Settings()),
    demo_preset=STANDARD,
)
