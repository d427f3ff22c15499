"""Closed-loop forecasting of the Lorenz63 system."""

from dataclasses import dataclass

from tsgui.science.base import Progress
from tsgui.science.dataset import Dataset, Standardisation
from tsgui.science.encoding import EncodingSettings
from tsgui.science.features import FeatureSettings
from tsgui.science.problem import Series
from tsgui.science.settings import Settings, setting
from tsgui.science.tasks.chaos import LORENZ_EXPONENT, LORENZ_STEP, lorenz
from tsgui.workflows.tasks.task import Preset, Task

_WARM_UP = 200
# Played but not kept: a device fresh from rest would give the readout a few rows unlike all others.
_LEAD_IN = 20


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
        problem=Series(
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
    LorenzSettings(),
    EncodingSettings(nodes=200, low_volts=2.0, high_volts=2.5),
    FeatureSettings(),
    ridge=1e-16,
    mode=2,
    noise=False,
)

TASK = Task(
    name="lorenz",
    label="Lorenz63",
    description="Forecast a chaotic system by feeding the output back as input. Virtual devices only.",
    settings_type=LorenzSettings,
    build=_build,
    # Lambda chosen by one-step error does not lengthen the forecast, so there is no better preset.
    presets={"paper": _PAPER, "best": _PAPER},
)
