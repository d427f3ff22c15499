"""Each task from its data to a transfer score, on virtual devices."""

import subprocess
import sys
from dataclasses import replace
from functools import cache
from pathlib import Path

import numpy as np
import pytest

from drivers.signals import Waveform
from drivers.virtual import RunningDevice
from tests.synthetic_data import make_digits, make_ecg, make_sequences, make_series_table
from tsgui.families import FAMILIES
from tsgui.science.bank import StateBank
from tsgui.science.dataset import Standardisation
from tsgui.science.encoding import fit_encoding
from tsgui.science.errors import InputError
from tsgui.science.features import feature_problem, feature_rows
from tsgui.science.methods import METHODS
from tsgui.science.plan import Plan
from tsgui.science.progress import no_progress
from tsgui.science.transfer.evaluation import evaluate
from tsgui.tasks import TASKS


@pytest.fixture(scope="module")
def data(tmp_path_factory):
    folder = tmp_path_factory.mktemp("data")
    return {
        "digits": make_digits(folder / "digits"),
        "ecg": make_ecg(folder / "ecg"),
        "table": make_series_table(folder / "series.csv"),
        "sequences": make_sequences(folder / "sequences"),
    }


def with_data(settings, path):
    return replace(settings, data=str(path)) if path else settings


def scores(name, preset_name, family="tiox", path=None, seed=0, methods=("classical", "ts")):
    preset = FAMILIES[family].adapt(TASKS[name].preset(preset_name))
    dataset = TASKS[name].build(with_data(preset.settings, path), seed, no_progress, None)
    encoding = fit_encoding(dataset, replace(preset.encoding, mask_seed=seed))
    noise_seeds = iter(range(seed * 10**6, (seed + 1) * 10**6))

    @cache
    def states(channel, device):
        rows = []
        for segment, kept in zip(dataset.segments, dataset.kept, strict=True):
            volts = encoding.volts(channel, segment)
            running = RunningDevice(FAMILIES[family].pool[int(device) - 1], next(noise_seeds))
            current = running.respond(Waveform(volts, np.full(volts.size, preset.encoding.step_seconds)))
            rows.append(current.reshape(len(segment), -1)[kept])
        return feature_rows(np.concatenate(rows), dataset.problem, preset.features)

    devices = tuple(str(number + 1) for number in range(len(FAMILIES[family].pool)))
    bank = StateBank(feature_problem(dataset.problem, preset.features), devices, len(preset.test), states)
    return evaluate(
        bank,
        Plan(preset.train, preset.test, preset.mode, preset.ridge),
        methods=[METHODS[key] for key in methods],
    ).scores


@pytest.mark.parametrize("name", TASKS)
@pytest.mark.parametrize("family", FAMILIES)
def test_presets_fit_the_family_and_best_changes_only_software(name, family):
    paper, best = (FAMILIES[family].adapt(TASKS[name].preset(preset)) for preset in ("paper", "best"))
    for preset in (paper, best):
        assert type(preset.settings) is TASKS[name].settings_type
        FAMILIES[family].limits.check(preset.encoding.low_volts, preset.encoding.high_volts)
        for devices in (*preset.train, preset.test):
            assert len(devices) == preset.encoding.channels
            assert all(1 <= int(device) <= len(FAMILIES[family].pool) for device in devices)
    assert best.ridge is None or replace(best, calibrate=False) == paper
    assert (best.train, best.test) == (paper.train, paper.test)
    assert replace(best.encoding, clip_fraction=0) == paper.encoding


def test_an_unknown_preset_is_refused():
    with pytest.raises(InputError, match="The preset must be"):
        TASKS["digits"].preset("x")


@pytest.mark.parametrize("name", TASKS)
def test_a_given_standardisation_replaces_the_fitted_one(name, data):
    settings = with_data(TASKS[name].preset().settings, data.get(name))
    fitted = TASKS[name].build(settings, 0, no_progress, None)
    given = Standardisation(fitted.standardisation.offset, 2 * fitted.standardisation.scale)
    deployed = TASKS[name].build(settings, 0, no_progress, given)
    assert deployed.standardisation is given
    np.testing.assert_allclose(deployed.inputs, fitted.inputs / 2)


@pytest.mark.parametrize("seed", range(5))
def test_mackey_glass_lands_on_the_figures_of_the_paper(seed):
    paper = scores("mackey-glass", "paper", seed=seed)
    assert 0.25 < paper["classical"] < 0.30
    assert 0.16 < paper["ts"] < 0.19
    assert scores("mackey-glass", "best", seed=seed)["ts"] < 0.12


def test_mackey_glass_is_the_reference_series(shared_data):
    task = TASKS["mackey-glass"]
    with np.load(shared_data / "reference" / "mg-bank.npz") as bank:
        # Rounding grows along a chaotic series.
        np.testing.assert_allclose(
            task.build(task.settings_type(), 0, no_progress, None).problem.target,
            bank["target"][:1520],
            atol=1e-3,
        )


@pytest.mark.parametrize(("name", "rows"), [("mackey-glass", 1520), ("lorenz", 2400)])
def test_the_target_is_the_next_input(name, rows):
    dataset = TASKS[name].build(TASKS[name].settings_type(), 3, no_progress, None)
    assert dataset.problem.rows == rows
    np.testing.assert_array_equal(dataset.problem.target[:-1], dataset.inputs[1:])


def test_lorenz_warms_up_between_training_and_test():
    problem = TASKS["lorenz"].build(TASKS["lorenz"].settings_type(), 0, no_progress, None).problem
    assert (problem.train, problem.warm_up, problem.test) == (range(1200), 200, range(1400, 2400))
    assert problem.lyapunov_frames == pytest.approx(55.19, abs=0.01)


@pytest.mark.parametrize("family", ["tiox", "nbox"])
@pytest.mark.parametrize("name", ["digits", "ecg", "sequences", "table"])
def test_synthetic_data_is_learned_on_an_unseen_device(name, family, data):
    score = scores(name, "best", family, data[name], methods=["ts"])["ts"]
    assert score < 0.3 if name == "table" else score > 0.9


def test_real_digits_reach_their_targets(shared_data):
    paper = scores("digits", "paper", path=shared_data / "fsdd", methods=["classical", "ts", "self"])
    assert paper["ts"] >= max(0.75, paper["self"] - 0.05, paper["classical"] + 0.30)
    assert scores("digits", "best", path=shared_data / "fsdd", methods=["ts"])["ts"] >= 0.95


def test_listing_the_tasks_imports_nothing_slow():
    slow = {"scipy", "numba", "wfdb", "soundfile", "pandas", "openpyxl", "urllib.request"}
    code = f"import sys, tsgui.tasks; print(sorted({slow} & set(sys.modules)))"
    root = Path(__file__).parents[2]
    assert subprocess.check_output([sys.executable, "-c", code], cwd=root, text=True).strip() == "[]"
