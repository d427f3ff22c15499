"""States that are looked up in the devices' pulse streams, and never played."""

from collections.abc import Iterable, Mapping
from dataclasses import replace
from functools import cache

import numpy as np

from tsgui.science.arrays import FloatArray
from tsgui.science.bank import StateBank
from tsgui.science.fitting.splits import rows_tested
from tsgui.science.streams import look_up
from tsgui.science.transfer.evaluation import Evaluation
from tsgui.workflows.analysis.characterize import Trial, characterize, imported_series
from tsgui.workflows.analysis.stream_reads import STREAMS, final_reads, usable_trials
from tsgui.workflows.measuring.queue import Order
from tsgui.workflows.session.devices import Device
from tsgui.workflows.session.experiment import Experiment
from tsgui.workflows.session.protocols import StreamProtocol
from tsgui.workflows.session.session import Session

_REMEDY = "Next: scan by columns too, or measure streams of another length or timing."


def indicator_kind(experiment: Experiment | None) -> str:
    """The protocol whose ΔI(t1) stands for a device."""
    return STREAMS if experiment and experiment.bits else "pulse"


def looked_up_bank(
    experiment: Experiment,
    devices: Mapping[str, Device],
    trials: Mapping[str, list[Trial]],
    indicator: Mapping[str, float],
) -> StateBank:
    """The draws are each device's own, and the same every time."""
    dataset = experiment.dataset

    @cache
    def states(_: int, name: str) -> FloatArray:
        if not trials[name]:
            return np.full(experiment.patterns.shape, np.nan)
        random = np.random.default_rng([experiment.seed, devices[name].number])
        return look_up(final_reads(trials[name]), experiment.patterns, rows_tested(dataset.problem), random)

    return StateBank(dataset.problem, tuple(devices), 1, states, indicator, dataset.inputs)


def explained(evaluation: Evaluation, bits: int, trials: Mapping[str, list[Trial]]) -> Evaluation:
    """In terms of pulse streams. `trials` are the usable ones of the plan's devices."""
    lacking = _lacking_remark(bits, trials)
    return replace(
        evaluation,
        missing={method: lacking or reason for method, reason in evaluation.missing.items()},
        remarks=(_lookup_remark(bits, trials), *evaluation.remarks),
        remedy=_REMEDY,
    )


def _lookup_remark(bits: int, trials: Mapping[str, list[Trial]]) -> str:
    """What a score from these devices' usable trials rests on, and what it leaves out."""
    single = [name for name, own in trials.items() if len(own) == 1]
    text = (
        f"The states were looked up in {bits}-bit pulse streams: no image was played, so drift is left out."
    )
    if single:
        which = "" if len(single) == len(trials) else f" on {', '.join(single)}"
        text += f" So is cycle-to-cycle noise{which}: with one trial, training and test share every read."
    if any(len(own) > 1 for own in trials.values()):
        text += (
            f" {'Elsewhere, test' if single else 'Test'} images draw from other trials than training ones."
        )
    return text


def _lacking_remark(bits: int, trials: Mapping[str, list[Trial]]) -> str:
    """Empty if every device has a usable trial."""
    lacking = ", ".join(name for name, own in trials.items() if not own)
    return lacking and (
        f"There is no usable trial of {bits}-bit pulse streams on {lacking}. Measure or import them, or set "
        "Bits in the Waveform tab to what was measured. Trials in Characterize says why one does not count."
    )


def stream_orders(session: Session, bits: int, devices: Iterable[Device]) -> list[Order]:
    """The family's protocol at this length, measured or not, on each device with no such trial imported."""
    orders = []
    for device in devices:
        if session.traces.numbers(device.number, imported_series(STREAMS)):
            trials = usable_trials(characterize(session, kinds=[STREAMS], devices=[device]), device, bits)
            if any(trial.record.origin == "imported" for trial in trials):
                continue
        protocol = session.protocols(device.family, STREAMS)[0]
        assert isinstance(protocol, StreamProtocol)
        protocol = replace(protocol, bits=bits)
        orders.append(Order(device, protocol, 0, dict.fromkeys(range(protocol.traces), 1)))
    return orders
