"""NARMA2 and NARMA10: following a nonlinear system with memory, driven by random input."""

from collections.abc import Callable

import numpy as np

from tsgui.science.arrays import FloatArray
from tsgui.science.dataset import Dataset, Standardisation
from tsgui.science.progress import Progress
from tsgui.science.settings import Settings
from tsgui.tasks.building.benchmark import FRAMES, benchmark_dataset, benchmark_presets
from tsgui.tasks.task import STANDARD, Task

_TRANSIENT = 100
#: Gives y(k+1) from the last ten outputs and inputs, the newest last.
Rule = Callable[[list[float], list[float]], float]


def second_order(y: list[float], u: list[float]) -> float:
    return 0.4 * y[-1] + 0.4 * y[-1] * y[-2] + 0.6 * u[-1] ** 3 + 0.1


def tenth_order(y: list[float], u: list[float]) -> float:
    return 0.3 * y[-1] + 0.05 * y[-1] * sum(y) + 1.5 * u[0] * u[-1] + 0.1


def narma(rule: Rule, count: int, seed: int) -> tuple[FloatArray, FloatArray]:
    """u(k), even on 0 to 0.5, and y(k+1)."""
    random = np.random.default_rng(seed)
    while True:
        inputs, outputs = random.uniform(0, 0.5, _TRANSIENT + count).tolist(), [0.0] * 10
        for frame in range(10, len(inputs)):
            outputs.append(rule(outputs[-10:], inputs[frame - 9 : frame + 1]))
        # A few draws make the tenth-order system run away; then the input is drawn again.
        if max(outputs) < 1.5:
            return np.array(inputs[_TRANSIENT:]), np.array(outputs[_TRANSIENT:])


def _task(order: int, rule: Rule, remark: str) -> Task:
    def build(settings: Settings, seed: int, progress: Progress, scaling: Standardisation | None) -> Dataset:
        credit = "Generated from the equation of Atiya and Parlos, IEEE Trans. Neural Netw. 11, 697 (2000)."
        return benchmark_dataset(*narma(rule, FRAMES, seed), scaling, credit)

    return Task(
        name=f"narma{order}",
        label=f"NARMA{order}",
        description=f"Follow a nonlinear system driven by random input. {remark} Needs no files.",
        build=build,
        presets=benchmark_presets(Settings()),
        demo_preset=STANDARD,
    )


NARMA2 = _task(2, second_order, "It also gives each device's memory curve.")
NARMA10 = _task(10, tenth_order, "It needs ten frames of memory, which few devices have.")
