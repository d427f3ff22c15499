from dataclasses import replace

import numpy as np
import pytest

from tsgui.science.errors import InputError
from tsgui.workflows.analysis.states import import_bank, stamp
from tsgui.workflows.analysis.summary import summarise_session
from tsgui.workflows.session.session import Session


@pytest.mark.parametrize(
    ("origins", "label"),
    [
        (["measured", "imported"], ""),
        (["Simulated TiOx"], "Simulated data"),
        (["emulated, imported"], "Partly simulated data (emulated instrument)"),
    ],
)
def test_simulated_data_is_labelled(origins, label):
    assert stamp(origins) == label


def test_a_banks_devices_keep_their_names_and_its_origin_labels_the_session(tmp_path):
    random = np.random.default_rng(0)
    arrays = {"states": random.normal(size=(1, 3, 40, 2)), "target": random.normal(size=(40, 1))}
    np.savez(tmp_path / "bank.npz", **arrays, train=[0, 20], test=[20, 40], origin="simulated")
    with Session.create(tmp_path / "s") as session:
        session.choices = import_bank(session, tmp_path / "bank.npz")
        assert summarise_session(session)["simulated"]
        with pytest.raises(InputError, match="cannot be renamed"):
            session.devices.update(replace(session.devices.named("2"), name="two"))
