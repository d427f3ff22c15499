"""Holding the step time and the rest time against how fast the devices forget."""

import math
from statistics import median

from drivers.families import USUAL_REST_SECONDS, Family
from drivers.units import duration, in_units
from tsgui.families import FAMILIES
from tsgui.science.variation import find_trend
from tsgui.workflows.analysis.characterize import Characterization, Trial
from tsgui.workflows.analysis.trial_figures import ANALYSES
from tsgui.workflows.session.protocols import PROTOCOLS

# Five time constants leave under 1 % of the response.
_TAUS_TO_REST = 5
# No fitted τ is exact enough to call a rest of this share too short.
_NEARLY = 0.9
# Beyond these, a device forgets all within one step, or hardly moves in a whole frame.
_LONGEST_STEP_IN_TAUS, _SHORTEST_STEP_IN_TAUS = 10.0, 0.01
_NAMES_SHOWN = 6


def fitted_taus(measured: Characterization) -> list[float]:
    """Each device's mean, for those that have one."""
    return [tau for device in measured.devices if (tau := measured.mean(device, "tau"))]


def step_time_warning(step_seconds: float, measured: Characterization) -> str | None:
    """Why this step time does not suit these devices, or None. Each family is judged by itself."""
    for family in dict.fromkeys(device.family for device in measured.devices):
        own = measured.only(device for device in measured.devices if device.family == family)
        taus, whose = fitted_taus(own), "the devices' fitted τ"
        if not taus:
            built_in = FAMILIES[family].pool if family in FAMILIES else ()
            models = [device.virtual for device in own.devices if device.virtual] or built_in
            taus, whose = [model.tau for model in models], "the τ of the family's model"
        if not taus:
            continue
        tau = median(taus)
        step, against = f"A step of {in_units(step_seconds, 's')}", f"{whose} ({in_units(tau, 's')})"
        if step_seconds > _LONGEST_STEP_IN_TAUS * tau:
            return (
                f"{step} is {step_seconds / tau:,.0f} times {against}, so a device forgets each step "
                "before the next. Check the step time and its unit."
            )
        if step_seconds < _SHORTEST_STEP_IN_TAUS * tau:
            return (
                f"{step} is {tau / step_seconds:,.0f} times shorter than {against}, so a device hardly "
                "responds to it. Check the step time and its unit."
            )
    return None


def memory_seconds(family: Family, measured: Characterization) -> float | None:
    """How long the family's devices remember: by their fitted τ, or else by what was stated or modelled."""
    models = [device.virtual for device in measured.devices if device.virtual]
    models += FAMILIES[family.name].pool if family.name in FAMILIES and not models else ()
    tau = max(fitted_taus(measured) or [model.tau for model in models], default=family.time_scale_seconds)
    return tau and _TAUS_TO_REST * tau


def needed_rest(measured: Characterization) -> float | None:
    """The least rest that the slowest fitted τ allows. None before a decay is fitted."""
    taus = fitted_taus(measured)
    return _TAUS_TO_REST * max(taus) if taus else None


def suggested_rest(measured: Characterization) -> tuple[float, str]:
    """A rest for these devices, and the reason. Never under the usual: a decay shows only its fast part."""
    needed = needed_rest(measured)
    if needed is None:
        return USUAL_REST_SECONDS, "No decay is fitted yet. Measure one, and its τ gives a suggestion."
    grid = 10.0 ** (math.floor(math.log10(needed)) - 1)
    needed = float(f"{math.ceil(needed / grid) * grid:.2g}")
    reason = (
        f"The longest fitted τ is {in_units(max(fitted_taus(measured)), 's')}, "
        f"which needs at least {in_units(needed, 's')} ({_TAUS_TO_REST} τ)."
    )
    if needed < USUAL_REST_SECONDS:
        reason += " More is suggested, since a short decay does not show slower processes."
    return max(needed, USUAL_REST_SECONDS), reason


def rest_warning(family: Family, measured: Characterization) -> str | None:
    """`measured` holds the family's devices."""
    needed = needed_rest(measured)
    if needed is None or family.rest_seconds >= _NEARLY * needed:
        return None
    return (
        f"{family.label} devices rest for {duration(family.rest_seconds)}, but their fitted τ needs "
        f"{duration(needed)}, so each trace would start where the last left off. "
        "Lengthen it in Instrument ▸ Limits and rest."
    )


def trend_warning(measured: Characterization, kind: str) -> str | None:
    """Names the devices whose trials of this protocol drift one way."""
    found = {
        device.name: drift
        for device in measured.devices
        if (drift := _largest_drift(measured.of(device, kind), kind))
    }
    if not found:
        return None
    name = max(found, key=lambda name: abs(found[name][1]))
    label, change = found[name]
    names = ", ".join(list(found)[:_NAMES_SHOWN]) + "…" * (len(found) > _NAMES_SHOWN)
    several = len(found) > 1
    return (
        f"{PROTOCOLS[kind].label}: the trials of device{'s' * several} {names} trend. "
        f"{f'On device {name}, {label}' if several else f'Its {label}'} {'rises' if change > 0 else 'falls'} "
        f"by {100 * abs(change):.0f} % from first to last. "
        "Lengthen the family's rest time; if it persists, the device is ageing."
    )


def _largest_drift(trials: list[Trial], kind: str) -> tuple[str, float] | None:
    """The figure that drifts most, and its relative change. Imported trials are a series of their own."""
    drifts = []
    for folder in dict.fromkeys(trial.record.folder for trial in trials):
        series = [trial for trial in trials if trial.counts and trial.record.folder == folder]
        figures = {"mean current": [trial.mean_amps for trial in series]} | {
            quantity.label: [trial.figure(key) for trial in series]
            for key, quantity in ANALYSES[kind].quantities.items()
            if quantity.main and key != "read_current"
        }
        drifts += [(label, change) for label, values in figures.items() if (change := find_trend(values))]
    return max(drifts, key=lambda drift: abs(drift[1]), default=None)
