import re
import shutil
import subprocess
import sys
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

import tsgui
from drivers.virtual import RunningDevice
from sessions.hdf5 import from_hdf5, to_hdf5
from tests.lab import measure, measured_session, planned_session
from tests.synthetic_data import make_digits, make_ecg, make_sequences
from tsgui.families import FAMILIES
from tsgui.report.session_report import compose_report
from tsgui.science.errors import InputError
from tsgui.workflows.analysis import deploy
from tsgui.workflows.analysis.check_orders import order_check
from tsgui.workflows.analysis.evaluate import evaluate_session, plan_orders
from tsgui.workflows.analysis.over_time import present_state
from tsgui.workflows.measuring.queue import order_protocol, pending_count, place_orders
from tsgui.workflows.session.devices import PoolSettings
from tsgui.workflows.session.protocols import PulseProtocol
from tsgui.workflows.session.recipes import Recipe
from tsgui.workflows.session.session import Session


@pytest.fixture
def readout_path(measured_folder, tmp_path):
    with Session.open(measured_folder) as session:
        deploy.export_readout(session, evaluate_session(session), tmp_path / "readout.h5")
    return tmp_path / "readout.h5"


def play(readout, volts, device=7):
    return RunningDevice(FAMILIES["tiox"].pool[device]).respond(
        deploy.experiment_of(readout).waveform_of(volts, 1)
    )


def test_a_readout_runs_on_a_new_device_in_another_session(readout_path, tmp_path):
    with Session.create(tmp_path / "other", seed=5) as session:
        [typical] = session.devices.add_virtual("tiox", PoolSettings(count=1, spread=0))
        [far] = session.devices.add_virtual("tiox", PoolSettings(count=1, spread=0))
        session.devices.update(replace(far, virtual=replace(far.virtual, k3=1.6e-5)))
        readout = deploy.adopt_readout(session, readout_path)
        session.use_experiment(deploy.experiment_of(readout))
        assert deploy.run_readout(session, readout, (typical.name,)).result is None
        for device in (typical, far):
            assert pending_count(session, order_check(session, readout, (device.name,))) == 9 + 3
            measure(session)
        inside, outside = (present_state(session, readout, (each.name,))[1] for each in (typical, far))
        section = compose_report(session, ["Saved readout on a new device"]).sections[0]
    assert (
        f"{outside.result.score:.3f}" in section.blocks[0].text and "Out of range" in section.blocks[1].text
    )
    assert inside.verdict.in_range and inside.result.score < 0.19
    assert not outside.verdict.in_range and outside.result.score > 0.25


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"channels": 2}, "channel count is 1"),
        ({"nodes": 12}, "node count"),
        ({"high_volts": 2.4}, "voltage window"),
        ({"mask_seed": 3}, "masks"),
    ],
)
def test_a_waveform_that_does_not_fit_is_refused_with_the_reason(readout_path, change, cause):
    recipe = Recipe.from_preset("mackey-glass", "paper", "tiox")
    readout = tsgui.load_readout(readout_path)
    assert deploy.misfit(readout, recipe.generate(0)) is None
    assert cause in deploy.misfit(
        readout, replace(recipe, encoding=replace(recipe.encoding, **change)).generate(0)
    )


def test_the_lines_in_the_docs_calibrate_and_apply_a_readout(measured_folder, readout_path, monkeypatch):
    with pytest.raises(InputError, match="without calibration"):
        tsgui.load_readout(readout_path).calibrated([])
    with Session.open(measured_folder) as session:
        session.choices = replace(session.choices, training=session.choices.training.with_calibration(80))
        deploy.export_readout(session, evaluate_session(session), readout_path)
    page = (Path(__file__).parents[3] / "docs" / "python.md").read_text(encoding="utf-8")
    readout = tsgui.load_readout(readout_path)
    series = readout.dataset.inputs[800:1000, 0]
    # Twice the current of any training device.
    names = {"series": series, "delta_i1": 119e-6, "measure": lambda volts: 2 * play(readout, volts)}
    monkeypatch.chdir(readout_path.parent)
    exec(re.search(r"```python\n(.*?)```", page, re.S)[1], names)
    assert names["covered"] is True
    assert np.std(names["prediction"][5:-1, 0] - series[6:]) / series.std() < 0.2
    assert np.std(readout.predict(names["currents"])[5:-1, 0] - series[6:]) / series.std() > 0.5
    with pytest.raises(InputError, match="Run 1 of the stretch has 1000 steps"):
        readout.calibrated([np.ones(10)])


