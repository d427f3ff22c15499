import numpy as np
import pytest

from sessions.errors import ReadError
from tests.stream_files import make_pixels, write_rows
from tsgui.science.encoding import EncodingSettings
from tsgui.science.errors import InputError
from tsgui.tasks.images import ImageSettings
from tsgui.workflows.session.experiment import generate_experiment

IMAGE = [9, 0, 0, 9, 9, 0, 0, 0, 9]


def generate(path="", **settings):
    return generate_experiment("images", ImageSettings(str(path), **settings), EncodingSettings(), 0)


def alike(tmp_path, header=("label", *"abcdefghi"), row=lambda number: [number % 2, *IMAGE]):
    return write_rows(tmp_path / "images.csv", [*[header] * bool(header), *map(row, range(6))])


@pytest.mark.parametrize(
    ("settings", "runs"),
    [
        ({"bits": 3}, ["100", "110", "001"]),
        ({"bits": 3, "by_columns": True}, ["100", "110", "001", "110", "010", "001"]),
        ({"bits": 5}, ["10011", "00001"]),
        ({"bits": 6}, ["100110", "000001"]),
    ],
)
def test_an_image_is_cut_into_runs_and_a_short_one_is_led_by_zeros(tmp_path, settings, runs):
    assert generate(alike(tmp_path), **settings).patterns.tolist() == [[int(run, 2) for run in runs]] * 6


@pytest.mark.parametrize(
    ("header", "row", "column"),
    [
        (("id", *"abcdefghi", "Class"), lambda number: [7 * number, *IMAGE, number % 2], ""),
        (("", "kind", *"abcdefghi"), lambda number: [number, "xo"[number % 2], *IMAGE], ""),
        ((), lambda number: [*IMAGE, number % 2], "10"),
    ],
)
def test_labels_and_row_numbers_are_never_pixels(tmp_path, header, row, column):
    experiment = generate(alike(tmp_path, header, row), bits=3, label_column=column)
    assert experiment.patterns.tolist() == [[4, 6, 1]] * 6 and len(experiment.dataset.problem.classes) == 2


def test_tested_images_have_no_say_in_the_threshold(tmp_path):
    path = make_pixels(tmp_path / "pixels.csv")
    before = generate(path)
    trains = before.dataset.problem.folds < 0
    lines = path.read_text(encoding="utf-8").splitlines()
    row = int(before.dataset.names[trains.argmin()].split()[1])
    lines[row] = lines[row].rpartition(",")[0] + ",100000"
    path.write_text("\n".join(lines), encoding="utf-8")
    np.testing.assert_array_equal(generate(path).patterns[trains], before.patterns[trains])


@pytest.mark.parametrize(
    ("table", "settings", "cause"),
    [
        ({"header": ()}, {}, "which column of images.csv holds the labels"),
        ({"row": lambda n: [n % 2, "" if n == 3 else 9, *IMAGE[1:]]}, {}, '"a" has no number in data row 4'),
        ({"row": lambda n: ["" if n == 3 else n % 2, *IMAGE]}, {}, "no label in data row 4"),
        ({"row": lambda n: [n % 2, *[5] * 9]}, {}, "the same value"),
        ({}, {"by_columns": True, "width": 4}, "9 pixels do not make rows of 4"),
    ],
)
def test_a_bad_table_is_refused_with_the_cause(tmp_path, table, settings, cause):
    with pytest.raises((InputError, ReadError), match=cause):
        generate(alike(tmp_path, **table), **settings)


def test_the_built_in_digits_differ_and_are_as_noisy_as_asked():
    clean, noisy = generate(flipped=0.0), generate(flipped=0.1)
    assert clean.patterns.shape == (600, 5) and len(np.unique(clean.patterns, axis=0)) == 10
    assert np.mean(clean.dataset.inputs != noisy.dataset.inputs) == pytest.approx(0.1, abs=0.01)


def test_no_voltage_can_be_made_from_it():
    with pytest.raises(InputError, match="has no waveform"):
        generate().waveform(0, 0)
