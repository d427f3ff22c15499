"""Runs on the SMU models, from the queue to the figures."""

import json
from dataclasses import replace

import pytest

from drivers.b1500 import Connection
from drivers.errors import InstrumentError, Stopped
from drivers.registry import open_instrument
from tests.drivers.stimuli import SMU_MODELS
from tests.lab import Scripted, measure, order_characterization, planned_session
from tsgui.cli import main
from tsgui.workflows.analysis.characterize import characterize
from tsgui.workflows.measuring.acquire import Acquisition, Answer
from tsgui.workflows.measuring.queue import Order, order_protocol, pending_count, place_orders
from tsgui.workflows.session.protocols import default_protocol
from tsgui.workflows.session.recipes import Recipe
from tsgui.workflows.session.session import Session


def slow_session(folder):
    session = Session.create(folder)
    session.devices.add_virtual("wox")
    return session


@pytest.mark.parametrize("model", SMU_MODELS)
def test_characterization_gives_the_simulators_figures_and_resumes(tmp_path, model):
    found = []
    for name in ("simulator", f"{model} emulator"):
        with slow_session(tmp_path / name) as session:
            device = session.devices.named("1")
            order_characterization(session, 2, ["iv", "decay"], [device])
            # More samples than any SMU has time for.
            order_protocol(
                session, [device], replace(default_protocol("wox", "pulse"), trials=2, samples_per_step=200)
            )
            operator = Scripted()
            first = Acquisition(session, open_instrument(name), operator)
            operator.on_stored = lambda _, run=first: run.stop()
            with pytest.raises(Stopped):
                first.run()
            run = measure(session, open_instrument(name))
            assert first.done + run.done == 5 and not pending_count(session)
            measured = characterize(session)
            found.append([measured.mean(device, key) for key in ("loop_area", "delta_i1", "tau")])
    assert found[1] == pytest.approx(found[0], rel=0.12)
    assert [question.topic for question in operator.asked] == ["arm", "contact"]
    assert "compliance of 1 mA" in operator.asked[0].text and "of the 200 samples" in " ".join(run.warnings)


@pytest.mark.parametrize("model", ["b1500-smu", "keithley2450"])
def test_a_step_too_short_is_refused_before_arming(tmp_path, model):
    with planned_session(tmp_path / "s") as session:
        place_orders(session, [Order(session.devices.named("1"), session.experiment, 0, {0: 1})])
        operator = Scripted()
        with pytest.raises(InstrumentError, match=r"waveform cannot be played.*20 µs.*works is [12]0 ms"):
            measure(session, open_instrument(f"{model} emulator"), operator)
        assert not operator.asked and pending_count(session) == 1


@pytest.mark.parametrize(
    ("family", "nodes", "player", "warns"),
    [
        ("wox", 20, "wgfmu", True),
        ("wox", 4, "wgfmu", False),
        ("wox", 20, "smu", False),
        ("tiox", 20, "wgfmu", False),
    ],
)
def test_a_split_waveform_is_warned_of_where_devices_remember_longer(tmp_path, family, nodes, player, warns):
    with Session.create(tmp_path / "s") as session:
        device = session.devices.add_virtual(family)[0]
        recipe = Recipe.from_preset("henon", "standard", family, "")
        session.use_experiment(replace(recipe, encoding=replace(recipe.encoding, nodes=nodes)).generate(0))
        place_orders(session, [Order(device, session.experiment, 0, {0: 1})])
        operator = Scripted(arm=[Answer.STOP])
        with pytest.raises(Stopped):
            measure(session, open_instrument("emulator", Connection(waveforms_on=player)), operator)
    assert ("joins will show" in operator.asked[0].text) is warns


def test_the_command_line_takes_a_model(tmp_path, capsys):
    with slow_session(tmp_path / "s") as session:
        order_characterization(session, 1, ["decay"], [session.devices.named("1")])
    resume = ["resume", str(tmp_path / "s"), "--model", "keithley2600", "--json"]
    assert main(resume) == 1 and "goes with the emulator or a VISA resource" in capsys.readouterr().err
    assert main([*resume, "--instrument", "emulator"]) == 0
    said = capsys.readouterr()
    assert "Emulated Keithley 2600" in said.err and json.loads(said.out)["scores"] == {}
