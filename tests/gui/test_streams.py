"""Pulse streams and images, by mouse."""

import json

import numpy as np
import pytest
from sklearn.linear_model import Ridge

from tests.stream_files import PATTERNS, final_read, make_patterns, make_pixels
from tsgui.cli import main
from tsgui.gui.dialogs.importing import ImportDialog


def generate_images(desk, pixels=None):
    desk.go("Waveform")
    tab = desk.page.waveform
    desk.choose(tab.recipes.task, "Images")
    if pixels:
        desk.will_pick(pixels)
        desk.click(desk.button("Browse…", tab.recipes.settings))
    desk.click(tab.generate)
    assert not any(each.isVisible() for each in (tab.recipes.encoding, tab.export, tab.images.outdated))
    assert not tab.tune.isEnabled()
    desk.click(tab.images.next)


def to_a_report(desk, patterns, pixels, test):
    desk.drop_files(patterns)
    desk.click(desk.dialog(ImportDialog).start)
    page = desk.page
    assert (
        len(page.characterize.curves.chart.curves) == len(page.session.devices)
        and page.characterize.patterns.isVisible()
    )
    assert "choose images" in page.next_step.text.text()
    desk.click(page.next_step.go)
    assert page.waveform.recipes.task.currentText() == "Images by pulse streams"
    generate_images(desk, pixels)
    desk.drag(test, page.training.timeline.test_slot(0))
    desk.click(page.training.suggest)
    assert not page.training.measure.isEnabled() and "looked-up states" in page.training.score.text()
    desk.click(page.training.next)
    desk.click(page.evaluate.quick_report)
    report = page.evaluate.last_report.read_text(encoding="utf-8")
    assert "Looked-up states" in report and "Simulated" not in report and "nodes of" not in report
    assert "with one trial, training and test share every read" in report
    assert report.count("The first image") == report.count("How often each pattern") > 0
    return page.workspace.result


def self_trained(result, reads, pixels, threshold):
    """From the file of pixels, with another library."""
    dataset = result.states.experiment.dataset
    rows = np.loadtxt(pixels, delimiter=",", skiprows=1, dtype=str)
    rows = rows[[int(name.split()[1]) - 1 for name in dataset.names]]
    runs = (rows[:, 1:].astype(float) > threshold).reshape(len(rows), -1, 4)
    states, trains = reads[runs @ [8, 4, 2, 1]], dataset.problem.folds < 0
    labels = np.unique(rows[:, 0], return_inverse=True)[1]
    model = Ridge(result.evaluation.results["self"].ridge)
    model.fit(states[trains], np.eye(labels.max() + 1)[labels[trains]])
    return np.mean(model.predict(states[~trains]).argmax(axis=1) == labels[~trains])


def test_from_two_tables_to_a_report_every_study_and_a_bank(desk, tmp_path, capsys):
    pixels = make_pixels(tmp_path / "pixels.csv")
    result = to_a_report(desk, make_patterns(tmp_path / "chip.csv"), pixels, "B1")
    reads = np.array([final_read(pattern, 1.8) for pattern in PATTERNS])
    scores, tab = result.evaluation.scores, desk.page.evaluate
    assert scores["self"] == pytest.approx(self_trained(result, reads, pixels, 0.45 * 255))
    assert scores["ts_calibrated"] == pytest.approx(scores["self"], abs=0.04) and scores["self"] > 0.9
    assert result.states.bank.indicator["B1"] == pytest.approx(1.8e-6) and not result.evaluation.missing
    assert not tab.readout.isEnabled() and "looked up" in tab.no_readout.text()
    for page in ("Calibration", "Transfer", "Deploy", "History", "Online"):
        desk.tab(tab.pages, page)
    desk.click(desk.button("Train online"))
    desk.tab(tab.pages, "Study")
    desk.type(tab.study.form.editor("cases"), 5)
    desk.click(tab.study.run)
    assert tab.study.charts["range"].chart.stamp == "Looked-up states"
    desk.will_pick(tmp_path / "bank.npz")
    desk.menu("export bank")
    assert main(["study", str(tmp_path / "bank.npz"), "--cases", "5"]) == 0
    assert "Looked-up states" in capsys.readouterr().out
    assert main(["evaluate", str(tmp_path / "bank.npz"), "--train", "A1", "--test", "B1", "--json"]) == 0
    found = json.loads(capsys.readouterr().out)
    assert (found["simulated"], found["looked_up"]) == (False, True)


def test_four_measured_devices_and_handwritten_digits(desk, shared_data):
    patterns, pixels = shared_data / "measured" / "four_memristors_4bit.csv", shared_data / "optdigits.csv"
    result = to_a_report(desk, patterns, pixels, "device 4")
    reads, scores = np.loadtxt(patterns, delimiter=",", skiprows=1)[:, 4], result.evaluation.scores
    assert scores["self"] == pytest.approx(self_trained(result, reads, pixels, 7))
    assert scores["retrained"] < scores["ts_calibrated"] < scores["no_device"]


def test_what_is_missing_is_the_streams_of_the_plans_devices(desk):
    page = desk.new_session(family="WOx")
    characterize, training = page.characterize, page.training
    desk.tab(characterize.kinds, "Pulse streams")
    assert not characterize.protocol.measure_all.isVisible()
    generate_images(desk)
    desk.drag("1", training.timeline.add_slot(0))
    desk.drag("2", training.timeline.test_slot(0))
    assert training.measure.text().endswith("(128)") and "pulse streams on 1, 2" in training.score.text()
    desk.click(training.measure)
    assert "simulated data, looked-up states" in training.score.text() and not training.measure.isEnabled()
    assert "Test images draw from other trials" in page.workspace.result.evaluation.remarks[0]

    desk.go("Characterize")
    patterns = characterize.patterns
    patterns.table.selectRow(1)
    fan = patterns.fan.chart
    assert fan.title == "Fan of reads: 2" and [curve.name for curve in fan.curves] == PATTERNS
    assert np.sign(np.diff(fan.curves[0b1100].y)).tolist() == [1, 1, -1, -1]
    assert patterns.table.item(1, 3).text().endswith("of 16")
    desk.tab(characterize.kinds, "Pulses")
    assert characterize.variation.isVisible() and characterize.protocol.measure_all.isVisible()
