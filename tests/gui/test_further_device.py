"""A lab's own family, from its readout to a further device."""

from dataclasses import replace

import pytest

from tests.lab import measure
from tsgui.gui.dialogs.devices import AddDevicesDialog
from tsgui.workflows.analysis import deploy
from tsgui.workflows.analysis.evaluate import evaluate_session, plan_orders
from tsgui.workflows.measuring.queue import place_orders
from tsgui.workflows.session.choices import TrainingChoices
from tsgui.workflows.session.own_families import NewFamily, add_family
from tsgui.workflows.session.recipes import Recipe
from tsgui.workflows.session.session import Session

DESCRIBED = NewFamily("HfOx", 0.0, 2.0, "bottom", 5e-6, 0.5)


@pytest.fixture(scope="module")
def trained(tmp_path_factory):
    """A folder with the session "first" and its readout of two channels."""
    folder = tmp_path_factory.mktemp("own family")
    with Session.create(folder / "first") as session:
        family = add_family(session.devices, DESCRIBED)
        session.devices.add_virtual(family.name)
        recipe = Recipe.from_preset("mackey-glass", "standard", family, "")
        recipe = replace(recipe, encoding=replace(recipe.encoding, channels=2))
        choices = TrainingChoices(training=recipe.training).with_sets(["11", "22"], "33", session.devices)
        session.use_experiment(recipe.generate(0), choices)
        place_orders(session, plan_orders(session))
        measure(session)
        deploy.export_readout(session, evaluate_session(session), folder / "readout.h5")
    return folder


def test_a_readout_brings_its_family_to_a_new_session(desk, trained):
    desk.will_pick(trained / "readout.h5")
    desk.menu("load readout")
    page = desk.page.evaluate.deploy
    desk.click(page.empty.button)
    desk.click(desk.dialog(AddDevicesDialog).ok)
    devices = desk.page.session.devices
    assert devices.families[devices.named("7").family] == DESCRIBED.family()
    desk.choose(page.devices[0], "device 7")
    desk.click(page.measure)
    assert page.deployment.names == ("7", "7") and page.deployment.calibrated.score < 0.2
    desk.choose(page.devices[1], "device 8")
    desk.choose(page.devices[0], "device 9")
    assert page.deployment.names == ("9", "8")


def test_a_readout_never_widens_the_limits_of_a_family_that_the_session_has(trained, tmp_path):
    with Session.create(tmp_path / "careful") as session:
        family = add_family(session.devices, replace(DESCRIBED, max_volts=1.0))
        deploy.adopt_readout(session, trained / "readout.h5")
        assert session.devices.families[family.name] == family


def test_further_devices_are_offered_the_family_of_the_last(desk):
    desk.new_session("Real", "WOx")
    desk.menu("add devices")
    dialog = desk.dialog(AddDevicesDialog)
    desk.tab(dialog.kinds, "Real")
    assert dialog.family.currentData() == "wox"
