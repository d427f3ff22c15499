"""The figures that each protocol gives, and how they are found in a trace: one entry of `ANALYSES` each."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from drivers.signals import Trace
from tsgui.science import loops
from tsgui.science.arrays import FloatArray
from tsgui.science.decays import DecayFit, fit_decay, fit_double, fit_stretched
from tsgui.science.errors import InputError
from tsgui.science.responses import decay_reads, pulse_rises
from tsgui.workflows.analysis.trial_checks import at_limit, decay_voltage, known_voltage, sweep_returns
from tsgui.workflows.analysis.trial_drive import DriveSettings, decay_settings, pulse_settings, sweep_settings
from tsgui.workflows.analysis.trial_streams import StoredTrace, stream_values, table_of_reads

DECAY_MODELS = {
    "single": "One exponential",
    "stretched": "Stretched exponential",
    "double": "Two exponentials",
}
# In standard deviations. The area adds two magnitudes, so that of noise is well above 0.
_CLEAR_AREA = 4.0


@dataclass(frozen=True)
class Options:
    """The operator's choices for the analysis."""

    read_volts: float = 1.0
    decay_model: str = "single"


class Quantity(NamedTuple):
    label: str
    unit: str
    #: The main figures are those of the command line.
    main: bool = False
    at_read_volts: bool = False
    #: The decay model that it belongs to, if not to all.
    model: str = ""
    #: Why no trial may give it.
    absent: str = "No trial gives this figure."


@dataclass(frozen=True, eq=False, kw_only=True)
class Findings:
    """`marks` are the samples that the values rest on."""

    values: Mapping[str, float] = field(default_factory=dict)
    #: The values that cannot be told from noise, and so join no statistic.
    in_noise: frozenset[str] = frozenset()
    marks: tuple[int, ...] = ()
    fit: DecayFit | None = None
    write_end: float = 0.0
    #: Of pulse streams, as (pattern, read).
    reads: FloatArray | None = None
    fault: str | None = None


class Analysis(NamedTuple):
    find: Callable[[Trace, Options], Findings]
    #: The protocol, as far as a trace with a voltage shows it.
    settings: Callable[[Trace], DriveSettings]
    quantities: Mapping[str, Quantity]
    #: The field of `Options` that `find` reads, if any.
    option: str = ""
    #: The quantity that stands for a device when training sets are chosen, if any.
    indicator: str = ""
    #: Makes one of the traces of a trial.
    join: Callable[[Mapping[int, StoredTrace]], StoredTrace] = lambda traces: next(iter(traces.values()))


def _loop_figures(trace: Trace, options: Options) -> Findings:
    """NaN for a current that was read at the limit, and for the area of a sweep that does not return."""
    voltage = known_voltage(trace)
    read = np.isfinite(voltage) & np.isfinite(trace.current)
    if np.count_nonzero(read) < 2:
        raise InputError("fewer than two readings have both a voltage and a current")
    volts, current, limited = voltage[read], trace.current[read], at_limit(trace)[read].astype(float)
    returns = sweep_returns(volts)

    def unlimited(branch: Callable[[FloatArray, FloatArray, float], float]) -> float:
        # Interpolated like the current, the marks show whether a limited reading has any share in it.
        is_limited = branch(volts, limited, options.read_volts) > 1e-6
        return math.nan if is_limited else branch(volts, current, options.read_volts)

    first, back = unlimited(loops.current_at), unlimited(loops.return_current_at) if returns else math.nan
    area = loops.loop_area(volts, current) if returns else math.nan
    set_volts, reset_volts = loops.switching_volts(volts, current)
    return Findings(
        values={
            "read_current": first,
            "return_current": back,
            "on_off": loops.on_off_ratio(first, back),
            "set_volts": set_volts,
            "reset_volts": reset_volts,
            "loop_area": area,
        },
        in_noise=frozenset(["loop_area"] * (area <= _CLEAR_AREA * loops.area_noise(volts, current))),
    )


