"""Reads MATLAB and NumPy files. Neither may run code or refer to other files."""

import io
import math
import struct
import warnings
import zlib
from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from sessions.readers.lab_table import LabTable
from sessions.readers.limits import (
    MAX_BYTES,
    MAX_CELLS,
    MAX_RECORDS,
    Unreadable,
    check_limit,
    check_table_size,
    quoted,
)
from sessions.readers.number_rows import without_dummies
from sessions.readers.text_tables import column_of

_REAL_KINDS = "fiub"
_MAT_HEADER_BYTES = 128
_MATRIX, _COMPRESSED = 14, 15
_DATA_TYPES = frozenset((1, 2, 3, 4, 5, 6, 7, 9, 12, 13, 16, 17, 18))
_CONTAINER_CLASSES = (1, 2, 3)
_SPARSE_CLASS, _LAST_NUMERIC_CLASS = 5, 15
_COMPLEX_FLAG = 0x800


def read_npy(content: bytes) -> list[LabTable]:
    try:
        with warnings.catch_warnings(action="ignore"):
            array = np.load(io.BytesIO(content), allow_pickle=False)
    except Exception as error:  # The header is Python source, so a damaged one fails in many ways.
        cause = "it is damaged or holds Python objects, which are not loaded. Save a plain array of numbers."
        raise Unreadable(cause) from error
    return _records({name: array[name] for name in array.dtype.names} if array.dtype.names else {"": array})


def is_mat(content: bytes, suffix: str) -> bool:
    # Version 4 has no signature, but starts with a small binary number.
    return (content[126:128] in (b"IM", b"MI") and content.startswith(b"MATLAB")) or (
        suffix.lower() == ".mat" and b"\0\0" in content[:4] and not content.startswith(b"\xff\xfe")
    )


def read_mat(content: bytes) -> list[LabTable]:
    try:
        with warnings.catch_warnings(action="ignore"):
            variables = (
                _hdf5_variables(content) if content[512:516] == b"\x89HDF" else _mat_variables(content)
            )
    except Unreadable:
        raise
    except Exception as error:  # SciPy and h5py name no exception for a damaged file.
        raise Unreadable("the MAT file is damaged. Save it again from MATLAB, with -v7.") from error
    return _records(variables)


def _mat_variables(content: bytes) -> dict[str, NDArray[Any]]:
    from scipy.io import loadmat

    if b"\0" not in content[:4]:
        order = "<" if content[126:128] == b"IM" else ">"
        _check_elements(memoryview(content)[_MAT_HEADER_BYTES:], order, MAX_BYTES)
    loaded = loadmat(io.BytesIO(content), simplify_cells=True)
    return dict(_flatten({name: value for name, value in loaded.items() if not name.startswith("__")}))


