"""Rigol oscilloscopes' CSV files, whose header gives the first sample's time and the increment."""

import re
from dataclasses import replace

import numpy as np

from sessions.readers.clocks import time_column
from sessions.readers.lab_table import Column, LabTable, ReadOptions
from sessions.readers.limits import Unreadable
from sessions.readers.text_dialect import Dialect, head_lines
from sessions.readers.text_tables import read_tables
from sessions.readers.units import role_of

# X,CH1,CH2,Start,Increment over Sequence,Volt,Volt,-1e-4,1e-5; or CH1V,CH2V,t0 = -1e-4,tInc = 1e-5
_INCREMENT = re.compile(r"(?i)increment|tinc *=")
_START_CELL, _STEP_CELL = re.compile(r"(?i)start|t0 *=(.*)"), re.compile(r"(?i)increment|tinc *=(.*)")
_CHANNEL_AND_UNIT = re.compile(r"(?i)CH[0-9]+ ?\(?([VA])\)?")


def read_csv(text: str, options: ReadOptions) -> list[LabTable]:
    lines = head_lines(text)
    index = next((index for index, line in enumerate(lines) if _INCREMENT.search(line)), None)
    if index is None:
        return []
    words = Dialect(max(",;\t|", key=lines[index].count), ".")
    names = words.cells(lines[index], index + 1)
    start, step = (
        next((at for at, name in enumerate(names) if pattern.fullmatch(name)), None)
        for pattern in (_START_CELL, _STEP_CELL)
    )
    if start is None or step is None:
        return []
    if "=" in names[start]:
        units = [found[1] if (found := _CHANNEL_AND_UNIT.fullmatch(name)) else "" for name in names]
        timing = [names[at].partition("=")[2] for at in (start, step)]
    else:
        index = next((at for at in range(index + 1, len(lines)) if words.cells(lines[at])), index)
        units = words.cells(lines[index], index + 1) + [""] * len(names)
        if "sequence" not in map(str.lower, units):
            return []
        timing = [units[start], units[step]]
    first, increment = (words.number(cell.strip(" s").replace(",", ".")) for cell in timing)
    if first is None or increment is None or not (np.isfinite(first) and 0 < increment < np.inf):
        raise Unreadable("the start time or the increment is not a number. Export it again.", index + 1)
    channels = {
        f"c{at}": (name, units[at]) for at, name in enumerate(names) if name and at not in (start, step)
    }
    # The columns of the start and the increment are empty, and at the rows' end they are not even there.
    header = words.delimiter.join(f"c{at}" if f"c{at}" in channels else "" for at in range(len(names)))
    body = "\n".join([header, *text.split("\n", index + 1)[index + 1 :]])
    tables = read_tables(body, replace(options, delimiter=words.delimiter), index + 1)
    if not all(table.named(key) for table in tables for key in channels):
        return []
    return [_described(table, channels, first, increment) for table in tables]


def _described(table: LabTable, channels: dict[str, tuple[str, str]], start: float, step: float) -> LabTable:
    samples, columns = np.arange(table.rows, dtype=float), []
    for column in (each for each in table.columns if each.name in channels):
        name, unit = channels[column.name]
        if unit.lower() == "sequence":
            samples = column.values
        else:
            columns.append(Column(name, column.values, unit, role_of(name, unit)))
    return replace(table, columns=(time_column(start + step * samples), *columns))
