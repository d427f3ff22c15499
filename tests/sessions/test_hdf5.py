import io
import json

import h5py
import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from sessions import hdf5
from sessions.hdf5 import from_hdf5, to_hdf5

COLUMNS = st.dictionaries(
    st.sampled_from(["aa", "bb", "g/c"]),
    st.tuples(
        st.sampled_from(["<f8", ">f8", "<i8", "u1", "?"]), st.sampled_from([(0,), (6,), (2, 3), (3, 2), ()])
    ),
)


@given(st.lists(st.tuples(COLUMNS, st.text(max_size=3)), min_size=1, max_size=3), st.integers(0, 99))
def test_files_of_like_and_unlike_layouts_come_back_as_written(files, seed):
    random = np.random.default_rng(seed)
    for columns, note in files * 2:
        arrays = {name: random.integers(0, 99, shape).astype(kind) for name, (kind, shape) in columns.items()}
        meta = {"note": note, "seed": int(random.integers(20))}
        found, described = from_hdf5(to_hdf5(arrays, meta))
        assert described == meta and found.keys() == arrays.keys()
        for name, values in arrays.items():
            np.testing.assert_array_equal(found[name], values, strict=True)
            assert found[name].flags.writeable


def test_a_second_file_of_one_layout_is_not_opened_with_the_library(monkeypatch):
    first, second = (to_hdf5({"current": np.full(7, n / 2)}, {"seed": n}) for n in (1, 2))
    from_hdf5(first)
    monkeypatch.delattr(hdf5, "_read_with_library")
    arrays, meta = from_hdf5(second)
    assert (arrays["current"].tolist(), meta) == ([1.0] * 7, {"seed": 2})


def test_compressed_files_are_left_to_the_library():
    for value in (1.0, 2.0):
        with h5py.File(buffer := io.BytesIO(), "w") as file:
            file.attrs["meta"] = json.dumps({"a": 1})
            file.create_dataset("current", data=np.full(50, value), compression="gzip")
        assert from_hdf5(buffer.getvalue())[0]["current"].tolist() == [value] * 50
