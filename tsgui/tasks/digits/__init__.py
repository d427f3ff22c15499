"""Classifying spoken digits from a folder of recordings."""

from dataclasses import dataclass, replace
from pathlib import Path
from typing import NoReturn

import numpy as np

from sessions.errors import ReadError
from sessions.readers.audio import AUDIO_SUFFIXES, Recording, label_recordings, read_recording
from sessions.readers.download import FSDD
from tsgui.science.arrays import FloatArray
from tsgui.science.dataset import Dataset, Standardisation
from tsgui.science.encoding import EncodingSettings
from tsgui.science.errors import InputError
from tsgui.science.features import FeatureSettings
from tsgui.science.fitting.calibration import USUAL_EXAMPLES
from tsgui.science.progress import Progress
from tsgui.science.settings import Settings, setting
from tsgui.tasks.building.examples import example_dataset, group_folds, number_classes, stratified_folds
from tsgui.tasks.building.folders import find_files, folder_credit, mentioning, read_each, relative_name
from tsgui.tasks.building.resampling import resample
from tsgui.tasks.digits.speech import SPEECH_RATE, mfcc, trim_silence
from tsgui.tasks.task import Preset, Task


@dataclass(frozen=True)
class DigitSettings(Settings):
    data: str = setting("", "Recordings", "A folder of WAV, FLAC or NIST SPHERE files.", editor="folder")
    split: str = setting(
        "random",
        "Split",
        "By speaker, the readout is tested on voices that it has never heard, which is harder.",
        choices={"random": "At random", "speaker": "By speaker"},
    )
    folds: int = setting(
        10, "Folds", "Each is tested once, after training on the others.", minimum=2, maximum=50
    )
    coefficients: int = setting(32, "Coefficients", "MFCCs in each frame.", minimum=1, maximum=256)
    window_samples: int = setting(
        2048, "Window", "Samples, at 8 kHz, that make one frame.", minimum=64, maximum=8192
    )
    hop_samples: int = setting(512, "Hop", "Samples, at 8 kHz, between frames.", minimum=16, maximum=8192)
    mel_bands: int = setting(
        128, "Mel bands", "Bands of the spectrum behind the MFCCs.", minimum=2, maximum=256
    )
    max_frames: int = setting(25, "Most frames", "A longer recording is cut short.", minimum=1, maximum=1000)
    trim: bool = setting(False, "Trim silence", "Drop the quiet start and end of each recording.")
    normalise: bool = setting(False, "Even out loudness", "Scale each recording to the same peak.")

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.coefficients > self.mel_bands:
            raise InputError("There cannot be more coefficients than mel bands.", "coefficients")


def _build(
    settings: DigitSettings, seed: int, progress: Progress, standardisation: Standardisation | None
) -> Dataset:
    folder, paths = find_files(settings.data, AUDIO_SUFFIXES, "recordings")
    labelled = label_recordings(folder, paths)

    def read(path: Path) -> FloatArray:
        if path not in labelled:
            raise ReadError(
                f"{path.name} has no label. Name recordings like 7_anna_0.wav or 07f1set0.wav, "
                "or put all of them in one subfolder per word."
            )
        return _frames(read_recording(path), settings)

    utterances, warnings = read_each(folder, paths, read, progress)
    with mentioning(warnings):
        labels, classes = number_classes([labelled[path].word for path in utterances])
        if settings.split == "random":
            folds = stratified_folds(labels, classes, settings.folds, seed)
        else:
            speakers = [labelled[path].speaker or _no_speaker(path) for path in utterances]
            folds = group_folds(labels, classes, speakers, settings.folds, "speaker")
    if cut := sum(len(frames) > settings.max_frames for frames in utterances.values()):
        warnings.append(
            f"Cut to the first {settings.max_frames} frames: {cut} of {len(utterances)} recordings."
        )
    return example_dataset(
        [frames[: settings.max_frames] for frames in utterances.values()],
        names=[relative_name(folder, path) for path in utterances],
        labels=labels,
        classes=classes,
        folds=folds,
        standardisation=standardisation,
        credit=folder_credit(folder, FSDD),
        warnings=warnings,
    )


def _frames(recording: Recording, settings: DigitSettings) -> FloatArray:
    samples = resample(recording.samples, recording.rate, SPEECH_RATE)
    if settings.normalise:
        samples = samples / np.abs(samples).max()
    if settings.trim:
        samples = trim_silence(samples)
    return mfcc(
        samples,
        coefficients=settings.coefficients,
        window=settings.window_samples,
        hop=settings.hop_samples,
        mel_bands=settings.mel_bands,
    )


def _no_speaker(path: Path) -> NoReturn:
    raise InputError(f"The speaker of {path.name} is unknown. Use subfolders such as seven/anna/.", "split")


_PAPER = Preset(
    DigitSettings(),
    EncodingSettings(nodes=40, channels=3, low_volts=1.8, high_volts=2.3),
    stretch=USUAL_EXAMPLES,
    train=(("9", "1", "1"), ("1", "9", "9"), ("8", "9", "1")),
    test=("6", "9", "1"),
)
_BEST = replace(
    _PAPER,
    settings=DigitSettings(window_samples=512, hop_samples=256, mel_bands=40, trim=True, normalise=True),
    encoding=replace(_PAPER.encoding, clip_fraction=0.01),
    features=FeatureSettings(time_bins=4, soft_bins=True),
    ridge=None,
)

TASK = Task(
    name="digits",
    label="Spoken digits",
    description="Tell which digit was spoken, from a folder of recordings.",
    build=_build,
    presets={"paper": _PAPER, "best": _BEST},
    download=FSDD,
)
