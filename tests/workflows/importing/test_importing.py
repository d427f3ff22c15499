import re
from contextlib import closing
from dataclasses import replace

import numpy as np
import pytest

from drivers.signals import Waveform
from drivers.virtual import RunningDevice
from tests.easyexpert_writer import write_wgfmu_export
from tests.lab import measure, planned_session
from tests.lab_files import READ_AMPS, area, loop, pulses, rigol, text
from tsgui.families import FAMILIES
from tsgui.science.errors import InputError
from tsgui.workflows.analysis.characterize import characterize
from tsgui.workflows.analysis.evaluate import evaluate_session, plan_orders
from tsgui.workflows.analysis.trial_pooling import set_pooling
from tsgui.workflows.importing.scan import Batch
from tsgui.workflows.importing.store import import_candidates
from tsgui.workflows.importing.undo import undo_import
from tsgui.workflows.measuring.offline import export_waveforms
from tsgui.workflows.measuring.queue import place_orders
from tsgui.workflows.session.protocols import PulseProtocol
from tsgui.workflows.session.recipes import Recipe, WaveformOptions
from tsgui.workflows.session.session import Session


@pytest.fixture
def session(tmp_path):
    with Session.create(tmp_path / "s") as session:
        yield session


def imported(session, *paths, **correction):
    batch = Batch(session)
    batch.scan(paths)
    for candidate in batch.candidates:
        candidate.proposal = replace(candidate.proposal, **correction)
    outcome = import_candidates(session, batch.candidates, "tiox")
    batch.close()
    return outcome


def write_loop(path, ohms=1e3, header="V,I"):
    volts = np.r_[np.linspace(0, 2, 21), np.linspace(2, 0, 21)]
    np.savetxt(path, np.column_stack([volts, volts / ohms]), delimiter=",", header=header, comments="")
    return path


def respond(path, levels, device=0, samples=20, step=20e-6, voltage=True):
    waveform = Waveform(levels, np.full(levels.size, step), samples)
    current = RunningDevice(FAMILIES["tiox"].pool[device].without_noise()).respond(waveform)
    write_wgfmu_export(
        path, waveform.sample_times(), waveform.sample_volts() * voltage, current, child_copy=False
    )
    return path


def test_the_offline_round_trip_gives_the_scores_of_direct_acquisition(tmp_path):
    def quiet(name):
        session = planned_session(tmp_path / name, samples_per_step=20, sample_position=0.8)
        training = replace(session.choices.training, baselines=False, ridge=1e-14)
        session.use_experiment(
            replace(session.experiment, noise=False), replace(session.choices, training=training)
        )
        session.devices.update(replace(session.devices.named("8"), name="a/b 器件"))
        return session

    with quiet("direct") as direct, quiet("offline") as offline:
        place_orders(direct, plan_orders(direct))
        measure(direct)
        checklist = export_waveforms(offline, tmp_path / "out").read_text(encoding="utf-8-sig")
        (tmp_path / "results").mkdir()
        for played, name in re.findall(r"play (Mask\S+) +save as (.+)", checklist):
            # Two points a step, after the one at 0 V.
            levels = np.loadtxt(tmp_path / "out" / "waveforms" / f"{played}.csv", delimiter=",")[2:-1:2, 1]
            respond(tmp_path / "results" / name, levels, int(name[0]) - 1 if name[0].isdigit() else 7)
        outcome = imported(offline, tmp_path / "results")
        assert (len(outcome.added), outcome.refused, len(offline.devices)) == (18, {}, 9)
        expected = evaluate_session(direct).evaluation.scores
        assert evaluate_session(offline).evaluation.scores == pytest.approx(expected, rel=1e-9)
        assert "[ ] play Mask" not in export_waveforms(offline, tmp_path / "out").read_text(
            encoding="utf-8-sig"
        )


