"""Devices remember, so they rest before each trace."""

import shutil
from dataclasses import replace
from pathlib import Path
from threading import Event

import numpy as np
import pytest

from drivers.families import Family
from drivers.registry import open_instrument
from drivers.simulator import Simulator
from drivers.units import duration
from tests.drivers.stimuli import PULSES, TIOX
from tests.lab import Scripted, measure, order_characterization, planned_session
from tsgui.report.session_report import write_report
from tsgui.science.errors import InputError
from tsgui.science.variation import find_trend
from tsgui.workflows.analysis.characterize import characterize
from tsgui.workflows.measuring.instruments import waveform_outlook
from tsgui.workflows.session.session import Session


@pytest.fixture
def session(tmp_path):
    with planned_session(tmp_path / "s") as session:
        yield session


def set_rest(session, seconds):
    session.devices.set_family(replace(session.devices.families["tiox"], rest_seconds=seconds))


def test_the_emulated_device_remembers_and_forgets_with_its_own_time_constant():
    b1500 = open_instrument("emulator")
    b1500.connect()

    def peak_after(seconds, target=TIOX):
        b1500.rest(seconds, Event())
        return b1500.measure(PULSES, target).current[200:400].mean()

    fresh, excess = peak_after(0), []
    for seconds in (0.0, 0.5):
        excess.append(peak_after(seconds) - fresh)
        assert peak_after(60) == pytest.approx(fresh, rel=1e-9)
    other = peak_after(0, replace(TIOX, name="another"))
    b1500.close()
    assert excess[0] > 0.03 * fresh and excess[1] / excess[0] == pytest.approx(np.exp(-1), rel=0.05)
    assert other == pytest.approx(fresh, rel=1e-9)


def test_without_rest_the_current_creeps_and_the_operator_is_told(session, tmp_path):
    set_rest(session, 0)
    order_characterization(session, 12, ["pulse"], list(session.devices)[:2])
    operator = Scripted()
    acquisition = measure(session, open_instrument("emulator"), operator)
    trials = characterize(session).of(session.devices.named("1"), "pulse")
    assert trials[-1].mean_amps > 1.1 * trials[0].mean_amps
    assert "trials of device 1 trend" in operator.asked[-1].text
    assert ["devices 1, 2 trend" in warning for warning in acquisition.warnings] == [True]
    write_report(session, tmp_path / "r.html")
    assert "devices 1, 2 trend" in (tmp_path / "r.html").read_text(encoding="utf-8")


def test_with_the_usual_rest_every_trial_is_as_from_rest(session):
    device, b1500 = replace(session.devices.named("1"), virtual=TIOX.virtual), open_instrument("emulator")
    session.devices.update(device)
    order_characterization(session, 12, ["pulse"], [device])
    assert not measure(session, b1500).warnings
    from_rest = Simulator().measure(PULSES, TIOX).current.mean()
    found = [trial.mean_amps for trial in characterize(session).of(device, "pulse")]
    np.testing.assert_allclose(found, from_rest, rtol=0.005)
    assert b1500.emulator.clock.seconds == pytest.approx(12 * 2.0, rel=0.05)


def test_the_simulator_ignores_the_rest(tmp_path):
    found = []
    for seconds in (0, 3600):
        with planned_session(tmp_path / str(seconds)) as session:
            set_rest(session, seconds)
            order_characterization(session, 3, ["pulse"], [session.devices.named("1")])
            measure(session, Simulator(1e9))
            found.append(characterize(session).values(session.devices.named("1"), "delta_i1").tolist())
    assert found[0] == found[1]


def test_estimates_count_the_rest(session):
    set_rest(session, 600)
    minutes = 10 * session.experiment.segment_count
    assert f"roughly {duration(60 * minutes)} on the" in waveform_outlook(session, session.experiment)[0]


def test_a_session_without_rest_times_gets_them(tmp_path):
    folder = shutil.copytree(Path(__file__).parents[2] / "stored/format-1/session", tmp_path / "old")
    with Session.open(folder) as session:
        assert {family.rest_seconds for family in session.devices.families.values()} == {2.0}
        session.devices.set_family(Family("slow", "Slow", 0, 2, "top", 190.0))
        with pytest.raises(InputError, match="rest"):
            set_rest(session, float("nan"))
    with Session.open(folder) as session:
        assert session.devices.families["slow"].rest_seconds == 190


@pytest.mark.parametrize(
    ("shape", "change"),
    [
        (1.17 - 0.17 * np.exp(-np.arange(50) / 2), 0.17),
        (np.linspace(1, 0.9, 50), -0.1),
        (np.linspace(1, 1.01, 50), None),
    ],
    ids=["creep", "ageing", "too small to matter"],
)
def test_a_trend_is_sized(shape, change):
    values = shape + 0.002 * np.random.default_rng(0).standard_normal(50)
    assert find_trend(values.tolist()) == (change and pytest.approx(change, rel=0.3))


def test_scatter_is_no_trend():
    random = np.random.default_rng(0)
    assert not any(find_trend(random.normal(1, 0.1, count).tolist()) for count in [1, 5, 10, 50] * 100)
    assert find_trend([1.0] * 9) is None and find_trend([np.nan] * 9) is None
