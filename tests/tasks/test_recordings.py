"""The digit and arrhythmia tasks, on folders as users have them."""

import numpy as np
import pytest
import soundfile

from tests.synthetic_data import make_digits, make_ecg, spoken_digit
from tsgui.science.errors import InputError
from tsgui.science.progress import no_progress
from tsgui.tasks import TASKS


def load(name, folder, seed=0, **settings):
    return TASKS[name].build(TASKS[name].settings_type(data=str(folder), **settings), seed, no_progress, None)


def refusal(*arguments, **settings):
    with pytest.raises(InputError) as caught:
        load(*arguments, **settings)
    return f"{caught.value.field}: {caught.value}"


def test_digits_are_labelled_standardised_and_stratified(tmp_path):
    dataset = load("digits", make_digits(tmp_path))
    problem = dataset.problem
    assert [problem.classes[label] for label in problem.labels] == [name[0] for name in dataset.names]
    assert all(sorted(problem.labels[problem.folds == fold]) == [0, 1, 2] for fold in range(10))
    np.testing.assert_allclose(dataset.inputs.std(axis=0), np.ones(32))
    assert not dataset.warnings
    assert "Free Spoken" not in dataset.credit
    assert load("digits", tmp_path, seed=1).problem.folds.tolist() != problem.folds.tolist()


def test_a_split_by_speaker_holds_out_whole_speakers(tmp_path):
    dataset = load("digits", make_digits(tmp_path, takes=1), split="speaker")
    assert dataset.problem.folds.tolist() == [int("_bo_" in name) for name in dataset.names]


def test_a_word_in_subfolders_is_alike_at_any_rate_and_loudness(tmp_path):
    for word, digit in (("one", 1), ("six", 6)):
        (tmp_path / word).mkdir()
        soundfile.write(tmp_path / word / "a.wav", spoken_digit(digit), 8000)
        soundfile.write(tmp_path / word / "b.flac", np.outer(spoken_digit(digit, 44100), [0.2, 0.1]), 44100)
    dataset = load("digits", tmp_path, folds=2, trim=True, normalise=True, coefficients=12, max_frames=3)
    assert dataset.problem.classes == ("one", "six")
    assert dataset.warnings == ("Cut to the first 3 frames: 4 of 4 recordings.",)
    one, other_one, six, _ = dataset.segments
    assert np.linalg.norm(one - other_one) < 0.5 * np.linalg.norm(one - six)
    assert refusal("digits", tmp_path, split="speaker").startswith("split: The speaker of a.wav is unknown")


def test_bad_recordings_are_skipped_by_name_until_too_few_remain(tmp_path):
    make_digits(tmp_path)
    (tmp_path / "0_cy_0.wav").write_text("not audio")
    (tmp_path / "._0_ann_0.wav").write_text("left by macOS")
    soundfile.write(tmp_path / "1_cy_0.wav", np.zeros(4000), 8000)
    soundfile.write(tmp_path / "hello.wav", spoken_digit(1), 8000)
    dataset = load("digits", tmp_path)
    assert len(dataset.segments) == 30
    causes = ("0_cy_0.wav is damaged", "1_cy_0.wav is silent", "hello.wav has no label")
    assert all(cause in warning for cause, warning in zip(causes, dataset.warnings, strict=True))
    (tmp_path / "2_bo_0.wav").write_bytes(b"")
    message = refusal("digits", tmp_path)
    assert message.startswith('data: Class "2" has too few examples (9) for 10 folds.')
    assert "0_cy_0.wav" in message


@pytest.mark.parametrize(
    ("name", "file"), [("digits", "1_a_1.wav"), ("ecg", "1.hea"), ("sequences", "1.csv")]
)
def test_a_folder_without_data_is_refused(tmp_path, name, file):
    assert refusal(name, "").startswith("data: Choose a folder")
    assert refusal(name, tmp_path / "absent").endswith("does not exist.")
    assert refusal(name, tmp_path).startswith(f"data: {tmp_path} holds no ")
    (tmp_path / file).touch()
    assert refusal(name, tmp_path / file).endswith("is not a folder.")
    assert file in refusal(name, tmp_path)


def test_one_digit_is_not_a_classification(tmp_path):
    assert refusal("digits", make_digits(tmp_path, digits=1)).startswith('data: Only the class "0"')


def test_progress_counts_files_and_can_cancel(tmp_path):
    steps = []

    def progress(done, total):
        steps.append((done, total))
        if done == 2:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        TASKS["digits"].build(
            TASKS["digits"].settings_type(data=str(make_digits(tmp_path))), 0, progress, None
        )
    assert steps == [(0, 30), (1, 30), (2, 30)]


def test_beats_are_balanced_and_three_fifths_train(tmp_path):
    dataset = load("ecg", make_ecg(tmp_path), beats_per_class=20)
    problem = dataset.problem
    assert np.bincount(problem.labels[problem.folds == -1]).tolist() == [12, 12]
    assert np.bincount(problem.labels[problem.folds == 0]).tolist() == [8, 8]
    assert [int(beat[20, 0] < 0) for beat in dataset.segments] == problem.labels.tolist()
    assert (len(set(dataset.names)), problem.rule, dataset.warnings) == (40, "threshold", ())


def test_other_records_are_used_with_warnings(tmp_path):
    make_ecg(tmp_path, records=["a"])
    make_ecg(tmp_path, records=["b", "c"], rate=128, leads=["ECG1"])
    (tmp_path / "c.atr").unlink()
    dataset = load("ecg", tmp_path, split="record")
    assert dataset.problem.folds.tolist() == [int(name[0] == "b") for name in dataset.names]
    causes = ("c.atr is missing", "b.hea has no lead MLII, so ECG1", "only 30 normal beats")
    assert all(cause in warning for cause, warning in zip(causes, dataset.warnings, strict=True))


def test_too_few_beats_are_refused(tmp_path):
    assert refusal("ecg", make_ecg(tmp_path, beats=5)).startswith("data: The records hold 4 abnormal beats")


def test_real_records_give_the_protocol(shared_data):
    dataset = load("ecg", shared_data / "mitdb")
    assert dataset.inputs.shape == (50_000, 1)
    assert (dataset.problem.labels.sum(), (dataset.problem.folds == -1).sum()) == (500, 600)
    assert "MIT-BIH" in dataset.credit
