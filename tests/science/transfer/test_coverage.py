from itertools import product

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.spatial import Delaunay

from benchmarks.studies import mackey_glass_bank
from tsgui.charts import words
from tsgui.families import FAMILIES
from tsgui.science.errors import InputError
from tsgui.science.plan import Plan
from tsgui.science.transfer.coverage import coverage_warning, range_verdict, suggest
from tsgui.science.transfer.evaluation import apply_readout, train_readout
from tsgui.workflows.analysis.banks import load_bank

POOL = {str(number): 1e-6 * (100 + 10 * number) for number in range(9)}


def sets(*names):
    return [tuple(name) for name in names]


@given(st.integers(0, 1000), st.sampled_from([1e-9, 1, 1e6]))
def test_the_hull_agrees_with_a_triangulation_at_any_scale(seed, scale):
    points = np.random.default_rng(seed).normal(size=(6, 2))
    indicator = {f"{row}{axis}": scale * (9 + points[row, axis]) for row in range(6) for axis in range(2)}
    test, *train = ((f"{row}0", f"{row}1") for row in range(6))
    assert range_verdict(indicator, train, test).in_hull == (
        Delaunay(points[1:]).find_simplex(points[0]) >= 0
    )


def test_flat_hulls_and_the_cutoff():
    assert range_verdict(POOL, sets("000", "888", "888"), tuple("333")).in_hull
    assert range_verdict(POOL, sets("0", "8"), ("3",)).in_hull
    beside = range_verdict(POOL, sets("000", "888"), tuple("001"))
    assert (beside.in_range, beside.distance, beside.cutoff) == (
        False,
        pytest.approx(1e-5),
        pytest.approx(8e-6),
    )
    near = range_verdict(POOL | {"far": POOL["0"] + 1e-4}, sets("000"), tuple("001"))
    assert near.in_range and not near.in_hull
    assert range_verdict({"a": 1.0, "b": 1.0}, sets("a"), ("b",)).in_range
    assert range_verdict(POOL | {"x": np.nan}, sets("0"), ("x",)) is None
    assert range_verdict(POOL, [], ("0",)) is None


@given(st.integers(1, 9), st.integers(1, 4), st.integers(1, 9))
def test_suggested_sets_differ_and_raise_no_warning(devices, channels, n):
    pool = dict(list(POOL.items())[:devices])
    if n > devices**channels:
        with pytest.raises(InputError, match="need at least"):
            suggest(pool, channels, n)
        return
    train = suggest(pool, channels, n).train
    assert len(set(train)) == n and {len(each) for each in train} == {channels}
    assert n == 1 or coverage_warning(pool, train) is None


def test_three_sets_make_a_latin_square_of_the_devices_allowed():
    assert suggest(POOL, 3, 3).train == tuple(sets("048", "480", "804"))
    assert suggest(POOL, 1, 3, exclude=["0", "8"]).train == tuple(sets("1", "4", "7"))
    with pytest.raises(InputError, match="Characterize"):
        suggest({}, 1, 2)


def test_warnings():
    assert "low together" in coverage_warning(POOL, sets("000", "444", "888"))
    assert "channel 2" in coverage_warning(POOL, sets("03", "84"))
    assert "One training set" in coverage_warning(POOL, sets("0"))
    assert coverage_warning({}, sets("0", "1")) is None


def worst_twentieth(bank, train, ridge):
    others = [each for each in product(bank.devices, repeat=bank.channels) if each not in train]
    readout = train_readout(bank, Plan(tuple(train), others[0], ridge=ridge))
    return np.percentile([apply_readout(bank, readout, each).score for each in others], 95)


def test_suggested_sets_meet_the_target_on_the_reference_bank(shared_data):
    bank, _ = load_bank(shared_data / "reference" / "mg-bank.npz")
    assert worst_twentieth(bank, suggest(bank.indicator, 3, 3).train, 1e-16) <= 0.178


def test_suggested_sets_beat_low_mid_high_on_virtual_devices():
    bank = mackey_glass_bank([FAMILIES["tiox"].pool[index] for index in (8, 1, 2, 7, 5)])
    suggested = worst_twentieth(bank, suggest(bank.indicator, 3, 3).train, 1e-16)
    assert suggested < worst_twentieth(bank, sets("111", "333", "555"), 1e-16)


def test_devices_called_device_are_not_called_so_twice():
    pool = {"device 1": 1.0, "Device 2": 2.0, "devices' spare": 3.0}
    three, one = suggest(pool, 1, 3), suggest(pool, 1, 1)
    assert three.reason.startswith("Devices 1, 2, devices' spare span")
    assert "uses device 2, " in one.reason and one.train == (("Device 2",),)
    plan = Plan((("device 1", "Device 2"),), ("Device 2", "device 1"))
    assert words.shared_devices(plan).startswith("Devices 2, 1 are")
