"""Where the instrument is, what is in its slots, and which output is on which electrode."""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import asdict, dataclass, fields
from typing import Any, NamedTuple

from drivers.b1500.ranges import SETTLING_SECONDS, SWEEP_RANGE_CODES
from drivers.errors import InstrumentError
from drivers.units import in_units

#: Stands for the ground unit where an SMU's slot is expected.
GROUND_UNIT = 0

_KINDS = {
    "B1510A": "HPSMU",
    "B1511A": "MPSMU",
    "B1511B": "MPSMU",
    "B1514A": "MCSMU, not supported",
    "B1517A": "HRSMU",
    "B1520A": "capacitance unit",
    "B1525A": "pulse generator",
    "B1530A": "WGFMU",
}
# The MCSMU lacks the ranges under 10 µA, and our sources do not give its other limits.
_SMU_KINDS = ("HPSMU", "MPSMU", "HRSMU")


@dataclass(frozen=True)
class Connection:
    """Outputs left at None are the first ones found, the top electrode's first."""

    resource: str = "GPIB0::17::INSTR"
    #: As PyVISA names it: empty for the installed VISA, "@py" for PyVISA-py, or a library's path.
    visa_backend: str = ""
    top_smu: int | None = None
    bottom_smu: int | None = None
    top_wgfmu: int | None = None
    bottom_wgfmu: int | None = None
    #: The WGFMU's current range; None chooses one for each measurement.
    range_amps: float | None = None
    #: Keysight's wgfmu.dll; empty to let Windows find it.
    library_path: str = ""
    timeout_seconds: float = 10.0
    #: The SMUs' current range; None lets them change it from point to point, which takes time.
    sweep_range_amps: float | None = None

    def __post_init__(self) -> None:
        if not all(isinstance(text, str) for text in (self.resource, self.visa_backend, self.library_path)):
            raise ValueError("The resource, the VISA backend and the library path must be text.")
        for top, bottom in ((self.top_smu, self.bottom_smu), (self.top_wgfmu, self.bottom_wgfmu)):
            if not (isinstance(top, int | None) and isinstance(bottom, int | None)):
                raise ValueError("Slots and channels must be whole numbers.")
            if top is not None and top == bottom:
                raise ValueError("The top and bottom electrodes cannot share one output.")
        if self.range_amps not in (None, *SETTLING_SECONDS):
            ranges = ", ".join(in_units(amps, "A") for amps in SETTLING_SECONDS)
            raise ValueError(f"The WGFMU's current ranges are {ranges}.")
        if self.sweep_range_amps not in (None, *SWEEP_RANGE_CODES):
            raise ValueError("The SMUs' current ranges are the powers of ten from 1 nA to 100 mA.")
        if not (isinstance(self.timeout_seconds, int | float) and 0 < self.timeout_seconds <= 3600):
            raise ValueError("The timeout must be above 0 s and at most an hour.")

    def to_json(self) -> dict[str, Any]:
        return asdict(self)

    @classmethod
    def from_json(cls, data: Mapping[str, Any]) -> "Connection":
        """Missing keys take their defaults and unknown ones are ignored. A bad value is a ValueError."""
        return cls(**{field.name: data[field.name] for field in fields(cls) if field.name in data})


class Electrodes(NamedTuple):
    """The SMU slots, or the WGFMU channels, on the two electrodes."""

    top: int
    bottom: int

    def driving(self, electrode: str) -> tuple[int, int]:
        """The output that drives, and the one that returns the current."""
        return (self.top, self.bottom) if electrode == "top" else (self.bottom, self.top)


@dataclass(frozen=True)
class SlotMap:
    """The model in each occupied slot, and the WGFMU channels that Keysight's library reaches."""

    models: Mapping[int, str]
    wgfmu_channels: tuple[int, ...] = ()
    #: Why no waveform can be played, with the remedy. Empty when one can.
    wgfmu_problem: str = ""

    def kind(self, slot: int) -> str:
        return _KINDS.get(self.models[slot].partition("/")[0], "other module")

    @property
    def smu_slots(self) -> tuple[int, ...]:
        return tuple(slot for slot in self.models if self.kind(slot) in _SMU_KINDS)

    def smus(self, connection: Connection) -> Electrodes:
        for slot in filter(None, (connection.top_smu, connection.bottom_smu)):
            if slot in self.models and self.kind(slot).startswith("MCSMU"):
                raise InstrumentError(
                    f"Slot {slot} holds an MCSMU, which is not supported. "
                    "Assign an HRSMU, MPSMU or HPSMU in the connection dialog."
                )
        if not self.smu_slots:
            raise InstrumentError(
                "This B1500A has no SMU that can sweep here (HRSMU, MPSMU or HPSMU). Check the slot map."
            )
        found = (*self.smu_slots, GROUND_UNIT)
        return _assign(connection.top_smu, connection.bottom_smu, found, "SMU in slot")

    def wgfmus(self, connection: Connection) -> Electrodes:
        if self.wgfmu_problem:
            raise InstrumentError(self.wgfmu_problem)
        return _assign(connection.top_wgfmu, connection.bottom_wgfmu, self.wgfmu_channels, "WGFMU channel")

    def wiring(self, connection: Connection) -> str:
        """The outputs in use on each electrode. An assignment that cannot be met is left out."""
        top: list[str] = []
        bottom: list[str] = []
        for assign, unit in ((self.smus, "SMU in slot"), (self.wgfmus, "WGFMU channel")):
            with suppress(InstrumentError):
                for names, output in zip((top, bottom), assign(connection), strict=True):
                    names.append("ground unit" if output == GROUND_UNIT else f"{unit} {output}")
        return f"top: {', '.join(top) or 'nothing'}; bottom: {', '.join(bottom) or 'nothing'}"


def _assign(top: int | None, bottom: int | None, found: Sequence[int], what: str) -> Electrodes:
    for chosen in (top, bottom):
        if chosen is not None and chosen not in found:
            raise InstrumentError(
                f"This B1500A has no {what} {chosen}. Assign the electrodes again in the connection dialog."
            )
    spare = (output for output in found if output not in (top, bottom))
    return Electrodes(next(spare) if top is None else top, next(spare) if bottom is None else bottom)
