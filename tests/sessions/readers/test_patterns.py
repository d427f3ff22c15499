import numpy as np
import pytest

from sessions.readers import read_file
from sessions.readers.conversion import to_trials
from sessions.readers.limits import Unreadable
from sessions.readers.measurements import measurements_in
from sessions.readers.proposal import propose
from tests.stream_files import PATTERNS, final_read, write_rows

ONE, TWO = (np.array([final_read(pattern, gain) for pattern in PATTERNS]) for gain in (1, 2))


def read(tmp_path, rows):
    """Each device's reads as (trial, pattern, read)."""
    path, found = write_rows(tmp_path / "chip7.csv", rows), {}
    for table in measurements_in(read_file(path)[0]):
        proposal = propose(path, table)
        assert proposal.kind == "stream" and not proposal.waits
        found[proposal.device] = np.array([trial.current for trial in to_trials(table, proposal)])
    return found


@pytest.mark.parametrize("header", ["pattern", "Pulse stream", "code", ""])
@pytest.mark.parametrize(
    "spell",
    [str, int, float, "'{}".format, '="{}"'.format, "0b{}".format, lambda bits: f"[{' '.join(bits)}]"],
)
def test_patterns_are_read_in_any_order_and_spelling(tmp_path, header, spell):
    order = np.random.default_rng(0).permutation(16)
    rows = [[spell(PATTERNS[at]), ONE[at] * 1e6, TWO[at] * 1e9] for at in order]
    found = read(tmp_path, [[header, "D1 (uA)", "Current D2 [nA]"], *rows])
    assert list(found) == ["D1", "D2"]
    np.testing.assert_allclose([found["D1"], found["D2"]], np.reshape([ONE, TWO], (2, 1, 16, 1)))


@pytest.mark.parametrize("bits", [3, 5, 6])
def test_the_length_survives_the_loss_of_leading_zeros(tmp_path, bits):
    rows = [[number, f"{number:b}", number * 1e-6] for number in range(2**bits)]
    found = read(tmp_path, [["No.", "pattern", "I (A)"], *rows])
    np.testing.assert_allclose(found["chip7"][0, :, 0], np.arange(2**bits) * 1e-6)


def test_a_long_table_gives_each_device_its_trials(tmp_path):
    rows = [
        [device, trial, pattern, trial * reads[at]]
        for device, reads in (("left", ONE), ("right", TWO))
        for at, pattern in enumerate(PATTERNS)
        for trial in (1, 2, 3)
    ]
    found = read(tmp_path, [["device", "trial", "pattern", "current (A)"], *rows])
    np.testing.assert_allclose(found["right"][..., 0], np.outer([1, 2, 3], TWO))


def test_trials_side_by_side_are_one_device_and_their_summary_is_none(tmp_path):
    rows = zip(PATTERNS, ONE, TWO, (ONE + TWO) / 2, ONE / 2, strict=True)
    found = read(tmp_path, [["bits", "D1 trial 1 (A)", "D1 trial 2 (A)", "mean (A)", "std (A)"], *rows])
    assert list(found) == ["D1"]
    np.testing.assert_allclose(found["D1"][..., 0], [ONE, TWO])


def test_a_column_for_each_slot_gives_the_fan(tmp_path):
    fan = [[final_read(pattern[:slot]) for slot in (1, 2, 3, 4)] for pattern in PATTERNS]
    header = ["pattern", *(f"Read {slot} (A)" for slot in (1, 2, 3, 4))]
    found = read(tmp_path, [header, *([name, *own] for name, own in zip(PATTERNS, fan, strict=True))])
    np.testing.assert_allclose(found["chip7"], [fan])


def test_the_patterns_may_head_the_columns(tmp_path):
    found = read(tmp_path, [["device", *PATTERNS], ["left", *ONE], ["right", *TWO], ["left", *TWO]])
    np.testing.assert_allclose(found["left"][..., 0], [ONE, TWO])
    np.testing.assert_allclose(found["right"][..., 0], [TWO])


def test_a_missing_pattern_moves_no_other(tmp_path):
    rows = [row for row in zip(PATTERNS, ONE, strict=True) if row[0] != "0101"]
    found = read(tmp_path, [["pattern", "I (A)"], *rows])
    np.testing.assert_allclose(found["chip7"][0, :, 0], np.where(np.arange(16) == 5, np.nan, ONE))


@pytest.mark.parametrize(
    ("patterns", "cause"),
    [(range(16), "in data row 3 is not made of 0 and 1"), ([f"{n:b}" for n in range(128)], "7 bits")],
)
def test_other_patterns_are_refused_with_the_cause(tmp_path, patterns, cause):
    with pytest.raises(Unreadable, match=cause):
        read(tmp_path, [["pattern", "I (A)"], *([each, 1e-6] for each in patterns)])


def test_a_decay_read_at_powers_of_ten_is_no_table_of_patterns(tmp_path):
    rows = [[10**power, 1e-6 / (1 + power)] for power in range(9)]
    path = write_rows(tmp_path / "a.csv", [["time (s)", "I (A)"], *rows])
    assert [propose(path, each).kind for each in measurements_in(read_file(path)[0])] == ["decay"]
