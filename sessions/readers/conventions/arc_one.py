"""ArC ONE sessions: one row for each pulse or read, on every cell of a crossbar."""

from dataclasses import replace
from itertools import groupby

import numpy as np

from sessions.readers.lab_table import Column, LabTable
from sessions.readers.limits import MAX_RECORDS, check_limit
from sessions.readers.number_rows import without_text_warnings

_NAMES = ("Wordline", "Bitline", "Resistance", "Amplitude (V)", "Tag")
_CURVE_TRACER = "CT"


def split_session(table: LabTable) -> list[LabTable]:
    """One table for each run of one module on one cell."""
    word, bit, ohms, amplitude, tag = (table.named(name) for name in _NAMES)
    if not (word and bit and ohms and amplitude and tag and tag.texts):
        return [table]
    # A module tags its rows with its letters and _s, _i or _e. Manual pulses and reads have no such tag.
    modules = [text.partition("_")[0] if "_" in text else "manual" for text in tag.texts]
    cells = [f"W{w:g}B{b:g}" for w, b in zip(word.values, bit.values, strict=True)]
    runs, start = [], 0
    for (cell, module), rows in groupby(zip(cells, modules, strict=True)):
        stop = start + len(list(rows))
        run = replace(table.cut(start, stop), cell=cell).as_part(f"{cell}, {module}")
        runs.append(_with_current(run, module))
        check_limit(len(runs), MAX_RECORDS, "records")
        start = stop
    return runs


def _with_current(run: LabTable, module: str) -> LabTable:
    """The curve tracer takes the resistance at the amplitude; all others take it at the read voltage."""
    ohms = run.named("Resistance")
    volts = run.named("Amplitude (V)" if module == _CURVE_TRACER else "ReadVoltage")
    # The pulse width is in seconds but is no clock, and only one of the two voltages drove this current.
    columns = [replace(each, role="voltage" if each is volts else None) for each in run.columns]
    if ohms and volts:
        with np.errstate(divide="ignore", invalid="ignore"):
            amps = np.where(ohms.values == 0, np.nan, volts.values / ohms.values)
        columns.append(Column(f"{volts.name.removesuffix(' (V)')} / Resistance", amps, "A", "current"))
    return replace(run, columns=tuple(columns), warnings=without_text_warnings(run.warnings))
