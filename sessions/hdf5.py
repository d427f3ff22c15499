"""Named arrays and their JSON description, to and from the bytes of a plain HDF5 file."""

import io
import json
from collections.abc import Mapping
from typing import Any

import numpy as np

Arrays = dict[str, np.ndarray]
Meta = dict[str, Any]


def to_hdf5(arrays: Mapping[str, np.ndarray], meta: Mapping[str, Any]) -> bytes:
    """A "/" in a name makes a group. The description is the root attribute `meta`."""
    import h5py

    buffer = io.BytesIO()
    with h5py.File(buffer, "w") as file:
        file.attrs["meta"] = json.dumps(meta)
        for name, values in arrays.items():
            file[name] = values
    return buffer.getvalue()


def from_hdf5(content: bytes) -> tuple[Arrays, Meta]:
    import h5py

    arrays: Arrays = {}

    def collect(group: Any, prefix: str) -> None:
        for name, item in group.items():
            if isinstance(item, h5py.Group):
                collect(item, f"{prefix}{name}/")
            else:
                arrays[prefix + name] = item[()]

    with h5py.File(io.BytesIO(content), "r") as file:
        collect(file, "")
        return arrays, json.loads(file.attrs["meta"])


def prefixed(prefix: str, arrays: Mapping[str, np.ndarray]) -> Arrays:
    return {f"{prefix}/{name}": values for name, values in arrays.items()}


def under(prefix: str, arrays: Mapping[str, np.ndarray]) -> Arrays:
    start = f"{prefix}/"
    return {name.removeprefix(start): values for name, values in arrays.items() if name.startswith(start)}
