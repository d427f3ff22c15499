"""A refused read, as when a virus scanner holds the file, loses nothing."""

import errno
import json
from contextlib import contextmanager
from dataclasses import asdict
from pathlib import Path

import pytest

from drivers.b1500 import RECORD, Connection
from drivers.errors import InstrumentError
from tsgui.workflows import preferences
from tsgui.workflows.measuring import instruments, outputs

STORED = {"connection": asdict(Connection(top_smu=5)), "outputs may be live": "b1500", "recent": ["old"]}


@pytest.fixture
def path():
    path = preferences.home() / "preferences.json"
    path.write_text(json.dumps(STORED), encoding="ascii")
    return path


@pytest.fixture
def refusing(monkeypatch, path):
    @contextmanager
    def refusing(times=1000):
        read, left = Path.read_bytes, iter(range(times))

        def refuse(file):
            if file == path and next(left, None) is not None:
                raise PermissionError(errno.EACCES, "Permission denied", str(file))
            return read(file)

        with monkeypatch.context() as patch:
            patch.setattr(Path, "read_bytes", refuse)
            yield

    return refusing


@pytest.mark.parametrize("times", [1, 1000])
def test_a_refused_read_wipes_nothing_and_the_new_value_is_kept_too(path, refusing, times):
    with refusing(times):
        preferences.remember("theme", "dark")
        assert preferences.recall("theme", "") == "dark"
    preferences.remember("last folder", "x")
    assert json.loads(path.read_bytes()) == STORED | {"theme": "dark", "last folder": "x"}


def test_a_list_extended_after_a_refused_read_keeps_its_entries(path, refusing):
    with refusing():
        recent = preferences.recall("recent", [])
    preferences.remember("recent", ["new", *recent])
    assert preferences.recall("recent", []) == ["new", "old"]
    preferences.remember("recent", [])
    assert preferences.recall("recent", ["default"]) == []


def test_the_wiring_is_never_guessed(refusing):
    with refusing(), pytest.raises(InstrumentError, match="saved wiring could not be read"):
        instruments.lab_instrument("b1500")
    with refusing():
        assert instruments.lab_instrument("simulator").origin == "simulated"
    assert instruments.lab_connection(RECORD).top_smu == 5
    with refusing():
        assert instruments.lab_connection(RECORD).top_smu == 5 and outputs.maybe_live() == ["b1500"]


def test_a_damaged_file_is_set_aside(path):
    path.write_bytes(b'{"connection": {"top_smu": 5')
    preferences.remember("theme", "dark")
    assert b"top_smu" in path.with_name("preferences.damaged.json").read_bytes()
    assert preferences.recall("theme", "") == "dark"


def test_settings_come_back_whole_and_unknown_ones_are_ignored():
    connection = Connection("GPIB1::8::INSTR", "@py", 5.0, 4, 0, 202, 201, 1e-5, "C:\\器件\\w.dll")
    instruments.remember_connection(RECORD, connection)
    preferences.remember("connection", preferences.recall("connection", {}) | {"from_the_future": 1})
    assert instruments.lab_connection(RECORD) == connection
