import json
import os
import signal
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

import tsgui
from drivers.b1500.emulator import B1500Emulator
from tests.processes import started, wait_for
from tests.synthetic_data import make_digits, make_ecg, make_sequences, make_series_table
from tsgui.cli import main
from tsgui.workflows.analysis.evaluate import evaluate_session
from tsgui.workflows.session.session import Session

TSGUI = [sys.executable, str(Path(__file__).parents[1] / "main.py")]
METHODS = {"classical", "ts", "self", "ensemble", "state_average", "ridge_cv", "no_device", "no_memory"}


@pytest.fixture
def run(capsys):
    def run(*arguments):
        assert main([*map(str, arguments), "--json"]) == 0, capsys.readouterr().err
        return json.loads(capsys.readouterr().out)

    return run


@pytest.fixture
def refusal(capsys):
    def refusal(*arguments):
        try:
            status = main(list(map(str, arguments)))
        except SystemExit as exit:
            status = exit.code
        out, err = capsys.readouterr()
        assert status and not out and len(err.splitlines()) == 1 and "unexpected" not in err
        return err

    return refusal


def stored(folder):
    return len(list(folder.glob("traces/*/*/*.h5")))


@pytest.mark.parametrize(("seed", "instrument"), [(1, "simulator"), (2, "simulator"), (3, "emulator")])
def test_the_demo_lands_on_the_papers_figures(run, tmp_path, seed, instrument):
    found = run(
        "demo", "mackey-glass", "--session", tmp_path / "s", "--seed", seed, "--instrument", instrument
    )
    assert (found["metric"], set(found["scores"]), found["simulated"]) == ("nrmse", METHODS, True)
    assert 0.25 < found["scores"]["classical"] < 0.30 and 0.16 < found["scores"]["ts"] < 0.19
    info = run("info", tmp_path / "s")
    assert (info["format"], info["segments"], info["complete"], len(info["devices"])) == (2, 171, True, 9)
    assert info["variation"]["delta_i1"]["icc"] > 0.9 and info["variation"]["tau"]["icc"] < 0.5
    assert run("evaluate", tmp_path / "s", "--train", 9, 1, 6, "--test", 8)["scores"] == found["scores"]
    assert run("study", tmp_path / "s", "--cases", 20)["cases"] == 20
    assert {names[0] for names in run("suggest", tmp_path / "s", "--sets", 3)["train"]} > {"9", "6"}


def test_export_writes_a_readout_and_a_bank_that_give_the_sessions_scores(run, refusal, tmp_path):
    session, readout, bank = tmp_path / "s", tmp_path / "r.h5", tmp_path / "b.npz"
    scores = run("demo", "mackey-glass", "--session", session)["scores"]
    assert run("export", session, "--readout", readout) == {"path": str(readout)}
    assert tsgui.load_readout(readout).about["scores"] == scores
    assert run("export", session, "--bank", bank) == {"path": str(bank)}
    again = run("evaluate", bank, "--train", 9, 1, 6, "--test", 8, "--ridge", 0)
    assert again["scores"]["ts"] == pytest.approx(scores["ts"]) and again["simulated"]
    assert "--readout" in refusal("export", session)
    assert ".npz" in refusal("export", session, "--bank", tmp_path / "b.txt")
    assert "b.npz" in refusal("export", session, "--readout", bank / "r.h5")


def test_calibration_and_unseen_studies_by_their_flags(run, refusal, tmp_path):
    session, calibrated = tmp_path / "s", {"ts_calibrated", "classical_calibrated", "retrained"}
    found = run("demo", "mackey-glass", "--session", session, "--spread", 0.2, "--calibration", 60)
    assert set(found["scores"]) == METHODS | calibrated and found["test"] not in found["train"]
    assert found["scores"]["ts_calibrated"] < 1.1 * found["scores"]["self"]
    assert len(run("info", session)["devices"]) == 12
    plan = ("--train", 1, 2, "--test", 3)
    assert set(run("evaluate", session, *plan, "--calibration", 0)["scores"]) == METHODS
    assert "too short" in refusal("evaluate", session, *plan, "--calibration", 2)
    study = run("study", session, "--cases", 20, "--unseen")
    assert study["sharing_devices"] == 0 and study["worst"]["ts"] > study["median"]["ts"]
    for flag, value, cause in (("--spread", "nan", "spread"), ("--calibration", 900, "longer than")):
        assert cause in refusal("demo", "henon", "--session", tmp_path / "t", flag, value)
    assert not (tmp_path / "t").exists()


