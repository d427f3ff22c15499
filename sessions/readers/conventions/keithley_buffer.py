"""A reading buffer saved by a Keithley 2450 or its kin, which gives each number's unit in the next cell."""

import re
from dataclasses import replace

import numpy as np

from sessions.readers.clocks import seconds_since_first, time_column
from sessions.readers.lab_table import Column, LabTable
from sessions.readers.number_rows import without_text_warnings
from sessions.readers.units import SYMBOLS, quantity_in, role_of, scale_of

_DIRECT = re.compile(r" ?DC$", re.IGNORECASE)
_STAMP_PARTS = ("seconds", "fractional seconds")


def with_units_and_time(table: LabTable) -> list[LabTable]:
    columns = list(table.columns)
    for index in range(1, len(columns)):
        if re.fullmatch(r"(?i)(?:\w+ )?units?|Column [0-9]+", columns[index].name):
            columns[index - 1] = _in_stated_unit(columns[index - 1], columns[index].texts)
    table = replace(table, columns=tuple(columns))
    return [_with_compliance(_with_time(table))]


def _in_stated_unit(column: Column, cells: tuple[str, ...]) -> Column:
    units = {cell: _DIRECT.sub("", cell) for cell in set(cells)}
    quantities = {quantity_in(unit) for unit in units.values()}
    symbol = next((symbol for quantity, symbol in SYMBOLS.items() if quantities == {quantity}), None)
    if column.texts or column.unit or not symbol:
        return column
    scales = {cell: scale_of(unit) for cell, unit in units.items()}
    values = column.values * [scales[cell] for cell in cells]
    return replace(column, values=values, unit=symbol, role=role_of("", symbol))


def _with_time(table: LabTable) -> LabTable:
    """The whole seconds are a time of day or a count, and their fraction has a column of its own."""
    fraction, clock, dates, count = map(table.named, ("Fractional Seconds", "Time", "Date", "Seconds"))
    if fraction is None or not table.rows:
        return table
    whole = seconds_since_first(clock.texts, dates.texts if dates else ()) if clock else None
    if whole is None and count is not None:
        whole = count.values - count.values[0]
    columns = [replace(c, role=None) if c.name.lower() in _STAMP_PARTS else c for c in table.columns]
    if whole is not None:
        columns.append(time_column(whole + fraction.values - fraction.values[0], "Elapsed time"))
    return replace(table, columns=tuple(columns), warnings=without_text_warnings(table.warnings))


def _with_compliance(table: LabTable) -> LabTable:
    marks, reading = table.named("Source Limit"), table.named("Reading")
    if marks is None or reading is None or reading.role != "current" or "T" not in marks.texts:
        return table
    limited = np.abs(reading.si_values[np.array(marks.texts) == "T"])
    limited = limited[np.isfinite(limited)]
    return replace(table, compliance={reading.name: float(limited.min())}) if limited.size else table
