"""Named arrays and their JSON description, to and from the bytes of a plain HDF5 file."""

import io
import json
from collections.abc import Mapping
from typing import Any, NamedTuple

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
    # A session has thousands of small files in a few layouts, and opening one costs more than using it.
    layout = next((each for each in _layouts.get(len(content), ()) if each.fits(content)), None)
    arrays, text = layout.read(content) if layout else _read_with_library(content)
    return arrays, json.loads(text)


class _Layout(NamedTuple):
    """Where a file has its values. Another that equals it in every byte but those has them there too."""

    arrays: dict[str, tuple[slice, np.dtype, tuple[int, ...]]]
    text: slice
    #: All the other bytes, by their offset.
    structure: dict[int, bytes]

    def fits(self, content: bytes) -> bool:
        return all(content.startswith(part, offset) for offset, part in self.structure.items())

    def read(self, content: bytes) -> tuple[Arrays, bytes]:
        arrays = {
            name: np.frombuffer(memoryview(content)[span], dtype).reshape(shape).copy()
            for name, (span, dtype, shape) in self.arrays.items()
        }
        return arrays, content[self.text]


#: By the size of the file.
_layouts: dict[int, tuple[_Layout, ...]] = {}
_MOST_SIZES, _MOST_OF_A_SIZE = 256, 16


def _read_with_library(content: bytes) -> tuple[Arrays, bytes]:
    # h5py's low-level calls, since its objects cost more than a small file does.
    from h5py import h5a, h5d, h5f, h5o, h5s, h5t, string_dtype

    arrays: Arrays = {}
    offsets: dict[str, int] = {}

    def collect(group: Any, prefix: str) -> None:
        for name in group:
            item, path = h5o.open(group, name), prefix + name.decode()
            if not isinstance(item, h5d.DatasetID):
                collect(item, f"{path}/")
                continue
            values = arrays[path] = np.empty(item.shape, item.dtype)
            item.read(h5s.ALL, h5s.ALL, values)
            is_plain = values.dtype.kind in "fiu" and item.get_type().equal(h5t.py_create(values.dtype))
            if is_plain and (offset := item.get_offset()):
                offsets[path] = offset

    file = h5f.open_file_image(content)
    try:
        root, text = h5o.open(file, b"/"), np.empty((), string_dtype())
        collect(root, "")
        h5a.open(root, b"meta").read(text)
        del root
    finally:
        file.close()
    if len(offsets) == len(arrays) and content.count(text.item()) == 1:
        _learn_layout(content, arrays, offsets, text.item())
    return arrays, text.item()


def _learn_layout(content: bytes, arrays: Arrays, offsets: Mapping[str, int], text: bytes) -> None:
    places = {
        name: (slice(offsets[name], offsets[name] + values.nbytes), values.dtype, values.shape)
        for name, values in arrays.items()
    }
    text_span = slice(start := content.index(text), start + len(text))
    spans = sorted([text_span, *(span for span, _, _ in places.values())], key=lambda span: span.start)
    gaps = zip([0, *(span.stop for span in spans)], [*(span.start for span in spans), None], strict=True)
    layout = _Layout(places, text_span, {start: content[start:stop] for start, stop in gaps})
    if len(_layouts) >= _MOST_SIZES:
        _layouts.clear()
    _layouts[len(content)] = (layout, *_layouts.get(len(content), ()))[:_MOST_OF_A_SIZE]


def prefixed(prefix: str, arrays: Mapping[str, np.ndarray]) -> Arrays:
    return {f"{prefix}/{name}": values for name, values in arrays.items()}


def under(prefix: str, arrays: Mapping[str, np.ndarray]) -> Arrays:
    start = f"{prefix}/"
    return {name.removeprefix(start): values for name, values in arrays.items() if name.startswith(start)}
