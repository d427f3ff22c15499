"""Each device's memory curve and capacity."""

import numpy as np

from tsgui.charts.chart import Axis, Bar, Chart, Curve
from tsgui.charts.style import device_look, look
from tsgui.science.transfer.memory import Memory
from tsgui.workflows.analysis.states import States, stamp

MEMORY_TERMS = (
    "The memory curve is the squared correlation, on the test span, between the input of d frames ago and "
    "a readout "
    "trained to give it. The capacity is its sum over d ≥ 1, where above chance: about how many frames a "
    "device holds."
)


def memory_charts(memory: Memory, states: States) -> list[Chart]:
    looks = [
        device_look(states.devices[name]) if name in states.devices else look(index)
        for index, name in enumerate(memory.devices)
    ]
    delays, label = np.arange(memory.curves.shape[1], dtype=float), stamp(states.origins_of(memory.devices))
    curves = tuple(
        Curve(name, delays, curve, each.colour, marker=each.marker)
        for name, curve, each in zip(memory.devices, memory.curves, looks, strict=True)
    )
    bars = tuple(
        Bar(value, f"{value:.2f}", each.colour) for value, each in zip(memory.capacities, looks, strict=True)
    )
    return [
        Chart("Memory curve", Axis("Delay d (frames)"), Axis("Squared correlation"), curves, stamp=label),
        Chart(
            "Memory capacity",
            Axis("Device", categories=memory.devices),
            Axis("Frames"),
            bars=bars,
            stamp=label,
        ),
    ]
