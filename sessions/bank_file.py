"""State banks as .npz or .h5 files: the exchange format for reservoirs measured elsewhere."""

import io
from collections import Counter
from dataclasses import dataclass, fields
from pathlib import Path
from typing import Any, Literal

import numpy as np

from sessions.durable import write_durably
from sessions.errors import ReadError

SUFFIXES = (".npz", ".h5", ".hdf5")


@dataclass(frozen=True, eq=False)
class BankFile:
    """One field for each key of the file, as docs/analysis.md describes them.

    Prediction has `target`, `train` and `test`. Classification has `labels`, `offsets` and `folds` instead.
    """

    states: np.ndarray
    names: tuple[str, ...]
    indicator: np.ndarray | None = None
    inputs: np.ndarray | None = None
    origin: str = ""
    target: np.ndarray | None = None
    train: tuple[int, int] | None = None
    test: tuple[int, int] | None = None
    labels: np.ndarray | None = None
    offsets: np.ndarray | None = None
    folds: np.ndarray | None = None
    classes: tuple[str, ...] | None = None
    rule: Literal["largest", "threshold"] | None = None


_KEYS = tuple(field.name for field in fields(BankFile))


class _Fault(Exception):
    """What is wrong with the content, without the file's name."""


def write_bank_file(path: Path, bank: BankFile) -> None:
    """Write .npz where `path` ends so, and HDF5 otherwise. A failure leaves an earlier file as it was."""
    content = {key: np.asarray(value) for key in _KEYS if (value := getattr(bank, key)) is not None}
    buffer = io.BytesIO()
    if path.suffix.lower() == ".npz":
        np.savez(buffer, allow_pickle=False, **content)
    else:
        import h5py

        with h5py.File(buffer, "w") as file:
            for key, array in content.items():
                if array.dtype.kind == "U":
                    file[key] = array.astype(h5py.string_dtype())
                else:
                    # With a checksum, as .npz has, damage cannot pass for data.
                    file.create_dataset(key, data=array, fletcher32=True)
    write_durably(path, buffer.getvalue())


def read_bank_file(path: Path) -> BankFile:
    try:
        return _checked(_read_arrays(path))
    except _Fault as fault:
        raise ReadError(f"{path.name}: {fault}") from fault


def _read_arrays(path: Path) -> dict[str, np.ndarray]:
    try:
        with path.open("rb") as file:
            is_zip = file.read(2) == b"PK"
    except OSError as error:
        raise _Fault(f"the file cannot be opened ({error.strerror}).") from error
    arrays, key = {}, None
    try:
        with np.load(path, allow_pickle=False) if is_zip else _open_hdf5(path) as content:
            for key in _KEYS:
                if key in content:
                    arrays[key] = np.asarray(content[key][()])
                elif not is_zip and key in content.attrs:
                    arrays[key] = np.asarray(content.attrs[key])
    # Damage surfaces as any of a dozen errors, from zipfile, zlib, NumPy's header parser or HDF5.
    except Exception as error:
        if key is None:
            raise _Fault("the file is damaged, or is not a state bank in .npz or HDF5 form.") from error
        raise _Fault(f"'{key}' is damaged, or is not a plain array of numbers or text.") from error
    return arrays


def _open_hdf5(path: Path) -> Any:
    import h5py

    return h5py.File(path, "r")


def _checked(arrays: dict[str, np.ndarray]) -> BankFile:
    states = _numbers(arrays, "states")
    if states.ndim != 4 or not states.size:
        raise _Fault(f"'states' must be (channel, device, frame, node), but its shape is {states.shape}.")
    _, devices, frames, _ = states.shape
    names = _names(arrays, "names") if "names" in arrays else tuple(str(n + 1) for n in range(devices))
    if len(names) != devices:
        raise _Fault(f"'names' has {len(names)} entries, but 'states' has {devices} devices.")
    finite = np.isfinite(states).all(axis=3)
    if not finite.all():
        channel, device, frame = np.unravel_index(finite.argmin(), finite.shape)
        raise _Fault(
            f"'states' holds NaN or infinity, first on channel {channel + 1}, device {names[device]}, "
            f"frame {frame}."
        )
    indicator = _numbers(arrays, "indicator").ravel() if "indicator" in arrays else None
    if indicator is not None and (len(indicator) != devices or np.isinf(indicator).any()):
        raise _Fault(f"'indicator' must hold one number, or NaN, for each of the {devices} devices.")
    return BankFile(
        states=states,
        names=names,
        indicator=indicator,
        inputs=_per_frame(arrays, "inputs", frames) if "inputs" in arrays else None,
        origin=" ".join(_texts(arrays, "origin")) if "origin" in arrays else "",
        **(_classification(arrays, frames) if "labels" in arrays else _prediction(arrays, frames)),
    )


