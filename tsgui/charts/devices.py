"""Characterization curves and box plots."""

import numpy as np

from drivers.signals import Trace, Waveform
from tsgui.charts.chart import INK, Axis, Box, Chart, Curve
from tsgui.charts.style import Look, device_look, look
from tsgui.science.arrays import FloatArray
from tsgui.workflows.analysis.characterize import QUANTITIES, Characterization, Trial, read_trial
from tsgui.workflows.analysis.states import stamp
from tsgui.workflows.session.devices import Device
from tsgui.workflows.session.session import Session

TIME, VOLTAGE, CURRENT = Axis("Time", "s"), Axis("Voltage", "V"), Axis("Current", "A")

_TITLES = {"iv": "I-V loops", "pulse": "Response to programming pulses", "decay": "Decay after a write pulse"}
_CAPTIONS = {
    "iv": "",
    "pulse": "Dots mark the samples whose differences are ΔI(t1) and ΔI(t2).",
    "decay": "Points are the reads and lines the fitted exponentials.",
}


def held_levels(levels: FloatArray, durations: FloatArray) -> tuple[FloatArray, FloatArray]:
    """The corners of a staircase."""
    edges = np.concatenate([[0.0], np.cumsum(durations)])
    return np.repeat(edges, 2)[1:-1], np.repeat(levels, 2)


def stimulus_chart(waveform: Waveform) -> Chart:
    return Chart("Preview", TIME, VOLTAGE, (Curve("", *held_levels(waveform.levels, waveform.durations)),))


def overlay_chart(
    session: Session,
    measured: Characterization,
    kind: str,
    *,
    log: bool = False,
    by_group: bool = False,
    chosen: Trial | None = None,
) -> Chart:
    """Each device's first usable trial, or `chosen` alone."""
    curves: list[Curve] = []
    groups, named = _groups(measured), set()
    for device in measured.devices:
        trials = [
            trial for trial in measured.of(device, kind) if chosen is None or trial.record == chosen.record
        ]
        trial = next((each for each in trials if each.counts), None) or next(
            (each for each in trials if chosen or not each.excluded), None
        )
        if trial is None or not session.store.is_intact(trial.record):
            continue
        name, style = (
            (_group_name(device.group), groups[device.group])
            if by_group
            else (device.name, device_look(device))
        )
        curves += _curves(trial, read_trial(session, trial), name, style, name not in named, log)
        named.add(name)
    x = {"iv": VOLTAGE, "pulse": TIME, "decay": Axis("Time since the write", "s")}[kind]
    y = Axis("|Current|", "A", log=True) if log else CURRENT
    shown = f"Trial {int(chosen.record.name)} alone." if chosen else "One trial of each device."
    caption = f"{shown} {_CAPTIONS[kind]}".strip()
    return Chart(_TITLES[kind], x, y, tuple(curves), caption=caption, stamp=stamp(measured.origins))


def box_chart(measured: Characterization, quantity: str, by_group: bool = False) -> Chart:
    samples = measured.samples(quantity, by_group)
    looks = (
        _groups(measured) if by_group else {device.name: device_look(device) for device in measured.devices}
    )
    names = tuple(map(_group_name, samples)) if by_group else tuple(samples)
    label, values = quantity_label(measured, quantity), np.concatenate([[], *samples.values()])
    decades = bool(values.size and values.min() > 0 and values.max() > 100 * values.min())
    return Chart(
        f"{label} by {'group' if by_group else 'device'}",
        Axis("Group" if by_group else "Device", categories=names),
        Axis(label, QUANTITIES[quantity].unit, log=decades),
        boxes=tuple(Box(values, looks[name].colour) for name, values in samples.items()),
        stamp=stamp(measured.origins),
    )


def quantity_label(measured: Characterization, quantity: str) -> str:
    return (
        f"Current at {measured.read_volts:g} V" if quantity == "read_current" else QUANTITIES[quantity].label
    )


def trace_chart(title: str, trace: Trace, against_voltage: bool) -> Chart:
    """A trace on its own, against whichever axis it has."""
    if against_voltage and trace.voltage is not None:
        return Chart(title, VOLTAGE, CURRENT, (Curve("", trace.voltage, trace.current),))
    if trace.time is not None:
        return Chart(title, TIME, CURRENT, (Curve("", trace.time, trace.current),))
    return Chart(
        title,
        Axis("Sample"),
        CURRENT,
        (Curve("", np.arange(trace.current.size, dtype=float), trace.current),),
    )


def _groups(measured: Characterization) -> dict[str, Look]:
    devices: tuple[Device, ...] = measured.devices
    return {
        group: look(index) for index, group in enumerate(dict.fromkeys(device.group for device in devices))
    }


def _group_name(group: str) -> str:
    return group or "No group"


def _curves(trial: Trial, trace: Trace, name: str, style: Look, in_legend: bool, log: bool) -> list[Curve]:
    current, marks = np.abs(trace.current) if log else trace.current, list(trial.marks)
    time = np.arange(current.size, dtype=float) if trace.time is None else trace.time
    if trial.fit:
        smooth = np.linspace(time[marks[0]], time[marks[-1]], 200)
        fitted = np.abs(trial.fit.at(smooth)) if log else trial.fit.at(smooth)
        return [
            Curve(
                name,
                time[marks] - trial.write_end,
                current[marks],
                style.colour,
                "none",
                style.marker,
                in_legend,
            ),
            Curve(f"{name}, fit", smooth - trial.write_end, fitted, style.colour, in_legend=False),
        ]
    x = trace.voltage if trial.kind == "iv" and trace.voltage is not None else time
    if trial.kind == "iv" and trace.flags is not None:
        marks = np.flatnonzero(trace.flags).tolist()
    curves = [Curve(name, x, current, style.colour, "solid", style.marker, in_legend)]
    if marks:
        note = "at compliance or over range" if trial.kind == "iv" else "ΔI samples"
        curves.append(Curve(f"{name}, {note}", x[marks], current[marks], INK, "none", "circle", False))
    return curves
