"""The devices of a session, and the voltage limits of their families."""

import math
import re
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import asdict, dataclass, replace

from drivers.families import Family
from drivers.virtual import DRIFT_DAYS, VirtualDevice, draw_pool
from sessions.store import Store
from tsgui.families import FAMILIES, family_record
from tsgui.science.errors import InputError
from tsgui.science.settings import Settings, setting

_MAX_NAME = 80
# No instrument plays a higher waveform.
_MAX_VOLTS = 10.0
MAX_REST_SECONDS = 86_400.0
MAX_SPREAD = 1.0
#: For devices known only from their data. No voltage can be sent to them.
UNSPECIFIED = Family("unspecified", "Unspecified", 0.0, 0.0, "top")


@dataclass(frozen=True)
class Device:
    """`number` never changes and is never reused; it names the device's files and picks its colour.

    Removing a device only hides it, since its data stays.
    """

    number: int
    name: str
    family: str
    group: str = ""
    virtual: VirtualDevice | None = None
    removed: bool = False
    #: A state bank knows the device by its name, which is then fixed.
    in_bank: bool = False

    def at_age(self, days: float) -> "Device":
        """Only a virtual device has an age."""
        return replace(self, virtual=replace(self.virtual, age_days=days)) if self.virtual else self


@dataclass(frozen=True)
class PoolSettings(Settings):
    count: int = setting(12, "Devices", "How many to draw.", minimum=1, maximum=500)
    spread: float = setting(
        0.2,
        "Spread",
        "The relative standard deviation between devices. The paper's have 0.06; real batches often 0.2.",
        minimum=0,
        maximum=MAX_SPREAD,
        editor="slider",
    )
    varying: str = setting(
        "all",
        "What varies",
        "The paper's devices differ only in the size of their current.",
        choices={"all": "Everything", "size": "Only the current's size", "time": "Only the time scale"},
    )
    drift: float = setting(
        0.0,
        f"Made-up drift in {DRIFT_DAYS} days",
        f"The share of its current that each device loses in {DRIFT_DAYS} simulated days, as it slows. "
        "A made-up law, to try checks over time: Evaluate ▸ Deploy lets the days pass.",
        minimum=0,
        maximum=0.9,
        editor="slider",
    )
    seed: int = setting(0, "Seed", "The same seed draws the same pool.", minimum=0)


class Devices:
    """Iterates over the devices not removed. Every change is stored at once."""

    def __init__(self, store: Store) -> None:
        self._store = store
        stored = store.read_document("devices")
        known = [*(family.limits for family in FAMILIES.values()), UNSPECIFIED]
        self.families = {family.name: family for family in known}
        self.families |= {each["name"]: Family(**each) for each in stored.get("families", ())}
        self._all = {
            each["number"]: Device(
                **each | {"virtual": each["virtual"] and VirtualDevice.from_json(each["virtual"])}
            )
            for each in stored.get("devices", ())
        }

    def stand_in_for(self, numbers: Iterable[int]) -> None:
        """Give data whose device was lost a device again, which can be sent no voltage until it is edited."""
        for number in sorted(set(numbers) - set(self._all)):
            self._all[number] = Device(number, f"Recovered {number}", UNSPECIFIED.name)

    def __iter__(self) -> Iterator[Device]:
        return (device for device in self._all.values() if not device.removed)

    def __len__(self) -> int:
        return sum(1 for _ in self)

    def __getitem__(self, number: int) -> Device:
        return self._all[number]

    def __contains__(self, number: int) -> bool:
        return number in self._all and not self._all[number].removed

    @property
    def removed(self) -> list[Device]:
        return [device for device in self._all.values() if device.removed]

    def find(self, name: str) -> Device | None:
        """Removed devices are found too."""
        return next((device for device in self._all.values() if device.name == name), None)

    def named(self, name: str) -> Device:
        device = self.find(name)
        if device is None or device.removed:
            raise InputError(f"There is no device called {name}.")
        return device

    def add(self, names: Sequence[str], family: str, group: str = "") -> list[Device]:
        """Add real devices."""
        return self._add([(name, None) for name in names], family, group)

    def has_model(self, family: str) -> bool:
        return family_record(self.families[family]).limits.name == family

    def add_virtual(self, family: str, pool: PoolSettings | None = None) -> list[Device]:
        """Add the family's built-in devices or a drawn pool, named by the next free numbers."""
        models = family_record(self.families[family]).pool
        if pool:
            drawn = draw_pool(models, pool.count, pool.spread, pool.seed, pool.varying)
            models = [replace(model, drift=pool.drift) for model in drawn]
        taken = [int(device.name) for device in self._all.values() if re.fullmatch("[0-9]+", device.name)]
        first = max(taken, default=0) + 1
        return self._add([(str(first + offset), model) for offset, model in enumerate(models)], family, "")

    def update(self, *changed: Device) -> None:
        merged = self._all | {device.number: replace(device, name=device.name.strip()) for device in changed}
        for device in changed:
            if (was := self._all.get(device.number)) and was.in_bank and was.name != device.name.strip():
                raise InputError(
                    f"A state bank knows device {was.name} by that name, so it cannot be renamed.", "name"
                )
            _check_name(
                device.name.strip(), [other for other in merged.values() if other.number != device.number]
            )
        self._save(merged, self.families)

    def let_days_pass(self, days: float) -> None:
        """For the virtual devices. What is measured already stays as it is."""
        self.update(
            *(each.at_age(each.virtual.age_days + days) for each in self._all.values() if each.virtual)
        )

    def set_family(self, family: Family) -> None:
        """Add a family or change its limits or its rest time."""
        if not family.label.strip():
            raise InputError("The family needs a name.", "label")
        low, high = family.min_volts, family.max_volts
        if not (math.isfinite(high - low) and -_MAX_VOLTS <= low <= 0 <= high <= _MAX_VOLTS and low < high):
            raise InputError("The limits must lie on either side of 0 V, within ±10 V.", "max_volts")
        if not 0 <= family.rest_seconds <= MAX_REST_SECONDS:
            raise InputError("The rest must lie between 0 s and a day.", "rest_seconds")
        self._save(self._all, self.families | {family.name: family})

    def _add(self, entries: list[tuple[str, VirtualDevice | None]], family: str, group: str) -> list[Device]:
        first = max(self._all, default=0) + 1
        added = [
            Device(first + offset, name, family, group, model) for offset, (name, model) in enumerate(entries)
        ]
        self.update(*added)
        return [self._all[device.number] for device in added]

    def _save(self, devices: dict[int, Device], families: dict[str, Family]) -> None:
        self._store.write_document(
            "devices",
            {
                "devices": list(map(asdict, devices.values())),
                "families": list(map(asdict, families.values())),
            },
        )
        self._all, self.families = devices, families


def _check_name(name: str, others: list[Device]) -> None:
    if not name:
        raise InputError("A device needs a name.", "name")
    if len(name) > _MAX_NAME or len(name.splitlines()) > 1:
        raise InputError(f"A device's name must be one line of at most {_MAX_NAME} characters.", "name")
    for other in others:
        if other.name == name:
            raise InputError(f"There is already a {'removed ' * other.removed}device called {name}.", "name")
