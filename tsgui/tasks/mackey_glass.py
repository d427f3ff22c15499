"""One-step prediction of the Mackey-Glass series."""

from dataclasses import dataclass

import numpy as np

from tsgui.science.arrays import FloatArray
from tsgui.science.dataset import Dataset, Standardisation
from tsgui.science.progress import Progress
from tsgui.science.settings import Settings, setting
from tsgui.tasks.building.benchmark import FRAMES, benchmark_dataset, benchmark_presets
from tsgui.tasks.task import Task

# The paper's delay of 18 is counted back from x(k+1), as in its reference series.
_MACKEY_GLASS_DELAY = 17
_TRANSIENT = 1620
_PAPERS_LEAD_IN = 5


def mackey_glass(count: int) -> FloatArray:
    """x(k+1) = x(k) - 0.1 x(k) + 0.2 x(k-17) / (1 + x(k-17)^10), from a history of 0.01."""
    values = [0.01] * (_MACKEY_GLASS_DELAY + 1)
    for _ in range(count):
        delayed = values[-1 - _MACKEY_GLASS_DELAY]
        values.append(values[-1] + (-0.1 * values[-1] + 0.2 * delayed / (1 + delayed**10)))
    return np.array(values[_MACKEY_GLASS_DELAY + 1 :])


@dataclass(frozen=True)
class MackeyGlassSettings(Settings):
    horizon: int = setting(1, "Horizon", "How many frames ahead to predict.", minimum=1, maximum=500)


def _build(
    settings: MackeyGlassSettings, seed: int, progress: Progress, standardisation: Standardisation | None
) -> Dataset:
    series = mackey_glass(_TRANSIENT + FRAMES + settings.horizon)[_TRANSIENT:]
    credit = "Generated from the equation of Mackey and Glass, Science 197, 287 (1977)."
    return benchmark_dataset(series, series[settings.horizon :], standardisation, credit, _PAPERS_LEAD_IN)


TASK = Task(
    name="mackey-glass",
    label="Mackey-Glass",
    description="Predict the next value of a chaotic series. Needs no files.",
    build=_build,
    presets=benchmark_presets(MackeyGlassSettings()),
)
