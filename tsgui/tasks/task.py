"""What every task offers."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

from sessions.readers.download import PublicData
from tsgui.science.dataset import Dataset, Standardisation
from tsgui.science.encoding import EncodingSettings
from tsgui.science.errors import InputError
from tsgui.science.features import FeatureSettings
from tsgui.science.plan import DeviceSet
from tsgui.science.progress import Progress, no_progress
from tsgui.science.settings import Settings


@dataclass(frozen=True)
class Preset:
    """Everything that a demo needs. A `ridge` of None is chosen from the training data.

    The default sets are the paper's for a single channel. `noise` is that of the virtual devices.
    """

    settings: Settings
    encoding: EncodingSettings
    features: FeatureSettings
    ridge: float | None
    mode: int = 1
    train: tuple[DeviceSet, ...] = (("9",), ("1",), ("6",))
    test: DeviceSet = ("8",)
    noise: bool = True


@dataclass(frozen=True, eq=False)
class Task:
    """`build` takes the arguments of `load`. `presets` holds "paper" and "best", which each family adapts."""

    name: str
    label: str
    description: str
    settings_type: type[Settings]
    build: Callable[[Any, int, Progress, Standardisation | None], Dataset]
    presets: Mapping[str, Preset]
    download: PublicData | None = None

    def load(
        self,
        settings: Settings,
        seed: int,
        progress: Progress = no_progress,
        standardisation: Standardisation | None = None,
    ) -> Dataset:
        """A given `standardisation` is used in place of fitting one, to deploy a readout on new data."""
        return self.build(settings, seed, progress, standardisation)

    def preset(self, name: str = "paper") -> Preset:
        if name not in self.presets:
            raise InputError(f"The preset must be one of {', '.join(self.presets)}.", "preset")
        return self.presets[name]
