"""Classifying images, whose runs of pixels are looked up in each device's measured pulse streams."""

import math
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from tsgui.science.arrays import BoolArray
from tsgui.science.dataset import Dataset, Standardisation
from tsgui.science.encoding import EncodingSettings
from tsgui.science.errors import InputError
from tsgui.science.features import FeatureSettings
from tsgui.science.progress import Progress
from tsgui.science.settings import setting
from tsgui.science.streams import LEAST_BITS, MOST_BITS
from tsgui.tasks.building.columns import TableSource, read_table
from tsgui.tasks.building.examples import example_dataset, number_classes, stratified_folds
from tsgui.tasks.images.noisy_digits import WIDTH, noisy_digits
from tsgui.tasks.images.pixel_table import labelled_pixels
from tsgui.tasks.task import STANDARD, Preset, Task

_MOST_RUNS = 2000


@dataclass(frozen=True)
class ImageSettings(TableSource):
    data: str = setting(
        "",
        "Images (optional)",
        "A table with a row for each image: its label and its pixels. Empty means noisy 5 × 4 digits.",
        editor="file",
    )
    label_column: str = setting("", "Label column", "Its name, or its number from 1. Blank finds it by name.")
    bits: int = setting(
        4,
        "Bits",
        "Pixels in a run: the length of the devices' patterns.",
        minimum=LEAST_BITS,
        maximum=MOST_BITS,
    )
    threshold: float = setting(
        0.45,
        "Threshold",
        "A pixel is 1 above this share of the way across the training images' range of values.",
        minimum=0,
        maximum=0.99,
    )
    by_columns: bool = setting(False, "Also scan by columns", "Twice the states, for no more measuring.")
    width: int = setting(
        0, "Image width", "In pixels, for scanning a table's images by columns. 0 means square.", minimum=0
    )
    folds: int = setting(
        3,
        "Folds",
        "The images are dealt into so many. One is tested, and the others train.",
        minimum=2,
        maximum=50,
    )
    flipped: float = setting(
        0.05, "Flipped share", "Of the pixels of the built-in digits.", minimum=0, maximum=0.5
    )


def _build(
    settings: ImageSettings, seed: int, progress: Progress, standardisation: Standardisation | None
) -> Dataset:
    random, path = np.random.default_rng(seed), Path(settings.data)
    warnings: list[str] = []
    if settings.data:
        table, warnings = read_table(path, settings)
        pixels, names = labelled_pixels(path, table, settings.label_column)
    else:
        pixels, names = noisy_digits(settings.flipped, random)
    # The calibration stretch is the first training images, which in a file are often of one writer.
    order = random.permutation(len(names))
    pixels, (labels, classes) = pixels[order], number_classes([names[row] for row in order])
    tested = stratified_folds(labels, classes, settings.folds, seed) == 0
    low, high = pixels[~tested].min(), pixels[~tested].max()
    if low == high:
        raise InputError("Every pixel of the training images has the same value.", "data")
    scans = [pixels > low + settings.threshold * (high - low)]
    if settings.by_columns:
        scans.append(_by_columns(scans[0], settings.width if settings.data else WIDTH))
    # Zeros in front leave a rested device at rest, so they fill up a short run without changing it.
    whole = pixels.shape[1] - pixels.shape[1] % settings.bits
    filling = [whole] * (-pixels.shape[1] % settings.bits)
    streams = np.hstack([np.insert(scan, filling, False, axis=1) for scan in scans]).astype(float)
    if not 2 <= (runs := streams.shape[1] // settings.bits) <= _MOST_RUNS:
        raise InputError(
            f"An image must give 2 to {_MOST_RUNS:,} runs of pixels, and these give {runs:,}.", "data"
        )
    return example_dataset(
        list(streams[:, None]),
        names=[f"Image {row + 1}" for row in order],
        labels=labels,
        classes=classes,
        folds=np.where(tested, 0, -1),
        standardisation=standardisation or Standardisation.identity(streams.shape[1]),
        credit=f"Images from {path.name}."
        if settings.data
        else "The images are built-in noisy 5 × 4 digits.",
        warnings=warnings,
    )


def _by_columns(images: BoolArray, width: int) -> BoolArray:
    count, size = images.shape
    if size % width if width else math.isqrt(size) ** 2 != size:
        shape = f"rows of {width}" if width else "a square"
        raise InputError(f"{size} pixels do not make {shape}. Give the images' width.", "width")
    return images.reshape(count, -1, width or math.isqrt(size)).swapaxes(1, 2).reshape(count, size)


_USUAL = Preset(ImageSettings(), EncodingSettings(), FeatureSettings(), ridge=None, stretch=20)

TASK = Task(
    name="images",
    label="Images by pulse streams",
    description="Classify images. Each run of pixels is looked up in the pulse streams from Characterize.",
    build=_build,
    presets={"paper": _USUAL, "best": replace(_USUAL, settings=ImageSettings(by_columns=True))},
    demo_preset=STANDARD,
    looks_up=True,
    has_own_data=True,
)