@pytest.mark.parametrize(
    ("change", "options", "cause"),
    [
        (lambda own, other: own[:900], {}, "wrong length"),
        (lambda own, other: own[:500], {}, "wrong length"),
        (lambda own, other: own, {"step": 10e-6}, "wrong length"),
        (lambda own, other: other, {"voltage": False}, "looks like mask 1, segment 8"),
        (lambda own, other: np.random.default_rng(0).permutation(own), {}, "does not follow"),
        (lambda own, other: own - 0.3, {}, "Its voltage"),
    ],
)
def test_a_trace_that_is_not_its_segments_is_refused(tmp_path, change, options, cause):
    with planned_session(tmp_path / "s") as session:
        own, other = (session.experiment.waveform(0, segment).levels for segment in (2, 7))
        bad = respond(tmp_path / "new_Mask1Seg3.csv", change(own, other), samples=4, **options)
        outcome = imported(session, bad, respond(tmp_path / "1_Mask1Seg3.csv", own, samples=4))
        assert [each.path.name for each in outcome.added] == ["1_Mask1Seg3.csv"]
        assert cause in next(iter(outcome.refused.values()))
        assert session.devices.find("new") is None


def test_a_labs_own_mask_target_and_timing_replace_our_plan(session, tmp_path):
    series = np.sin(np.arange(400) / 3) + np.sin(np.arange(400) / 7.7)
    np.savetxt(tmp_path / "x.csv", series, header="x", comments="")
    mask = np.array([1, -1, -1, 1, -1, 1]) * 0.1
    np.savetxt(tmp_path / "mask.txt", mask)
    recipe = Recipe.from_preset("table", "paper", "tiox", str(tmp_path / "x.csv"))
    encoding = replace(recipe.encoding, nodes=6, step_seconds=50e-6)
    recipe = replace(recipe, encoding=encoding, options=WaveformOptions(mask_file=str(tmp_path / "mask.txt")))
    session.use_experiment(recipe.generate(0))
    np.testing.assert_array_equal(session.experiment.encoding.masks[0, :, 0], mask)
    # What the lab's own script played.
    masked = np.outer(session.experiment.dataset.segments[0][:, 0], mask).ravel()
    levels = np.interp(masked, session.experiment.encoding.input_ranges[0], (2, 2.5))
    assert imported(session, respond(tmp_path / "5um_4u_Mask1Seg1.csv", levels, step=50e-6)).added
    with pytest.raises(InputError, match="7 rows"):
        replace(recipe, encoding=replace(encoding, nodes=7)).generate(0)


def test_one_bad_file_does_not_stop_the_batch_and_twice_adds_nothing(session, tmp_path):
    folder = tmp_path / "files"
    folder.mkdir()
    write_loop(folder / "A_iv.csv")
    (folder / "B_iv.csv").write_bytes(b"")
    write_loop(folder / "C_iv.csv", 2e3)
    assert len(imported(session, folder).added) == 2
    assert len(imported(session, folder).already_there) == 2
    assert not imported(session, folder, kind="iv").added
    assert not imported(session, write_loop(tmp_path / "copy.csv"), device="A", kind="iv").added
    [trial] = characterize(session).of(session.devices.named("A"), "iv")
    source = session.traces.read(trial.record)[1]["source"]
    assert (source["name"], len(source["sha256"])) == ("A_iv.csv", 64)


def test_a_corrected_reading_replaces_the_trial(session, tmp_path):
    path = write_loop(tmp_path / "A_iv.csv")
    imported(session, path)
    imported(session, path, kind="iv", current_scale=1e-3)
    assert characterize(session).values(session.devices.named("A"), "read_current") == pytest.approx([1e-6])


def test_a_correction_applies_to_all_and_is_remembered(session, tmp_path):
    batch = Batch(session)
    batch.scan(
        [
            write_loop(tmp_path / "A_iv.csv"),
            write_loop(tmp_path / "B_iv.csv"),
            write_loop(tmp_path / "C_iv.csv", header="V1,I1"),
        ]
    )
    first = batch.candidates[0]
    first.proposal = replace(first.proposal, current_scale=1e-6, device="renamed")
    assert batch.apply_to_all(first) == 2
    batch.scan([write_loop(tmp_path / "D_iv.csv")])
    found = [(each.proposal.device, each.proposal.current_scale) for each in batch.candidates]
    assert found == [("renamed", 1e-6), ("B", 1e-6), ("C", 1), ("D", 1e-6)]
    batch.close()


