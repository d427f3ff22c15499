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
    # h5py's low-level calls: a session has thousands of small files, and its objects cost more than they do.
    from h5py import h5a, h5d, h5f, h5o, h5s, h5t

    arrays: Arrays = {}

    def collect(group: Any, prefix: str) -> None:
        for name in group:
            item = h5o.open(group, name)
            if isinstance(item, h5d.DatasetID):
                kind = h5t.NATIVE_DOUBLE if item.get_type().equal(h5t.NATIVE_DOUBLE) else None
                values = arrays[prefix + name.decode()] = np.empty(item.shape, float if kind else item.dtype)
                item.read(h5s.ALL, h5s.ALL, values, kind)
            else:
                collect(item, f"{prefix}{name.decode()}/")

    file = h5f.open_file_image(content)
    try:
        root, text = h5o.open(file, b"/"), np.empty((), object)
        collect(root, "")
        h5a.open(root, b"meta").read(text, h5t.PYTHON_OBJECT)
        del root
    finally:
        file.close()
    return arrays, json.loads(text.item())


def prefixed(prefix: str, arrays: Mapping[str, np.ndarray]) -> Arrays:
    return {f"{prefix}/{name}": values for name, values in arrays.items()}


def under(prefix: str, arrays: Mapping[str, np.ndarray]) -> Arrays:
    start = f"{prefix}/"
    return {name.removeprefix(start): values for name, values in arrays.items() if name.startswith(start)}
