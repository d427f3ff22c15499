"""Detecting abnormal heartbeats in WFDB records."""

from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from sessions.errors import ReadError
from sessions.readers.download import MITDB
from sessions.readers.ecg import read_ecg
from tsgui.science.arrays import FloatArray, IntArray
from tsgui.science.dataset import Dataset, Standardisation
from tsgui.science.encoding import EncodingSettings
from tsgui.science.errors import InputError
from tsgui.science.features import FeatureSettings
from tsgui.science.fitting.calibration import USUAL_EXAMPLES
from tsgui.science.progress import Progress
from tsgui.science.settings import Settings, setting
from tsgui.tasks.building.examples import example_dataset, group_folds, stratified_folds
from tsgui.tasks.building.folders import find_files, folder_credit, mentioning, read_each, relative_name
from tsgui.tasks.ecg.heartbeats import CLASSES, cut_beats
from tsgui.tasks.task import Preset, Task

_FEWEST_BEATS = 10
_MOST_RECORD_FOLDS = 10


@dataclass(frozen=True)
class EcgSettings(Settings):
    data: str = setting("", "Records", "A folder of WFDB records (.hea, .dat and .atr).", editor="folder")
    split: str = setting(
        "random",
        "Split",
        "At random, 60 % of the beats train. By record, the readout is tested on hearts that it has "
        "never seen, which is harder.",
        choices={"random": "At random", "record": "By record"},
    )
    lead: str = setting("MLII", "Lead", "A record without this lead gives its first one.")
    beats_per_class: int = setting(
        500,
        "Beats of each class",
        "How many normal beats to draw, and as many abnormal ones.",
        minimum=_FEWEST_BEATS,
        maximum=10_000,
    )


def _build(
    settings: EcgSettings, seed: int, progress: Progress, standardisation: Standardisation | None
) -> Dataset:
    folder, paths = find_files(settings.data, (".hea",), "WFDB records")
    notes = []

    def read(header: Path) -> tuple[FloatArray, IntArray, FloatArray]:
        record = read_ecg(header, settings.lead)
        beats, labels, seconds = cut_beats(record.signal, record.rate, record.seconds, record.symbols)
        if not len(beats):
            raise ReadError(f"{header.name} has no whole beat annotated as normal or abnormal.")
        if settings.lead and record.lead.casefold() != settings.lead.casefold():
            notes.append(f"{header.name} has no lead {settings.lead}, so {record.lead} is used.")
        return beats, labels, seconds

    records, skipped = read_each(folder, paths, read, progress)
    beats, labels, seconds = (np.concatenate(part) for part in zip(*records.values(), strict=True))
    owners = np.repeat(
        [relative_name(folder, header.with_suffix("")) for header in records],
        [len(record[0]) for record in records.values()],
    )
    with mentioning(skipped):
        drawn = _draw_evenly(labels, settings.beats_per_class, seed)
        if settings.split == "record":
            folds = group_folds(labels[drawn], CLASSES, owners[drawn].tolist(), _MOST_RECORD_FOLDS, "record")
        else:
            folds = np.where(stratified_folds(labels[drawn], CLASSES, 5, seed) < 3, -1, 0)
    if len(drawn) < 2 * settings.beats_per_class:
        notes.append(
            f"The records hold only {len(drawn) // 2} {CLASSES[np.bincount(labels).argmin()]} beats, so "
            f"that many of each class are used, not {settings.beats_per_class}."
        )
    return example_dataset(
        list(beats[drawn, :, None]),
        names=[f"{owners[beat]} at {seconds[beat]:.2f} s" for beat in drawn],
        labels=labels[drawn],
        classes=CLASSES,
        folds=folds,
        # Each beat already has unit peak.
        standardisation=standardisation or Standardisation.identity(1),
        rule="threshold",
        credit=folder_credit(folder, MITDB),
        warnings=skipped + notes,
    )


def _draw_evenly(labels: IntArray, wanted: int, seed: int) -> IntArray:
    """Equally many beats of each class, shuffled, so that guessing scores 50 %."""
    sizes = np.bincount(labels, minlength=len(CLASSES))
    if sizes.min() < _FEWEST_BEATS:
        raise InputError(
            f"The records hold {sizes.min()} {CLASSES[sizes.argmin()]} beats, and at least {_FEWEST_BEATS} "
            "are needed.",
            "data",
        )
    random = np.random.default_rng(seed)
    count = min(wanted, sizes.min())
    drawn = [random.permutation(np.flatnonzero(labels == label))[:count] for label in range(len(CLASSES))]
    return random.permutation(np.concatenate(drawn))


_PAPER = Preset(
    EcgSettings(),
    EncodingSettings(nodes=160, channels=3, low_volts=2.0, high_volts=2.5),
    ridge=3e-9,
    stretch=USUAL_EXAMPLES,
    train=(("9", "9", "9"), ("1", "1", "1"), ("6", "6", "6")),
    test=("8", "8", "8"),
)

TASK = Task(
    name="ecg",
    label="Arrhythmia",
    description="Tell abnormal heartbeats from normal ones, from annotated ECG records.",
    build=_build,
    presets={"paper": _PAPER, "best": replace(_PAPER, features=FeatureSettings(time_bins=10), ridge=None)},
    download=MITDB,
)
