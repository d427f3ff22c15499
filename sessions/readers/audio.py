"""Recordings of spoken words, and the labels that their names or folders give them."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from drivers.signals import FloatArray
from sessions.errors import ReadError

AUDIO_SUFFIXES = (".wav", ".flac", ".sph", ".nist")

_LONGEST_SECONDS = 60
_RATES = range(1000, 768_001)
# Two steps of 16-bit audio: what dither leaves in digital silence.
_SILENT_PEAK = 2 / 32768

_NAME_STYLES = (
    re.compile(r"(?P<word>\d)_(?P<speaker>.+)_\d+"),  # FSDD: 7_jackson_12
    re.compile(r"0(?P<word>\d)(?P<speaker>[fm]\d)s[e\d]t\d"),  # TI-46: 07f1set0
)


@dataclass(frozen=True, eq=False)
class Recording:
    """Mono, without its constant offset. Full scale is 1."""

    samples: FloatArray
    rate: int


@dataclass(frozen=True)
class WordLabel:
    word: str
    speaker: str | None


def read_recording(path: Path) -> Recording:
    """WAV, FLAC or NIST SPHERE, told by content: TI-46 ships SPHERE files named .wav."""
    import soundfile

    try:
        with path.open("rb") as stream:
            head = stream.read(1024)
            if head.startswith(b"NIST_1A") and b"shorten" in head:
                raise ReadError(f"{path.name} is a compressed SPHERE file. Convert it with sph2pipe.")
            stream.seek(0)
            with soundfile.SoundFile(stream) as sound:
                rate = sound.samplerate
                if rate not in _RATES:
                    raise ReadError(f"{path.name} claims {rate} samples a second, which is not speech.")
                if sound.frames > _LONGEST_SECONDS * rate:
                    raise ReadError(
                        f"{path.name} lasts over {_LONGEST_SECONDS} s. Give each word its own file."
                    )
                channels = sound.read(sound.frames, always_2d=True)
    except OSError as error:
        raise ReadError(f"{path.name} cannot be opened: {error.strerror}.") from error
    except soundfile.SoundFileError as error:
        raise ReadError(f"{path.name} is damaged, or is not WAV, FLAC or NIST SPHERE audio.") from error
    if not channels.size:
        raise ReadError(f"{path.name} is empty.")
    if not np.isfinite(channels).all():
        raise ReadError(f"{path.name} holds samples that are not numbers.")
    samples = channels.mean(axis=1)
    samples -= samples.mean()
    if np.abs(samples).max() <= _SILENT_PEAK:
        raise ReadError(f"{path.name} is silent.")
    return Recording(samples, rate)


def label_recordings(folder: Path, paths: Sequence[Path]) -> dict[Path, WordLabel]:
    """Labels from the file names or else from word/speaker/ subfolders, never from a mix of the two.

    Files that the chosen scheme cannot label are left out.
    """
    by_name = {path: label for path in paths if (label := _label_from_name(path))}
    if len({label.word for label in by_name.values()}) > 1 and 10 * len(by_name) >= len(paths):
        return by_name
    by_folder = {
        path: WordLabel(parts[0], parts[1] if len(parts) > 1 else None)
        for path in paths
        if (parts := path.parent.relative_to(folder).parts)
    }
    return by_folder or by_name


def _label_from_name(path: Path) -> WordLabel | None:
    for style in _NAME_STYLES:
        if match := style.fullmatch(path.stem.lower()):
            return WordLabel(match["word"], match["speaker"])
    return None