def test_best_beats_the_papers_protocol(run, tmp_path):
    assert (
        run("demo", "mackey-glass", "--session", tmp_path / "s", "--preset", "best")["scores"]["ts"] <= 0.12
    )


def test_lorenz_closes_its_loop(run, tmp_path):
    found = run("demo", "lorenz", "--session", tmp_path / "s")
    assert found["metric"] == "valid_time"
    assert found["scores"]["classical"] < 0.2 < found["scores"]["ts"]
    with Session.open(tmp_path / "s") as session:
        forecast = evaluate_session(session).evaluation.results["ts"]
    late = forecast.outputs[500:]
    assert np.count_nonzero(np.diff(np.sign(late[:, 0]))) >= 2, "it no longer visits both wings"
    np.testing.assert_allclose(late.std(axis=0), forecast.truth.std(axis=0), rtol=0.3)


@pytest.mark.parametrize(
    ("task", "make"),
    [("digits", make_digits), ("ecg", make_ecg), ("sequences", make_sequences), ("table", make_series_table)],
)
def test_tasks_with_data_run_to_a_report_on_nbox(run, tmp_path, task, make):
    data = make(tmp_path / "data.csv" if task == "table" else tmp_path / "data")
    found = run(
        "demo", task, "--session", tmp_path / "s", "--data", data, "--family", "nbox", "--preset", "best"
    )
    assert found["scores"]["self"] > 0.8 if found["metric"] == "accuracy" else found["scores"]["self"] < 0.6
    page = Path(run("report", tmp_path / "s", "--out", tmp_path / "r.html")["path"]).read_text(
        encoding="utf-8"
    )
    assert "illustrative" in page


def test_digits_on_real_recordings(run, tmp_path, shared_data):
    scores = run("demo", "digits", "--session", tmp_path / "s", "--data", shared_data / "fsdd")["scores"]
    assert scores["ts"] >= max(0.75, scores["self"] - 0.05, scores["classical"] + 0.30)


def test_the_reference_bank(run, shared_data):
    bank = shared_data / "reference" / "mg-bank.npz"
    case = json.loads((shared_data / "reference" / "mg-bank-expected.json").read_bytes())[0]
    test, *train = (",".join(map(str, each)) for each in (case["test"], *case["train"]))
    scores = run("evaluate", bank, "--train", *train, "--test", test, "--shots", 5)["scores"]
    few_shot = {f"{method}_few_shot": case["few_shot"][f"{method}_5"] for method in ("ts", "classical")}
    assert scores == pytest.approx(case["scores"] | few_shot, abs=1e-6)
    assert 100 < run("study", bank, "--cases", 1000)["in_range"] < 200


def test_read_lists_an_empty_column_with_nulls(run, tmp_path):
    (tmp_path / "a.csv").write_text("V,I,R\n1,2e-3,\n3,199.999E+99,\n")
    [record] = run("read", tmp_path / "a.csv")["records"]
    assert [(each["name"], each["mean"]) for each in record["columns"]] == [
        ("V", 2),
        ("I", 2e-3),
        ("R", None),
    ]


def test_tables_are_printed_without_json(capsys, measured_folder):
    for arguments in (["info"], ["resume"], ["suggest", "--sets", "2"]):
        assert main([arguments[0], str(measured_folder), *arguments[1:]]) == 0
    printed = capsys.readouterr().out
    assert all(text in printed for text in ("ΔI(t1)", "Temporal switch", "Simulated data", "span the pool"))