def test_pulses_with_no_voltage_are_found_from_the_stated_protocol(session, tmp_path):
    protocol = PulseProtocol(pulse_seconds=0.2e-3, gap_seconds=0.1e-3, samples_per_step=50)
    session.use_protocol("tiox", protocol)
    waveform = protocol.stimulus()
    current = RunningDevice(FAMILIES["tiox"].pool[0]).respond(waveform)
    path = tmp_path / "A_pulse.csv"
    np.savetxt(
        path,
        np.column_stack([waveform.sample_times() * 1e3, current]),
        delimiter=",",
        header="t (ms),I (A)",
        comments="",
    )
    imported(session, path)
    assert characterize(session).mean(session.devices.named("A"), "delta_i1") == pytest.approx(
        current[99] - current[50]
    )


def test_the_nanowire_decay(session, shared_data):
    path = shared_data / "measured" / "nanowire_pulse_2V.txt"
    assert not imported(session, path).added
    imported(session, path, guesses=())
    [device] = session.devices
    assert characterize(session).mean(device, "tau") == pytest.approx(38.3, rel=0.02)


def test_the_eleven_loops_fall_in_three_groups(session, shared_data):
    imported(session, shared_data / "measured" / "nbsto")
    groups = characterize(session).samples("read_current", by_group=True)
    assert {name: len(values) for name, values in groups.items()} == {"r100um": 4, "r10um": 3, "r32um": 4}


def test_every_real_export_imports_or_says_why_not(session, shared_data):
    outcome = imported(session, shared_data / "easyexpert", shared_data / "measured")
    trials = [trial for trials in characterize(session).trials.values() for trial in trials]
    assert len(trials) == sum(map(len, outcome.records.values())) > 30
    assert all(trial.values or trial.fault for trial in trials)


def test_a_file_never_joins_simulated_trials(measured_folder, tmp_path):
    with Session.open(measured_folder) as session:
        outcome = imported(session, write_loop(tmp_path / "8_iv.csv"))
    assert "holds simulated traces" in next(iter(outcome.refused.values()))


def test_a_file_moved_to_another_device_counts_once(session, tmp_path):
    path = write_loop(tmp_path / "A_iv.csv")
    imported(session, path)
    imported(session, path, kind="iv", device="B")
    assert list(characterize(session).samples("read_current")) == ["B"]


def test_nothing_is_exported_before_there_are_limits_to_check(session, tmp_path):
    session.use_experiment(Recipe.from_preset("mackey-glass", "paper", "tiox").generate(0))
    with pytest.raises(InputError, match="Add the devices first"):
        export_waveforms(session, tmp_path / "out")


def write_cycles(path, *gains, peaks=(1.5, -1.5)):
    path.parent.mkdir(exist_ok=True)
    path.write_text(text("V,I", *np.hstack([loop(gain, peaks) for gain in gains])), encoding="utf-8")
    return path


def gains(session):
    samples = characterize(session).samples("read_current")
    return {name: np.round(values / READ_AMPS, 6).tolist() for name, values in samples.items()}


def test_a_deleted_trace_is_missed_until_its_file_is_imported_again(tmp_path):
    path = write_cycles(tmp_path / "A_iv.csv", 1, 2, 3)
    with Session.create(tmp_path / "s") as session:
        [records] = imported(session, path).records.values()
    (tmp_path / "s" / records[1].path).unlink()
    with Session.open(tmp_path / "s") as session:
        [loss] = session.losses()
        assert "was deleted" in loss and "A_iv.csv, cycle 2" in loss
        imported(session, path)
        assert (gains(session), session.losses()) == ({"A": [1, 3, 2]}, [])
    with Session.open(tmp_path / "s") as session:
        assert not session.losses()


def test_an_import_is_undone_for_good_and_can_be_made_again(tmp_path):
    first, second = write_cycles(tmp_path / "A_iv.csv", 1), write_cycles(tmp_path / "B_iv.csv", 2, 3)
    with Session.create(tmp_path / "s") as session:
        imported(session, first)
        imported(session, second, write_cycles(tmp_path / "A_iv_2.csv", 4))
        undo_import(session, 1)
    with Session.open(tmp_path / "s") as session:
        assert (gains(session), len(session.devices), session.losses()) == ({"A": [1]}, 1, [])
        assert len(list((tmp_path / "s").rglob("*.withdrawn"))) == 3
        imported(session, second)
        assert gains(session) == {"A": [1], "B": [2, 3]}


