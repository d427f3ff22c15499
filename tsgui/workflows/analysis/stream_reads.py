"""The reads of a device's pulse streams, over its trials."""

from collections.abc import Iterable

import numpy as np

from tsgui.science.arrays import FloatArray
from tsgui.workflows.analysis.characterize import Characterization, Trial
from tsgui.workflows.session.devices import Device
from tsgui.workflows.session.protocols import StreamProtocol

STREAMS = StreamProtocol.kind


def usable_trials(measured: Characterization, device: Device, bits: int | None = None) -> list[Trial]:
    """Those with so many bits, or else with as many as its first."""
    sizes = {
        each: len(each.reads)
        for each in measured.of(device, STREAMS)
        if each.counts and each.reads is not None
    }
    wanted = 2**bits if bits else next(iter(sizes.values()), 0)
    return [trial for trial, size in sizes.items() if size == wanted]


def final_reads(trials: Iterable[Trial]) -> FloatArray:
    """As (trial, pattern)."""
    return np.array([trial.reads[:, -1] for trial in trials if trial.reads is not None])
