import numpy as np
import pytest

from tests.lab import planned_session
from tests.offline_lab import answer_checklist
from tsgui.families import FAMILIES
from tsgui.workflows.measuring.tuning.records import stored_tunings
from tsgui.workflows.session.session import Session


@pytest.fixture
def planned(tmp_path):
    planned_session(tmp_path / "planned", "henon").close()
    return tmp_path / "planned"


def opened(desk, folder=None):
    if folder:
        desk.open(folder)
    desk.go("Waveform")
    desk.click(desk.page.waveform.tune)
    return desk.page.waveform.tuning


def answer(desk, title, text):
    bar = desk.page.bar
    desk.until(lambda: bar.prompt and bar.prompt.windowTitle() == title)
    desk.press(desk.button(text, bar.prompt))


def test_with_no_waveform_yet_to_a_tuned_one_that_generate_keeps(desk):
    page = desk.new_session()
    tuning = opened(desk)
    assert tuning.isVisible() and "100 trials would take" in tuning.outlook.text()
    desk.type(tuning.forms.budget.editor("trials"), 12)
    desk.click(tuning.start)
    assert tuning.results.answer.text().startswith("Winner") and tuning.results.table.rowCount() == 12
    chart = tuning.results.charts[0].chart
    assert chart.stamp == "Simulated data" and chart.curves[-1].y[-1] == tuning.outcome.leader.error
    assert "Use this" in page.next_step.text.text()
    desk.go("Characterize")
    assert "Use this" not in page.next_step.text.text()
    desk.go("Waveform")
    assert "Use this" in page.next_step.text.text()
    desk.click(tuning.use)
    assert "training and test sets" in page.next_step.text.text()
    desk.go("Training")
    assert "test slot" in page.training.score.text()
    desk.go("Waveform")
    tuned, forms = page.session.experiment, page.waveform.recipes
    assert np.array_equal(tuned.encoding.masks, tuning.outcome.leader.candidate.masks)
    assert page.session.choices.train == ((1,) * tuned.channels,)
    assert forms.encoding.editor("mask_values").currentText() == "Tuned" and not page.waveform.outdated.text()
    desk.click(page.waveform.generate)
    assert page.session.experiment is tuned
    desk.type(forms.encoding.editor("nodes"), 17)
    desk.click(page.waveform.generate)
    assert "no tuned masks" in forms.encoding.error_text()
    page.workspace.edit_sets([["2"] * tuned.channels], ["1"] * tuned.channels)
    desk.go("Training")
    assert "tuned on device 1" in page.training.advice.text()


def test_bad_bounds_are_explained_and_start_nothing(desk, planned):
    tuning = opened(desk, planned)
    bounds, devices = tuning.forms.bounds, tuning.forms.device
    assert [devices.itemText(index) for index in range(devices.count())] == ["9", "1", "6"]
    desk.type(bounds.editor("high_volts"), "0.2")
    desk.click(tuning.start)
    assert "must be above the lowest" in bounds.error_text()
    desk.type(bounds.editor("high_volts"), "4 V")
    assert "limited to -1 to 3 V" in tuning.outlook.text()
    desk.click(tuning.start)
    assert not stored_tunings(desk.page.session)


def test_on_the_emulator_with_a_stop_a_reopen_and_a_resume(desk, planned):
    tuning, page = opened(desk, planned), desk.page
    desk.type(tuning.forms.bounds.editor("most_channels"), 1)
    desk.choose(page.bar.instrument, "Emulated B1500A")
    assert (tuning.forms.bounds.value().high_volts, tuning.forms.bounds.value().most_channels) == (2.5, 1)
    desk.type(tuning.forms.budget.editor("trials"), 6)
    desk.click(tuning.forms.more)
    desk.type(tuning.forms.extras.editor("size"), 80)
    desk.choose(page.bar.pace, "Watchable")
    desk.press(tuning.start)
    answer(desk, "Arm the outputs?", "Arm outputs")
    answer(desk, "Contact device 9", "Measure")
    desk.until(lambda: tuning.results.answer.text().startswith("Best so far"))
    assert not tuning.use.isEnabled() and "left" in tuning.status.text()
    desk.click(page.bar.stop)
    desk.choose(page.bar.pace, "Flat out")
    desk.menu("close")
    tuning = opened(desk, planned)
    desk.press(tuning.resume)
    answer(desk, "Arm the outputs?", "Arm outputs")
    answer(desk, "Contact device 9", "Measure")
    desk.settle()
    assert len(tuning.outcome.trials) == 6 and tuning.outcome.confirmed and not tuning.resume.isVisible()


def test_a_sweep_of_two_settings_gives_a_map(desk, planned):
    tuning = opened(desk, planned)
    desk.tab(tuning.forms.kind, "Sweep")
    first, second = tuning.forms.axes
    desk.type(first.range.form.editor("points"), 3)
    desk.choose(second.swept, "Nodes")
    desk.type(second.range.form.editor("last"), 3)
    desk.click(tuning.start)
    chart, best = tuning.results.charts[0].chart, tuning.outcome.leader
    assert chart.heat_map.values.shape == (2, 3) and chart.y.categories == ("3", "2")
    row, column = np.argwhere(chart.heat_map.values == best.error)[0]
    assert int(chart.y.categories[row]) == best.candidate.settings.nodes
    assert first.axis().values[column] == best.candidate.settings.step_seconds


@pytest.mark.parametrize("dropped", [False, True])
def test_a_lab_with_no_instrument_exports_a_sweep_and_imports_the_responses(desk, tmp_path, dropped):
    with Session.create(tmp_path / "lab") as session:
        session.devices.add(["A/1"], "tiox")
    tuning = opened(desk, tmp_path / "lab")
    desk.tab(tuning.forms.kind, "Sweep")
    assert tuning.forms.bounds.value().high_volts == 2.5
    desk.type(tuning.forms.axes[0].range.form.editor("points"), 2)
    desk.will_pick(tmp_path)
    desk.click(tuning.export)
    answer_checklist(tmp_path / "lab sweep 1" / "checklist.txt", FAMILIES["tiox"].pool[0], tmp_path / "in")
    if dropped:
        desk.click(tuning.back)
        desk.go("Characterize")
        desk.drop_files(tmp_path / "in")
    else:
        desk.will_pick(tmp_path / "in")
        desk.click(tuning.take)
    chart = tuning.results.charts[0].chart
    assert chart.curves[0].x.tolist() == [2e-6, 80e-6] and not chart.stamp
    desk.click(tuning.use)
    assert desk.page.session.experiment.encoding.settings == tuning.outcome.leader.candidate.settings
