"""Divides a file's table into single measurements: one device, one drive and one response each."""

import re
from collections.abc import Sequence
from dataclasses import replace
from itertools import pairwise

import numpy as np

from sessions.readers.clocks import on_one_clock, seconds_since_first, time_column
from sessions.readers.column_groups import held_at, side_by_side
from sessions.readers.curve_shapes import finite
from sessions.readers.file_names import DEVICE_LABEL
from sessions.readers.lab_table import Column, LabTable
from sessions.readers.limits import MAX_RECORDS
from sessions.readers.patterns import pattern_tables
from sessions.readers.quantities import recognised, words_in

_DEVICE_COLUMN = re.compile(r"(?:dev|device|cell|dut|sample|器件) ?(?:id|name|no\.?|number|#)?")
_LEAST_ROWS = 4


def measurements_in(table: LabTable) -> list[LabTable]:
    if "SetupTitle" in table.parameters:
        # EasyEXPERT declares its channels, so nothing is left to work out but its steps.
        return _by_step(table) or [table]
    if streams := pattern_tables(table):
        return streams
    table = _with_clock(replace(table, columns=tuple(map(recognised, table.columns))))
    if not table.cell and (label := DEVICE_LABEL.search(table.part)):
        table = replace(table, cell=label[0])
    return [
        _on_one_clock(group)
        for of_device in _by_device(table)
        for step in _by_step(of_device) or _by_held_voltage(of_device)
        for group in side_by_side(step)
    ]


def _with_clock(table: LabTable) -> LabTable:
    """Adds the elapsed time where only time stamps give it."""
    if any(column.role == "time" and finite(column.values).size for column in table.columns):
        return table
    dates = table.named("Date")
    for column in table.columns:
        seconds = seconds_since_first(column.texts, dates.texts if dates else ())
        # Stamps that are too coarse to tell the rows apart are no time axis.
        if seconds is not None and np.unique(seconds).size > seconds.size / 2:
            return replace(table, columns=(*table.columns, time_column(seconds, "Elapsed time")))
    return table


def _runs(values: Sequence[object] | np.ndarray) -> list[tuple[int, int]]:
    """Of equal values. None, unless there are several and each is long enough to be a measurement."""
    array = np.asarray(values)
    edges = [0, *(np.flatnonzero(array[1:] != array[:-1]) + 1).tolist(), array.size]
    is_split = 2 < len(edges) <= MAX_RECORDS and np.diff(edges).min() >= _LEAST_ROWS
    return list(pairwise(edges)) if is_split else []


def _by_device(table: LabTable) -> list[LabTable]:
    for column in table.columns:
        if _DEVICE_COLUMN.fullmatch(words_in(column.name)) and (runs := _runs(column.texts or column.values)):
            names = [
                column.texts[i] if column.texts else f"{column.name} {column.values[i]:g}" for i, _ in runs
            ]
            pairs = zip(runs, names, strict=True)
            return [replace(table.cut(*run), cell=name).as_part(name) for run, name in pairs]
    return [table]


def _by_step(table: LabTable) -> list[LabTable]:
    return [
        _at(
            table.cut(step.start, step.stop),
            f"step {number}" if step.value is None else held_at(table.secondary, step.value),
        )
        for number, step in enumerate(table.blocks, 1)
    ]


def _by_held_voltage(table: LabTable) -> list[LabTable]:
    """A second source, such as a gate, that takes each level once while the first is swept."""
    voltages = [column for column in table.columns if column.role == "voltage"]
    for held in voltages if len(voltages) > 1 else ():
        runs = _runs(held.values)
        levels = [float(held.si_values[start]) for start, _ in runs]
        others = [column for column in voltages if column is not held]
        if runs and len(set(levels)) == len(levels) and any(_swept_in_each(each, runs) for each in others):
            return [
                _at(table.cut(*run), held_at(held.name, at)) for run, at in zip(runs, levels, strict=True)
            ]
    return [table]


def _swept_in_each(column: Column, runs: list[tuple[int, int]]) -> bool:
    values = np.nan_to_num(column.values)
    return all(np.ptp(np.percentile(values[a:b], [10, 90])) > 0.2 * np.ptp(values) for a, b in runs)


def _at(table: LabTable, condition: str) -> LabTable:
    return replace(table, condition=condition).as_part(condition)


def _on_one_clock(table: LabTable) -> LabTable:
    """For time, voltage, time, current, in which each channel has a clock of its own."""
    columns = [column for column in table.columns if finite(column.values).size]
    roles = [column.role for column in columns]
    if len(roles) != 4 or roles[::2] != ["time", "time"] or "time" in roles[1::2]:
        return table
    return replace(table, columns=on_one_clock(list(zip(columns[::2], columns[1::2], strict=True))))
