from dataclasses import replace

import numpy as np
import pytest

from tests.science.transfer.banks import KINDS, PLAN, all_states, series_bank, with_states
from tsgui.science.errors import InputError
from tsgui.science.transfer.evaluation import evaluate
from tsgui.workflows.analysis.banks import export_bank, load_bank


@pytest.mark.parametrize("kind", ["two outputs", "folds", "threshold"])
@pytest.mark.parametrize("name", ["bänk.npz", "bänk.h5"])
def test_an_exported_bank_gives_the_same_scores(tmp_path, kind, name):
    bank = replace(KINDS[kind](), indicator={"2": 1e-4})
    assert export_bank(bank, tmp_path / name, "simulated") == bank.devices
    loaded, origin = load_bank(tmp_path / name)
    assert (origin, loaded.devices, loaded.indicator) == ("simulated", bank.devices, bank.indicator)
    assert evaluate(loaded, PLAN).scores == evaluate(bank, PLAN).scores


def test_unmeasured_devices_and_unused_rows_are_left_out(tmp_path):
    bank = series_bank(devices=5)
    states = all_states(bank)
    states[1, 4, 50], states[0, 0, :5], states[1, 2, 129] = np.nan, np.nan, np.nan
    assert export_bank(with_states(bank, states), tmp_path / "bank.h5", "") == ("1", "2", "3", "4")
    loaded, origin = load_bank(tmp_path / "bank.h5")
    assert (origin, loaded.problem.rows) == ("", 194)
    assert evaluate(loaded, PLAN).scores == evaluate(bank, PLAN).scores


def test_refusals(tmp_path):
    bank = series_bank()
    with pytest.raises(InputError, match="No device"):
        export_bank(with_states(bank, all_states(bank) * np.nan), tmp_path / "bank.h5", "")
    with pytest.raises(InputError, match="must end in"):
        export_bank(bank, tmp_path / "bank.csv", "")
    (tmp_path / "taken.h5").mkdir()
    with pytest.raises(InputError, match="cannot be written"):
        export_bank(bank, tmp_path / "taken.h5", "")