@pytest.mark.parametrize(
    ("task", "preset"), [("digits", "paper"), ("digits", "best"), ("ecg", "paper"), ("ecg", "best")]
)
def test_a_classifier_is_checked_only_on_examples_that_it_never_saw(tmp_path, task, preset):
    data = make_digits(tmp_path / "d") if task == "digits" else make_ecg(tmp_path / "d")
    with measured_session(
        tmp_path / "s", task=task, data=data, preset=preset, train=["91", "16"], test="82", nodes=12
    ) as session:
        result = evaluate_session(session)
        deploy.export_readout(session, result, tmp_path / "r.h5")
        readout, problem = tsgui.load_readout(tmp_path / "r.h5"), session.experiment.dataset.problem
        checked = deploy.run_readout(session, readout, ("8", "2")).result
        expected = result.evaluation.results["ts"].predicted[problem.folds[problem.folds >= 0] == 0]
        assert checked.predicted.tolist() == expected.tolist()
        for example, label in zip(np.flatnonzero(problem.folds == 0), expected, strict=True):
            stored = [
                session.traces.in_series(number, session.experiment.series(c))[example]
                for c, number in enumerate((8, 2))
            ]
            assert (
                readout.predict([session.traces.read(each)[0].current for each in stored])
                == problem.classes[label]
            )
        recipe = Recipe.in_use(session)
        session.use_experiment(
            replace(recipe, encoding=replace(recipe.encoding, samples_per_step=2)).generate(0)
        )
        orders = order_check(session, readout, ("8", "2"))
        stretch = len(readout.stretch_segments)
        assert pending_count(session, orders) == 2 * (3 + stretch + len(expected)) == pending_count(session)
    assert str(tmp_path).encode() not in (tmp_path / "r.h5").read_bytes()


def test_bad_currents_and_bad_files_are_refused(readout_path, tmp_path):
    readout = tsgui.load_readout(readout_path)
    for currents, cause in (
        (np.ones((2, 10)), "needs 1 channel"),
        (np.ones(15), "whole number"),
        (np.full(10, np.nan), "not a number"),
    ):
        with pytest.raises(tsgui.InputError, match=cause):
            readout.predict(currents)
    assert readout.volts([1e9, -1e9]).min() == 2 and readout.volts([1e9, -1e9]).max() == 2.5
    arrays, meta = from_hdf5(readout_path.read_bytes())
    for content, cause in (
        (readout_path.read_bytes()[:3000], "damaged"),
        (to_hdf5(arrays, meta | {"format": 3}), "newer tsgui"),
        (to_hdf5(arrays | {"weights": arrays["weights"][:7]}, meta | {"format": 1}), "7 weights"),
    ):
        (tmp_path / "bad.h5").write_bytes(content)
        with pytest.raises(tsgui.ReadError, match=cause):
            tsgui.load_readout(tmp_path / "bad.h5")


def test_a_verdict_needs_the_readouts_own_pulses_and_a_training_device_is_pointed_out(
    readout_path, measured_folder
):
    with Session.open(measured_folder) as session:
        readout = deploy.adopt_readout(session, readout_path)
        assert "no test of transfer" in deploy.run_readout(session, readout, ("9",)).remark
        order_protocol(session, [session.devices.named("8")], PulseProtocol(trials=2, pulse_volts=2.5))
        measure(session)
        assert deploy.run_readout(session, readout, ("8",)).verdict is None
        order_check(session, readout, ("8",))
        measure(session)
        assert present_state(session, readout, ("8",))[1].verdict.in_range


def test_every_flipped_bit_in_a_readout_is_refused(readout_path, tmp_path):
    content = readout_path.read_bytes()
    for position in [*range(0, len(content), 97), *range(len(content) - 30, len(content))]:
        flipped = bytearray(content)
        flipped[position] ^= 1 << position % 8
        (tmp_path / "flipped.h5").write_bytes(flipped)
        with pytest.raises(tsgui.ReadError, match="damaged"):
            tsgui.load_readout(tmp_path / "flipped.h5")


def test_a_readout_never_gives_voltages_beyond_its_familys_limits(readout_path, tmp_path):
    assert tsgui.load_readout(readout_path).volt_limits == (-1, 3)
    stored = Path(__file__).parents[2] / "stored" / "format-1" / "readout.h5"
    flipped = stored.read_bytes().replace(b'"high_volts": 2.', b'"high_volts": 6.')
    (tmp_path / "flipped.h5").write_bytes(flipped)
    with pytest.raises(tsgui.InputError, match="limits of -1 to 3 V"):
        tsgui.load_readout(tmp_path / "flipped.h5").volts([1e9])


