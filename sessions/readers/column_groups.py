"""Finds measurements that stand side by side in one table."""

import re
from collections import Counter
from dataclasses import replace

import numpy as np

from sessions.readers.curve_shapes import finite, is_constant
from sessions.readers.file_names import DEVICE_LABEL
from sessions.readers.lab_table import Column, LabTable
from sessions.readers.quantities import is_counter, quantity_of, words_in
from sessions.readers.units import is_known

_RESPONSES = ("current", "resistance", "conductance")
_NUMBER = re.compile(r"[-_ .#]*(?:\([0-9]+\)|\[[0-9]+\]|(?<![\^eE-])[0-9]+(?:\.[0-9]+)?)")
# SMU-1 and SMU-2 are two terminals of one measurement.
_TERMINAL = re.compile(r"\b(?:smu|pmu|ch|channel|column|meas result)[- ]?[0-9]")
_SETTING = re.compile(r"[-+]?[0-9][0-9.,]* ?(?:[pnuµμmk]?(?:[AVsK]|Hz|Ω)|°C)(?![A-Za-z])")


def split_repeated_headers(table: LabTable) -> list[LabTable]:
    """Where the very same names recur, as in V, I, V, I, the table is several."""
    names = [column.name for column in _filled(table)]
    width = len(set(names))
    repeats = 1 < width < len(names) and names == names[:width] * (len(names) // width)
    return side_by_side(table) if repeats else [table]


def side_by_side(table: LabTable) -> list[LabTable]:
    """One table for each of the like responses, with its own axes or those that all share."""
    columns = _filled(table)
    responses = _like_responses(columns)
    if len(responses) < 2:
        return [table]
    stems = [_stem(column) for column in columns]
    groups: list[list[Column]] = [[] for _ in responses]
    for stem in dict.fromkeys(stems):
        alike = [column for column, own in zip(columns, stems, strict=True) if own == stem]
        for index, group in enumerate(groups):
            # An axis that fewer groups have than there are serves the responses to its right.
            before = [each for each in alike if columns.index(each) < columns.index(responses[index])]
            group.append(alike[index] if len(alike) == len(groups) else (before or alike[:1])[-1])
    if _are_terminals(groups, responses):
        return [table]
    uses = Counter(column for group in groups for column in group)
    shared = [column for column in uses if uses[column] > 1]
    if any(response in shared or response not in uses for response in responses):
        return [table]
    return [_table(table, group, shared, groups, columns) for group in groups]


def _filled(table: LabTable) -> list[Column]:
    return [column for column in table.columns if column.texts or finite(column.values).size]


def _stem(column: Column) -> str:
    """Its name without what tells the repeats apart."""
    name = (
        DEVICE_LABEL.sub("", column.name).replace(column.unit, "\0")
        if column.unit
        else DEVICE_LABEL.sub("", column.name)
    )
    return _NUMBER.sub("", _SETTING.sub("", name)).replace("\0", column.unit).strip("-_ ")


def _like_responses(columns: list[Column]) -> list[Column]:
    """The first kind of response that recurs. Beside a known axis, unnamed ones such as `Cycle 2` count."""
    for quantity in (*_RESPONSES, None):
        found = [column for column in columns if quantity_of(column) == quantity and not column.texts]
        if quantity is None:
            has_axis = any(column.role for column in columns)
            found = [
                each for each in found if has_axis and (not is_counter(each) or _stem(each) != each.name)
            ]
        if found:
            is_terminal = any(_TERMINAL.search(words_in(column.name)) for column in found)
            return [] if is_terminal else [each for each in found if _stem(each) == _stem(found[0])]
    return []


def _are_terminals(groups: list[list[Column]], responses: list[Column]) -> bool:
    """V1, I1, V2, I2 may be the two ends of one device: one is held, or the currents mirror.

    Two currents of very unlike size are a channel's and a leak.
    """
    first, second = (np.nan_to_num(column.values) for column in responses[:2])
    mirrored = responses[0].role == "current" and np.abs(first + second).sum() < 0.1 * np.abs(first).sum()
    swept = {any(c.role == "voltage" and not is_constant(c.values) for c in group) for group in groups}
    sizes = sorted(float(np.abs(each).sum()) for each in (first, second))
    leaks = len(responses) == 2 and responses[0].name != responses[1].name and sizes[0] < 1e-3 * sizes[1]
    return bool(mirrored) or (leaks and responses[0].role == "current") or len(swept) > 1


def _table(
    table: LabTable,
    group: list[Column],
    shared: list[Column],
    groups: list[list[Column]],
    order: list[Column],
) -> LabTable:
    own = [column for column in group if column not in shared]
    positions = [table.columns.index(column) + 1 for column in own]
    where = f"column {positions[0]}" if len(own) == 1 else f"columns {min(positions)} to {max(positions)}"
    labels = [text for column in own for text in (column.comment, column.name)]
    cell = next((found[0] for found in map(DEVICE_LABEL.search, labels) if found), "")
    conditions = [found[0] for text in labels if (found := _SETTING.search(text))][:1]
    for index, column in enumerate(group):
        held = column.role == "voltage" and is_constant(column.values)
        if held and any(c.role == "voltage" and not is_constant(c.values) for c in group):
            levels = {round(float(np.nanmedian(other[index].si_values)), 3) for other in groups}
            conditions += [held_at(_stem(column), float(np.nanmedian(column.si_values)))] * (len(levels) > 1)
    rows = max(int(np.flatnonzero(np.isfinite(column.values)).max(initial=0)) for column in own) + 1
    # Without their numbers, the groups have one layout, so that one correction serves them all.
    renamed = {c: _stem(c) if c in own and (_stem(c) or is_known(c.unit)) else c.name for c in group}
    part = replace(
        table,
        columns=tuple(replace(c, name=renamed[c]) for c in sorted(group, key=order.index)),
        cell=table.cell or cell,
        condition=", ".join(filter(None, (table.condition, *conditions))),
        compliance={renamed[c]: table.compliance[c.name] for c in group if c.name in table.compliance},
    )
    return part.cut(0, rows).as_part(where)


def held_at(name: str, value: float) -> str:
    return f"{name} = {round(value, 3) + 0.0:g}" if abs(value) > 1e-3 else f"{name} = {value + 0.0:.3g}"
