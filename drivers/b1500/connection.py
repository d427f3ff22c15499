"""Where the instrument is, what is in its slots, and which output is on which electrode."""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from typing import NamedTuple

from drivers.b1500.ranges import SETTLING_SECONDS, SWEEP_RANGE_CODES
from drivers.errors import InstrumentError
from drivers.instrument import Inventory
from drivers.record import option
from drivers.stepping import check_compliance, compliance_option
from drivers.units import si
from drivers.visa import VisaConnection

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


_RANGES = {amps: f"{si(amps, 'A')}, settles in {si(time, 's')}" for amps, time in SETTLING_SECONDS.items()}
_SWEEP_RANGES = {amps: f"Fixed at {si(amps, 'A')}" for amps in SWEEP_RANGE_CODES}
_PLAYERS = {"wgfmu": "WGFMU, if fitted", "smu": "SMUs"}
_FIRST_FREE = {None: "First free"}
_SMUS = _FIRST_FREE | {GROUND_UNIT: "Ground unit"}


@dataclass(frozen=True)
class Connection(VisaConnection):
    """Outputs left at None are the first ones found, the top electrode's first."""

    resource: str = option("GPIB0::17::INSTR", "Resource", "Its VISA address.", hardware=True)
    top_smu: int | None = option(None, "SMU on top", "Connect lists the slots.", choices=_SMUS)
    bottom_smu: int | None = option(None, "SMU on bottom", "Connect lists the slots.", choices=_SMUS)
    top_wgfmu: int | None = option(None, "WGFMU on top", "For pulses and waveforms.", choices=_FIRST_FREE)
    bottom_wgfmu: int | None = option(
        None, "WGFMU on bottom", "For pulses and waveforms.", choices=_FIRST_FREE
    )
    range_amps: float | None = option(
        None,
        "WGFMU range",
        "Automatic goes by the device's earlier current.",
        choices={None: "Automatic"} | _RANGES,
    )
    library_path: str = option("", "WGFMU library", "Empty finds wgfmu.dll.", editor="file", hardware=True)
    sweep_range_amps: float | None = option(
        None,
        "I-V range",
        "Only a fixed range keeps the steps even.",
        choices={None: "Automatic"} | _SWEEP_RANGES,
    )

    waveforms_on: str = option(
        "wgfmu", "Waveforms on", "SMUs have a compliance, but need steps of 10 ms or more.", choices=_PLAYERS
    )
    compliance_amps: float = compliance_option()

    def __post_init__(self) -> None:
        super().__post_init__()
        check_compliance(self.compliance_amps)
        if not isinstance(self.library_path, str) or self.waveforms_on not in _PLAYERS:
            raise ValueError("The library path must be text, and waveforms play on the WGFMU or the SMUs.")
        for top, bottom in ((self.top_smu, self.bottom_smu), (self.top_wgfmu, self.bottom_wgfmu)):
            if not (isinstance(top, int | None) and isinstance(bottom, int | None)):
                raise ValueError("Slots and channels must be whole numbers.")
            if top is not None and top == bottom:
                raise ValueError("The top and bottom electrodes cannot share one output.")
        if self.range_amps not in (None, *_RANGES) or self.sweep_range_amps not in (None, *_SWEEP_RANGES):
            raise ValueError("The instrument has no such current range.")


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
    #: Why a WGFMU that is fitted cannot be used, with the remedy.
    wgfmu_problem: str = ""

    def kind(self, slot: int) -> str:
        return _KINDS.get(self.models[slot].partition("/")[0], "other module")

    @property
    def has_wgfmu(self) -> bool:
        return "WGFMU" in map(self.kind, self.models)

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
        if not self.wgfmu_channels:
            raise InstrumentError(self.wgfmu_problem or "This B1500A has no B1530A WGFMU.")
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

    def inventory(self, connection: Connection) -> Inventory:
        smus = {slot: f"Slot {slot}, {self.kind(slot)}" for slot in self.smu_slots}
        channels = {number: f"Channel {number}" for number in self.wgfmu_channels}
        offers = {"top_smu": smus, "bottom_smu": smus, "top_wgfmu": channels, "bottom_wgfmu": channels}
        in_use: dict[str, int] = {}
        for unit, assign in (("smu", self.smus), ("wgfmu", self.wgfmus)):
            with suppress(InstrumentError):
                in_use[f"top_{unit}"], in_use[f"bottom_{unit}"] = assign(connection)
        lines = (f"Slot {slot}: {model}, {self.kind(slot)}" for slot, model in self.models.items())
        return Inventory("\n".join(lines), self.wgfmu_problem, offers, in_use)


def _assign(top: int | None, bottom: int | None, found: Sequence[int], what: str) -> Electrodes:
    for chosen in (top, bottom):
        if chosen is not None and chosen not in found:
            raise InstrumentError(
                f"This B1500A has no {what} {chosen}. Assign the electrodes again in the connection dialog."
            )
    spare = (output for output in found if output not in (top, bottom))
    return Electrodes(next(spare) if top is None else top, next(spare) if bottom is None else bottom)
