"""A lab that plays exported waveforms by itself, knowing only the checklist and the files."""

import re

import numpy as np

from drivers.signals import Waveform
from drivers.virtual import RunningDevice
from tests.easyexpert_writer import write_wgfmu_export


def answer_checklist(checklist, device, folder):
    folder.mkdir()
    written = []
    for name, result in re.findall(r"play (\S+) +save as (.+)", checklist.read_text(encoding="utf-8-sig")):
        ends, levels = np.loadtxt(checklist.parent / "waveforms" / f"{name}.csv", delimiter=",")[2:-1:2].T
        current = RunningDevice(device, len(written)).respond(Waveform(levels, np.diff(ends, prepend=0)))
        written.append(folder / result)
        write_wgfmu_export(written[-1], ends, levels, current)
    return written
