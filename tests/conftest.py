import os
import shutil
from pathlib import Path

import pytest
from hypothesis import settings

os.environ.setdefault("QT_QPA_PLATFORM", "offscreen")

settings.register_profile("quick", max_examples=40, deadline=None, derandomize=True, database=None)
settings.load_profile("quick")

SHARED_DATA = Path(__file__).resolve().parents[2] / "shared" / "data"


@pytest.fixture(scope="session")
def shared_data():
    if not SHARED_DATA.is_dir():
        pytest.skip("needs the reference data in ../shared/data, which is not distributed")
    return SHARED_DATA


@pytest.fixture(autouse=True)
def fresh_preferences(tmp_path_factory, monkeypatch):
    monkeypatch.setenv("TSGUI_HOME", str(tmp_path_factory.mktemp("home")))


@pytest.fixture(scope="session")
def measured_template(tmp_path_factory):
    from tests.lab import measured_session

    folder = tmp_path_factory.mktemp("template") / "session"
    measured_session(folder).close()
    return folder


@pytest.fixture
def measured_folder(measured_template, tmp_path):
    """A closed session with the paper's Mackey-Glass plan measured."""
    return Path(shutil.copytree(measured_template, tmp_path / "measured"))


@pytest.fixture
def restore_look(qapp):
    """The application outlives each test, and so would its theme."""
    from PySide6.QtGui import QPalette

    from widgets.theme import _Theme

    yield
    if theme := qapp.findChild(_Theme):
        theme.setParent(None)
    qapp.setStyleSheet("")
    qapp.setPalette(QPalette())
    qapp.styleHints().unsetColorScheme()
