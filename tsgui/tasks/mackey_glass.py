"""One-step prediction of the Mackey-Glass series."""

from dataclasses import dataclass

import numpy as np

from tsgui.science.arrays import FloatArray
from tsgui.science.dataset import Dataset, Standardisation
from tsgui.science.encoding import EncodingSettings
from tsgui.science.features import FeatureSettings
from tsgui.science.problem import TimeSeries
from tsgui.science.progress import Progress
from tsgui.science.settings import Settings, setting
from tsgui.tasks.building.windows import Windows, segment_names
from tsgui.tasks.task import Preset, Task

# The paper's delay of 18 is counted back from x(k+1), as in its reference series.
_MACKEY_GLASS_DELAY = 17
_TRANSIENT = 1620
_WINDOWS = Windows(frames=100, stride=80, first_kept=5)
_TRAIN, _TEST = range(80, 800), range(800, 1520)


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
    frames = _TEST.stop + _WINDOWS.frames - _WINDOWS.stride
    series = mackey_glass(_TRANSIENT + frames + settings.horizon)[_TRANSIENT:, None]
    # The paper masks the series as it is.
    standardisation = standardisation or Standardisation.identity(1)
    segments = _WINDOWS.cut(standardisation.apply(series[:frames]))
    return Dataset(
        segments=segments,
        kept=(_WINDOWS.kept,) * len(segments),
        problem=TimeSeries(_WINDOWS.rows(series[settings.horizon :]), _TRAIN, _TEST),
        names=segment_names(len(segments)),
        standardisation=standardisation,
        credit="Generated from the equation of Mackey and Glass, Science 197, 287 (1977).",
    )


_ENCODING = EncodingSettings(nodes=10, low_volts=2.0, high_volts=2.5)

TASK = Task(
    name="mackey-glass",
    label="Mackey-Glass",
    description="Predict the next value of a chaotic series. Needs no files.",
    settings_type=MackeyGlassSettings,
    build=_build,
    presets={
        "paper": Preset(MackeyGlassSettings(), _ENCODING, FeatureSettings(), ridge=0.0),
        "best": Preset(MackeyGlassSettings(), _ENCODING, FeatureSettings(previous_frames=2), ridge=None),
    },
)
