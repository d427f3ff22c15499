"""Classifying a lab's own sequences: one table each, in one subfolder per class."""

from collections import Counter
from dataclasses import dataclass, replace
from pathlib import Path

from sessions.errors import ReadError
from sessions.readers import SUFFIXES
from tsgui.science.arrays import FloatArray
from tsgui.science.dataset import Dataset, Standardisation
from tsgui.science.encoding import EncodingSettings
from tsgui.science.features import FeatureSettings
from tsgui.science.fitting.calibration import USUAL_EXAMPLES
from tsgui.science.progress import Progress
from tsgui.science.settings import setting
from tsgui.tasks.building.columns import TableSource, column_values, pick_columns, read_table
from tsgui.tasks.building.examples import example_dataset, number_classes, stratified_folds
from tsgui.tasks.building.folders import find_files, folder_credit, mentioning, read_each, relative_name
from tsgui.tasks.task import Preset, Task


@dataclass(frozen=True)
class SequenceSettings(TableSource):
    data: str = setting(
        "", "Sequences", "A folder with one subfolder per class, and one table per sequence.", editor="folder"
    )
    input_columns: str = setting(
        "", "Input columns", "Names or numbers from 1, with commas between. Blank takes all but time."
    )
    folds: int = setting(
        10, "Folds", "Each is tested once, after training on the others.", minimum=2, maximum=50
    )
    max_frames: int = setting(500, "Most frames", "A longer sequence is cut short.", minimum=1)


def _build(
    settings: SequenceSettings, seed: int, progress: Progress, standardisation: Standardisation | None
) -> Dataset:
    folder, paths = find_files(settings.data, SUFFIXES, "tables")
    notes = []

    def read(path: Path) -> tuple[tuple[str, ...], FloatArray]:
        if path.parent == folder:
            raise ReadError(f"{path.name} has no class. Put each table in a subfolder named after its class.")
        record, warnings = read_table(path, settings)
        notes.extend(warnings)
        columns = pick_columns(path, record, settings.input_columns)
        return tuple(column.name for column in columns), column_values(path, columns)

    tables, skipped = read_each(folder, paths, read, progress)
    usual = Counter(names for names, _ in tables.values()).most_common(1)[0][0]
    sequences = {}
    for path, (names, values) in tables.items():
        name = relative_name(folder, path)
        if len(names) != len(usual):
            skipped.append(
                f"Skipped: {name} has {len(names)} input columns, and most files have {len(usual)}."
            )
        elif len(set(names) & set(usual)) == len(usual):
            sequences[name] = values[:, [names.index(column) for column in usual]]
        else:
            sequences[name] = values
            if names != usual:
                notes.append(f"{name} names its columns otherwise, so they are taken in their order.")
    with mentioning(skipped):
        labels, classes = number_classes([name.partition("/")[0] for name in sequences])
        folds = stratified_folds(labels, classes, settings.folds, seed)
    if cut := sum(len(values) > settings.max_frames for values in sequences.values()):
        notes.append(f"Cut to the first {settings.max_frames} frames: {cut} of {len(sequences)} sequences.")
    return example_dataset(
        [values[: settings.max_frames] for values in sequences.values()],
        names=list(sequences),
        labels=labels,
        classes=classes,
        folds=folds,
        standardisation=standardisation,
        credit=folder_credit(folder),
        warnings=skipped + notes,
    )


_PAPER = Preset(
    SequenceSettings(), EncodingSettings(nodes=40, low_volts=2.0, high_volts=2.5), stretch=USUAL_EXAMPLES
)

TASK = Task(
    name="sequences",
    label="Labelled sequences",
    description="Classify your own sequences, from a folder of tables with one subfolder per class.",
    build=_build,
    presets={
        "paper": _PAPER,
        "best": replace(_PAPER, features=FeatureSettings(time_bins=4, soft_bins=True), ridge=None),
    },
)
