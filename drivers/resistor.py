"""Checks gain and sign on each of an instrument's routes, with a known resistor between the probes."""

from dataclasses import dataclass
from threading import Event

import numpy as np

from drivers.families import Family
from drivers.instrument import Instrument, Target
from drivers.signals import Flag, Stimulus, Sweep, Trace, Waveform

#: The name of the family whose target is a known resistor rather than a device.
RESISTOR_FAMILY = "resistor"
_PEAK_VOLTS = 0.5
_PEAK_AMPS = 0.5e-3
# Slow enough for an SMU that integrates over a mains cycle.
_STEP_SECONDS = 0.04
_MIN_OHMS, _MAX_OHMS = 100.0, 10e6
# A 1 % resistor, the leads and the instrument's own error.
_TOLERANCE = 0.05
_OPEN_GAIN = 0.02


@dataclass(frozen=True)
class ResistorReading:
    """`gain` is the measured current over the one that Ohm's law gives: 1 when all is well."""

    unit: str
    gain: float
    passed: bool
    verdict: str


def check_volts(ohms: float) -> float:
    """The peak voltage, of either sign, that the check applies to this resistor."""
    if not _MIN_OHMS <= ohms <= _MAX_OHMS:
        raise ValueError("Use a resistor between 100 Ω and 10 MΩ.")
    return min(_PEAK_VOLTS, _PEAK_AMPS * ohms)


def check_resistor(instrument: Instrument, ohms: float, stop: Event | None = None) -> list[ResistorReading]:
    """One reading for each route of the connected instrument. Ends with the outputs off."""
    volts = check_volts(ohms)
    family = Family(RESISTOR_FAMILY, "Resistor", -volts, volts, instrument.drivable_electrode)
    target = Target("resistor", family, expected_amps=volts / ohms)
    levels = volts * np.array([0.5, 1.0, 0.0, -0.5, -1.0])
    stimuli: dict[type[Stimulus], Stimulus] = {
        Sweep: Sweep((volts, -volts), volts / 4, 4 * volts / ohms, _STEP_SECONDS),
        Waveform: Waveform(levels, np.full(levels.size, 4 * _STEP_SECONDS), samples_per_step=4),
    }
    readings = [
        _judge(route.label, instrument.measure(stimuli[route.carries], target, stop=stop), ohms)
        for route in instrument.routes
    ]
    instrument.make_safe()
    return readings


def _judge(unit: str, trace: Trace, ohms: float) -> ResistorReading:
    assert trace.voltage is not None and trace.flags is not None
    if (trace.flags & (Flag.COMPLIANCE | Flag.OVER_RANGE)).any():
        verdict = (
            "The current is off the scale. Look for a short, and check the resistance and the range. "
            "A low compliance needs a larger resistor."
        )
        return ResistorReading(unit, float("nan"), False, verdict)
    # The slope, so that an offset does not count.
    gain = float(np.polyfit(trace.voltage, trace.current, 1)[0]) * ohms
    passed = abs(gain - 1) <= _TOLERANCE
    if abs(gain) < _OPEN_GAIN:
        verdict = "Almost no current flows. Check the probes, and that these are the outputs wired to them."
    elif gain < 0:
        verdict = (
            "The current has the wrong sign. Check the wiring, and measure no devices until it is right."
        )
    elif passed:
        verdict = f"Reads {ohms / gain:,.0f} Ω: gain {gain:.3f}, sign correct."
    else:
        verdict = (
            f"Reads {ohms / gain:,.0f} Ω instead of {ohms:,.0f} Ω: gain {gain:.3f}. "
            "Check the resistor's value and the contacts."
        )
    return ResistorReading(unit, gain, passed, verdict)
