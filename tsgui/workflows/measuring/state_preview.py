"""One device's states on one channel, thinned to a size that can be redrawn as they arrive."""

import numpy as np

from tsgui.science.arrays import FloatArray
from tsgui.science.progress import Progress, no_progress
from tsgui.workflows.session.checks import check_series
from tsgui.workflows.session.devices import Device
from tsgui.workflows.session.experiment import Experiment
from tsgui.workflows.session.session import Session

_MOST_FRAMES = 1600


class StatePreview:
    """`states` holds every `stride`-th row as (frame, node), with NaN where nothing is measured."""

    def __init__(self, experiment: Experiment, device: Device, channel: int, check: int = 0) -> None:
        self.experiment, self.device, self.channel = experiment, device, channel
        self._series = check_series(experiment.series(channel), check)
        rows = int(experiment.dataset.row_offsets[-1])
        self.stride = -(-rows // _MOST_FRAMES)
        self.states = np.full((-(-rows // self.stride), experiment.encoding.settings.nodes), np.nan)
        self.additions = 0
        self._added: set[int] = set()

    def add(self, segment: int, current: FloatArray) -> None:
        start = int(self.experiment.dataset.row_offsets[segment])
        skipped = -start % self.stride
        rows = self.experiment.states(segment, current)[skipped :: self.stride]
        first = (start + skipped) // self.stride
        self.states[first : first + len(rows)] = rows
        self._added.add(segment)
        self.additions += 1

    def add_stored(self, session: Session, progress: Progress = no_progress) -> None:
        records = session.traces.in_series(self.device.number, self._series)
        for done, (segment, record) in enumerate(records.items()):
            progress(done, len(records))
            if segment not in self._added:
                self.add(segment, session.traces.read(record)[0].current)
