"""A task with one input and one output, which can also run on its own output."""

from dataclasses import dataclass

import numpy as np

from tsgui.science.dataset import Dataset, Standardisation
from tsgui.science.encoding import EncodingSettings
from tsgui.science.features import FeatureSettings
from tsgui.science.problem import TimeSeries
from tsgui.science.settings import Settings, setting
from tsgui.tasks import Preset, Task


@dataclass(frozen=True)
class ToySettings(Settings):
    forecast: bool = setting(False, "Forecast", "Feed the output back.")


def build(settings, seed, progress, standardisation):
    wave = np.sin(0.3 * np.arange(321))[:, None]
    loop = {"lyapunov_frames": 20.0, "warm_up": 20} if settings.forecast else {}
    return Dataset(
        segments=(wave[:-1],),
        kept=(range(20, 320),),
        problem=TimeSeries(wave[21:], range(180), range(200, 300), **loop),
        names=("Sine",),
        standardisation=Standardisation.identity(1),
    )


PRESET = Preset(ToySettings(), EncodingSettings(nodes=6), FeatureSettings(), ridge=None)
TOY_TASK = Task("sine", "Toy sine", "Predict a sine.", build, {"paper": PRESET})
