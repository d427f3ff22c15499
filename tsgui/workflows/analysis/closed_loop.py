"""Running virtual devices on a readout's own output."""

import numpy as np

from drivers.virtual import RunningDevice, VirtualDevice
from tsgui.science.arrays import FloatArray
from tsgui.science.fitting.readout import Readout
from tsgui.science.plan import DeviceSet
from tsgui.science.problem import TimeSeries
from tsgui.science.transfer.evaluation import ClosedLoop
from tsgui.workflows.analysis.states import States
from tsgui.workflows.session.experiment import Experiment


def closed_loop(states: States, names: DeviceSet) -> ClosedLoop | None:
    """None unless the task is a forecast and the devices are virtual: a real one forgets between frames."""
    experiment, problem = states.experiment, states.bank.problem
    if experiment is None or not isinstance(problem, TimeSeries) or problem.lyapunov_frames is None:
        return None
    models = [
        model.aged() for name in names if name in states.devices and (model := states.devices[name].virtual)
    ]
    if len(models) < len(names):
        return None
    return lambda readout: _forecast(experiment, problem, models, readout)


def _forecast(
    experiment: Experiment, problem: TimeSeries, models: list[VirtualDevice], readout: Readout
) -> FloatArray:
    devices = [
        RunningDevice(model if experiment.noise else model.without_noise(), experiment.seed + channel)
        for channel, model in enumerate(models)
    ]
    settings = experiment.encoding.settings

    def last_states(frames: FloatArray) -> FloatArray:
        waveforms = (
            experiment.waveform_of(experiment.encoding.volts(channel, frames), samples_per_step=1)
            for channel in range(len(devices))
        )
        pairs = zip(devices, waveforms, strict=True)
        return np.concatenate([device.respond(waveform)[-settings.nodes :] for device, waveform in pairs])

    frames = experiment.dataset.inputs[problem.test.start - problem.warm_up : problem.test.start + 1]
    outputs = []
    for _ in problem.test:
        outputs.append(readout.outputs(last_states(frames)))
        frames = outputs[-1][None]
    return np.array(outputs)
