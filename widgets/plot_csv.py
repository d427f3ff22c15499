"""The numbers of a plot as a CSV file."""

import csv
import io
import math
from collections.abc import Iterable, Sequence

Row = Sequence[str | float]

_FORMULA_STARTS = ("=", "+", "-", "@")


def csv_bytes(rows: Iterable[Row]) -> bytes:
    text = io.StringIO()
    csv.writer(text).writerows([_cell(value) for value in row] for row in rows)
    return text.getvalue().encode("utf-8-sig")  # without the mark, Excel assumes a local code page


def _cell(value: str | float) -> str | float:
    if isinstance(value, str):
        return f"'{value}" if value.lstrip().startswith(_FORMULA_STARTS) else value
    return "" if math.isnan(value) else value
