"""Closed-loop forecasting of the Lorenz63 system."""

from dataclasses import dataclass

import numpy as np

from tsgui.science.arrays import FloatArray
from tsgui.science.dataset import Dataset, Standardisation
from tsgui.science.encoding import EncodingSettings
from tsgui.science.problem import TimeSeries
from tsgui.science.progress import Progress
from tsgui.science.settings import Settings, setting
from tsgui.tasks.task import Preset, Task

#: Time between frames of `lorenz`, and the system's largest Lyapunov exponent.
LORENZ_STEP = 0.02
LORENZ_EXPONENT = 0.906
_LORENZ_TRANSIENT = 1000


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


_WARM_UP = 200
# Played but not kept: a device fresh from rest would give the readout a few rows unlike all others.
_LEAD_IN = 20


def _lorenz_rate(point: FloatArray) -> FloatArray:
    x, y, z = point.tolist()
    return np.array([10 * (y - x), x * (28 - z) - y, x * y - 8 / 3 * z])


@dataclass(frozen=True)
class LorenzSettings(Settings):
    train_frames: int = setting(
        1200, "Training frames", "Frames that train the readout.", minimum=100, maximum=100_000
    )
    test_frames: int = setting(
        1000, "Forecast frames", "How long the device runs on its own output.", minimum=10, maximum=100_000
    )


def _build(
    settings: LorenzSettings, seed: int, progress: Progress, standardisation: Standardisation | None
) -> Dataset:
    train = range(settings.train_frames)
    test = range(train.stop + _WARM_UP, train.stop + _WARM_UP + settings.test_frames)
    trajectory = lorenz(_LEAD_IN + test.stop + 1, seed)
    # In its own units, as the paper masks it.
    standardisation = standardisation or Standardisation.identity(3)
    trajectory = standardisation.apply(trajectory)
    split = _LEAD_IN + train.stop
    return Dataset(
        segments=(trajectory[:split], trajectory[split:-1]),
        kept=(range(_LEAD_IN, split), range(test.stop - train.stop)),
        problem=TimeSeries(
            trajectory[_LEAD_IN + 1 :],
            train,
            test,
            lyapunov_frames=1 / (LORENZ_EXPONENT * LORENZ_STEP),
            warm_up=_WARM_UP,
        ),
        names=("Training", "Warm-up and test"),
        standardisation=standardisation,
        credit="Generated from the equations of Lorenz, J. Atmos. Sci. 20, 130 (1963).",
    )


_PAPER = Preset(
    LorenzSettings(), EncodingSettings(nodes=200, low_volts=2.0, high_volts=2.5), mode=2, noise=False
)

TASK = Task(
    name="lorenz",
    label="Lorenz63",
    description="Forecast a chaotic system by feeding the output back as input. Virtual devices only.",
    build=_build,
    # Lambda chosen by one-step error does not lengthen the forecast, so there is no better preset.
    presets={"paper": _PAPER, "best": _PAPER},
)
