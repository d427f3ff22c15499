import threading
from dataclasses import replace
from functools import partial
from http.server import HTTPServer, SimpleHTTPRequestHandler

import numpy as np
import pytest
import soundfile
from PySide6.QtWidgets import QInputDialog

from tests.synthetic_data import make_digits, make_ecg
from tsgui.tasks import TASKS


@pytest.fixture
def tab(desk, page):
    desk.go("Waveform")
    return page.waveform


@pytest.mark.parametrize(
    ("volts", "cause"), [("1.5 V", "must be above the lowest"), ("3.4", "limited to"), ("2 A", "V")]
)
def test_a_bad_window_is_explained_beside_its_field_and_harms_nothing(desk, page, tab, volts, cause):
    before = page.session.choices
    desk.type(tab.recipes.encoding.editor("high_volts"), volts)
    desk.click(tab.generate)
    assert cause in tab.recipes.encoding.error_text() and page.session.choices == before


def test_a_step_far_from_the_devices_tau_is_warned_of(desk, tab):
    assert not tab.warnings.isVisible()
    desk.type(tab.recipes.encoding.editor("step_seconds"), "5 ms")
    desk.click(tab.generate)
    assert "times the devices' fitted τ" in tab.warnings.text()


def test_bad_recordings_are_explained(desk, page, tab, tmp_path):
    before = page.session.choices
    desk.choose(tab.recipes.task, "Spoken digits")
    form = tab.recipes.settings.form
    (tmp_path / "empty").mkdir()
    for folder, cause in (
        (tmp_path / "empty", "recordings"),
        (make_digits(tmp_path / "few", takes=2), "folds"),
    ):
        desk.type(form.editor("data"), folder)
        desk.click(tab.generate)
        assert cause in form.error_text() and page.session.choices == before
    folder = make_digits(tmp_path / "enough")
    (folder / "1_broken_0.wav").write_bytes(b"RIFF")
    soundfile.write(folder / "2_silent_0.wav", np.zeros(4000), 8000)
    desk.type(form.editor("data"), folder)
    desk.click(tab.generate)
    assert "1_broken_0.wav" in tab.warnings.text() and "2_silent_0.wav" in tab.warnings.text()


def test_a_changed_setting_marks_results_and_going_back_finds_the_old_traces(desk, page, tab):
    scores = page.workspace.result.evaluation.scores
    desk.type(tab.recipes.encoding.editor("step_seconds"), "30 us")
    assert "settings have changed" in tab.outdated.text()
    desk.go("Evaluate")
    assert "from before" in page.evaluate.outdated.text()
    desk.go("Waveform")
    desk.click(tab.generate)
    assert not tab.outdated.text() and "ts" not in page.workspace.result.evaluation.scores
    desk.type(tab.recipes.encoding.editor("step_seconds"), "20 us")
    desk.click(tab.generate)
    assert page.workspace.result.evaluation.scores == scores


def test_the_best_preset_changes_only_the_software(desk, page, tab):
    waveform = page.session.experiment.waveform_id
    desk.choose(tab.recipes.preset, "Best")
    desk.click(tab.generate)
    desk.go("Training")
    desk.click(page.training.measure)
    assert (
        page.session.experiment.waveform_id == waveform
        and page.workspace.result.evaluation.scores["ts"] < 0.12
    )


def test_a_named_setup_is_reused_in_another_session(desk, tab, monkeypatch):
    def pick(panel, text):
        panel.recipe_menu.menu().aboutToShow.emit()
        next(action for action in panel.recipe_menu.menu().actions() if action.text() == text).trigger()

    desk.type(tab.recipes.encoding.editor("nodes"), 14)
    monkeypatch.setattr(QInputDialog, "getText", lambda *_, **__: ("mine", True))
    pick(tab.recipes, "Save this recipe as…")
    desk.menu("close")
    page = desk.new_session()
    desk.go("Waveform")
    pick(page.waveform.recipes, "mine")
    desk.click(page.waveform.generate)
    assert page.session.experiment.encoding.settings.nodes == 14


def test_export_writes_waveforms_and_a_checklist(desk, tab, tmp_path):
    desk.will_pick(tmp_path)
    desk.click(tab.export)
    folder = tmp_path / "measured waveforms"
    assert "save as 8_Mask1Seg19.csv" in (folder / "checklist.txt").read_text(encoding="utf-8-sig")
    assert (folder / "pattern-editor" / "Mask1Seg19_drive.txt").read_bytes().count(b"\r\n") == 2002


def test_public_data_is_offered_with_its_licence_and_fetched(desk, tab, tmp_path, monkeypatch):
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    served = make_ecg(tmp_path / "served")
    server = HTTPServer(("127.0.0.1", 0), partial(SimpleHTTPRequestHandler, directory=served))
    thread = threading.Thread(target=server.serve_forever)
    thread.start()

    def download(files):
        data = replace(TASKS["ecg"].download, url=f"http://127.0.0.1:{server.server_port}/", files=files)
        monkeypatch.setitem(TASKS, "ecg", replace(TASKS["ecg"], download=data))
        desk.click(tab.recipes.download)
        assert data.licence in desk.button("Download").window().text()
        desk.click(desk.button("Download"))

    try:
        desk.choose(tab.recipes.task, "Arrhythmia")
        download(("absent.hea",))
        assert tab.recipes.settings.form.error_text()
        download(tuple(path.name for path in served.iterdir()))
    finally:
        server.shutdown()
        server.server_close()
        thread.join()
    desk.click(tab.generate)
    assert desk.page.session.experiment.task == "ecg"
