"""What must hold before a trace's numbers count as figures of the device."""

from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from drivers.signals import Flag, FloatArray, Trace
from tsgui.science.errors import InputError
from tsgui.workflows.session.protocols import Protocol

_MISFIT = (
    "no voltage was recorded, and the protocol does not fit the current. Enter the one that was played, "
    "press Use for imports, and import the file again"
)


def at_limit(trace: Trace) -> NDArray[np.bool_]:
    """The readings that show the instrument's compliance or range, and not the device."""
    if trace.flags is None:
        return np.zeros(trace.current.size, dtype=bool)
    return (trace.flags & (Flag.COMPLIANCE | Flag.OVER_RANGE)) != 0


def sweep_returns(volts: FloatArray) -> bool:
    steps, span = np.abs(np.diff(volts)), np.ptp(volts)
    jumps_back = volts.size > 5 and steps.max() > 0.9 * span
    return bool(
        abs(volts[-1] - volts[0]) <= max(0.1 * span, 2.1 * np.median(steps)) < span and not jumps_back
    )


def with_stated_voltage(trace: Trace, protocol: Protocol) -> Trace:
    """A trace that recorded no voltage gets the protocol's, if its current steps where that does."""
    if trace.time is None:
        return trace
    voltage = protocol.volts_at(trace.time)
    return replace(trace, voltage=voltage) if _steps_with(np.abs(voltage), np.abs(trace.current)) else trace


def known_voltage(trace: Trace) -> FloatArray:
    if trace.voltage is None:
        raise InputError(_MISFIT)
    return trace.voltage


def decay_voltage(trace: Trace) -> FloatArray:
    """A decay with no voltage is taken as reads alone, unless its current shows a write or read pulses."""
    if trace.voltage is not None:
        return trace.voltage
    current = np.abs(trace.current[np.isfinite(trace.current)])
    steps = np.abs(np.diff(current))
    # A decay is steepest at its start, so a leap further on is an edge of the voltage.
    if steps[1:].max(initial=0) > max(0.5 * np.ptp(current) if steps.size else 0, steps[:1].sum()):
        raise InputError(_MISFIT)
    return np.zeros(trace.current.size)


def _steps_with(volts: FloatArray, amps: FloatArray) -> bool:
    known = np.isfinite(volts) & np.isfinite(amps)
    volts, amps = volts[known], amps[known]
    if volts.size < 3 or not np.ptp(volts) or not np.ptp(amps) or np.corrcoef(volts, amps)[0, 1] < 0.5:
        return False
    # The figures rest on the first pulse, so its edges must be the current's to the sample.
    edges = np.flatnonzero(np.diff(volts))
    fall = next((edge for edge in edges if volts[edge] == volts.max()), None)
    if fall is None:
        return False
    steps = np.diff(amps)[: next((edge for edge in edges if edge > fall), None)]
    rises = [edge for edge in edges if edge < fall][-1:]
    return bool(steps[fall] <= 0.5 * steps.min() and all(steps[rise] >= 0.5 * steps.max() for rise in rises))
