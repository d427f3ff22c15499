"""How far back each device remembers, where the input is independent from frame to frame."""

from dataclasses import dataclass, replace

import numpy as np

from tsgui.science.arrays import FloatArray
from tsgui.science.bank import StateBank
from tsgui.science.errors import InputError
from tsgui.science.fitting.bank_cache import use_one_blas_thread
from tsgui.science.fitting.splits import rows_used
from tsgui.science.fitting.state_rows import StateRows, measured_devices, outputs_of
from tsgui.science.fitting.training import fit_weights
from tsgui.science.problem import TimeSeries
from tsgui.science.progress import Progress, no_progress

_LONGEST_DELAY = 15
# A correlation this many standard errors from 0 is no chance.
_SIGNIFICANT = 3.5


@dataclass(frozen=True, eq=False)
class Memory:
    """`curves` is (device, delay): the squared correlation of u(k - delay) with a readout for it."""

    devices: tuple[str, ...]
    curves: FloatArray
    chance: float

    @property
    def capacities(self) -> FloatArray:
        """The sum over delays of 1 and more, where above chance."""
        earlier = self.curves[:, 1:]
        return np.where(earlier > self.chance, earlier, 0).sum(axis=1)


def shows_memory(bank: StateBank) -> bool:
    """Otherwise the present input would give earlier ones away, and pass for memory."""
    raw = bank.raw or bank
    if not isinstance(raw.problem, TimeSeries) or raw.inputs is None or raw.inputs.shape[1] != 1:
        return False
    values = raw.inputs[:, 0] - raw.inputs.mean()
    products = np.array([values[delay:] @ values[:-delay] for delay in range(1, _LONGEST_DELAY + 1)])
    # The squares too, since a chaotic map can be uncorrelated and yet determined.
    curved = abs((values[:-1] ** 2 - values.var()) @ values[1:]) / (np.std(values**2) or 1.0) * values.std()
    return bool(max(curved, *np.abs(products)) < (_SIGNIFICANT + 1) * values.var() * np.sqrt(len(values)))


def memory_curves(bank: StateBank, progress: Progress = no_progress) -> Memory:
    """Each fully measured device stands on every channel, with no earlier frames as features."""
    raw = bank.raw or bank
    if not (shows_memory(bank) and isinstance(raw.problem, TimeSeries) and raw.inputs is not None):
        raise InputError(
            "A memory curve needs one input that is independent from frame to frame, as NARMA has."
        )
    devices = measured_devices(raw, rows_used(raw.problem))
    if not devices:
        raise InputError("No device is fully measured on every channel yet.")
    earlier = np.arange(raw.problem.rows)[:, None] - np.arange(_LONGEST_DELAY + 1)
    delayed = replace(raw, problem=replace(raw.problem, target=raw.inputs[earlier.clip(0), 0]))
    train, test = (
        np.arange(max(span.start, _LONGEST_DELAY), span.stop)
        for span in (raw.problem.train, raw.problem.test)
    )
    curves = []
    use_one_blas_thread()
    for done, device in enumerate(devices):
        progress(done, len(devices))
        sets = ((device,) * raw.channels,)
        outputs = outputs_of(
            delayed, fit_weights(delayed, [StateRows(sets, train)], None), [StateRows(sets, test)]
        )
        pairs = zip(outputs.T, delayed.problem.target[test].T, strict=True)
        curves.append([np.corrcoef(*pair)[0, 1] ** 2 if np.ptp(pair[0]) else 0.0 for pair in pairs])
    return Memory(devices, np.array(curves), _SIGNIFICANT**2 / len(test))
