"""Whole jobs, from an empty window to a result."""

import numpy as np
import pytest
from pypdf import PdfReader
from sklearn.linear_model import LinearRegression

from tests.synthetic_data import make_digits, make_ecg, make_sequences, make_series_table
from tsgui.gui.dialogs.report import ReportDialog


def stored_states(session, name):
    """From the raw traces, by the rule in the method and not by the program's code."""
    records = session.traces.in_series(session.devices.named(name).number, session.experiment.series(0))
    states = np.full((19, 80, 10), np.nan)
    for segment, record in records.items():
        states[segment] = session.traces.read(record)[0].current.reshape(100, 10)[5:85]
    return states.reshape(-1, 10) * 1e6


def test_five_tabs_from_an_empty_session_to_a_report(desk):
    page = desk.new_session()
    characterize = page.characterize
    desk.type(characterize.protocol.settings.form.editor("trials"), 5)
    desk.click(characterize.protocol.measure)
    assert page.tabs.currentWidget() is characterize
    assert (
        len(characterize.variation.plot.chart.boxes) == 9
        and "differ significantly" in characterize.variation.statistics.text()
    )

    desk.go("Waveform")
    desk.click(page.waveform.generate)
    volts = page.waveform.charts[2].chart.curves[0].y
    assert 2 <= volts.min() < volts.max() <= 2.5 and "19 segments" in page.waveform.summary.text()

    desk.go("Training")
    training = page.training
    for name in "916":
        desk.drag(name, training.timeline.add_slot(0))
    desk.drag("8", training.timeline.test_slot(0))
    assert training.verdict.text().startswith("In range")
    desk.click(training.measure)
    assert not training.measure.isEnabled() and "Temporal switch: 0.1" in training.score.text()

    desk.go("Acquire")
    assert page.acquire.status.text() == "All 90 traces are stored."
    assert (
        page.acquire.view.plot.drawn_current().size
        and np.isfinite(page.acquire.view.states.chart.heat_map.values).any()
    )

    desk.go("Evaluate")
    desk.click(page.evaluate.quick_report)
    report = page.evaluate.last_report.read_text(encoding="utf-8")
    target = page.session.experiment.dataset.problem.target[:, 0]
    states = {name: stored_states(page.session, name) for name in "9168"}
    pooled = np.vstack([states[name][80 + 240 * turn : 320 + 240 * turn] for turn, name in enumerate("916")])
    ts, classical, own = (
        np.sqrt(
            np.mean(
                (LinearRegression().fit(rows, target[80:800]).predict(states["8"][800:]) - target[800:]) ** 2
            )
        )
        / target[800:].std()
        for rows in (pooled, states["9"][80:800], states["8"][80:800])
    )
    assert 0.16 < ts < 0.19 and 0.25 < classical < 0.30
    for text in (report, page.evaluate.scores.answer.text()):
        assert f"and {ts:.3f} without, against {own:.3f} when self-trained" in text
    assert f"Classical: {classical:.3f} from 9" in report


def test_the_demo_fills_every_tab_and_reopens_as_it_was_left(desk):
    desk.click(desk.window.start.buttons["demo"])
    page = desk.page
    assert page.tabs.currentWidget() is page.evaluate and page.bar.badge.text() == "SIMULATED"
    answer = page.evaluate.scores.answer.text()
    assert answer.startswith("The readout transfers.") and "the devices add nothing" in answer
    assert page.evaluate.scores.answer.level == "warning"
    desk.go("Characterize")
    desk.tab(page.characterize.kinds, "Decay")
    desk.menu("close")

    recent = desk.window.start.recent
    recent.itemClicked.emit(recent.item(0))
    desk.settle()
    page = desk.page
    assert page.tabs.currentWidget() is page.characterize
    assert page.characterize.curves.chart.title.startswith("Decay")
    for title, view in (
        ("Characterize", page.characterize.curves),
        ("Acquire", page.acquire.view.states),
        ("Training", page.training.range),
        ("Evaluate", page.evaluate.scores.charts[1][0]),
    ):
        desk.go(title)
        assert view.chart.stamp == "Simulated data"
        assert desk.window.minimumSizeHint().width() <= 1366 and desk.window.minimumSizeHint().height() <= 700
    assert page.evaluate.scores.answer.text() == answer


@pytest.mark.parametrize(
    ("task", "make", "family", "title"),
    [
        ("Spoken digits", make_digits, "NbOx", "TS, calibrated, "),
        ("Arrhythmia", make_ecg, "NbOx", "TS, calibrated, "),
        ("equences", make_sequences, "NbOx", "TS, calibrated, "),
        ("table", make_series_table, "NbOx", "TS, calibrated: prediction"),
        ("Lorenz", None, "TiOx", "Forecast"),
    ],
)
def test_each_other_task_goes_through_the_tabs(desk, tmp_path, task, make, family, title):
    page = desk.new_session(family=family)
    desk.type(page.characterize.protocol.settings.form.editor("trials"), 2)
    desk.click(page.characterize.protocol.measure)
    desk.go("Waveform")
    desk.choose(page.waveform.recipes.task, task)
    if make:
        desk.type(
            page.waveform.recipes.settings.form.editor("data"),
            make(tmp_path / ("d.csv" if task == "table" else "d")),
        )
    desk.click(page.waveform.generate)
    desk.click(page.waveform.next)
    desk.drag("4", page.training.timeline.test_slot(0))
    desk.click(page.training.suggest)
    desk.click(page.training.measure)
    desk.click(page.training.next)
    assert page.evaluate.scores.charts[1][0].chart.title.startswith(title)
    desk.tab(page.evaluate.pages, "Transfer")
    assert page.evaluate.transfer.order.chart.curves[0].y.size == 6
    if task == "Spoken digits":
        desk.click(page.evaluate.report)
        dialog = desk.dialog(ReportDialog)
        desk.click(dialog.sections["Provenance"])
        assert "Summary" in dialog.preview.toPlainText() and "Provenance" not in dialog.preview.toPlainText()
        desk.will_pick(tmp_path / "digits")
        desk.click(dialog.buttons[".pdf"])
        text = " ".join(each.extract_text() for each in PdfReader(tmp_path / "digits.pdf").pages)
        assert "Predicted class" in text and "Provenance" not in text
