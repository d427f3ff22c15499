"""Rows of states, read from a bank a piece at a time so that no analysis copies a whole set."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from hashlib import blake2b

import numpy as np

from tsgui.science.arrays import BoolArray, FloatArray, IntArray
from tsgui.science.bank import StateBank
from tsgui.science.errors import InputError
from tsgui.science.fitting.bank_cache import remembered
from tsgui.science.fitting.readout import Readout
from tsgui.science.plan import DeviceSet, set_label

_PIECE_VALUES = 2**20
_LARGE_VALUES = 2**22


@dataclass(frozen=True, eq=False)
class StateRows:
    """Some rows of the mean states of `sets`: usually one set. With no set, rows of the bank's inputs.

    With an `alignment`, each feature is multiplied by its first array and shifted by its second.
    """

    sets: tuple[DeviceSet, ...]
    rows: IntArray
    alignment: tuple[FloatArray, FloatArray] | None = None

    @cached_property
    def key(self) -> tuple[tuple[DeviceSet, ...], bytes]:
        content = b"".join(each.tobytes() for each in (self.rows, *(self.alignment or ())))
        return self.sets, blake2b(content, digest_size=16).digest()


def within(parts: Sequence[StateRows], mask: BoolArray) -> list[StateRows]:
    """What is left of the parts inside `mask`."""
    inside = (replace(part, rows=part.rows[mask[part.rows]]) for part in parts)
    return [part for part in inside if part.rows.size]


def rows_of(parts: Sequence[StateRows]) -> IntArray:
    return np.concatenate([part.rows for part in parts])


def _sources(bank: StateBank, part: StateRows) -> list[list[FloatArray]]:
    if not part.sets and bank.inputs is not None:
        return [[bank.inputs]]
    return [[bank.states(channel, device) for channel, device in enumerate(devices)] for devices in part.sets]


def feature_count(bank: StateBank, part: StateRows) -> int:
    return sum(states.shape[1] for states in _sources(bank, part)[0])


def pieces(bank: StateBank, parts: Sequence[StateRows]) -> Iterator[tuple[IntArray, FloatArray]]:
    """Row numbers with their states as (row, feature), which are the caller's to change."""
    for part in parts:
        first, *others = _sources(bank, part)
        step = max(1, _PIECE_VALUES // sum(states.shape[1] for states in first))
        for start in range(0, len(part.rows), step):
            rows = part.rows[start : start + step]
            total = np.hstack([states[rows] for states in first], dtype=np.float64)
            for channels in others:
                total += np.hstack([states[rows] for states in channels])
            total = total / len(part.sets) if others else total
            yield rows, total * part.alignment[0] + part.alignment[1] if part.alignment else total


def is_large(bank: StateBank) -> bool:
    """Whether copying a device's states takes longer than the bookkeeping that avoids it."""
    return bank.states(0, bank.devices[0]).size > _LARGE_VALUES


def outputs_of(bank: StateBank, readout: Readout, parts: Sequence[StateRows]) -> FloatArray:
    if readout.weights.shape[1] == 1 and parts[0].sets and is_large(bank):
        return np.concatenate([_one_output_in_place(bank, readout, part) for part in parts])[:, None]
    return np.vstack([readout.outputs(states) for _, states in pieces(bank, parts)])


def _one_output_in_place(bank: StateBank, readout: Readout, part: StateRows) -> FloatArray:
    from tsgui.science.fitting.kernels import add_outputs

    gain, offset = part.alignment or (1.0, np.zeros(feature_count(bank, part)))
    output = np.full(len(part.rows), readout.outputs(offset)[0])
    weights = np.split(readout.weights[:, 0] * gain / len(part.sets), bank.channels)
    for channels in _sources(bank, part):
        for states, own in zip(channels, weights, strict=True):
            add_outputs(states, part.rows, own, output)
    return output


def target_of(bank: StateBank) -> FloatArray:
    return remembered(bank, "target", lambda: bank.problem.target)


def measured_rows(bank: StateBank, channel: int, device: str) -> BoolArray:
    key = "measured", channel, device
    return remembered(bank, key, lambda: np.asarray(np.isfinite(bank.states(channel, device)).all(axis=1)))


def is_measured(bank: StateBank, devices: DeviceSet, rows: BoolArray) -> bool:
    return all(measured_rows(bank, channel, device)[rows].all() for channel, device in enumerate(devices))


def measured_devices(bank: StateBank, rows: BoolArray) -> tuple[str, ...]:
    """The devices that have `rows` on every channel."""
    return tuple(device for device in bank.devices if is_measured(bank, (device,) * bank.channels, rows))


def require_measured(
    bank: StateBank, needed: dict[DeviceSet, BoolArray], subject: str = "Some of the rows needed are"
) -> None:
    for devices, rows in needed.items():
        for channel, device in enumerate(devices):
            if (channel, device) in bank.spoiled and bank.spoiled[channel, device][rows].any():
                raise InputError(
                    f"Device {device} has readings that are missing or over range on mask {channel + 1}. "
                    "Measure those segments again, in a larger current range if need be."
                )
    lacking = [set_label(devices) for devices, rows in needed.items() if not is_measured(bank, devices, rows)]
    if lacking:
        raise InputError(f"{subject} not measured yet on {', '.join(lacking)}.")


def require_known(bank: StateBank, *sets: DeviceSet) -> None:
    for devices in sets:
        if len(devices) != bank.channels:
            raise InputError(
                f"A set needs one device per channel, {bank.channels} in all, "
                f"but {set_label(devices)} has {len(devices)}."
            )
        for device in devices:
            if device not in bank.devices:
                raise InputError(f"There is no device called {device}. Known: {', '.join(bank.devices)}.")
