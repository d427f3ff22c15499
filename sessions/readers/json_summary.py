"""What a file holds, as the JSON object that `tsgui read` prints."""

from collections.abc import Sequence
from dataclasses import asdict
from typing import Any

import numpy as np

from sessions.readers.lab_table import Column, LabTable


def summarise(records: Sequence[LabTable]) -> dict[str, Any]:
    """Figures are in each column's own unit and leave out missing readings."""
    return {"records": [_record(record) for record in records]}


def _record(record: LabTable) -> dict[str, Any]:
    return {
        "title": record.title,
        "rows": record.rows,
        "columns": [_column(column) for column in record.columns],
        "recorded": record.recorded and record.recorded.isoformat(),
        "device": record.device,
        "secondary": record.secondary,
        "blocks": [asdict(block) for block in record.blocks],
        "warnings": list(record.warnings),
    }


def _column(column: Column) -> dict[str, Any]:
    readings = column.values[np.isfinite(column.values)]
    figures = {
        key: float(figure(readings)) if readings.size else None
        for key, figure in (("min", np.min), ("max", np.max), ("mean", np.mean))
    }
    missing = column.values.size - readings.size
    return {"name": column.name, **figures, "unit": column.unit, "role": column.role, "missing": missing}
