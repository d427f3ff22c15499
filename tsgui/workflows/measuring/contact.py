"""Telling from a trace whether the probes are on the device."""

import numpy as np

from drivers.families import Family
from drivers.signals import Flag, Trace
from tsgui.families import FAMILIES, family_record
from tsgui.science.arrays import BoolArray

_SATURATED = Flag.COMPLIANCE | Flag.OVER_RANGE | Flag.NEAR_FULL_SCALE
_SHORT_OHMS = 100.0
_OPEN_AMPS = 5e-11
# A device's current follows its voltage; an open contact gives only noise and offset.
_OPEN_CORRELATION = 0.3
_OPEN_SHARE_OF_EXPECTED = 0.1
OPEN_CONTACT = "The contact looks open: the current does not follow the voltage."
MISSING_READINGS = (
    "Some readings were over range or missing, and have no value. A segment that lacks a node's reading "
    "cannot be scored. If the contact is sound, stop and choose a larger range."
)


def contact_faults(trace: Trace, expected_amps: float | None) -> list[str]:
    """Everything that is wrong with the trace, so that waiving one finding hides no other."""
    read = np.isfinite(trace.current)
    if trace.voltage is not None:
        read &= np.isfinite(trace.voltage)
    faults = [_probe_fault(trace, read, expected_amps)]
    if trace.flags is not None and (trace.flags[read] & Flag.OVER_RANGE).any():
        faults.append(
            "Some samples were over range. If the contact is sound, stop and choose a larger range."
        )
    if not read.all():
        faults.append(MISSING_READINGS)
    return list(filter(None, faults))


def _probe_fault(trace: Trace, read: BoolArray, expected_amps: float | None) -> str | None:
    if trace.voltage is None:
        return None
    # Low voltages tell a short from a device that reaches compliance on purpose.
    size = np.nan_to_num(np.abs(trace.voltage))
    driven = size > 0.02 * size.max()
    if not driven.any():
        return None
    low = driven & (size <= np.quantile(size[driven], 0.1))
    shorted = ~np.isfinite(trace.current) | (np.abs(trace.current) * _SHORT_OHMS > size)
    if trace.flags is not None:
        shorted |= (trace.flags & _SATURATED) > 0
    if shorted[low].mean() > 0.5 and shorted[driven].mean() > 0.5:
        return "The contact looks shorted, or the range is far too small: the current is always at its limit."

    if not read.any():
        return None
    voltage, current = trace.voltage[read], trace.current[read]
    varies = np.ptp(voltage) > 0 and np.ptp(current) > 0
    follows = varies and abs(np.corrcoef(voltage, current)[0, 1]) > _OPEN_CORRELATION
    substantial = expected_amps and np.median(np.abs(current)) > _OPEN_SHARE_OF_EXPECTED * expected_amps
    if np.abs(current).max() < _OPEN_AMPS or not (follows or substantial):
        return OPEN_CONTACT
    return None


def expected_peak_amps(family: Family | str, peak_volts: float, earlier: Trace | None) -> float | None:
    """A guide for the current range, from the device's own `earlier` trace or else its family's."""
    typical = family_record(family).pool[0]
    if earlier is not None and earlier.voltage is not None and np.isfinite(earlier.current).any():
        growth = typical.peak_amps(peak_volts) / typical.peak_amps(float(np.nanmax(np.abs(earlier.voltage))))
        return float(np.nanmax(np.abs(earlier.current))) * growth
    if (family if isinstance(family, str) else family.name) in FAMILIES:
        return typical.peak_amps(peak_volts)
    # A lab's own device may be anything from ohmic to exponential, so take the most that it stated.
    return None if isinstance(family, str) else family.typical_amps
