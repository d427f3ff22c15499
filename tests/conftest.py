import os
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