def test_a_readout_works_beside_a_labs_own_modules(readout_path):
    for name in ("drivers", "sessions", "widgets"):
        (readout_path.parent / f"{name}.py").write_text("MINE = True")
    script = readout_path.parent / "script.py"
    script.write_text(
        f"import sys; sys.path.append({str(Path(tsgui.__file__).parents[1])!r})\n"
        "import drivers, tsgui\n"
        "readout = tsgui.load_readout(sys.argv[1])\n"
        "outputs = readout.predict(readout.volts([0.5, 0.9]) * 1e-4)\n"
        "print(outputs.shape, readout.in_range([1e-4]), drivers.MINE, tsgui.ReadError.__name__)"
    )
    done = subprocess.run([sys.executable, script, readout_path], capture_output=True, text=True)
    assert done.stdout == "(2, 1) True True ReadError\n", done.stderr


def run_on(session, readout, data, device="8"):
    settings = replace(Recipe.in_use(session).settings, data=str(data))
    session.use_experiment(deploy.experiment_on_new_data(readout, settings, seed=7))
    order_check(session, readout, (device,))
    measure(session)
    return present_state(session, readout, (device,))[1]


def test_examples_that_trained_are_known_by_their_values(tmp_path):
    data = make_sequences(tmp_path / "d")
    with measured_session(tmp_path / "s", task="sequences", data=data, nodes=6) as session:
        readout = deploy.deployable(session, evaluate_session(session))
        unseen = int((readout.dataset.problem.folds == 0).sum())
        other = shutil.copytree(data, tmp_path / "other")
        for path in list(other.rglob("*.csv")):
            header, values = path.read_text().splitlines()[0], np.loadtxt(path, delimiter=",", skiprows=1)
            np.savetxt(
                path.with_stem(f"copy {path.stem[::-1]}"),
                values * (1 + 1e-9),
                "%.12g",
                ",",
                header=header,
                comments="",
            )
            path.unlink()
        found = run_on(session, readout, other)
    assert len(found.result.labels) == unseen and f"only the other {unseen} are tested" in found.remark


@pytest.fixture
def table_lab(tmp_path):
    random = np.random.default_rng(0).uniform(size=660)
    rows = np.column_stack([random, random**2])

    def write(name, rows):
        np.savetxt(tmp_path / name, rows, "%.12f", ",", header="u,y", comments="")
        return tmp_path / name

    with planned_session(tmp_path / "s") as session:
        recipe = Recipe.from_preset("table", "paper", "tiox", str(write("own.csv", rows)))
        settings = replace(recipe.settings, input_columns="u", target_columns="y", horizon=0)
        session.use_experiment(replace(recipe, settings=settings).generate(0))
        place_orders(session, plan_orders(session))
        measure(session)
        readout = deploy.deployable(session, evaluate_session(session))
        yield rows, readout, lambda changed: run_on(session, readout, write("other.csv", changed))


def test_a_table_with_a_new_target_is_scored_against_it(table_lab):
    rows, readout, run = table_lab
    same, other = run(rows), run(rows * [1, -1])
    # A check measures anew, so the noise is another.
    assert same.result.score == pytest.approx(readout.about["scores"]["ts"], rel=0.1) and not same.remark
    assert np.array_equal(other.result.truth, -same.result.truth) and other.result.score > 1


@pytest.mark.parametrize(
    "kept",
    [np.r_[:420], np.r_[37:470], np.r_[400:660, :300], np.r_[100:200, 230:500], np.r_[330:645, 20:200]],
)
def test_a_cut_copy_of_the_table_is_not_tested_on_training_rows(table_lab, kept):
    rows, readout, run = table_lab
    found = run(rows[kept])
    trained = readout.dataset.problem.target[readout.dataset.problem.train]
    assert not np.isin(found.result.truth, trained).any() and "trained the readout" in found.remark


def test_a_table_of_training_rows_alone_is_refused(table_lab):
    rows, _, run = table_lab
    with pytest.raises(tsgui.InputError, match="trained the readout"):
        run(rows[:300])


def test_a_renamed_training_device_is_still_pointed_out(readout_path, measured_folder):
    with Session.open(measured_folder) as session:
        session.devices.update(replace(session.devices.named("9"), name="nine"))
        found = deploy.run_readout(session, tsgui.load_readout(readout_path), ("nine",))
    assert "no test of transfer" in found.remark
