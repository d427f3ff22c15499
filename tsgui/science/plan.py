"""Which devices train the readout, and which test it."""

import re
from dataclasses import dataclass

from tsgui.science.errors import InputError

#: One device name per channel.
DeviceSet = tuple[str, ...]


def short_name(device: str) -> str:
    """For a sentence that says "device" itself, since imported ones are often called "device 1"."""
    return re.sub(r"(?i)^device +(?=\S)", "", device)


def set_label(devices: DeviceSet) -> str:
    if len(devices) > 3 and len(set(devices)) == 1:
        return f"({devices[0]} on every channel)"
    return devices[0] if len(devices) == 1 else f"({'; '.join(devices)})"


def trains_and_tests(devices: DeviceSet) -> str:
    return (
        f"{set_label(devices)} cannot be both the test set and a training set: "
        "the score would not show transfer to an unseen set."
    )


@dataclass(frozen=True)
class Plan:
    """`ridge` is lambda in amperes squared, or None to choose it from the training rows alone.

    `shots` is how many frames (or examples) of the test set the few-shot methods may see, and
    `calibration` how many every set plays for calibration. 0 leaves those methods out.
    """

    train: tuple[DeviceSet, ...]
    test: DeviceSet
    mode: int = 1
    ridge: float | None = 1e-16
    shots: int = 0
    calibration: int = 0

    def __post_init__(self) -> None:
        if not self.train:
            raise InputError("There is no training set yet.")
        for devices in self.train:
            if len(devices) != len(self.test):
                raise InputError(
                    f"Training set {set_label(devices)} has {len(devices)} devices but the test set has "
                    f"{len(self.test)}: every set needs one device per channel."
                )
        if self.test in self.train:
            raise InputError(trains_and_tests(self.test))
        if self.mode not in (1, 2):
            raise InputError("The mode must be 1 or 2.", "mode")
        if self.ridge is not None and not 0 <= self.ridge < float("inf"):
            raise InputError("Lambda must be zero or a positive number.", "ridge")
        if self.shots < 0:
            raise InputError("The number of shots cannot be negative.", "shots")

    @property
    def sets(self) -> tuple[DeviceSet, ...]:
        """The training sets, and then the test set."""
        return *self.train, self.test

    @property
    def shared_devices(self) -> tuple[str, ...]:
        """Devices of the test set that also train, on any channel."""
        training = {device for devices in self.train for device in devices}
        return tuple(device for device in dict.fromkeys(self.test) if device in training)
