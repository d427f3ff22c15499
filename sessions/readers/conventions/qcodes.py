"""QCoDeS's .dat files: three comment rows give the names, the labels and the shape of the loops."""

import math
import re
from dataclasses import replace

import numpy as np

from sessions.readers.lab_table import Column, LabTable, ReadOptions, SweepStep
from sessions.readers.limits import MAX_RECORDS, check_limit
from sessions.readers.text_dialect import DELIMITERS, Dialect, head_lines
from sessions.readers.text_tables import read_tables
from sessions.readers.units import role_of, unit_in

_SHAPE = re.compile(r'[ "]*#(?:[\s,;|"]*+[0-9]{1,8}+(?![0-9]))+[\s,;|"]*')


def read_dat(text: str, options: ReadOptions) -> list[LabTable]:
    lines = head_lines(text)
    comments = [index for index, line in enumerate(lines) if line.lstrip(' "').startswith("#")]
    for rows in zip(comments, comments[1:], comments[2:], strict=False):
        shape = re.findall("[0-9]+", lines[rows[2]]) if _SHAPE.fullmatch(lines[rows[2]]) else []
        for delimiter in DELIMITERS if shape else ():
            words = Dialect(delimiter, ".")
            names, labels = (
                [*filter(None, (c.strip('# "') for c in words.cells(lines[i])))] for i in rows[:2]
            )
            if len(names) == len(labels) > len(shape):
                body = text.split("\n", rows[2] + 1)[-1]
                tables = read_tables(body, replace(options, delimiter=delimiter), rows[2] + 2)
                if all(len(table.columns) == len(names) for table in tables):
                    return [_described(table, names, labels, list(map(int, shape))) for table in tables]
    return []


def _described(table: LabTable, names: list[str], labels: list[str], shape: list[int]) -> LabTable:
    columns = []
    for column, name, label in zip(table.columns, names, labels, strict=True):
        unit = unit_in(label) or unit_in(name) or column.unit
        columns.append(Column(name, column.values, unit, role_of(label, unit) or role_of(name, unit)))
    planned = math.prod(shape)
    short = (f"The run stopped early or the file is cut short: {table.rows} of {planned} rows.",)
    table = replace(table, columns=tuple(columns), warnings=table.warnings + short * (table.rows < planned))
    if len(shape) < 2 or not shape[-1]:
        return table
    # The set points come first, the outermost loop's at the left.
    outer = np.array([column.values for column in columns[: len(shape) - 1]])
    starts = [0, *(np.flatnonzero((np.diff(outer) != 0).any(axis=0)) + 1).tolist()]
    check_limit(len(starts), MAX_RECORDS, "sweeps")
    stepped = columns[len(shape) - 2]
    values = [float(value) if np.isfinite(value) else None for value in stepped.values[starts]]
    steps = tuple(map(SweepStep, values, starts, [*starts[1:], table.rows]))
    return replace(table, secondary=stepped.name, blocks=steps)
