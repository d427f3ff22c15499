import json

import pytest
from pypdf import PdfReader

from tests.lab import planned_session
from tsgui.cli import main
from tsgui.workflows.measuring.queue import pending_count
from tsgui.workflows.session.session import Session


@pytest.fixture
def folder(tmp_path):
    planned_session(tmp_path / "s", "henon").close()
    return tmp_path / "s"


def test_tune_then_resume_then_report(folder, capsys):
    def run(*arguments):
        assert main([*map(str, arguments), "--json"]) == 0
        return json.loads(capsys.readouterr().out)

    found = run("tune", folder, "--trials", 15, "--steps", 12, "--volts", 1, 2.9, "--seed", 3)
    settings = found["settings"]
    assert found["after"] < 0.8 * found["before"] and found["trials"] == 15 and found["simulated"]
    assert found["adopted"]
    assert settings["channels"] * settings["nodes"] <= 12
    assert 1 <= settings["low_volts"] < settings["high_volts"] <= 2.9
    assert run("info", folder)["missing"] > 0
    assert run("resume", folder)["scores"]["ts_calibrated"] == pytest.approx(found["after"], rel=0.3)
    run("report", folder, "--out", folder.parent / "report.pdf")
    text = " ".join(
        " ".join(page.extract_text().split()) for page in PdfReader(folder.parent / "report.pdf").pages
    )
    assert "15 trials within 1 to 2.9 V" in text and "The waveform in use comes from it." in text


def test_a_winner_that_validates_worse_than_the_waveform_does_not_replace_it(folder, capsys):
    with Session.open(folder) as session:
        before = session.experiment.id, session.choices
    assert main(["tune", str(folder), "--trials", "4", "--steps", "2", "--json"]) == 0
    found = json.loads(capsys.readouterr().out)
    assert found["after"] > found["before"] and not found["adopted"]
    with Session.open(folder) as session:
        assert (session.experiment.id, session.choices) == before and not pending_count(session)


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        (["--volts", "3", "1"], "must be above the lowest"),
        (["--volts", "1", "3.5"], "limited to -1 to 3 V"),
        (["--volts", "nan", "2"], "must be a number"),
        (["--step-times", "1e-4", "1e-6"], "cannot be shorter"),
        (["--steps", "1"], "at least 2"),
        (["--trials", "0"], "at least 3"),
    ],
)
def test_bad_bounds_are_refused_and_leave_no_trace(folder, capsys, flags, cause):
    assert main(["tune", str(folder), *flags]) == 1
    assert cause in capsys.readouterr().err
    with Session.open(folder) as session:
        assert not session.document("tuning")
