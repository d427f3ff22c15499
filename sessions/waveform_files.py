"""Waveforms as text for an instrument that we do not drive, and harmless names for such files."""

import hashlib
import re
import unicodedata

import numpy as np
from numpy.typing import NDArray

from drivers.signals import FloatArray, Waveform

PATTERN_EDITOR_POINTS = 20_001
CHECKLIST_HEAD = """What to measure for {label}, session {session}

waveforms       two columns, seconds and volts
pattern-editor  tables to paste into the WGFMU Pattern Editor: _drive for the driving channel, _ground for
                the channel that reads the current, _events for the measurement events

{before_each_run}
Export each result as CSV under the name given here, then drop the folder of results on the tsgui window.
The WGFMU has no current compliance.
"""

# The WGFMU rounds times to 10 ns, so they are counted in such ticks and rounded only once.
_TICKS_PER_SECOND = 100_000_000
# Edges under 70 ns overshoot.
_EDGE_TICKS = 10
_MOST_INTERVAL_TICKS = 134_217_728
_MOST_AVERAGING_TICKS = 2_000_000
_MOST_VECTORS = 2_048

_NAME_BYTES = 80
_UNSAFE = re.compile(r"[^\w .()+-]|^[ .+-]|[ .]$")
_RESERVED = re.compile(r"(?:con|prn|aux|nul|com[0-9¹²³]|lpt[0-9¹²³]) *(?:\.|$)", re.IGNORECASE)


def two_column_text(waveform: Waveform) -> str:
    """Seconds and volts, comma-separated: from 0 V, an edge and a hold a step, and back to 0 V."""
    return _rows(*_corners(waveform), ",")


def pattern_editor_text(waveform: Waveform) -> str:
    """The driving channel's table, to paste into EasyEXPERT's WGFMU Pattern Editor."""
    ticks, volts = _corners(waveform)
    if ticks.size > _MOST_VECTORS:
        raise ValueError(
            f"The waveform has {waveform.levels.size:,} steps, but the WGFMU holds "
            f"{_MOST_VECTORS // 2 - 1:,}. Use shorter segments."
        )
    return _rows(ticks, volts, "\t")


def ground_channel_text(waveform: Waveform) -> str:
    """The table that holds the other channel, which reads the current, at 0 V for as long."""
    return _rows(_corners(waveform)[0][[0, -1]], np.zeros(2), "\t")


def measurement_event_text(waveform: Waveform) -> str:
    """The event table: start, points, interval, averaging time, and 0 twice to keep both ranges.

    One row serves each run of equally long steps. A point is averaged over a window that ends
    at the waveform's sample time, clear of the edges.
    """
    if waveform.sample_count > PATTERN_EDITOR_POINTS:
        raise ValueError(
            f"The waveform has {waveform.sample_count:,} samples, but the Pattern Editor takes "
            f"{PATTERN_EDITOR_POINTS:,}. Use fewer samples a step or shorter segments."
        )
    ends = _step_ends(waveform)
    lengths = np.diff(ends, prepend=0)
    firsts = np.flatnonzero(np.diff(lengths, prepend=0))
    rows = []
    for first, steps in zip(firsts.tolist(), np.diff(firsts, append=lengths.size).tolist(), strict=True):
        interval, spare = divmod(int(lengths[first]), waveform.samples_per_step)
        points = steps * waveform.samples_per_step
        if spare or (interval > _MOST_INTERVAL_TICKS and points > 1):
            raise ValueError("The time between samples must be a multiple of 10 ns, up to 1.34 s.")
        sample = max(1, round(interval * waveform.sample_position))
        averaging = min(max(1, sample // 4), _MOST_AVERAGING_TICKS)
        start = int(ends[first] - lengths[first]) + sample - averaging
        times = _seconds(min(interval, _MOST_INTERVAL_TICKS)), _seconds(averaging)
        rows.append("\t".join((_seconds(start), str(points), *times, "0", "0")) + "\r\n")
    return "".join(rows)


def safe_file_name(text: str) -> str:
    """A name that is harmless on Windows and POSIX. One that had to change ends in a digest of the text.

    Plain names stay as typed, so `devA` and `deva` still meet on a file system that ignores case.
    """
    name = _UNSAFE.sub("_", unicodedata.normalize("NFC", text))
    name = name.encode()[:_NAME_BYTES].decode(errors="ignore")
    if _RESERVED.match(name):
        name = "_" + name
    if name and name == text:
        return name
    # No plain name holds a tilde, so a changed name cannot equal one.
    return f"{name}~{hashlib.sha256(text.encode(errors='surrogatepass')).hexdigest()[:8]}"


def _step_ends(waveform: Waveform) -> NDArray[np.int64]:
    ends = np.rint(np.cumsum(waveform.durations) * _TICKS_PER_SECOND).astype(np.int64)
    if np.diff(ends, prepend=0).min() < 2:
        raise ValueError("Every step must last at least 20 ns, to hold an edge and a level.")
    return ends


def _corners(waveform: Waveform) -> tuple[NDArray[np.int64], FloatArray]:
    if not np.isfinite(waveform.levels).all():
        raise ValueError("Every level of a waveform must be a finite voltage.")
    ends = _step_ends(waveform)
    lengths = np.diff(ends, prepend=0)
    edges = ends - lengths + np.clip(lengths // 10, 1, _EDGE_TICKS)
    ticks = np.concatenate(([0], np.column_stack((edges, ends)).ravel(), [ends[-1] + _EDGE_TICKS]))
    return ticks, np.concatenate(([0.0], np.repeat(waveform.levels, 2), [0.0]))


def _rows(ticks: NDArray[np.int64], volts: FloatArray, delimiter: str) -> str:
    pairs = zip(ticks.tolist(), volts.tolist(), strict=True)
    return "".join(f"{_seconds(tick)}{delimiter}{level!r}\r\n" for tick, level in pairs)


def _seconds(ticks: int) -> str:
    return f"{ticks / _TICKS_PER_SECOND:.8f}".rstrip("0").rstrip(".")
