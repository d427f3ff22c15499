"""The devices' traces. How a protocol is shown is one entry of `VIEWS`."""

from collections.abc import Callable, Collection
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from drivers.signals import Trace, Waveform
from tsgui.charts.chart import INK, Axis, Chart, Curve
from tsgui.charts.style import GREY, Look, device_look, look
from tsgui.charts.variation_words import hidden_note
from tsgui.science.arrays import FloatArray
from tsgui.science.streams import bits_of, pattern_names
from tsgui.workflows.analysis.characterize import Characterization, Trial, read_trial
from tsgui.workflows.analysis.states import stamp
from tsgui.workflows.session.devices import Device
from tsgui.workflows.session.session import Session

TIME, VOLTAGE, CURRENT = Axis("Time", "s"), Axis("Voltage", "V"), Axis("Current", "A")

#: The most trials that are drawn of all selected devices together.
_TRIALS_DRAWN = 50


class ProtocolView(NamedTuple):
    title: str
    #: Where it depends on the trial, a function of the first that is drawn.
    x: Axis | Callable[[Trace | None], Axis]
    #: A trial's curves: the first stands for it in the legend, and the others are named as parts of it.
    curves: Callable[[Trial, Trace, Look], list[Curve]]
    #: Explains those parts.
    caption: str = ""
    #: Whether reports also show it on a logarithmic current axis.
    spans_decades: bool = False


def _loop(trial: Trial, trace: Trace, style: Look) -> list[Curve]:
    flagged = [] if trace.flags is None else np.flatnonzero(trace.flags).tolist()
    x = _times(trace) if trace.voltage is None else trace.voltage
    return _marked_line(x, trace.current, style, flagged, "at compliance or over range")


def _pulses(trial: Trial, trace: Trace, style: Look) -> list[Curve]:
    return _marked_line(_times(trace), trace.current, style, list(trial.marks), "ΔI samples")


def _decay(trial: Trial, trace: Trace, style: Look) -> list[Curve]:
    if trial.fit is None:
        return _marked_line(_times(trace), trace.current, style, [], "")
    reads = list(trial.marks)
    time = _times(trace)[reads]
    # Denser at the start, where a decay is steepest.
    smooth = time[0] + (time[-1] - time[0]) * np.linspace(0, 1, 200) ** 2
    return [
        Curve("", time - trial.write_end, trace.current[reads], style.colour, "none", style.marker),
        Curve("fit", smooth - trial.write_end, trial.fit.at(smooth), style.colour),
    ]


def _final_reads(trial: Trial, table: Trace, style: Look) -> list[Curve]:
    return _marked_line(np.arange(len(table.current), dtype=float), table.current[:, -1], style, [], "")


def _pattern_axis(table: Trace | None) -> Axis:
    return Axis("Pattern", categories=pattern_names(bits_of(len(table.current))) if table else ())


def _marked_line(x: FloatArray, y: FloatArray, style: Look, marks: list[int], note: str) -> list[Curve]:
    line = Curve("", x, y, style.colour, "solid", style.marker)
    return [line, Curve(note, x[marks], y[marks], INK, "none", "circle")] if marks else [line]


def _times(trace: Trace) -> FloatArray:
    return np.arange(trace.current.size, dtype=float) if trace.time is None else trace.time


VIEWS = {
    "iv": ProtocolView(
        "I-V loops", VOLTAGE, _loop, "Dots mark readings at compliance or over range.", spans_decades=True
    ),
    "pulse": ProtocolView(
        "Response to programming pulses",
        TIME,
        _pulses,
        "Dots mark the samples whose differences are ΔI(t1) and ΔI(t2).",
    ),
    "decay": ProtocolView(
        "Decay after a write pulse",
        Axis("Time since the write", "s"),
        _decay,
        "Points are the reads and lines the fits.",
    ),
    "stream": ProtocolView("Final read after each pattern", _pattern_axis, _final_reads),
}


def held_levels(levels: FloatArray, durations: FloatArray) -> tuple[FloatArray, FloatArray]:
    """The corners of a staircase."""
    edges = np.concatenate([[0.0], np.cumsum(durations)])
    return np.repeat(edges, 2)[1:-1], np.repeat(levels, 2)


def stimulus_chart(waveform: Waveform) -> Chart:
    return Chart("Preview", TIME, VOLTAGE, (Curve("", *held_levels(waveform.levels, waveform.durations)),))


def legend_entry(measured: Characterization, device: Device, by_group: bool) -> tuple[str, Look]:
    """The name and look under which a device is drawn. Hiding others changes neither."""
    if not by_group:
        return device.name, device_look(device)
    if not device.group:
        return "Without a group", Look(GREY, "circle")
    return device.group, look(measured.group_names.index(device.group))


def overlay_chart(
    session: Session,
    measured: Characterization,
    kind: str,
    *,
    log: bool = False,
    by_group: bool = False,
    chosen: Trial | None = None,
    selected: Collection[int] = (),
) -> Chart:
    """Each device's first usable trial and all those of the `selected` devices; or `chosen` alone."""
    view, named, has_parts = VIEWS[kind], set(), False
    picked = [each for each in measured.devices if each.number in selected and measured.of(each, kind)]
    most = max(_TRIALS_DRAWN // max(len(picked), 1), 1)
    curves: list[Curve] = []
    first: Trace | None = None
    for device in measured.devices:
        own = measured.of(device, kind)
        if chosen:
            trials = [trial for trial in own if trial.record == chosen.record]
        else:
            usable = [trial for trial in own if trial.counts]
            usable = usable or [trial for trial in own if not trial.excluded][:1]
            trials = usable[: most if device in picked else 1]
        name, style = legend_entry(measured, device, by_group)
        for trial in (each for each in trials if all(map(session.store.is_intact, each.records))):
            trial_name = f"{name}, trial {trial.number}" if name in named and len(trials) > 1 else name
            trace = read_trial(session, trial)
            first = first or trace
            for curve in view.curves(trial, trace, style):
                drawn = replace(
                    curve,
                    name=", ".join(filter(None, (trial_name, curve.name))),
                    y=np.abs(curve.y) if log else curve.y,
                    in_legend=name not in named,
                    devices=(device.name,) * by_group,
                    faint=bool(picked) and device not in picked and not chosen,
                )
                curves.append(drawn)
                named.add(name)
                has_parts |= bool(curve.name)
    more = f", and up to {most} of each selected one" if picked and most > 1 else ""
    shown = f"Trial {chosen.number} alone." if chosen else f"One trial of each device{more}."
    caption = " ".join(filter(None, (shown, view.caption * has_parts, hidden_note(measured))))
    y = Axis("|Current|", "A", log=True) if log else CURRENT
    x = view.x if isinstance(view.x, Axis) else view.x(first)
    return Chart(view.title, x, y, tuple(curves), caption=caption, stamp=stamp(measured.origins))


def trace_chart(title: str, trace: Trace, against_voltage: bool) -> Chart:
    """A trace on its own, against whichever axis it has."""
    if trace.current.ndim == 2:
        final = Curve("", np.arange(len(trace.current), dtype=float), trace.current[:, -1])
        return Chart(title, _pattern_axis(trace), CURRENT, (final,))
    if against_voltage and trace.voltage is not None:
        return Chart(title, VOLTAGE, CURRENT, (Curve("", trace.voltage, trace.current),))
    x = Axis("Sample") if trace.time is None else TIME
    return Chart(title, x, CURRENT, (Curve("", _times(trace), trace.current),))
