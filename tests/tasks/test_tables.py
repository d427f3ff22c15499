"""The tasks that read a lab's own tables."""

import numpy as np
import pytest

from tests.synthetic_data import make_sequences
from tsgui.science.errors import InputError
from tsgui.science.progress import no_progress
from tsgui.tasks import TASKS
from tsgui.tasks.mackey_glass import mackey_glass


def load(name, path, **settings):
    return TASKS[name].build(TASKS[name].settings_type(data=str(path), **settings), 0, no_progress, None)


@pytest.fixture
def table(tmp_path):
    lines = ["Time (s),Drive,I (mA),flat,note", *(f"{row},{row},{2 * row},7,ok" for row in range(300))]
    (tmp_path / "t.csv").write_text("\n".join(lines))
    return tmp_path / "t.csv"


@pytest.mark.parametrize(("inputs", "target"), [("Drive", "I (mA)"), (" drive ", "i"), ("2", "3,")])
@pytest.mark.parametrize("horizon", [0, 3, 60])
def test_the_target_is_the_chosen_column_that_many_rows_ahead(table, inputs, target, horizon):
    dataset = load(
        "table", table, input_columns=inputs, target_columns=target, horizon=horizon, standardise=False
    )
    rows = 160 if horizon == 60 else 240
    assert dataset.inputs.ravel().tolist() == list(range(5, 5 + rows))
    np.testing.assert_allclose(dataset.problem.target, 2e-3 * (dataset.inputs + horizon))
    assert (dataset.problem.train, dataset.problem.test) == (range(rows // 2), range(rows // 2, rows))


def test_blank_columns_mean_every_reading_but_time(table):
    dataset = load("table", table)
    assert dataset.problem.target[0].tolist() == pytest.approx([6, 0.012, 7])
    assert dataset.warnings[-1].startswith("The last 39 rows")


def test_a_lab_can_replay_the_protocol_of_the_paper(tmp_path):
    np.save(tmp_path / "series.npy", mackey_glass(1620 + 1540)[1620:])
    replayed = load("table", tmp_path / "series.npy", washout_frames=80, standardise=False)
    built_in = TASKS["mackey-glass"].build(TASKS["mackey-glass"].settings_type(), 0, no_progress, None)
    np.testing.assert_equal(replayed.segments, built_in.segments)
    np.testing.assert_equal(vars(replayed.problem), vars(built_in.problem))


@pytest.mark.parametrize(
    ("settings", "field", "cause"),
    [
        ({"input_columns": "speed"}, "input_columns", r'no column "speed".*2 \(Drive\)'),
        ({"input_columns": ","}, "input_columns", "no column"),
        ({"target_columns": "0"}, "target_columns", 'no column "0"'),
        ({"target_columns": "flat"}, "target_columns", "does not vary"),
        ({"input_columns": "note"}, "data", "holds no numbers"),
        ({"horizon": 0}, "horizon", "cannot also be an input"),
        ({"horizon": 1000}, "data", "300 rows leave 0"),
        ({"washout_frames": 1000}, "data", "leave 0"),
        ({"segment_frames": 20}, "overlap_frames", "shorter"),
        ({"first_kept": 21}, "first_kept", "lost"),
        ({"encoding": "no such"}, "data", "no such"),
    ],
)
def test_bad_settings_name_their_field(table, settings, field, cause):
    with pytest.raises(InputError, match=cause) as caught:
        load("table", table, **settings)
    assert caught.value.field == field


def test_a_gap_is_refused_but_a_ragged_end_is_not(table):
    table.write_text(table.read_text().replace("299,299,598", "299,299,"))
    assert load("table", table).problem.rows == 240
    table.write_text(table.read_text().replace("\n9,9,18", "\n9,9,"))
    with pytest.raises(InputError, match="no number in data row 10"):
        load("table", table)


def test_an_ambiguous_file_points_to_the_setting_that_settles_it(tmp_path):
    (tmp_path / "t.csv").write_text(
        "a\tb\n" + "".join(f"1,{row + 100}\t2,{row + 101}\n" for row in range(200))
    )
    with pytest.raises(InputError) as caught:
        load("table", tmp_path / "t.csv")
    assert caught.value.field == "decimal"
    assert load("table", tmp_path / "t.csv", decimal=",").problem.target[0].tolist() == [1.106, 2.107]


def test_sequences_take_their_class_from_their_subfolder(tmp_path):
    dataset = load("sequences", make_sequences(tmp_path), input_columns="x", max_frames=12)
    problem = dataset.problem
    assert (problem.classes, problem.labels.tolist()) == (("down", "up"), [0] * 10 + [1] * 10)
    assert [int(segment[-1, 0] > 0) for segment in dataset.segments] == problem.labels.tolist()
    assert dataset.inputs.shape == (240, 1)
    assert dataset.warnings[0].startswith("Cut to the first 12 frames")


def test_odd_sequences_are_aligned_or_named(tmp_path):
    make_sequences(tmp_path)
    odd = {
        "loose.csv": "x,y\n1,2\n3,4",
        "up/empty.csv": "",
        "up/wide.csv": "x,y,z\n1,2,3\n4,5,6",
        "up/plain.csv": "x,y\n1,2\n3,4",
        "up/renamed.csv": "p,q\n1,2\n3,4",
        "up/swapped.csv": "y,x\n2,1\n4,3",
    }
    for name, text in odd.items():
        (tmp_path / name).write_text(text)
    dataset = load("sequences", tmp_path)
    assert dataset.names[-3:] == ("up/plain.csv", "up/renamed.csv", "up/swapped.csv")
    np.testing.assert_equal(dataset.segments[-2:], (dataset.segments[-3],) * 2)
    named = ("loose.csv", "in up: empty.csv", "up/wide.csv", "up/renamed.csv")
    assert all(name in warning for name, warning in zip(named, dataset.warnings, strict=True))
