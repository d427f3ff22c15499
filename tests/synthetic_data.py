"""Small learnable data sets in the formats that labs bring, made from nothing."""

from pathlib import Path

import numpy as np


def spoken_digit(digit, rate=8000, pitch=1.0, seed=0):
    """A word of two tones that depend on the digit, in faint noise, between short silences."""
    random = np.random.default_rng(seed)
    time = np.arange(round(random.uniform(0.25, 0.35) * rate)) / rate
    tones = pitch * random.uniform(0.99, 1.01) * np.array([300 + 130 * digit, 3300 - 160 * (3 * digit % 10)])
    word = np.sin(2 * np.pi * tones[:, None] * time).sum(axis=0) * np.hanning(time.size)
    samples = np.pad(random.uniform(0.2, 0.4) * word, rate // 20)
    return samples + random.normal(0, 1e-3, samples.size)


def make_digits(folder, digits=3, speakers=("ann", "bo"), takes=5, rate=8000, seed=0):
    """Write `digit_speaker_take.wav` files and return the folder. The defaults just fill ten folds."""
    import soundfile

    folder = Path(folder)
    folder.mkdir(parents=True, exist_ok=True)
    for digit, voice, take in np.ndindex(digits, len(speakers), takes):
        samples = spoken_digit(digit, rate, 1 + 0.01 * voice, [seed, digit, voice, take])
        soundfile.write(folder / f"{digit}_{speakers[voice]}_{take}.wav", samples, rate)
    return folder


def make_ecg(folder, records=("a1", "a2"), beats=30, rate=360, leads=("MLII", "V1"), seed=0):
    """Write WFDB records and return the folder. A beat comes each second; every second one is abnormal.

    Normal beats are narrow and upright on the first lead, abnormal ones wide and inverted. Any other
    lead is the first upside down.
    """
    import wfdb

    folder = Path(folder)
    folder.mkdir(parents=True, exist_ok=True)
    random = np.random.default_rng(seed)
    time = np.arange((beats + 1) * rate) / rate
    seconds = np.arange(1, beats + 1)
    symbols = ["NV"[beat % 2] for beat in range(beats)]
    for name in records:
        signal = random.normal(0.2, 0.02, time.size)
        for second, symbol in zip(seconds, symbols, strict=True):
            height, width = (1.0, 0.02) if symbol == "N" else (-1.2, 0.07)
            signal += height * np.exp(-(((time - second) / (width * random.uniform(0.9, 1.1))) ** 2))
        wfdb.wrsamp(
            name,
            fs=rate,
            units=["mV"] * len(leads),
            sig_name=list(leads),
            p_signal=np.column_stack([signal] + [-signal] * (len(leads) - 1)),
            fmt=["16"] * len(leads),
            write_dir=str(folder),
        )
        wfdb.wrann(name, "atr", seconds * rate, symbols, write_dir=str(folder))
    return folder


def make_series_table(path, rows=600):
    """Write a CSV of time, a two-tone drive and its smoothed response, and return its path."""
    time = np.arange(rows)
    drive = np.sin(time / 5) + 0.5 * np.sin(time / 11.3)
    response = np.convolve(drive, [0.6, 0.3, 0.1])[:rows]
    table = np.column_stack([time, drive, response])
    np.savetxt(path, table, fmt="%.6g", delimiter=",", header="time,drive,response", comments="")
    return Path(path)


def make_sequences(folder, examples=10, seed=0):
    """Write two-column CSVs of differing lengths into the subfolders `down` and `up`; return the folder."""
    random = np.random.default_rng(seed)
    for name, slope in (("down", -1), ("up", 1)):
        Path(folder, name).mkdir(parents=True, exist_ok=True)
        for example in range(examples):
            ramp = np.linspace(0, 1, random.integers(12, 20))
            table = np.column_stack([slope * ramp, np.sin(6 * ramp)]) + random.normal(0, 0.05, (ramp.size, 2))
            path = Path(folder, name, f"{example}.csv")
            np.savetxt(path, table, fmt="%.5f", delimiter=",", header="x,y", comments="")
    return Path(folder)
