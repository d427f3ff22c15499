"""The known-resistor check, and the record of the last one on each instrument."""

from datetime import datetime
from threading import Event
from typing import NamedTuple

from drivers.instrument import Instrument
from drivers.resistor import ResistorReading, check_resistor
from drivers.units import in_units
from tsgui.workflows import preferences
from tsgui.workflows.measuring import outputs

_CHECKS = "resistor checks"


class CheckStatus(NamedTuple):
    """`passed` holds only for the wiring that was checked."""

    passed: bool
    text: str


def run_resistor_check(instrument: Instrument, ohms: float, stop: Event) -> list[ResistorReading]:
    """Connect, check under guard, and record the outcome for later runs to quote."""
    with outputs.connected(instrument, stop) as arm:
        arm()
        readings = check_resistor(instrument, ohms, stop)
    if readings:
        record = {
            "time": datetime.now().astimezone().isoformat(timespec="seconds"),
            "ohms": ohms,
            "wiring": instrument.wiring,
            "gains": {reading.unit: f"{reading.gain:.3f}" for reading in readings},
            "failed": [reading.unit for reading in readings if not reading.passed],
        }
        preferences.remember(_CHECKS, preferences.recall(_CHECKS, {}) | {instrument.description: record})
    return readings


def last_resistor_check(instrument: Instrument) -> CheckStatus:
    """For a connected instrument. The text follows the words "Resistor check:"."""
    try:
        record = preferences.recall(_CHECKS, {})[instrument.description]
        when = (
            f"on {datetime.fromisoformat(record['time']):%Y-%m-%d %H:%M} with {in_units(record['ohms'], 'Ω')}"
        )
        if record["failed"]:
            return CheckStatus(False, f"FAILED {when} ({', '.join(record['failed'])})")
        if record["wiring"] != instrument.wiring:
            return CheckStatus(False, f"none with this wiring; other outputs were checked {when}")
        gains = ", ".join(f"{unit} {gain}" for unit, gain in record["gains"].items())
    except (LookupError, TypeError, ValueError):
        return CheckStatus(False, "none on record for this instrument")
    return CheckStatus(True, f"passed {when} (gain: {gains})")
