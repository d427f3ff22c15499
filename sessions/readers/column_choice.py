"""Chooses a table's time, voltage and response, and says where that is only a guess."""

import re
from dataclasses import dataclass, field
from typing import Literal

import numpy as np

from sessions.readers import curve_shapes
from sessions.readers.curve_shapes import finite, peak
from sessions.readers.lab_table import Column, LabTable
from sessions.readers.quantities import is_counter, is_read_voltage, quantity_of, words_in
from sessions.readers.units import Quantity

#: What the response column holds. A series shunt's voltage is part of the recorded drive.
Response = Literal["current", "resistance", "conductance", "shunt", "series shunt"]

_MOST_AMPS = 1.0
_NUMBERED = re.compile(r"Column [0-9]+")
_WRITE_VOLTAGE = re.compile(r"pulse|write|amplitude|prog|stress|\bset\b")
_QUANTITY_WORDS = re.compile(r"\([^)]*\)|voltage|volts?|current|curr|\b[vi]|[vi]\b|[\W_]")


@dataclass
class ColumnChoice:
    """Columns count from 0. A guess keeps the record waiting; a doubt is only pointed out."""

    time: int | None = None
    voltage: int | None = None
    response: int | None = None
    holds: Response = "current"
    guesses: list[str] = field(default_factory=list)
    doubts: list[str] = field(default_factory=list)


def has_no_header(table: LabTable) -> bool:
    return all(_NUMBERED.fullmatch(column.name) for column in table.columns)


def choose_columns(table: LabTable) -> ColumnChoice:
    times, voltages = _candidates(table, "time"), _drives(table)
    choice = ColumnChoice(next(iter(times), None), next(iter(voltages), None))
    if currents := _candidates(table, "current"):
        _choose_current(table, choice, times, currents)
    elif "SetupTitle" in table.parameters:
        pass
    elif not (_choose_convertible(table, choice, voltages) or _choose_shunt(table, choice, voltages)):
        _guess(table, choice)
    return choice


def _candidates(table: LabTable, quantity: Quantity) -> list[int]:
    """Columns with readings, the likeliest first: signed before absolute, the swept channel before others."""
    swept, columns = _swept_names(table), table.columns
    indices = [
        index
        for index, column in enumerate(columns)
        if quantity_of(column) == quantity and np.isfinite(column.values).any()
    ]
    return sorted(indices, key=lambda i: (_is_absolute(columns[i]), columns[i].name not in swept))


def _is_absolute(column: Column) -> bool:
    return "abs" in column.name.lower() or "|" in column.name


def _swept_names(table: LabTable) -> set[str]:
    functions = table.parameters.get("Channel.Func", ())
    return {
        name
        for key in ("Channel.VName", "Channel.IName")
        for name, function in zip(table.parameters.get(key, ()), functions, strict=False)
        if function == "VAR1"
    }


def _drives(table: LabTable) -> list[int]:
    """The voltages: those that move, then those that are held, then those that read only noise."""

    def rank(index: int) -> tuple[bool, bool]:
        volts = table.columns[index].si_values
        return peak(volts) < curve_shapes.LEAST_DRIVE_VOLTS, curve_shapes.is_constant(volts)

    voltages = _candidates(table, "voltage")
    return sorted(voltages, key=rank) if len(voltages) > 1 else voltages


def _terminal(column: Column) -> str:
    """What is left of DrainV, Id or SMU-1 Current (A) without the quantity."""
    return _QUANTITY_WORDS.sub("", re.sub(r"^([A-Z])([VI])$", r"\1 \2", column.name).lower())


def _choose_current(table: LabTable, choice: ColumnChoice, times: list[int], currents: list[int]) -> None:
    columns = table.columns
    drive = None if choice.voltage is None else columns[choice.voltage]
    signed = [index for index in currents if not _is_absolute(columns[index])]
    own = [index for index in signed if columns[index].name in _swept_names(table)] or [
        index for index in signed if drive and _terminal(columns[index]) == _terminal(drive)
    ]
    choice.response = (own or currents)[0]
    name = columns[choice.response].name
    if len(signed) > 1:
        remarks = choice.doubts if len(own) == 1 else choice.guesses
        remarks.append(f"Several columns hold a current; {name} was chosen.")
    # Each WGFMU channel has its own clock.
    choice.time = next((i for i in times if columns[i].name == name.replace("_value", "_time")), choice.time)
    if drive and drive.name.startswith("MeasResult") and peak(drive.values) < curve_shapes.LEAST_DRIVE_VOLTS:
        choice.doubts.append("The voltage channel reads only noise around 0 V, so it is not the drive.")
        choice.voltage = None


def _choose_convertible(table: LabTable, choice: ColumnChoice, voltages: list[int]) -> bool:
    kinds: tuple[Literal["resistance", "conductance"], ...] = ("resistance", "conductance")
    for kind in kinds:
        if not (found := _candidates(table, kind)):
            continue
        choice.response, choice.holds = found[0], kind
        if len(found) > 1:
            choice.guesses.append(
                f"Several columns hold a {kind}; {table.columns[found[0]].name} was chosen."
            )
        # After a write pulse, the resistance is read at another voltage.
        usable = [index for index in voltages if is_read_voltage(table.columns[index])] or [
            index for index in voltages if not _WRITE_VOLTAGE.search(words_in(table.columns[index].name))
        ]
        choice.voltage = next(iter(usable), None)
        return True
    return False


def _choose_shunt(table: LabTable, choice: ColumnChoice, voltages: list[int]) -> bool:
    """On an oscilloscope, the smallest of the channels is most likely the shunt's."""
    if choice.time is None or not voltages or (len(voltages) == 1 and _free(table)):
        return False
    by_size = sorted(voltages, key=lambda index: peak(table.columns[index].si_values))
    choice.response, choice.holds = by_size[0], "shunt"
    choice.voltage = by_size[-1] if len(by_size) > 1 else None
    return True


def _free(table: LabTable) -> list[int]:
    """The columns that could be anything."""
    return [
        index
        for index, column in enumerate(table.columns)
        if quantity_of(column) is None and not is_counter(column) and finite(column.values).size
    ]


def _guess(table: LabTable, choice: ColumnChoice) -> None:
    """Where no column is a response by name or unit, one without either may still be."""
    free = _free(table)
    if choice.time is None and choice.voltage is None:
        guesses = curve_shapes.guess_columns([table.columns[index].values for index in free])
        choice.time, choice.voltage, choice.response = (None if at is None else free[at] for at in guesses)
    else:
        free = [index for index in free if not curve_shapes.counts_rows(table.columns[index].values)]
        small = (index for index in free if 0 < peak(table.columns[index].values) < _MOST_AMPS)
        choice.response = next(small, next(iter(free), None))
    if choice.response is not None:
        cause = "The table has no header" if has_no_header(table) else "No column is named as a current"
        choice.guesses.append(f"{cause}, so the columns were guessed from their values, in s, V and A.")
