"""What every task offers."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from typing import Any

from sessions.readers.download import PublicData
from tsgui.science.dataset import Dataset, Standardisation
from tsgui.science.encoding import EncodingSettings
from tsgui.science.errors import InputError
from tsgui.science.features import FeatureSettings
from tsgui.science.plan import DeviceSet
from tsgui.science.progress import Progress, no_progress
from tsgui.science.settings import Settings

# The NbOx devices carry about a thousandth of the TiOx current, and lambda is in amperes squared.
_NBOX_RIDGE_FACTOR = 1e-6


@dataclass(frozen=True)
class Preset:
    """Everything that a demo needs. A `ridge` of None is chosen from the training data.

    The default sets are the paper's for a single TiOx channel. `noise` is that of the virtual devices.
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
    """`build` takes the arguments of `load`. `presets` holds "paper" and "best" for TiOx devices."""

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

    def preset(self, name: str = "paper", family: str = "tiox") -> Preset:
        if name not in self.presets:
            raise InputError(f"The preset must be one of {', '.join(self.presets)}.", "preset")
        if family not in ("tiox", "nbox"):
            raise InputError("The family must be one of tiox, nbox.", "family")
        return self.presets[name] if family == "tiox" else _on_nbox(self.presets[name])


def _on_nbox(preset: Preset) -> Preset:
    """One channel, as in the paper, tested on a device inside the range of the other three."""
    return replace(
        preset,
        encoding=replace(preset.encoding, channels=1),
        ridge=None if preset.ridge is None else preset.ridge * _NBOX_RIDGE_FACTOR,
        train=(("1",), ("2",), ("3",)),
        test=("4",),
    )