def test_bad_input_gets_one_line_and_leaves_nothing(refusal, tmp_path, measured_folder):
    (tmp_path / "empty").mkdir()
    np.savez(tmp_path / "bank.npz", target=np.ones((3, 1)))
    new, plan = tmp_path / "new", ["--train", "9", "1", "--test"]
    for arguments, cause in (
        (["demo", "digits", "--session", new], "--data"),
        (["demo", "digits", "--session", new, "--data", tmp_path / "empty"], "recordings"),
        (["demo", "chess", "--session", new], "invalid choice"),
        (["demo", "lorenz", "--session", new, "--seed", "-1"], "whole number"),
        (["demo", "lorenz", "--session", new, "--instrument", "toaster"], "no instrument called"),
        (["demo", "lorenz", "--session", measured_folder], "already holds a session"),
        (["info", new], "does not exist"),
        (["resume", tmp_path / "empty"], "not a session"),
        (["evaluate", measured_folder, *plan, "9"], "both the test set and a training set"),
        (["evaluate", measured_folder, *plan, "12"], "12"),
        (["evaluate", measured_folder, *plan, "2"], "measured"),
        (["evaluate", measured_folder, *plan, "8,8"], "one device per channel"),
        (["evaluate", measured_folder, *plan, "8", "--ridge", "nan"], "Lambda"),
        (["evaluate", measured_folder, *plan, "8", "--shots", "9999"], "shots"),
        (["evaluate", tmp_path / "bank.npz", *plan, "8"], "states"),
        (["study", measured_folder, "--cases", "5"], "6"),
        (["read", new], "new"),
        (["report", measured_folder, "--out", tmp_path / "r.doc"], ".pdf"),
        (["evaluate", measured_folder, *plan, "8\n7"], "8 7"),
        (["x" * 300], "neither a session nor a command"),
        (["demmo"], "neither a session nor a command"),
    ):
        assert cause in refusal(*arguments), arguments
    assert not new.exists()


def test_a_session_in_use_can_be_read_but_not_resumed(run, refusal, measured_folder):
    with Session.open(measured_folder):
        assert run("info", measured_folder)["complete"]
        assert "Another program" in refusal("resume", measured_folder)


def test_killed_runs_resume_to_the_scores_of_an_unbroken_one(run, tmp_path):
    demo, folder = ["demo", "mackey-glass", "--family", "nbox", "--session"], tmp_path / "killed"
    unbroken = run(*demo, tmp_path / "whole")
    for arguments, condition in (
        ([*demo, folder], (folder / "session.json").exists),
        (["resume", folder], lambda: stored(folder) > 20),
        (["resume", folder], lambda: stored(folder) > 170),
    ):
        with started([*TSGUI, *arguments], stderr=subprocess.DEVNULL) as process:
            wait_for(condition, process)
            process.kill()
        info = run("info", folder)
        assert (info["complete"], info["damaged"], info["traces"]) == (False, [], stored(folder))
    assert run("resume", folder) == unbroken
    assert stored(folder) == stored(tmp_path / "whole")


@pytest.mark.skipif(sys.platform == "win32", reason="Windows cannot send these signals to a child")
@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
def test_an_interrupt_ends_with_the_outputs_off(tmp_path, number):
    emulator = B1500Emulator()
    emulator.samples_per_second = 100
    arguments = ["demo", "mackey-glass", "--session", tmp_path / "s", "--instrument", emulator.start()]
    try:
        with started([*TSGUI, *arguments], stderr=subprocess.PIPE, text=True) as process:
            wait_for(lambda: not emulator.outputs_off, process)
            process.send_signal(number)
            assert "outputs off" in process.communicate(timeout=30)[1]
        assert emulator.outputs_off and process.returncode == 130
    finally:
        emulator.stop()


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux can lack a display")
@pytest.mark.parametrize(
    ("variables", "advice"), [({}, "no display"), ({"QT_QPA_PLATFORM": "none"}, "apt install")]
)
def test_a_window_that_cannot_open_says_what_to_do(variables, advice):
    bare = {
        key: value
        for key, value in os.environ.items()
        if key not in ("DISPLAY", "WAYLAND_DISPLAY", "QT_QPA_PLATFORM")
    }
    ended = subprocess.run(TSGUI, env=bare | variables, capture_output=True, text=True, timeout=60)
    assert ended.returncode == 1 and advice in ended.stderr


def test_commands_load_no_qt():
    code = (
        "import sys, tsgui.cli, tsgui; tsgui.load_readout; print([m for m in sys.modules if 'PySide' in m])"
    )
    assert subprocess.run([sys.executable, "-c", code], capture_output=True, text=True).stdout == "[]\n"