def _pulse_figures(trace: Trace, _: Options) -> Findings:
    pulses, current = pulse_rises(known_voltage(trace), trace.current)[:2], trace.current
    values = {
        f"delta_i{position}": float(current[last] - current[first])
        for position, (first, last) in enumerate(pulses, 1)
    }
    values["pulse_current"] = float(current[pulses[0][1]])
    if len(pulses) == 2 and current[pulses[0][1]] * current[pulses[1][1]] > 0:
        values["ppf"] = float(current[pulses[1][1]] / current[pulses[0][1]])
    marks = tuple(sample for pulse in pulses for sample in pulse)
    clipped = at_limit(trace)[list(marks)].any()
    return Findings(values=values, marks=marks, fault="the current was at its limit" if clipped else None)


def _decay_figures(trace: Trace, options: Options) -> Findings:
    """`tau` is always that of one exponential. Another model adds its figures where it fits."""
    voltage = decay_voltage(trace)
    if trace.time is None:
        raise InputError("it has no time")
    reads, write_end = decay_reads(trace.time, voltage)
    reads = reads[~at_limit(trace)[reads]]
    time, current = trace.time[reads], trace.current[reads]
    fit = single = fit_decay(time, current)
    if options.decay_model == "stretched":
        fit = fit_stretched(time, current, write_end)
    elif options.decay_model == "double":
        fit = fit_double(time, current)
    if fit.fault:
        fit = single
    return Findings(
        values={**single.figures, **fit.figures} if fit is single or not single.fault else fit.figures,
        marks=tuple(reads.tolist()),
        fit=fit,
        write_end=write_end,
        fault=fit.fault and f"poor fit: {fit.fault}",
    )


_NO_BRANCH = "No loop comes back past this voltage below its compliance. Choose one inside the sweep."
_NO_STRETCH, _NO_PAIR = "A stretched exponential fits no trial.", "No trial shows two decay times."

ANALYSES = {
    "iv": Analysis(
        _loop_figures,
        sweep_settings,
        {
            "read_current": Quantity(
                "First-pass current",
                "A",
                True,
                True,
                absent="No loop reaches this voltage below its compliance.",
            ),
            "return_current": Quantity("Return current", "A", at_read_volts=True, absent=_NO_BRANCH),
            "on_off": Quantity("ON/OFF ratio", "", at_read_volts=True, absent=_NO_BRANCH),
            "set_volts": Quantity("Set voltage", "V", absent="No loop switches on abruptly."),
            "reset_volts": Quantity("Reset voltage", "V", absent="No loop switches off at a clear voltage."),
            "loop_area": Quantity(
                "Loop area", "W", True, absent="No sweep encloses more area than noise would."
            ),
        },
        "read_volts",
    ),
    "pulse": Analysis(
        _pulse_figures,
        pulse_settings,
        {
            "delta_i1": Quantity("ΔI(t1)", "A", True),
            "delta_i2": Quantity("ΔI(t2)", "A", True, absent="ΔI(t2) needs a second pulse."),
            "pulse_current": Quantity("Pulse current", "A"),
            "ppf": Quantity("Paired-pulse facilitation", "", absent="This needs two pulses of one sign."),
        },
        indicator="delta_i1",
    ),
    "decay": Analysis(
        _decay_figures,
        decay_settings,
        {
            "tau": Quantity("τ", "s", True),
            "tau_stretched": Quantity("Stretched τ", "s", model="stretched", absent=_NO_STRETCH),
            "beta": Quantity("Stretch β", "", model="stretched", absent=_NO_STRETCH),
            "tau_fast": Quantity("Fast τ", "s", model="double", absent=_NO_PAIR),
            "tau_slow": Quantity("Slow τ", "s", model="double", absent=_NO_PAIR),
            "fast_share": Quantity("Fast share", "", model="double", absent=_NO_PAIR),
        },
        "decay_model",
    ),
    "stream": Analysis(
        lambda table, _: Findings(values=stream_values(table), reads=table.current),
        lambda _: {},
        {
            "stream_mean": Quantity("Mean final read", "A", True),
            "stream_rise": Quantity("ΔI(t1) of streams", "A"),
            "stream_span": Quantity("Span of final reads", "A"),
            "stream_closest": Quantity("Closest two patterns", "A"),
        },
        indicator="stream_rise",
        join=table_of_reads,
    ),
}
