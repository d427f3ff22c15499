"""Units and SI prefixes written inside the cells of a table, as in `1.5 mA` or `4.7k`."""

import re
from collections.abc import Sequence
from itertools import groupby

from sessions.readers.number_rows import Row
from sessions.readers.text_dialect import Dialect
from sessions.readers.units import SYMBOLS, Quantity, prefix_scale, quantity_in, scale_of, unit_in

# 1A and 2A name devices more often than currents.
_LABEL = re.compile("[0-9]+[A-Z]")


def read_suffixed_cells(rows: Sequence[Row], dialect: Dialect) -> None:
    """Gives such cells their value in SI units, where a run of like rows shows them to be readings."""

    def text_cells(row: Row) -> list[int]:
        unread = (index for index, value in enumerate(row.values) if value is None)
        return [index for index in unread if not dialect.number_and_suffix(row.cells[index])]

    if not any(None in row.values and len(text_cells(row)) < row.values.count(None) for row in rows):
        return
    for text, alike in groupby(rows, text_cells):
        run = list(alike)
        width = max(len(row.cells) for row in run)
        # Rows that open with a name are settings, as in `Step,10 mV`.
        if len(run) > 1 and not (0 in text and (width < 3 or len(run) < 4)):
            for index in {i for row in run for i, value in enumerate(row.values) if value is None} - {*text}:
                _read_column(run, index, dialect)


def settle_units(rows: Sequence[Row], names: list[str], units: list[str], dialect: Dialect) -> list[str]:
    """The columns' units, once those in the cells are known. Such cells are put in the header's unit."""
    settled = list(units)
    last_characters = {cell[-1:] for row in rows for cell in row.cells}
    if not any(map(str.isalpha, last_characters)):
        return settled
    for index, name in enumerate(names):
        stated = [
            (row, quantity)
            for row in rows
            if index < len(row.cells)
            and row.cells[index][-1:].isalpha()
            and row.values[index] is not None
            and (found := dialect.number_and_suffix(row.cells[index]))
            and (quantity := _quantity(found[1]))
        ]
        if not stated:
            continue
        unit = units[index] or unit_in(name)
        if quantity_in(unit) != stated[0][1]:
            unit = settled[index] = SYMBOLS[stated[0][1]]
        for row, _ in stated:
            row.values[index] = (row.values[index] or 0.0) / scale_of(unit)
    return settled


def _read_column(run: list[Row], index: int, dialect: Dialect) -> None:
    found = [
        (row, *suffixed)
        for row in run
        if index < len(row.cells)
        and row.values[index] is None
        and (suffixed := dialect.number_and_suffix(row.cells[index]))
    ]
    quantities = {_quantity(suffix) for _, _, suffix in found} - {None}
    # A lone one at the top heads its column, as Origin's comment `8 mA` does.
    is_heading = len(found) == 1 and found[0][0] is run[0]
    are_labels = all(_LABEL.fullmatch(row.cells[index]) and suffix in "AFS" for row, _, suffix in found)
    if is_heading or are_labels or len(quantities) > 1 or "other" in quantities:
        return
    if not quantities and len(found) == len(run) and {suffix for _, _, suffix in found} == {"K"}:
        return  # Kelvins.
    for row, value, suffix in found:
        row.values[index] = value * (prefix_scale(suffix) or scale_of(suffix))


def _quantity(suffix: str) -> Quantity | None:
    return None if prefix_scale(suffix) else quantity_in(suffix)
