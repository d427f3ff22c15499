"""State banks to and from their files."""

from dataclasses import replace
from pathlib import Path

import numpy as np

from sessions.bank_file import SUFFIXES, BankFile, read_bank_file, write_bank_file
from tsgui.science.arrays import BoolArray, FloatArray
from tsgui.science.bank import StateBank
from tsgui.science.errors import InputError
from tsgui.science.fitting.splits import rows_used
from tsgui.science.problem import Examples, Problem, TimeSeries


def load_bank(path: Path) -> tuple[StateBank, str]:
    """The bank, and what its file says of where the states came from: empty if nothing."""
    file = read_bank_file(Path(path))
    file.states.flags.writeable = False
    position = {name: index for index, name in enumerate(file.names)}

    def states(channel: int, device: str) -> FloatArray:
        return file.states[channel, position[device]]

    indicator = {}
    if file.indicator is not None:
        pairs = zip(file.names, file.indicator.tolist(), strict=True)
        indicator = {name: value for name, value in pairs if np.isfinite(value)}
    bank = StateBank(_problem(file), file.names, len(file.states), states, indicator, file.inputs)
    return bank, file.origin


def _problem(file: BankFile) -> Problem:
    if file.target is not None and file.train and file.test:
        return TimeSeries(file.target, range(*file.train), range(*file.test))
    assert file.labels is not None and file.offsets is not None and file.folds is not None
    assert file.classes and file.rule
    return Examples(file.labels, file.classes, file.offsets, file.folds, file.rule)


def export_bank(bank: StateBank, path: Path, origin: str) -> tuple[str, ...]:
    """Write the devices that have every training and test row on every channel, and return their names."""
    path = Path(path)
    if path.suffix.lower() not in SUFFIXES:
        raise InputError(f"{path.name}: the name of a state bank must end in .npz or .h5.")
    used = rows_used(bank.problem)
    measured = {name: rows for name in bank.devices if (rows := _measured(bank, name))[used].all()}
    if not measured:
        raise InputError("No device has all its training and test rows measured on every channel yet.")
    # The format has no NaN, so rows that nothing uses are left out unless every device has them.
    kept = np.logical_and.reduce(list(measured.values()))
    names = tuple(measured)
    states = np.empty((bank.channels, len(names), kept.sum(), bank.states(0, names[0]).shape[1]))
    for channel, index in np.ndindex(states.shape[:2]):
        states[channel, index] = bank.states(channel, names[index])[kept]
    indicator = np.array([bank.indicator.get(name, np.nan) for name in names])
    file = BankFile(
        states=states,
        names=names,
        indicator=indicator if np.isfinite(indicator).any() else None,
        inputs=None if bank.inputs is None else bank.inputs[kept],
        origin=origin,
    )
    try:
        write_bank_file(path, _with_problem(file, bank.problem, kept))
    except OSError as error:
        raise InputError(f"{path.name} cannot be written: {error.strerror or error}.") from error
    return names


def _measured(bank: StateBank, device: str) -> BoolArray:
    channels = [np.isfinite(bank.states(channel, device)).all(axis=1) for channel in range(bank.channels)]
    return np.logical_and.reduce(channels)


def _with_problem(file: BankFile, problem: Problem, kept: BoolArray) -> BankFile:
    if isinstance(problem, Examples):
        return replace(
            file,
            labels=problem.labels,
            offsets=problem.offsets,
            folds=problem.folds,
            classes=problem.classes,
            rule=problem.rule,
        )

    def moved(span: range) -> tuple[int, int]:
        return int(kept[: span.start].sum()), int(kept[: span.stop].sum())

    return replace(file, target=problem.target[kept], train=moved(problem.train), test=moved(problem.test))
