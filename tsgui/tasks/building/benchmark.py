"""The timing, spans and presets that the one-input benchmarks share with the paper's Mackey-Glass task."""

from dataclasses import replace

from tsgui.science.arrays import FloatArray
from tsgui.science.dataset import Dataset, Standardisation
from tsgui.science.encoding import EncodingSettings
from tsgui.science.features import FeatureSettings
from tsgui.science.problem import TimeSeries
from tsgui.science.settings import Settings
from tsgui.tasks.building.windows import Windows, segment_names
from tsgui.tasks.task import Preset

# All 20 spare frames lead in: a slow device with short frames needs them to forget that it was at rest.
_WINDOWS = Windows(frames=100, stride=80, first_kept=20)
_TRAIN, _TEST = range(80, 800), range(800, 1520)
#: How many frames of input and target a benchmark needs.
FRAMES = _TEST.stop + _WINDOWS.frames - _WINDOWS.stride


def benchmark_dataset(
    inputs: FloatArray,
    target: FloatArray,
    standardisation: Standardisation | None,
    credit: str,
    lead_in: int = _WINDOWS.first_kept,
) -> Dataset:
    """From two flat series. The paper masks the input as it is."""
    windows = replace(_WINDOWS, first_kept=lead_in)
    standardisation = standardisation or Standardisation.identity(1)
    segments = windows.cut(standardisation.apply(inputs[:FRAMES, None]))
    return Dataset(
        segments=segments,
        kept=(windows.kept,) * len(segments),
        problem=TimeSeries(windows.rows(target[:FRAMES, None]), _TRAIN, _TEST),
        names=segment_names(len(segments)),
        standardisation=standardisation,
        credit=credit,
    )


def benchmark_presets(settings: Settings) -> dict[str, Preset]:
    encoding = EncodingSettings(nodes=10, low_volts=2.0, high_volts=2.5)
    paper = Preset(settings, encoding, FeatureSettings(), ridge=0.0, any_masks=True)
    return {"paper": paper, "best": replace(paper, features=FeatureSettings(previous_frames=2), ridge=None)}
