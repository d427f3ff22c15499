"""The Keysight B1500A: sweeps on its SMUs, waveforms on its WGFMU. See docs/hardware.md."""

from drivers.b1500.connection import GROUND_UNIT, Connection, SlotMap
from drivers.b1500.driver import B1500
from drivers.b1500.link import list_resources
from drivers.b1500.ranges import SETTLING_SECONDS, SWEEP_RANGE_CODES, range_warnings, suggest_range
from drivers.resistor import check_resistor, check_volts

__all__ = [
    "B1500",
    "GROUND_UNIT",
    "SETTLING_SECONDS",
    "SWEEP_RANGE_CODES",
    "Connection",
    "SlotMap",
    "check_resistor",
    "check_volts",
    "list_resources",
    "range_warnings",
    "suggest_range",
]
