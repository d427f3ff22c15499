"""Turns a table into traces in SI units, once a proposal says what its columns are."""

from dataclasses import replace

import numpy as np

from drivers.signals import Flag, FloatArray, Trace
from sessions.errors import ReadError
from sessions.readers import compliance, cycles
from sessions.readers.lab_table import LabTable
from sessions.readers.limits import MAX_RECORDS
from sessions.readers.patterns import pattern_trials
from sessions.readers.proposal import SIGN_OF_VOLTAGE, Proposal
from sessions.readers.quantities import counts_cycles


def to_trials(table: LabTable, proposal: Proposal) -> list[Trace]:
    """One trace for each cycle in the table."""
    trace = to_trace(table, proposal)
    if proposal.kind == "stream":
        return pattern_trials(table, trace)
    if proposal.kind not in ("iv", "pulse", "decay"):
        return [trace]
    if proposal.kind == "iv":
        trials = cycles.split_loops(trace)
    else:
        counters = (each.values for each in table.columns if counts_cycles(each))
        counter = next((values for values in counters if values.size == trace.current.size), None)
        trials = cycles.split_repeats(trace, counter)
    if proposal.kind == "decay":
        trials = [decay for trial in trials for decay in cycles.split_decays(trial)]
    if len(trials) > MAX_RECORDS:
        raise ReadError(
            f"It holds more than the limit of {MAX_RECORDS:,} cycles. Check its kind, or split it."
        )
    # A number worked out from a resistance or a coarse oscilloscope channel may be flat for other reasons.
    return (
        [_with_flat_top(trial, proposal.kind) for trial in trials] if proposal.holds == "current" else trials
    )


def to_trace(table: LabTable, proposal: Proposal) -> Trace:
    """The chosen columns in SI units. Missing readings stay in place as NaN."""

    def scaled(index: int | None, scale: float) -> FloatArray | None:
        if index is None:
            return None
        if not 0 <= index < len(table.columns):
            raise ReadError(f"The table has no column {index + 1}. Choose one of its {len(table.columns)}.")
        return table.columns[index].values * scale

    response = scaled(proposal.current_column, proposal.current_scale)
    if response is None or proposal.current_column is None:
        raise ReadError("No column is marked as the current. Choose one, or skip the record.")
    if proposal.missing:
        raise ReadError(proposal.missing)
    time = scaled(proposal.time_column, proposal.time_scale)
    voltage = scaled(proposal.voltage_column, proposal.voltage_scale)
    trace = _as_current(aligned(Trace(response, time, voltage, warnings=table.warnings)), proposal)
    if proposal.sign != SIGN_OF_VOLTAGE:
        trace = replace(trace, current=trace.current * proposal.sign)
    elif trace.voltage is not None:
        trace = replace(trace, current=np.abs(trace.current) * np.where(trace.voltage < 0, -1, 1))
    name = table.columns[proposal.current_column].name
    return _flagged(trace, compliance.at_stated_limit(table, name, trace.current))


def aligned(trace: Trace) -> Trace:
    """Where the channels take turns in the rows, each current gets the voltage that is nearest in time."""
    if trace.voltage is None:
        return trace
    has_volts, has_amps = np.isfinite(trace.voltage), np.isfinite(trace.current)
    if not has_volts.any() or 2 * np.count_nonzero(has_volts & has_amps) >= np.count_nonzero(has_amps):
        return trace
    clock = trace.time
    if clock is None or not (np.diff(clock) >= 0).all():
        clock = np.arange(has_amps.size, dtype=float)
    sources, rows = np.flatnonzero(has_volts), np.flatnonzero(has_amps)
    later = np.searchsorted(sources, rows).clip(max=sources.size - 1)
    before, after = sources[(later - 1).clip(min=0)], sources[later]
    lead = np.abs(clock[rows] - clock[before]) - np.abs(clock[after] - clock[rows])
    # Midway between two, the current belongs with the channel that the file begins with.
    is_tie = np.abs(lead) <= 1e-6 * (clock[after] - clock[before])
    nearest = np.where(np.where(is_tie, rows[0] < sources[0], lead > 0), after, before)
    remark = "Voltage and current are in different rows, so each current was given the nearest voltage."
    return replace(
        cycles.cut(trace, rows), voltage=trace.voltage[nearest], warnings=(*trace.warnings, remark)
    )


def _as_current(trace: Trace, proposal: Proposal) -> Trace:
    response, voltage = trace.current, trace.voltage
    if proposal.holds == "current":
        return trace
    if proposal.shunt_ohms and proposal.holds in ("shunt", "series shunt"):
        if proposal.holds == "series shunt" and voltage is not None:
            voltage = voltage - response
        return replace(trace, current=response / proposal.shunt_ohms, voltage=voltage)
    if voltage is None:
        voltage = np.full(response.size, proposal.read_volts)
    if proposal.holds == "resistance":
        with np.errstate(divide="ignore", over="ignore"):
            response = 1 / np.where(response == 0, np.nan, response)
    # At 0 V an instrument cannot give a resistance, but the current is known.
    return replace(trace, current=np.where(voltage == 0, 0.0, voltage * response), voltage=voltage)


def _with_flat_top(trace: Trace, kind: str) -> Trace:
    return _flagged(trace, compliance.at_flat_top(trace.current, trace.voltage if kind == "iv" else None))


def _flagged(trace: Trace, limited: compliance.Mask) -> Trace:
    if not limited.any():
        return trace
    flags = (limited * Flag.COMPLIANCE.value).astype(np.uint8)
    return replace(trace, flags=flags if trace.flags is None else flags | trace.flags)
