import errno
import json
import os
import subprocess
import sys
import threading
from pathlib import Path

import h5py
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays

from drivers.signals import Trace
from sessions.errors import DamagedFileError, SessionError
from sessions.hdf5 import from_hdf5, to_hdf5
from sessions.store import FORMAT, Store
from sessions.traces import TraceKey, Traces
from tests.lab import damage

KEY = TraceKey(1, "pulse-a", 0)


@pytest.fixture
def store(tmp_path):
    store = Store.create(tmp_path / "器件 s", {})
    yield store
    store.close()


def reopened(store):
    store.close()
    again = Store.open(store.folder, write=False)
    again.verify(lambda *_: None)
    return again


@given(arrays(np.float64, st.integers(0, 20)), st.text())
def test_arrays_and_any_text_come_back_unchanged(values, text):
    found, meta = from_hdf5(to_hdf5({"a/b": values}, {"text": text}))
    np.testing.assert_array_equal(found["a/b"], values)
    assert meta == {"text": text}


def test_a_trace_is_plain_hdf5_with_units(store):
    record = Traces(store).add(KEY, Trace(np.array([1e-6]), np.array([2.0])), "measured", {})
    with h5py.File(store.folder / record.path) as file:
        assert file["current"][0] == 1e-6
        assert json.loads(file.attrs["meta"])["units"] == {"current": "A", "time": "s"}


def test_measuring_again_keeps_the_old_version(store):
    for amps in (1.0, 2.0):
        Traces(store).add(KEY, Trace(np.array([amps])), "measured", {})
    traces = Traces(reopened(store))
    assert [traces.read(record)[0].current[0] for record in traces.versions(KEY)] == [1, 2]
    assert traces.current(KEY).version == 2


def test_a_flipped_bit_is_found_and_the_older_version_does_not_stand_in(store):
    records = [Traces(store).add(KEY, Trace(np.arange(500.0)), "measured", {}) for _ in range(2)]
    damage(store.folder / records[1].path)
    again = reopened(store)
    assert list(again.damage) == [records[1].path]
    assert Traces(again).current(KEY) is None
    with pytest.raises(DamagedFileError):
        again.read(records[1])


@pytest.mark.parametrize("name", ["session", "devices"])
@pytest.mark.parametrize("content", [b"", b'{"a": ', b"\xff\xfe\x00", b"[]", None])
def test_a_damaged_document_falls_back_on_its_spare(store, name, content):
    store.write_document("devices", {"a": 1})
    path = store.folder / f"{name}.json"
    path.unlink() if content is None else path.write_bytes(content)
    again = reopened(store)
    assert (again.read_document("devices"), again.header["format"]) == ({"a": 1}, FORMAT)
    assert "spare copy was used" in again.damage[path.name]


def test_a_full_disk_leaves_the_old_state_and_no_litter(store, monkeypatch):
    store.write_document("notes", {"text": "old"})
    before = sorted(store.folder.rglob("*.*"))

    def full(_):
        raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr(os, "fsync", full)
    with pytest.raises(SessionError, match="No space left"):
        store.write_document("notes", {"text": "new"})
    with pytest.raises(SessionError, match="No space left"):
        Traces(store).add(KEY, Trace(np.ones(3)), "measured", {})
    assert sorted(store.folder.rglob("*.*")) == before
    assert (store.read_document("notes"), Traces(store).current(KEY)) == ({"text": "old"}, None)


def test_a_read_only_folder_opens_for_reading(store, monkeypatch):
    store.write_document("notes", {"text": "kept"})
    store.close()

    def denied(*_, **__):
        raise PermissionError(errno.EACCES, "Permission denied")

    # Permission bits do not bind root, who runs CI.
    monkeypatch.setattr(Path, "touch", denied)
    again = Store.open(store.folder)
    assert "Permission denied" in again.read_only
    assert again.read_document("notes") == {"text": "kept"}
    with pytest.raises(SessionError, match="read-only"):
        again.write_document("notes", {})


def test_a_second_program_gets_it_read_only_until_the_first_lets_go(store):
    code = (
        "import sys, pathlib, sessions.store as s; print(s.Store.open(pathlib.Path(sys.argv[1])).read_only)"
    )

    def second():
        return subprocess.run(
            [sys.executable, "-c", code, store.folder], capture_output=True, text=True
        ).stdout

    assert "Another program has this session open" in second()
    store.close()
    assert second().strip() == "None"


def test_a_newer_format_is_refused_untouched(store):
    store.write_document("session", {"format": FORMAT + 1})
    store.close()
    with pytest.raises(SessionError, match=f"format {FORMAT + 1}, from a newer tsgui"):
        Store.open(store.folder)
    assert json.loads((store.folder / "session.json").read_bytes())["format"] == FORMAT + 1


def test_a_new_session_never_lands_on_other_files(store, tmp_path):
    with pytest.raises(SessionError, match="already holds a session"):
        Store.create(store.folder, {})
    with pytest.raises(SessionError, match="is not empty"):
        Store.create(tmp_path, {})


def test_a_half_written_file_is_ignored_and_cleared(store):
    litter = store.folder / "abc.unfinished"
    litter.write_bytes(b"half")
    store.close()
    again = Store.open(store.folder)
    again.close()
    assert not (again.damage or litter.exists())


def test_a_lock_that_is_about_to_go_is_waited_for(store):
    timer = threading.Timer(0.05, store.close)
    timer.start()
    again = Store.open(store.folder)
    timer.join()
    assert again.read_only is None
    again.close()


def refuse_reads(monkeypatch, name, times):
    read, left = Path.read_bytes, [times]

    def refusing(path):
        if name in path.name and left[0]:
            left[0] -= 1
            raise PermissionError(errno.EACCES, "Permission denied")
        return read(path)

    monkeypatch.setattr(Path, "read_bytes", refusing)
    monkeypatch.setattr("sessions.durable.time.sleep", lambda _: None)
    return left


def test_a_refused_read_does_not_make_an_intact_record_damaged(store, monkeypatch):
    record = store.add("things", "one", b"whole", "measured")
    left = refuse_reads(monkeypatch, "one", 1)
    assert store.read(record) == b"whole"
    left[0] = 1000
    store.verify(lambda *_: None)
    with pytest.raises(SessionError, match="cannot be read just now"):
        store.read(record)
    left[0] = 0
    assert (store.damage, store.read(record)) == ({}, b"whole")


@pytest.mark.parametrize("times", [1, 5])
def test_a_refused_copy_of_a_document_is_no_loss(store, monkeypatch, times):
    store.write_document("notes", {"text": "kept"})
    left = refuse_reads(monkeypatch, "notes", times)
    assert (store.read_document("notes"), store.damage) == ({"text": "kept"}, {})
    left[0] = 1000
    with pytest.raises(SessionError, match=r"notes\.json cannot be read just now"):
        store.read_document("notes")
