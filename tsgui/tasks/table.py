"""Predicting a lab's own time series, read from a table."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from sessions.errors import ReadError
from sessions.readers import AmbiguousFileError
from tsgui.science.arrays import FloatArray
from tsgui.science.dataset import Dataset, Standardisation
from tsgui.science.encoding import EncodingSettings
from tsgui.science.errors import InputError
from tsgui.science.features import FeatureSettings
from tsgui.science.problem import TimeSeries
from tsgui.science.progress import Progress
from tsgui.science.settings import setting
from tsgui.tasks.building.columns import TableSource, column_values, pick_columns, read_table
from tsgui.tasks.building.windows import Windows, segment_names
from tsgui.tasks.task import Preset, Task

_FEWEST_ROWS = 10


@dataclass(frozen=True)
class TableSettings(TableSource):
    input_columns: str = setting(
        "", "Input columns", "Names or numbers from 1, with commas between. Blank takes all but time."
    )
    target_columns: str = setting("", "Target columns", "What to predict. Blank predicts the input.")
    horizon: int = setting(1, "Horizon", "How many rows ahead of the input the target is.", minimum=0)
    train_share: float = setting(
        0.5, "Training share", "This first part trains, and the rest tests.", minimum=0.05, maximum=0.95
    )
    segment_frames: int = setting(100, "Segment length", "Frames played in one run, from rest.", minimum=1)
    overlap_frames: int = setting(20, "Overlap", "Frames that a segment shares with the next.", minimum=0)
    first_kept: int = setting(
        5,
        "First kept frame",
        "Frames dropped from the start of each segment, as the device settles.",
        minimum=0,
    )
    washout_frames: int = setting(
        0, "Washout", "Kept frames at the start of the series that neither train nor test.", minimum=0
    )
    standardise: bool = setting(
        True, "Standardise", "Give each input zero mean and unit spread. Turn off to mask it as it is."
    )

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.overlap_frames >= self.segment_frames:
            raise InputError("The overlap must be shorter than a segment.", "overlap_frames")
        if self.first_kept > self.overlap_frames:
            raise InputError(
                "The first kept frame cannot be later than the overlap, or frames would be lost between "
                "segments.",
                "first_kept",
            )


def _build(
    settings: TableSettings, seed: int, progress: Progress, standardisation: Standardisation | None
) -> Dataset:
    if not settings.data.strip():
        raise InputError("Choose a table.", "data")
    path = Path(settings.data).expanduser()
    inputs, target, warnings = _read(path, settings)
    windows = Windows(
        settings.segment_frames, settings.segment_frames - settings.overlap_frames, settings.first_kept
    )
    # Every kept frame needs a target, but the frames that end a segment without being kept do not.
    playable = len(inputs) - settings.horizon + windows.frames - windows.kept.stop
    count = len(windows.cut(inputs[: max(playable, 0)]))
    rows = count * windows.stride
    train, test = _spans(rows, settings, len(inputs))
    target = target[settings.horizon + windows.first_kept :][:rows]
    if not np.ptp(target[test], axis=0).any():
        raise InputError("The target does not vary over the test rows.", "target_columns")
    played = inputs[: rows + settings.overlap_frames]
    if (spare := len(inputs) - len(played) - settings.horizon) > 0:
        warnings.append(f"The last {spare} rows do not fill a segment and are left out.")
    if standardisation is None:
        fitted = Standardisation.fit(played)
        standardisation = fitted if settings.standardise else Standardisation.identity(played.shape[1])
    return Dataset(
        segments=windows.cut(standardisation.apply(played)),
        kept=(windows.kept,) * count,
        problem=TimeSeries(target, train, test),
        names=segment_names(count),
        standardisation=standardisation,
        credit=f"The table {path.name}.",
        warnings=tuple(warnings),
    )


def _read(path: Path, settings: TableSettings) -> tuple[FloatArray, FloatArray, list[str]]:
    with _blaming("data"):
        record, warnings = read_table(path, settings)
    with _blaming("input_columns"):
        inputs = pick_columns(path, record, settings.input_columns)
    with _blaming("target_columns"):
        targets = pick_columns(path, record, settings.target_columns.strip() or settings.input_columns)
    if not settings.horizon and any(column in inputs for column in targets):
        raise InputError("With a horizon of 0, the target cannot also be an input.", "horizon")
    with _blaming("data"):
        values = column_values(path, inputs + targets)
    return values[:, : len(inputs)], values[:, len(inputs) :], warnings


@contextmanager
def _blaming(field: str) -> Iterator[None]:
    try:
        yield
    except ReadError as error:
        raise InputError(
            str(error), error.option if isinstance(error, AmbiguousFileError) else field
        ) from error


def _spans(rows: int, settings: TableSettings, table_rows: int) -> tuple[range, range]:
    start = settings.washout_frames
    split = start + round(settings.train_share * (rows - start))
    train, test = range(start, split), range(split, rows)
    if min(len(train), len(test)) < _FEWEST_ROWS:
        raise InputError(
            f"The table's {table_rows} rows leave {len(train)} to train and {len(test)} to test, and each "
            f"needs {_FEWEST_ROWS}. Use a longer table, or a shorter segment, horizon or washout.",
            "data",
        )
    return train, test


_PAPER = Preset(TableSettings(), EncodingSettings(nodes=20, low_volts=2.0, high_volts=2.5), any_masks=True)

TASK = Task(
    name="table",
    label="Time series from a table",
    description="Predict columns of your own table from other columns, or from their own past.",
    build=_build,
    presets={
        "paper": _PAPER,
        "best": replace(_PAPER, features=FeatureSettings(previous_frames=2), ridge=None),
    },
)
