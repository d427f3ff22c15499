from pathlib import Path

import numpy as np
import pytest
import soundfile

from sessions.errors import ReadError
from sessions.readers.audio import WordLabel, label_recordings, read_recording

TONE = 0.4 * np.sin(2 * np.pi * np.arange(800) / 20)


def sphere(coding="pcm"):
    fields = (
        "NIST_1A\n   1024\nchannel_count -i 1\nsample_rate -i 12500\nsample_n_bytes -i 2\n"
        f"sample_count -i 800\nsample_byte_format -s2 10\nsample_coding -s{len(coding)} {coding}\nend_head\n"
    )
    return fields.encode().ljust(1024) + (TONE * 32768).astype(">i2").tobytes()


@pytest.mark.parametrize(
    ("name", "subtype"), [("a.wav", "PCM_16"), ("器 é.WAV", "FLOAT"), ("a.flac", "PCM_24")]
)
def test_stereo_with_an_offset_becomes_plain_mono(tmp_path, name, subtype):
    with (tmp_path / name).open("wb") as stream:
        soundfile.write(stream, np.column_stack([2 * TONE, np.full(800, 0.1)]), 44100, subtype)
    recording = read_recording(tmp_path / name)
    assert recording.rate == 44100
    np.testing.assert_allclose(recording.samples, TONE, atol=1e-4)


def test_big_endian_sphere_named_wav(tmp_path):
    (tmp_path / "00f1set0.wav").write_bytes(sphere())
    recording = read_recording(tmp_path / "00f1set0.wav")
    assert recording.rate == 12500
    np.testing.assert_allclose(recording.samples, TONE, atol=1e-4)


@pytest.mark.parametrize(
    ("write", "cause"),
    [
        (lambda path: None, "cannot be opened"),
        (lambda path: path.write_bytes(b""), "damaged"),
        (lambda path: path.write_bytes(b"RIFF and then nonsense"), "damaged"),
        (lambda path: path.write_bytes(sphere("pcm,embedded-shorten-v2.00")), "sph2pipe"),
        (lambda path: soundfile.write(path, TONE[:0], 8000), "empty"),
        (lambda path: soundfile.write(path, np.full(800, 0.3), 8000), "silent"),
        (lambda path: soundfile.write(path, TONE * np.nan, 8000, "FLOAT"), "not numbers"),
        (lambda path: soundfile.write(path, np.tile(TONE, 80), 1000), "over 60 s"),
        (lambda path: soundfile.write(path, TONE, 20), "20 samples a second"),
    ],
)
def test_a_bad_recording_is_named_with_its_cause(tmp_path, write, cause):
    write(tmp_path / "bad.wav")
    with pytest.raises(ReadError, match=f"bad.wav.*{cause}"):
        read_recording(tmp_path / "bad.wav")


@pytest.mark.parametrize(
    "expected",
    [
        {
            "7_mary_ann_12.wav": WordLabel("7", "mary_ann"),
            "x/0_Bo_1.flac": WordLabel("0", "bo"),
            "x/notes.wav": None,
        },
        {
            "train/f1/03F1SET0.WAV": WordLabel("3", "f1"),
            "09m8s5t1.sph": WordLabel("9", "m8"),
            "0af1set0.wav": None,
        },
        {"yes/a.wav": WordLabel("yes", None), "no/bo/1_take_2.wav": WordLabel("no", "bo"), "stray.wav": None},
    ],
)
def test_labels_come_from_names_or_subfolders(expected):
    folder = Path("data")
    labels = label_recordings(folder, [folder / name for name in expected])
    assert {name: labels.get(folder / name) for name in expected} == expected
