"""From input to voltage, and the states that come back."""

import numpy as np

from tsgui.charts.chart import INK, Axis, Chart, Curve, HeatMap, Line
from tsgui.charts.devices import CURRENT, TIME, VOLTAGE, held_levels
from tsgui.charts.style import BLUE, look
from tsgui.science.arrays import FloatArray
from tsgui.workflows.session.experiment import Experiment

_LINES: tuple[Line, ...] = ("solid", "dash", "dot")
_INPUTS_DRAWN = len(_LINES)


def encoding_charts(
    experiment: Experiment, channel: int, segment: int, frames: int
) -> tuple[Chart, Chart, Chart]:
    """The input, the mask and the voltage of the segment's first `frames`."""
    settings = experiment.encoding.settings
    shown, mask = experiment.dataset.segments[segment][:frames], experiment.encoding.masks[channel]
    steps, inputs = np.full(len(shown) * settings.nodes, settings.step_seconds), shown.shape[1]
    frame_seconds = np.full(len(shown), settings.nodes * settings.step_seconds)
    curves = tuple(
        Curve(
            f"Input {index + 1}",
            *held_levels(values, frame_seconds),
            look(index).colour,
            line,
            in_legend=inputs > 1,
        )
        for index, (values, line) in enumerate(zip(shown.T[:_INPUTS_DRAWN], _LINES, strict=False))
    )
    some = f" (the first {_INPUTS_DRAWN} of {inputs} inputs)" if inputs > _INPUTS_DRAWN else ""
    title = f"Mask {channel + 1}"
    if inputs == 1:
        repeated = Curve("", *held_levels(np.tile(mask[:, 0], len(shown)), steps), INK)
        mask_chart = Chart(f"{title}, repeated for each frame", TIME, Axis("Mask"), (repeated,))
    else:
        mask_chart = Chart(title, Axis("Node"), Axis("Input"), heat_map=HeatMap(mask.T, Axis("Mask")))
    volts = Curve("", *held_levels(experiment.encoding.volts(channel, shown), steps), BLUE)
    return (
        Chart(f"Input: {experiment.dataset.names[segment]}{some}", TIME, Axis("Input"), curves),
        mask_chart,
        Chart("Voltage applied", TIME, VOLTAGE, (volts,)),
    )


def states_chart(title: str, states: FloatArray, frames_per_column: int, stamp: str) -> Chart:
    """`states` is (frame, node), NaN where not yet measured."""
    frames = range(0, len(states) * frames_per_column, frames_per_column)
    x = Axis("Frame", categories=tuple(map(str, frames)) if frames_per_column > 1 else ())
    return Chart(title, x, Axis("Node"), heat_map=HeatMap(states.T, CURRENT), stamp=stamp)
