"""Labelled examples: their folds, and the dataset that plays each as one segment."""

import re
from collections.abc import Sequence
from typing import Literal

import numpy as np

from tsgui.science.arrays import FloatArray, IntArray
from tsgui.science.dataset import Dataset, Standardisation
from tsgui.science.errors import InputError
from tsgui.science.problem import Examples


def number_classes(names: Sequence[str]) -> tuple[IntArray, tuple[str, ...]]:
    """Each example's class number, and the classes in natural order (2 before 10)."""
    classes = tuple(sorted(set(names), key=lambda name: (_natural_order(name), name)))
    if len(classes) < 2:
        raise InputError(f'Only the class "{classes[0]}" was found. At least two are needed.', "data")
    return np.array([classes.index(name) for name in names], dtype=np.int64), classes


def stratified_folds(labels: IntArray, classes: Sequence[str], count: int, seed: int) -> IntArray:
    """Deal each class, shuffled, to the folds in turn."""
    sizes = np.bincount(labels, minlength=len(classes))
    if sizes.min() < count:
        raise InputError(
            f'Class "{classes[int(sizes.argmin())]}" has too few examples ({sizes.min()}) for {count} folds. '
            "Add examples or use fewer folds.",
            "data",
        )
    shuffled = np.random.default_rng(seed).permutation(len(labels))
    by_class = shuffled[np.argsort(labels[shuffled], kind="stable")]
    return np.argsort(by_class).astype(np.int64) % count


def group_folds(
    labels: IntArray, classes: Sequence[str], groups: Sequence[str], count: int, kind: str
) -> IntArray:
    """At most `count` folds, each of whole groups. `kind` says what a group is, such as "speaker"."""
    names, numbers = np.unique(groups, return_inverse=True)
    if len(names) < 2:
        raise InputError(f"A split by {kind} needs at least two {kind}s, and there is one.", "split")
    folds = numbers.astype(np.int64) % count
    for label, name in enumerate(classes):
        if len(np.unique(folds[labels == label])) < 2:
            raise InputError(
                f'Class "{name}" comes from too few {kind}s: with them held out, it could not be learned.',
                "split",
            )
    return folds


def example_dataset(
    examples: Sequence[FloatArray],
    *,
    names: Sequence[str],
    labels: IntArray,
    classes: tuple[str, ...],
    folds: IntArray,
    standardisation: Standardisation | None,
    rule: Literal["largest", "threshold"] = "largest",
    credit: str = "",
    warnings: Sequence[str] = (),
) -> Dataset:
    """Each example is (frame, input). Without a `standardisation`, one is fitted to them all."""
    standardisation = standardisation or Standardisation.fit(np.concatenate(examples))
    offsets = np.cumsum([0, *map(len, examples)], dtype=np.int64)
    return Dataset(
        segments=tuple(standardisation.apply(example) for example in examples),
        kept=tuple(range(len(example)) for example in examples),
        problem=Examples(labels, classes, offsets, folds, rule),
        names=tuple(names),
        standardisation=standardisation,
        credit=credit,
        warnings=tuple(warnings),
    )


def _natural_order(name: str) -> list[str | int]:
    return [
        int(part) if index % 2 else part for index, part in enumerate(re.split(r"(\d+)", name.casefold()))
    ]