@pytest.mark.parametrize("correction", [{"current_scale": 1e-3}, {"device": "B"}, {"kind": "pulse"}])
def test_undoing_a_correction_brings_back_what_it_replaced(session, tmp_path, correction):
    path = write_cycles(tmp_path / "A_iv.csv", 1, 2)
    imported(session, path)
    imported(session, path, **{"kind": "iv"} | correction)
    assert gains(session) != {"A": [1, 2]}
    undo_import(session, 1)
    assert gains(session) == {"A": [1, 2]}


def test_undoing_responses_gives_the_virtual_device_back(tmp_path):
    with planned_session(tmp_path / "s") as session:
        before = session.devices.named("1")
        imported(
            session,
            respond(tmp_path / "1_Mask1Seg3.csv", session.experiment.waveform(0, 2).levels, samples=4),
        )
        assert session.devices.named("1").virtual is None
        undo_import(session, 0)
        assert (session.devices.named("1"), session.traces.all_series()) == (before, [])


def test_a_half_that_comes_later_completes_its_loop(session, tmp_path):
    imported(session, write_cycles(tmp_path / "in" / "A_reset.csv", 1, peaks=(-1.5,)))
    write_cycles(tmp_path / "in" / "A_set.csv", 1, peaks=(1.5,))
    imported(session, tmp_path / "in")
    assert characterize(session).samples("loop_area") == {"A": pytest.approx([area()])}


def test_a_devices_folder_may_come_later_and_a_copy_is_no_device(session, tmp_path):
    for folder, gain in (("D1", 1), ("D2", 2), ("backup", 1)):
        imported(session, write_cycles(tmp_path / folder / "data.csv", gain))
    assert gains(session) == {"data": [1], "D2": [2]}


def test_devices_of_different_protocols_are_compared_only_when_asked(session, tmp_path):
    imported(
        session,
        write_cycles(tmp_path / "A.csv", 1, 2),
        write_cycles(tmp_path / "B.csv", 3, 5, peaks=(3, -1.5)),
    )
    assert gains(session) == {"A": [1, 2], "B": [3, 5]}
    with pytest.raises(InputError, match="2 protocols"):
        characterize(session).variation("read_current")
    set_pooling(session, True)
    assert 0 < characterize(session).variation("read_current").p < 1


def test_a_protocol_stated_afterwards_mends_the_trial(session, tmp_path):
    time, _, amps = pulses()
    path = tmp_path / "A_pulse.csv"
    path.write_text(text("t (s),I", time + 5e-5, amps), encoding="utf-8")
    for width, expected in ((1.1e-3, None), (1e-3, pytest.approx(2e-6))):
        session.use_protocol("tiox", PulseProtocol(pulse_seconds=width, gap_seconds=1.5e-3, pulses=3))
        imported(session, path, kind="pulse")
        assert characterize(session).mean(session.devices.named("A"), "delta_i1") == expected
    assert len(characterize(session).trials[1]) == 1


def test_a_series_shunts_voltage_is_taken_off_the_drive(session, tmp_path):
    volts, amps = loop()
    (tmp_path / "A.csv").write_text(rigol(volts + 500 * amps, 500 * amps), encoding="utf-8")
    imported(session, tmp_path / "A.csv", holds="series shunt", shunt_ohms=500)
    assert gains(session) == {"A": [1]}


def test_a_remembered_shunt_is_offered_but_still_waits(session, tmp_path):
    for name in "AB":
        (tmp_path / f"{name}.csv").write_text(rigol(*loop()), encoding="utf-8")
    with closing(Batch(session)) as batch:
        batch.scan([tmp_path / "A.csv"])
        batch.candidates[0].correct("shunt_ohms", 50.0)
        batch.apply_to_all(batch.candidates[0])
        batch.scan([tmp_path / "B.csv"])
        assert [(each.proposal.shunt_ohms, each.is_ready) for each in batch.candidates] == [
            (50, True),
            (50, False),
        ]
