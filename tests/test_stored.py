"""What earlier releases stored must open whole. The folders in tests/stored never change."""

import json
import shutil
from pathlib import Path

import numpy as np
import pytest

import tsgui
from sessions.store import FORMAT
from tsgui.report.session_report import write_report
from tsgui.workflows.analysis import deploy, history, over_time
from tsgui.workflows.analysis.characterize import characterize
from tsgui.workflows.analysis.evaluate import evaluate_session
from tsgui.workflows.analysis.studies import latest_study
from tsgui.workflows.analysis.summary import summarise_session
from tsgui.workflows.measuring.tuning.outcome import outcome_of
from tsgui.workflows.measuring.tuning.records import stored_tunings
from tsgui.workflows.session.session import Session


@pytest.fixture(params=range(1, FORMAT + 1))
def stored(request, tmp_path):
    folder = shutil.copytree(Path(__file__).parent / "stored" / f"format-{request.param}", tmp_path / "copy")
    return folder, json.loads((folder / "expected.json").read_bytes())


def test_a_stored_session_opens_whole(stored):
    folder, expected = stored
    with Session.open(folder / "session") as session:
        info = summarise_session(session)
        assert (info["damaged"], info["complete"], info["traces"]) == ([], True, expected["info"]["traces"])
        for found, device in zip(info["devices"], expected["info"]["devices"], strict=True):
            for key, value in device.items():
                assert found[key] == (pytest.approx(value, rel=1e-4) if isinstance(value, float) else value)
        scores = evaluate_session(session).evaluation.scores
        # A later release may add methods.
        assert {key: scores[key] for key in expected["scores"]} == pytest.approx(expected["scores"], rel=1e-6)
        assert latest_study(session).study.summary()["median"] == expected["study"]
        assert history.runs(session)[0]["scores"] == expected["scores"]
        assert deploy.adopted_readout(session).channels == 2
        write_report(session, folder / "report.html")
    page = (folder / "report.html").read_text(encoding="utf-8")
    assert "later releases open it" in page and "probe slipped" in page


def test_a_stored_readout_gives_the_same_voltages_and_outputs(stored):
    folder, expected = stored
    readout = tsgui.load_readout(folder / "readout.h5")
    np.testing.assert_allclose(readout.volts([0.1, -0.7]), expected["volts"])
    np.testing.assert_allclose(readout.predict(expected["currents"]), expected["prediction"])


def test_a_session_keeps_its_format_and_its_files_until_something_is_stored(stored):
    folder, expected = stored

    def files():
        return {
            path: path.read_bytes() for path in (folder / "session").rglob("*.*") if path.suffix != ".lock"
        }

    before = files()
    with Session.open(folder / "session") as session:
        assert summarise_session(session)["format"] == expected["info"]["format"] and files() == before
        session.devices.add(["later"], "wox")
    with Session.open(folder / "session") as session:
        assert session.store.header["format"] == FORMAT and not session.losses()
        assert evaluate_session(session).evaluation.scores["ts"] == pytest.approx(expected["scores"]["ts"])
    changed = {path.name for path, content in files().items() if before[path] != content}
    assert changed <= {"session.json", "devices.json"}


@pytest.mark.parametrize("stored", [2], indirect=True)
def test_format_2_keeps_calibration_checks_tuning_streams_and_a_labs_own_family(stored):
    folder, expected = stored
    calibrated = tsgui.load_readout(folder / "readout.h5").calibrated(expected["stretch"])
    np.testing.assert_allclose(calibrated.predict(expected["currents"]), expected["calibrated"], rtol=1e-5)
    with Session.open(folder / "session") as session:
        device = session.devices.named("3")
        assert session.devices.families[device.family].time_scale_seconds == 0.5
        assert (device.virtual.drift, device.virtual.age_days) == (0.2, 7)
        checks = over_time.follow(session, deploy.adopted_readout(session), ("3", "3")).scored
        assert [each.fresh for each in checks] == pytest.approx(expected["checks"], rel=1e-5)
        [tuning] = stored_tunings(session)
        assert [each.score for each in outcome_of(tuning).trials] == expected["tuning"]
        assert [each.counts for each in characterize(session).of(device, "stream")] == [True]
