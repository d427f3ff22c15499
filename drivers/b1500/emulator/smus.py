"""The source/monitor units: their settings, and what they read from the bench."""

import math
from collections.abc import Generator
from dataclasses import dataclass, field

import numpy as np

from drivers.b1500.emulator.flex_syntax import DUMMY, Item
from drivers.b1500.emulator.wgfmu_module import WgfmuModule
from drivers.emulation.bench import GROUND_UNIT, Bench
from drivers.emulation.faults import Faults

_NOISE_AMPS = 2e-13
# A fixed range reads a little beyond its nominal full scale.
_RANGE_MARGIN = 1.15
# The manuals say that a change of range takes time, but not how much.
_RANGE_CHANGE_SECONDS = 5e-3
_BUS_SECONDS = 1e-3


@dataclass
class SmuState:
    is_on: bool = False
    volts: float = 0.0
    compliance_amps: float = 100e-6
    range_code: int = 0
    measures_volts: bool = False
    converter: int = 0
    #: The code of the range that automatic ranging last took.
    present_range: int = 0


@dataclass(frozen=True)
class Staircase:
    slot: int
    levels: list[float]
    stop_volts: float
    compliance_amps: float
    stops_on_power: bool


@dataclass
class MainframeSettings:
    """The mainframe's settings, as they are after a reset."""

    data_format: int = 1
    sends_source: bool = False
    sends_time: bool = False
    mode: int | None = None
    measured_slots: tuple[int, ...] = ()
    staircase: Staircase | None = None
    hold_seconds: float = 0.0
    delay_seconds: float = 0.0
    aborts_itself: bool = False
    rests_at_stop: bool = False
    #: The sources differ on its default, so it is on.
    calibrates_itself: bool = True
    integration_seconds: dict[int, float] = field(default_factory=lambda: {0: 80e-6, 1: 480e-6})


class SmuBank:
    def __init__(self, slots: list[int], bench: Bench, wgfmu: WgfmuModule, faults: Faults) -> None:
        self.units = {slot: SmuState() for slot in slots}
        self.timer_seconds, self._spot_readings = 0.0, 0
        self._bench, self._wgfmu, self._faults = bench, wgfmu, faults

    def read(self, slots: tuple[int, ...], seconds: float, held: bool = False) -> list[Item]:
        """Hold the present voltages, perhaps `held` already, for `seconds`, then read each of `slots`."""
        self.timer_seconds += seconds
        amps, limited = self._forward_amps(seconds, held=held)
        items = []
        for slot in slots:
            unit = self.units[slot]
            status = "C" if slot == limited else "T" if limited else "N"
            value = self._bench.direction(slot) * amps * self._faults.current_gain
            value += _NOISE_AMPS * self._bench.meter_random.standard_normal()
            if unit.measures_volts:
                items.append(Item(status, slot, "V", unit.volts))
            elif unit.range_code < 0 and abs(value) > _RANGE_MARGIN * 10.0 ** (-unit.range_code - 20):
                items.append(Item("V", slot, "I", DUMMY))
            else:
                self._change_range(unit, value)
                items.append(Item(status, slot, "I", value))
        return items

    def read_spot(self, slot: int, seconds: float) -> Item:
        """An immediate reading, which takes the converter's time and the bus's."""
        [item] = self.read((slot,), seconds + _BUS_SECONDS, held=True)
        self._bench.clock.sit_out(seconds + _BUS_SECONDS)
        self._spot_readings += 1
        return (
            Item("V", slot, "I", DUMMY) if self._spot_readings - 1 == self._faults.overflow_at_point else item
        )

    def catch_up(self) -> None:
        """Give the device the time that has passed under the present voltages."""
        volts = self._volts_across()
        self._bench.hold(volts)
        if volts is None:
            self._spot_readings = 0

    def sweep(self, settings: MainframeSettings, staircase: Staircase) -> Generator[list[Item], None, None]:
        """The items of each step. However it ends, the source then rests where it should."""
        source, slots = self.units[staircase.slot], settings.measured_slots
        seconds = settings.delay_seconds + sum(
            settings.integration_seconds[self.units[slot].converter] for slot in slots
        )
        source.compliance_amps = staircase.compliance_amps
        self.timer_seconds += settings.hold_seconds
        rest_volts, aborted = staircase.levels[0], False
        try:
            for index, volts in enumerate(staircase.levels):
                source.volts = rest_volts if aborted else volts
                if aborted or index == self._faults.overflow_at_point:
                    self.timer_seconds += seconds
                    readings = [Item("V", slot, "I", DUMMY) for slot in slots]
                else:
                    readings = self.read(slots, seconds)
                if settings.aborts_itself or staircase.stops_on_power:
                    aborted = aborted or any(item.status != "N" for item in readings)
                items = self.stamped(readings) if settings.sends_time else readings
                if settings.sends_source:
                    status = "E" if index == len(staircase.levels) - 1 else "W"
                    items.append(Item(status, staircase.slot, "v", volts))
                yield items
            if settings.rests_at_stop and not aborted:
                rest_volts = staircase.stop_volts
        finally:
            source.volts = rest_volts

    def stamped(self, readings: list[Item]) -> list[Item]:
        stamp = round(self.timer_seconds, 4)
        return [item for reading in readings for item in (Item("N", reading.slot, "T", stamp), reading)]

    def _change_range(self, unit: SmuState, amps: float) -> None:
        if unit.range_code >= 0:
            needed = max(unit.range_code, 20 + math.ceil(math.log10(max(abs(amps), 1e-12) / _RANGE_MARGIN)))
            if unit.present_range not in (0, needed):
                self.timer_seconds += _RANGE_CHANGE_SECONDS
                self._forward_amps(_RANGE_CHANGE_SECONDS, is_reading=False)
            unit.present_range = needed

    def _cabled(self) -> list[int]:
        return [slot for slot in (self._bench.anode, self._bench.cathode) if slot != GROUND_UNIT]

    def _volts_across(self) -> float | None:
        """None while the circuit is open."""
        cabled = self._cabled()
        if self._wgfmu.has_probes or not all(s in self.units and self.units[s].is_on for s in cabled):
            return None
        return float(sum(self._bench.direction(slot) * self.units[slot].volts for slot in cabled))

    def _forward_amps(
        self, seconds: float, is_reading: bool = True, held: bool = False
    ) -> tuple[float, int | None]:
        """The current through the device, and the slot that limits it."""
        if (across := self._volts_across()) is None:
            return 0.0, None
        bench, cabled, volts = self._bench, self._cabled(), np.array([across])
        if held:
            bench.clock.advance(seconds)
            bench.hold(across)
            amps = bench.held_amps()
        else:
            amps = float(bench.respond(volts, np.array([seconds]), np.full(1, is_reading))[0])
        if is_reading:
            amps += float(bench.read_noise(volts)[0])
        limit, slot = min((self.units[slot].compliance_amps, slot) for slot in cabled)
        return (amps, None) if abs(amps) < limit else (float(np.copysign(limit, amps)), slot)
