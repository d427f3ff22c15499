"""What every task offers."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from typing import Any

from sessions.readers.download import PublicData
from tsgui.science.dataset import Dataset, Standardisation
from tsgui.science.encoding import EncodingSettings
from tsgui.science.errors import InputError
from tsgui.science.features import FeatureSettings
from tsgui.science.fitting.calibration import USUAL_FRAMES
from tsgui.science.plan import DeviceSet
from tsgui.science.progress import Progress
from tsgui.science.settings import Settings

STANDARD = "standard"
#: The label of each preset, by name.
PRESETS = {STANDARD: "Standard", "best": "Best scores", "paper": "Paper's protocol"}


@dataclass(frozen=True)
class Preset:
    """Everything that a demo needs. A `ridge` of None is chosen from the training data.

    The default sets are the paper's for a single channel. `noise` is that of the virtual devices.
    """

    settings: Settings
    encoding: EncodingSettings
    features: FeatureSettings = field(default_factory=FeatureSettings)
    ridge: float | None = 1e-16
    mode: int = 1
    train: tuple[DeviceSet, ...] = (("9",), ("1",), ("6",))
    test: DeviceSet = ("8",)
    noise: bool = True
    #: The frames, or examples, of the calibration stretch, and whether it is used.
    stretch: int = USUAL_FRAMES
    calibrate: bool = False
    #: Whether a family may choose the nodes and channels that suit its memory.
    any_masks: bool = False


@dataclass(frozen=True, eq=False)
class Task:
    """`presets` holds "paper" and "best", which each family adapts."""

    name: str
    label: str
    description: str
    #: Takes the settings and a seed. A standardisation, if given, is not fitted anew: a readout has its own.
    build: Callable[[Any, int, Progress, Standardisation | None], Dataset]
    presets: Mapping[str, Preset]
    download: PublicData | None = None
    #: What `tsgui demo` takes when no preset is named, if the family has the same.
    demo_preset: str = "paper"
    #: Whether its states are looked up in pulse streams. Its settings then have `bits`, and it plays nothing.
    looks_up: bool = False
    #: Whether it makes data of its own where its `data` is left empty.
    has_own_data: bool = False

    @property
    def settings_type(self) -> type[Settings]:
        return type(self.presets["paper"].settings)

    def preset(self, name: str = "paper") -> Preset:
        """The standard one is the paper's, with calibration."""
        if name not in PRESETS:
            raise InputError(f"The preset must be one of {', '.join(PRESETS)}.", "preset")
        return replace(self.presets.get(name, self.presets["paper"]), calibrate=name != "paper")