def _elements(data: memoryview, order: str) -> Iterator[tuple[int, memoryview]]:
    position = 0
    while position < len(data):
        kind, size = struct.unpack_from(order + "II", data, position)
        if kind >> 16:  # Up to four bytes of data share the tag.
            yield kind & 0xFFFF, data[position + 4 : position + 4 + (kind >> 16)]
            position += 8
        else:
            yield kind, data[position + 8 : position + 8 + size]
            position += 8 + (size if kind == _COMPRESSED else -(-size // 8) * 8)


def _check_elements(data: memoryview, order: str, budget: int) -> int:
    """SciPy trusts types and sizes, and crashes the process on wrong ones. Returns the budget left."""
    for kind, body in _elements(data, order):
        if kind == _COMPRESSED:
            unpacked = zlib.decompressobj().decompress(body, budget + 1)
            check_limit(MAX_BYTES - budget + len(unpacked), MAX_BYTES, "bytes when unpacked")
            budget = _check_elements(memoryview(unpacked), order, budget - len(unpacked))
        elif kind == _MATRIX and body:
            _check_matrix(body, order)
            budget = _check_elements(body, order, budget)
        elif kind != _MATRIX and kind not in _DATA_TYPES:
            raise ValueError(f"unknown element type {kind}")
    return budget


def _check_matrix(body: memoryview, order: str) -> None:
    (_, flag_bytes), (_, dimensions), _, *parts = _elements(body, order)
    flags = struct.unpack(order + "II", flag_bytes)[0]
    array_class = flags & 0xFF
    if array_class > _LAST_NUMERIC_CLASS:
        return
    count = math.prod(np.frombuffer(dimensions, order + "u4").tolist())
    if array_class in _CONTAINER_CLASSES:
        if count > len(body):
            raise ValueError("more cells than bytes")
        return
    check_limit(count, MAX_CELLS, "cells in a table")
    expected = (3 if array_class == _SPARSE_CLASS else 1) + bool(flags & _COMPLEX_FLAG)
    if len(parts) != expected or not dimensions or any(kind not in _DATA_TYPES for kind, _ in parts):
        raise ValueError("an array lacks its data")


def _flatten(variables: Mapping[str, Any], prefix: str = "") -> Iterator[tuple[str, NDArray[Any]]]:
    for name, value in variables.items():
        if isinstance(value, dict):
            yield from _flatten(value, f"{prefix}{name}.")
        elif isinstance(value, list) or (isinstance(value, np.ndarray) and value.dtype == object):
            items = value if isinstance(value, list) else value.ravel()
            check_limit(len(items), MAX_RECORDS, "entries in a cell array")
            yield from _flatten({f"{name}{{{n}}}": item for n, item in enumerate(items, 1)}, prefix)
        else:
            yield prefix + name, np.asarray(value)


def _hdf5_variables(content: bytes) -> dict[str, NDArray[Any]]:
    """Version 7.3 is HDF5, with the axes reversed."""
    import h5py

    variables: dict[str, NDArray[Any]] = {}

    def collect(name: str, item: object) -> None:
        if not isinstance(item, h5py.Dataset) or name.startswith("#") or item.external or item.is_virtual:
            return
        is_data = item.attrs.get("MATLAB_class") != b"char" and "MATLAB_empty" not in item.attrs
        if item.dtype.kind in _REAL_KINDS and is_data:
            check_limit(item.size + sum(array.size for array in variables.values()), MAX_CELLS, "cells")
            variables[name.replace("/", ".")] = np.asarray(item[()]).T

    with h5py.File(io.BytesIO(content), "r") as file:
        file.visititems(collect)
    return variables


def _records(variables: Mapping[str, NDArray[Any]]) -> list[LabTable]:
    """Vectors of one length share a record, a matrix has its own, and single values are parameters."""
    check_limit(len(variables), MAX_RECORDS, "variables")
    vectors: dict[tuple[str, int], dict[str, NDArray[Any]]] = {}
    records, parameters, left_out = [], {}, []
    for name, stored in variables.items():
        array = stored.squeeze()
        if array.size == 1 and array.dtype.kind in _REAL_KINDS + "U":
            parameters[name] = (str(array.item()),)
        elif array.dtype.kind not in _REAL_KINDS or array.ndim > 2:
            left_out.append(f"{quoted(name or 'The array')} is not a table of real numbers")
        elif array.size and array.ndim == 1:
            vectors.setdefault((name.rpartition(".")[0], array.size), {})[name] = array
        elif array.size:
            records.append(_matrix_record(name, array))
    for (owner, rows), group in vectors.items():
        check_table_size(rows, len(group))
        records.append(
            _record(owner, [name.rpartition(".")[2] for name in group], np.stack(list(group.values())))
        )
    if left_out and not records:
        raise Unreadable(f"{left_out[0]}. Save vectors or a matrix.")
    notes = tuple(f"{cause} and was left out." for cause in left_out)
    return [replace(record, parameters=parameters, warnings=record.warnings + notes) for record in records]


def _matrix_record(name: str, matrix: NDArray[Any]) -> LabTable:
    rows, columns = matrix.shape
    if rows <= 8 and columns > 4 * rows:
        check_table_size(columns, rows)
        record = _record(name, [""] * rows, matrix)
        warning = f"The array has {rows} rows of {columns} values, so each row was read as a column."
        return replace(record, warnings=(*record.warnings, warning))
    check_table_size(rows, columns)
    return _record(name, [""] * columns, matrix.T)


def _record(title: str, names: list[str], values: NDArray[Any]) -> LabTable:
    with np.errstate(over="ignore", invalid="ignore"):
        table = without_dummies(np.array(values, dtype=np.float64, order="C"))
    columns = tuple(column_of(name, table.values[index], index) for index, name in enumerate(names))
    return LabTable(title, columns, warnings=table.warnings)
