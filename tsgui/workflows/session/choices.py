"""The operator's choices for training: the timeline, the mode and the readout's settings."""

from collections.abc import Mapping
from dataclasses import asdict, dataclass, field, replace
from typing import Any, Self

from tsgui.science.errors import InputError
from tsgui.science.features import FeatureSettings
from tsgui.science.fitting.calibration import USUAL_EXAMPLES, USUAL_FRAMES, longest_stretch
from tsgui.science.fitting.splits import splits
from tsgui.science.plan import Plan
from tsgui.science.problem import Examples, Problem
from tsgui.science.settings import Settings, setting
from tsgui.tasks import Preset
from tsgui.workflows.session.devices import Devices

#: A device number per channel; None is an empty slot.
Slots = tuple[int | None, ...]


@dataclass(frozen=True)
class TrainingSettings(Settings):
    calibrate: bool = setting(
        True,
        "Calibrate",
        "Adapt the readout to each new device from a short stretch of training input, with no labels. "
        "Devices that differ by more than about 10 % need it.",
    )
    stretch: int = setting(
        USUAL_FRAMES,
        "Stretch",
        "How many frames of a series, or examples of a classification, every device plays for calibration.",
        minimum=1,
    )
    mode: int = setting(
        1,
        "Mode",
        "Mode I plays its own part of the input on each training set. Mode II plays the same part on all.",
        choices={1: "I: different input", 2: "II: same input"},
    )
    ridge: float = setting(
        1e-16, "Ridge λ", "Penalty on large weights, in amperes squared. 0 is none.", unit="A²", minimum=0
    )
    choose_ridge: bool = setting(
        False, "Choose λ for me", "By cross-validation on the training sets' training data alone."
    )
    baselines: bool = setting(
        True,
        "Measure for baselines",
        "Also measure what the classical, self-trained, ensemble and state-average readouts need. "
        "TS alone needs about 1/n of that.",
    )
    shots: int = setting(
        0,
        "Few-shot",
        "Also score readouts that saw this many frames (or examples) of the test set. 0 is off.",
        minimum=0,
    )

    @classmethod
    def from_json(cls, stored: Mapping[str, Any]) -> Self:
        # Settings from before calibration existed must not start to lack its measurements.
        return super().from_json({"calibrate": False, **stored})

    @classmethod
    def of_preset(cls, preset: Preset) -> Self:
        return cls(preset.calibrate, preset.stretch, preset.mode).with_ridge(preset.ridge)

    @property
    def calibration(self) -> int:
        return self.stretch if self.calibrate else 0

    def with_calibration(self, stretch: int) -> Self:
        """0 turns it off."""
        return replace(self, calibrate=stretch > 0, stretch=stretch or self.stretch)

    def calibrating(self, problem: Problem) -> Self:
        """With the usual stretch for this kind of problem."""
        return self.with_calibration(
            USUAL_EXAMPLES if isinstance(problem, Examples) else USUAL_FRAMES
        ).within(problem)

    def within(self, problem: Problem) -> Self:
        """With a stretch no longer than what trains."""
        return replace(
            self,
            stretch=min(self.stretch, *(longest_stretch(problem, each.train) for each in splits(problem))),
        )

    def with_ridge(self, ridge: float | None) -> Self:
        return replace(self, choose_ridge=ridge is None, ridge=self.ridge if ridge is None else ridge)

    @property
    def ridge_or_none(self) -> float | None:
        return None if self.choose_ridge else self.ridge


@dataclass(frozen=True)
class TrainingChoices:
    """States come from the stored `experiment`, or from the stored state `bank`; both are ids.

    `earlier_traces` holds each (device, channel, segment, version) that a restored run takes for the newest.
    """

    experiment: str | None = None
    bank: str | None = None
    train: tuple[Slots, ...] = ()
    test: Slots = (None,)
    training: TrainingSettings = field(default_factory=TrainingSettings)
    features: FeatureSettings = field(default_factory=FeatureSettings)
    earlier_traces: tuple[tuple[int, int, int, int], ...] = ()

    @property
    def has_source(self) -> bool:
        return bool(self.experiment or self.bank)

    @property
    def channels(self) -> int:
        return len(self.test)

    @property
    def placed(self) -> list[tuple[int, int]]:
        """The (device, channel) of every filled slot."""
        return [
            (each, channel)
            for slots in (*self.train, self.test)
            for channel, each in enumerate(slots)
            if each
        ]

    def with_channels(self, channels: int) -> Self:
        """Keeps the devices of the channels that remain."""

        def fit(slots: Slots) -> Slots:
            return (*slots, *[None] * channels)[:channels]

        return replace(self, train=tuple(map(fit, self.train)), test=fit(self.test))

    def with_sets(self, train: Any, test: Any, devices: Devices) -> Self:
        """Takes the sets as sequences of device names, with None for an empty slot."""

        def numbers(names: Any) -> Slots:
            return tuple(None if name is None else devices.named(name).number for name in names)

        return replace(self, train=tuple(map(numbers, train)), test=numbers(test))

    def named_sets(self, devices: Devices) -> tuple[list[list[str | None]], list[str | None]]:
        """A removed device leaves an empty slot."""

        def names(slots: Slots) -> list[str | None]:
            return [devices[number].name if number and number in devices else None for number in slots]

        return [names(slots) for slots in self.train], names(self.test)

    def plan(self, devices: Devices) -> Plan:
        """Raises InputError, saying what to do, while the timeline is incomplete."""
        train, test = self.named_sets(devices)
        if not train:
            raise InputError("The timeline is empty: drag a device onto it, or press Suggest.")
        for position, names in enumerate(train, 1):
            if None in names:
                raise InputError(f"Training set {position} has an empty slot.")
        if None in test:
            several = "each test slot, or onto their title to fill them all"
            raise InputError(f"Drag a device onto {several if len(test) > 1 else 'the test slot'}.")
        sets = [tuple(filter(None, names)) for names in (*train, test)]
        training = self.training
        return Plan(
            tuple(sets[:-1]),
            sets[-1],
            training.mode,
            training.ridge_or_none,
            training.shots,
            training.calibration,
        )

    def to_json(self) -> dict[str, Any]:
        return asdict(self)

    @classmethod
    def from_json(cls, stored: Mapping[str, Any]) -> Self:
        if not stored:
            return cls()
        return cls(
            stored["experiment"],
            stored["bank"],
            tuple(map(tuple, stored["train"])),
            tuple(stored["test"]),
            TrainingSettings.from_json(stored["training"]),
            FeatureSettings.from_json(stored["features"]),
            tuple(map(tuple, stored.get("earlier_traces", ()))),
        )
