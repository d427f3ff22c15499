import h5py
import numpy as np
import pytest

from sessions.bank_file import read_bank_file, write_bank_file
from sessions.errors import ReadError

STATES = np.arange(120.0).reshape(2, 3, 10, 2)
SERIES = {"states": STATES, "target": np.arange(10.0)[:, None], "train": [0, 6], "test": [6, 10]}
EXAMPLES = {"states": STATES, "labels": [0, 1, 1], "offsets": [0, 3, 5, 10], "folds": [-1, -1, 0]}


def saved(folder, content):
    np.savez(folder / "bank.npz", **{key: value for key, value in content.items() if value is not None})
    return folder / "bank.npz"


@pytest.mark.parametrize(
    ("content", "message"),
    [
        *((SERIES | {key: None}, f"'{key}' is missing") for key in SERIES),
        (SERIES | {"states": STATES[0]}, r"'states' must be .* \(3, 10, 2\)"),
        (SERIES | {"states": STATES + 1j}, "'states' must hold real numbers"),
        (SERIES | {"states": np.where(STATES == 85, np.nan, STATES)}, "channel 2, device 2, frame 2"),
        (SERIES | {"target": np.ones(9)}, "'target' needs a row for each of the 10"),
        (SERIES | {"inputs": np.full(10, np.inf)}, "'inputs' holds NaN or infinity"),
        (SERIES | {"test": [5, 10]}, "overlap"),
        (SERIES | {"test": [6, 11]}, "'test' must be"),
        (SERIES | {"train": [4, 4]}, "'train' must be"),
        (SERIES | {"train": [0, 5.5]}, "'train' must be a list of whole"),
        (SERIES | {"names": ["a", "b", "a"]}, "'names' has a more than once"),
        (SERIES | {"names": ["a"]}, "'names' has 1 entries"),
        (
            SERIES | {"names": np.array(["a", "b", "c"], dtype=object)},
            "'names' is damaged, or is not a plain",
        ),
        (SERIES | {"indicator": [1, 2]}, "'indicator'"),
        (EXAMPLES | {"folds": None}, "'folds' is missing"),
        (EXAMPLES | {"folds": [0, 0, 0]}, "'folds'"),
        (EXAMPLES | {"offsets": [0, 3, 3, 10]}, "'offsets'"),
        (EXAMPLES | {"labels": [0, 2, 1], "classes": ["a", "b"]}, "'labels'"),
        (EXAMPLES | {"labels": [0, 2, 1], "rule": "threshold"}, "'rule'"),
    ],
)
def test_faults_are_refused_by_name(tmp_path, content, message):
    with pytest.raises(ReadError, match=rf"^bank\.npz: .*{message}"):
        read_bank_file(saved(tmp_path, content))


def test_harmless_differences_are_accepted(tmp_path):
    with h5py.File(tmp_path / "bank.h5", "w") as file:
        file["states"], file["target"] = STATES.astype(np.float32), np.arange(10)
        file["names"] = np.array([b"a", "器件 3".encode(), b"c"])
        file["train"], file.attrs["test"] = [[0.0], [6.0]], [6, 10]
    bank = read_bank_file(tmp_path / "bank.h5")
    assert (bank.names, bank.train, bank.test) == (("a", "器件 3", "c"), (0, 6), (6, 10))
    assert bank.target.shape == (10, 1) and bank.states.dtype == np.float64
    assert read_bank_file(saved(tmp_path, SERIES)).names == ("1", "2", "3")


@pytest.mark.parametrize("name", ["copy.npz", "copy.h5"])
def test_damage_is_a_read_error(tmp_path, name):
    path = tmp_path / name
    with pytest.raises(ReadError, match="cannot be opened"):
        read_bank_file(path)
    write_bank_file(path, read_bank_file(saved(tmp_path, SERIES)))
    whole = path.read_bytes()
    for content in (b"", b"a,b\n1,2\n", whole[: len(whole) // 2]):
        path.write_bytes(content)
        with pytest.raises(ReadError, match="damaged"):
            read_bank_file(path)


@pytest.mark.parametrize("name", ["copy.npz", "copy.h5"])
def test_a_changed_byte_never_gives_other_states(tmp_path, name):
    path = tmp_path / name
    write_bank_file(path, read_bank_file(saved(tmp_path, SERIES)))
    whole = bytearray(path.read_bytes())
    whole[whole.index(STATES.tobytes()[:200]) + 100] ^= 1
    path.write_bytes(whole)
    with pytest.raises(ReadError, match="'states' is damaged"):
        read_bank_file(path)
