"""The stream protocol, from the order to the figures."""

import json
from dataclasses import replace

import numpy as np
import pytest

from drivers.registry import open_instrument, with_model
from drivers.signals import Waveform
from drivers.virtual import RunningDevice
from tests.lab import Scripted, damage, measure
from tests.stream_files import PATTERNS, final_read, make_patterns, write_rows
from tsgui.cli import main
from tsgui.science.errors import InputError
from tsgui.workflows.analysis.characterize import characterize, set_excluded
from tsgui.workflows.analysis.stream_reads import usable_trials
from tsgui.workflows.measuring.offline import export_waveforms
from tsgui.workflows.measuring.queue import order_protocol, pending_count
from tsgui.workflows.session.protocols import StreamProtocol, default_protocol
from tsgui.workflows.session.session import Session


def ordered(folder, family, **settings):
    session = Session.create(folder)
    session.devices.add_virtual(family)
    device = session.devices.named("1")
    order_protocol(session, [device], replace(default_protocol(family, "stream"), bits=3, **settings))
    return session, device


@pytest.mark.parametrize(
    ("read_each", "levels"), [(True, [2, 3, 2, 3, 2, 0.5, 2]), (False, [0.5, 3, 0.5, 3, 0.5, 0.5, 2])]
)
def test_a_pattern_is_played_from_its_first_digit(read_each, levels):
    protocol = StreamProtocol(bits=3, read_each=read_each)
    assert [protocol.pattern_of(trace) for trace in range(10)] == [7, 6, 5, 4, 3, 2, 1, 0, 7, 6]
    assert protocol.stimulus_of(1).levels.tolist() == levels
    assert protocol.stimulus().volt_range == (0.5, 3)


@pytest.mark.parametrize(
    ("family", "model"), [("tiox", "b1500"), ("wox", "b1500-smu"), ("wox", "keithley2400")]
)
def test_on_an_instrument_every_pattern_starts_from_rest_and_raises_no_alarm(tmp_path, family, model):
    session, device = ordered(tmp_path / "s", family, trials=2)
    with session:
        operator = Scripted()
        measure(session, open_instrument(with_model("emulator", model)), operator)
        trials, protocol = characterize(session).of(device, "stream"), session.protocols(family, "stream")[0]
    assert [question.topic for question in operator.asked] == ["arm", "contact"]
    assert [(trial.number, trial.fault) for trial in trials] == [(1, None), (2, None)]
    read, slot = protocol.read_seconds, protocol.write_seconds
    expected = []
    for pattern in range(8):
        slots = [protocol.write_volts if digit == "1" else protocol.gap_volts for digit in f"{pattern:03b}"]
        levels = np.insert(slots, range(4), protocol.read_volts)
        played = Waveform(levels, np.array([read, slot] * 3 + [read]))
        expected.append(RunningDevice(device.virtual.without_noise()).respond(played)[::2])
    np.testing.assert_allclose(trials[1].reads, expected, atol=0.04 * np.max(expected))


def test_a_trial_is_excluded_whole_and_one_with_a_lost_pattern_does_not_count(tmp_path):
    session, device = ordered(tmp_path / "s", "wox", trials=3, read_each=False)
    with session:
        measure(session)
        first, second, _ = characterize(session).of(device, "stream")
        set_excluded(session, [first], True)
    damage(tmp_path / "s" / second.records[2].path)
    with Session.open(tmp_path / "s") as session:
        measured = characterize(session)
        assert measured.of(device, "stream")[1].fault == "there is no read after 101"
        assert [trial.number for trial in usable_trials(measured, device)] == [3]
        assert pending_count(session) == 1 and "Pulse streams trace 11" in session.losses()[0]
        measure(session)
        assert [trial.number for trial in usable_trials(characterize(session), device)] == [2, 3]


def test_the_command_imports_a_table_once_and_says_what_a_trial_lacks(tmp_path, capsys):
    def run(path):
        assert main(["import", str(path), "--session", str(tmp_path / "s"), "--json"]) == 0
        return json.loads(capsys.readouterr().out)

    table = make_patterns(tmp_path / "chip.csv", gains=(1, 2))
    trials, mean = run(table)["trials"], np.mean([*map(final_read, PATTERNS)])
    assert [(each["device"], each["kind"], each["fault"]) for each in trials] == [
        ("A1", "stream", None),
        ("B1", "stream", None),
    ]
    assert [each["values"]["stream_mean"] for each in trials] == pytest.approx([mean, 2 * mean])
    assert run(table)["trials"] == []
    short = write_rows(tmp_path / "C1.csv", [["pattern", "I (A)"], *([each, 1e-6] for each in PATTERNS[1:])])
    assert run(short)["trials"][0]["fault"] == "there is no read after 0000"


def test_the_images_demo_needs_no_data_and_refuses_what_needs_a_waveform(tmp_path, capsys):
    folder = str(tmp_path / "s")
    assert main(["demo", "images", "--family", "nbox", "--session", folder, "--json"]) == 0
    found = json.loads(capsys.readouterr().out)
    assert found["simulated"] and found["looked_up"] and found["scores"]["ts_calibrated"] > 0.3
    for command in (["export", folder, "--readout", str(tmp_path / "r.h5")], ["tune", folder]):
        assert main(command) and "looked up" in capsys.readouterr().err
    with Session.open(tmp_path / "s") as session, pytest.raises(InputError, match="has no waveform"):
        export_waveforms(session, tmp_path / "out")
    assert not (tmp_path / "out").exists()
