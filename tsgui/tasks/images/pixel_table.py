"""A table with a row for each image: its label, and its pixels row by row."""

import re
import unicodedata
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from sessions.errors import ReadError
from sessions.readers import Column, LabTable
from tsgui.science.arrays import FloatArray
from tsgui.science.errors import InputError
from tsgui.tasks.building.columns import pick_columns

_LABEL = re.compile(r"(?i)labels?|class|digit|target|letter|category|y")
_ROW_NUMBER = re.compile(r"(?i)id|index|image(?:[ _]?id)?|no\.?|#|unnamed.*")


def labelled_pixels(path: Path, table: LabTable, label_column: str) -> tuple[FloatArray, list[str]]:
    """The images as (image, pixel), and their labels."""
    filled = [each for each in table.columns if any(each.texts) or np.isfinite(each.values).any()]
    columns = [each for each in filled if not _numbers_the_rows(each)]
    label = pick_columns(path, table, label_column)[0] if label_column.strip() else _label(path, columns)
    pixels = [each for each in columns if each is not label and np.isfinite(each.values).any()]
    if not pixels:
        raise ReadError(f"{path.name} has no columns of pixels beside its labels.")
    values = np.column_stack([each.values for each in pixels])
    labels = [unicodedata.normalize("NFKC", text).strip() for text in label.texts] or [
        f"{each:g}" * bool(np.isfinite(each)) for each in label.values
    ]
    lacking = np.column_stack([[not each for each in labels], ~np.isfinite(values)])
    if len(gaps := np.argwhere(lacking)):
        row, index = gaps[0]
        raise ReadError(
            f'{path.name}: column "{[label, *pixels][index].name}" has no {"number" if index else "label"} '
            f"in data row {row + 1}. Fill the gap or remove the row."
        )
    return values, labels


def _numbers_the_rows(column: Column) -> bool:
    counts_up = column.values.size > 2 and bool((np.diff(column.values) == 1).all())
    return counts_up or bool(_ROW_NUMBER.fullmatch(column.name))


def _label(path: Path, columns: Sequence[Column]) -> Column:
    found = [each for each in columns if _LABEL.fullmatch(each.name.strip())]
    found = found or [each for each in columns if each.texts]
    if len(found) != 1:
        raise InputError(
            f"It is not clear which column of {path.name} holds the labels. Head that one “label”, or give "
            "its name or number as the Label column.",
            "label_column",
        )
    return found[0]
