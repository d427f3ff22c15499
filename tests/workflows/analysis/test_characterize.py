from dataclasses import replace

import numpy as np
import pytest

from tests.lab import measure, order_characterization
from tsgui.science.errors import InputError
from tsgui.workflows.analysis.characterize import characterize, set_excluded
from tsgui.workflows.measuring.queue import order_protocol, pending_count
from tsgui.workflows.session.devices import PoolSettings
from tsgui.workflows.session.protocols import DecayProtocol, PulseProtocol
from tsgui.workflows.session.session import Session


@pytest.fixture
def session(tmp_path):
    with Session.create(tmp_path / "s") as session:
        yield session


def test_nbox_is_as_the_method_describes(session):
    devices = session.devices.add_virtual("nbox")
    order_characterization(session, 20)
    measure(session)
    found = characterize(session)
    assert found.variation("delta_i1").icc > 0.97 and found.variation("tau").icc < 0.35
    assert all(100e-6 < found.mean(device, "tau") < 160e-6 for device in devices)


def test_an_exclusion_changes_the_mean_is_reversible_and_stays_on_record(measured_folder):
    with Session.open(measured_folder) as session:
        device = session.devices.named("1")
        trials = characterize(session).of(device, "pulse")
        values = [trial.values["delta_i1"] for trial in trials]
        set_excluded(session, trials[:1], True, "probe slipped")
    with Session.open(measured_folder) as session:
        assert characterize(session).mean(device, "delta_i1") == pytest.approx(np.mean(values[1:]))
        set_excluded(session, trials[:1], False)
        assert characterize(session).mean(device, "delta_i1") == pytest.approx(np.mean(values))
        assert [entry["reason"] for entry in session.document("exclusions")["log"]] == ["probe slipped", ""]


def test_trials_of_different_protocols_are_never_pooled(session):
    device = session.devices.add_virtual("tiox")[0]
    strong, weak = PulseProtocol(trials=2), PulseProtocol(trials=3, pulse_volts=2)
    for protocol in (strong, weak):
        order_protocol(session, [device], protocol)
        measure(session)
    assert characterize(session).values(device, "delta_i1").size == 3
    assert pending_count(session, order_protocol(session, [device], replace(strong, trials=5))) == 3
    assert characterize(session).values(device, "delta_i1").min() > 90e-6


def test_a_decay_that_does_not_fit_is_flagged_and_not_averaged(session):
    device = session.devices.add_virtual("tiox")[0]
    order_protocol(session, [device], DecayProtocol(trials=3, write_volts=1.0, read_volts=0.8))
    measure(session)
    found = characterize(session)
    assert all("poor fit" in trial.fault for trial in found.of(device, "decay"))
    assert found.mean(device, "tau") is None


def test_a_wider_custom_pool_has_a_higher_icc(tmp_path):
    iccs = []
    for spread in (0.0, 0.2):
        with Session.create(tmp_path / str(spread)) as session:
            session.devices.add_virtual("tiox", PoolSettings(count=6, spread=spread, varying="size"))
            order_characterization(session, 8, ["pulse"])
            measure(session)
            iccs.append(characterize(session).variation("delta_i1").icc)
    assert iccs[0] < 0.4 < 0.9 < iccs[1]


@pytest.mark.parametrize("names", [["a", "a"], [" "], ["x\ny"], ["x" * 81]])
def test_bad_device_names_add_nothing(session, names):
    with pytest.raises(InputError):
        session.devices.add(["fine", *names], "tiox")
    assert not len(session.devices)