def _prediction(arrays: dict[str, np.ndarray], frames: int) -> dict:
    target = _per_frame(arrays, "target", frames)
    train, test = _span(arrays, "train", frames), _span(arrays, "test", frames)
    if max(train[0], test[0]) < min(train[1], test[1]):
        raise _Fault(f"'train' {list(train)} and 'test' {list(test)} overlap, so the test would not be fair.")
    return {"target": target, "train": train, "test": test}


def _classification(arrays: dict[str, np.ndarray], frames: int) -> dict:
    labels, folds = _whole(arrays, "labels"), _whole(arrays, "folds")
    one_frame_each = "offsets" not in arrays and len(labels) == frames
    offsets = np.arange(frames + 1) if one_frame_each else _whole(arrays, "offsets")
    if len(offsets) != len(labels) + 1 or offsets[0] or offsets[-1] != frames or (np.diff(offsets) < 1).any():
        raise _Fault(f"'offsets' must rise from 0 to {frames}, with one entry more than 'labels'.")
    if len(folds) != len(labels) or folds.min() < -1 or len(np.unique(folds)) < 2:
        raise _Fault("'folds' must give each example a fold from -1 up, and use at least two different ones.")
    if "classes" in arrays:
        classes = _names(arrays, "classes")
    else:
        classes = tuple(str(label) for label in range(min(labels.max() + 1, len(labels))))
    if labels.min() < 0 or labels.max() >= len(classes) or len(np.unique(labels)) < 2:
        raise _Fault("'labels' must number the classes from 0, and use at least two of them.")
    rule = " ".join(_texts(arrays, "rule")) if "rule" in arrays else "largest"
    if rule not in ("largest", "threshold") or (rule == "threshold" and len(classes) != 2):
        raise _Fault("'rule' must be 'largest', or 'threshold' with two classes.")
    return {"labels": labels, "offsets": offsets, "folds": folds, "classes": classes, "rule": rule}


def _numbers(arrays: dict[str, np.ndarray], key: str) -> np.ndarray:
    if key not in arrays:
        raise _Fault(f"the key '{key}' is missing.")
    if arrays[key].dtype.kind not in "biuf":
        raise _Fault(f"'{key}' must hold real numbers.")
    return np.asarray(arrays[key], dtype=np.float64, order="C")


def _whole(arrays: dict[str, np.ndarray], key: str) -> np.ndarray:
    values = _numbers(arrays, key)
    if values.squeeze().ndim > 1 or not ((np.abs(values) < 2**53) & (values == np.round(values))).all():
        raise _Fault(f"'{key}' must be a list of whole numbers.")
    return values.ravel().astype(np.int64)


def _per_frame(arrays: dict[str, np.ndarray], key: str, frames: int) -> np.ndarray:
    values = _numbers(arrays, key)
    if values.ndim not in (1, 2) or len(values) != frames or not values.size:
        raise _Fault(f"'{key}' needs a row for each of the {frames} frames, but its shape is {values.shape}.")
    if not np.isfinite(values).all():
        raise _Fault(f"'{key}' holds NaN or infinity.")
    return values.reshape(frames, -1)


def _span(arrays: dict[str, np.ndarray], key: str, frames: int) -> tuple[int, int]:
    span = _whole(arrays, key).tolist()
    if len(span) != 2 or not 0 <= span[0] < span[1] <= frames:
        raise _Fault(f"'{key}' must be [start, stop) with 0 <= start < stop <= {frames}.")
    return span[0], span[1]


def _texts(arrays: dict[str, np.ndarray], key: str) -> tuple[str, ...]:
    texts = []
    for value in arrays[key].ravel().tolist():
        if isinstance(value, bytes):
            try:
                value = value.decode("utf-8")
            except UnicodeDecodeError as error:
                raise _Fault(f"'{key}' must be text in UTF-8.") from error
        texts.append(str(int(value) if isinstance(value, float) and value.is_integer() else value).strip())
    return tuple(texts)


def _names(arrays: dict[str, np.ndarray], key: str) -> tuple[str, ...]:
    names = _texts(arrays, key)
    if not all(names):
        raise _Fault(f"'{key}' has an empty entry.")
    for name, count in Counter(names).items():
        if count > 1:
            raise _Fault(f"'{key}' has {name} more than once.")
    return names
