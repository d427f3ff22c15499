"""A family, an instrument, a method and a task that the program has never seen, each added in one line."""

import pytest

from drivers.registry import INSTRUMENTS
from tests.toys.family import TOY_FAMILY
from tests.toys.instrument import TOY_INSTRUMENT
from tests.toys.method import TOY_METHOD
from tests.toys.task import TOY_TASK
from tsgui.families import FAMILIES
from tsgui.science.methods import METHODS
from tsgui.tasks import TASKS


@pytest.fixture
def toys(monkeypatch):
    monkeypatch.setitem(FAMILIES, TOY_FAMILY.limits.name, TOY_FAMILY)
    monkeypatch.setitem(INSTRUMENTS, TOY_INSTRUMENT.name, TOY_INSTRUMENT)
    monkeypatch.setitem(METHODS, TOY_METHOD.key, TOY_METHOD)
    monkeypatch.setitem(TASKS, TOY_TASK.name, TOY_TASK)


def test_the_toys_go_through_the_window_a_study_deploy_and_a_report(toys, desk, tmp_path):
    page = desk.new_session(family="Toy")
    desk.choose(page.bar.instrument, "Toy meter")
    desk.click(page.characterize.protocol.measure)
    desk.go("Waveform")
    desk.choose(page.waveform.recipes.task, "Toy sine")
    desk.click(page.waveform.generate)
    assert page.session.experiment.encoding.settings.step_seconds == 1e-4
    desk.click(page.waveform.next)
    desk.drag("6", page.training.timeline.test_slot(0))
    desk.click(page.training.suggest)
    desk.go("Acquire")
    desk.click(page.acquire.pool)
    desk.go("Evaluate")
    tab, evaluation = page.evaluate, page.workspace.result.evaluation
    assert evaluation.scores["last_set"] == evaluation.classical_by_set[-1] != evaluation.scores["classical"]
    assert evaluation.scores["ts_calibrated"] == pytest.approx(evaluation.scores["self"], rel=0.2)

    desk.tab(tab.pages, "Study")
    desk.type(tab.study.form.editor("cases"), 4)
    desk.click(tab.study.run)
    assert "Last set" in tab.study.charts["advantage"].chart.x.categories
    desk.click(tab.quick_report)
    report = tab.last_report.read_text(encoding="utf-8")
    for text in ("Toy sine", "Toy meter", "It is only a toy.", TOY_METHOD.definition):
        assert text in report
    desk.will_pick(tmp_path / "toy.h5")
    desk.click(tab.readout)

    folder = page.session.store.folder
    desk.menu("close")
    page = desk.open(folder)
    assert page.workspace.result.evaluation.scores == evaluation.scores
    desk.go("Waveform")
    desk.click(page.waveform.recipes.settings.form.editor("forecast"))
    desk.click(page.waveform.generate)
    desk.go("Evaluate")
    desk.tab(page.evaluate.pages, "Scores")
    assert page.evaluate.scores.charts[1][0].chart.y.label == "Output 1"

    desk.menu("close")
    desk.menu("load readout")
    deploy = desk.page.evaluate.deploy
    desk.click(deploy.empty.button)
    desk.add_devices("Custom virtual", "Toy")
    desk.click(deploy.measure)
    assert deploy.deployment.calibrated.score < 1.5 * evaluation.scores["self"]
