"""All the settings that make a waveform and train on it. Named ones are kept for other sessions."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, Self

import numpy as np

from drivers.errors import UnsafeVoltageError
from drivers.families import Family
from tsgui.families import family_record
from tsgui.science.encoding import TUNED, EncodingSettings
from tsgui.science.errors import InputError
from tsgui.science.features import FeatureSettings
from tsgui.science.progress import Progress, no_progress
from tsgui.science.settings import Settings, setting
from tsgui.tasks import TASKS
from tsgui.workflows import preferences
from tsgui.workflows.session.choices import TrainingSettings
from tsgui.workflows.session.devices import UNSPECIFIED
from tsgui.workflows.session.experiment import Experiment, generate_experiment
from tsgui.workflows.session.session import Session

_NAMED = "named recipes"


@dataclass(frozen=True)
class WaveformOptions(Settings):
    noise: bool = setting(True, "Noise in virtual devices", "Real devices bring their own.")
    mask_file: str = setting(
        "",
        "Your own masks (optional)",
        "A table with a row per node, and a column per input of each channel. Left empty, masks are drawn.",
        editor="file",
    )


@dataclass(frozen=True)
class Recipe:
    task: str
    settings: Settings
    encoding: EncodingSettings
    options: WaveformOptions
    training: TrainingSettings
    features: FeatureSettings
    #: Tuned masks as (channel, node, input), since no seed gives them again.
    masks: list[Any] | None = None

    @classmethod
    def from_preset(cls, task: str, name: str, family: Family | str, data: str = "") -> Self:
        preset = family_record(family).adapt(TASKS[task].preset(name))
        settings = type(preset.settings).from_json(preset.settings.to_json() | {"data": data})
        training = TrainingSettings.of_preset(preset)
        return cls(task, settings, preset.encoding, WaveformOptions(preset.noise), training, preset.features)

    @classmethod
    def in_use(cls, session: Session) -> Self | None:
        experiment = session.experiment
        if experiment is None:
            return None
        settings = TASKS[experiment.task].settings_type.from_json(experiment.task_settings)
        options = WaveformOptions(experiment.noise, experiment.mask_file)
        return cls(
            experiment.task,
            settings,
            experiment.encoding.settings,
            options,
            session.choices.training,
            session.choices.features,
            experiment.encoding.masks.tolist() if experiment.encoding.settings.mask_values == TUNED else None,
        )

    def makes_same_waveform(self, other: "Recipe") -> bool:
        if TASKS[self.task].looks_up:
            return (self.task, self.settings) == (other.task, other.settings)
        return replace(self, training=other.training, features=other.features) == other

    def generate(self, seed: int, progress: Progress = no_progress) -> Experiment:
        mask_file = Path(self.options.mask_file) if self.options.mask_file else None
        return generate_experiment(
            self.task,
            self.settings,
            self.encoding,
            seed,
            noise=self.options.noise,
            mask_file=mask_file,
            tuned_masks=np.array(self.masks) if self.masks else None,
            progress=progress,
        )

    def to_json(self) -> dict[str, Any]:
        return {
            name: part.to_json() if isinstance(part, Settings) else part for name, part in vars(self).items()
        }

    @classmethod
    def from_json(cls, stored: Mapping[str, Any]) -> Self:
        return cls(
            stored["task"],
            TASKS[stored["task"]].settings_type.from_json(stored["settings"]),
            EncodingSettings.from_json(stored["encoding"]),
            WaveformOptions.from_json(stored["options"]),
            TrainingSettings.from_json(stored["training"]),
            FeatureSettings.from_json(stored["features"]),
            stored.get("masks"),
        )


def check_window(session: Session, encoding: EncodingSettings) -> None:
    """Refuse a window that no device of the session could take."""
    refusals = []
    families = {device.family for device in session.devices} - {UNSPECIFIED.name}
    for family in families:
        try:
            session.devices.families[family].check(encoding.low_volts, encoding.high_volts)
        except UnsafeVoltageError as error:
            refusals.append(str(error))
    if families and len(refusals) == len(families):
        raise InputError(refusals[0], "high_volts")


def named_recipes() -> dict[str, Any]:
    """As JSON, by name."""
    return preferences.recall(_NAMED, {})


def name_recipe(name: str, recipe: Recipe | None) -> None:
    """None forgets the name."""
    others = {other: stored for other, stored in named_recipes().items() if other != name}
    preferences.remember(_NAMED, others | ({name: recipe.to_json()} if recipe else {}))
