"""What the window and the reports say of how devices vary."""

import math
from collections.abc import Sequence

from tsgui.charts import words
from tsgui.science.errors import InputError
from tsgui.science.variation import find_strays
from tsgui.workflows.analysis.characterize import KIND_OF, QUANTITIES, Characterization
from tsgui.workflows.analysis.trial_figures import DECAY_MODELS

# The currents of the paper's devices differ by 6 %, and TS alone does. At 20 % it fails on simulated pools.
_NARROW_SPREAD, _WIDE_SPREAD = 0.10, 0.15
_LEAST_DEVICES, _ENOUGH_DEVICES = 3, 6
#: The figures that show the size of the current, the most telling first.
_SIZE_FIGURES = (("pulse_current",), ("read_current", "return_current"), ("stream_mean",))
_NAMES_SHOWN = 6


def quantity_label(measured: Characterization, quantity: str) -> str:
    volts = f" at {measured.options.read_volts:g} V" if QUANTITIES[quantity].at_read_volts else ""
    return QUANTITIES[quantity].label + volts


def in_sentence(label: str) -> str:
    return label[0].lower() + label[1:] if label[1:2].islower() else label


def percent(share: float) -> str:
    return f"{100 * share:.{1 if share < 0.1 else 0}f} %" if math.isfinite(share) else "–"


def hidden_note(measured: Characterization) -> str:
    names = [device.name for device in measured.hidden]
    return f"Leaves out {words.count(len(names), 'hidden device')}: {_listed(names)}." if names else ""


def spread_sentence(measured: Characterization, quantity: str) -> str:
    spread = measured.spread(quantity)
    if spread is None:
        return ""
    between, within = spread.cv(spread.device_sd), spread.cycle_cv
    parts = [
        f"{percent(between)} from device to device" * math.isfinite(between),
        f"{percent(within)} from cycle to cycle" * math.isfinite(within),
    ]
    varies = f" CV {', '.join(filter(None, parts))}." if any(parts) else ""
    mean = words.si(spread.mean, QUANTITIES[quantity].unit)
    return f"Mean {mean} on {words.count(spread.devices, 'device')}.{varies}"


def comparison(measured: Characterization, quantity: str, by_group: bool = False) -> str:
    """The ANOVA and ICC, or why there are none."""
    try:
        found = measured.variation(quantity, by_group)
    except InputError as error:
        return f"No ANOVA or ICC{' of groups' * by_group}. {error}"
    lone = [name for name, values in measured.samples(quantity, by_group).items() if values.size == 1]
    left_out = f" Left out of this, with one {'device' if by_group else 'trial'}: {_listed(lone)}."
    return words.variation(
        found, in_sentence(quantity_label(measured, quantity)), by_group
    ) + left_out * bool(lone)


def fit_remark(measured: Characterization, kind: str) -> str:
    """Offers another decay model where the chosen one does not suit."""
    trials = [
        trial for device in measured.devices for trial in measured.of(device, kind) if not trial.excluded
    ]
    fits, model = [trial.fit for trial in trials if trial.fit], measured.options.decay_model
    if model == "single":
        bad = sum(fit.misses_shape for fit in fits)
        remark = "One decay time fits {} badly. Try a stretched exponential or two exponentials as the Fit."
    else:
        bad = sum("tau" in fit.figures for fit in fits)
        remark = f"“{DECAY_MODELS[model]}” is not determined by {{}}, so one exponential is drawn there."
    return remark.format(f"{bad} of {words.count(len(fits), 'trial')}") if bad else ""


def transfer_outlook(measured: Characterization) -> tuple[str, bool]:
    """A rule of thumb from one family's spread, and whether it calls for calibration."""
    size = next(filter(None, (_spreads(measured, each) for each in _SIZE_FIGURES)), {})
    spreads = size | _spreads(measured, ("tau",))
    if not spreads:
        return "", False
    widest = max(spreads, key=lambda key: spreads[key][0])
    spread, devices = spreads[widest]
    is_net = any(values.size > 1 for values in measured.samples(widest).values())
    label = in_sentence(quantity_label(measured, widest)) + ", net of cycle-to-cycle scatter" * is_net
    figure = f"{percent(spread)} ({label})"
    if spread >= _WIDE_SPREAD:
        text = f"Calibration is needed: the devices differ by {figure}. TS alone is likely to fail."
    elif spread > _NARROW_SPREAD:
        text = f"Calibrate to be safe: the devices differ by {figure}. TS alone may fall short."
    elif size:
        text = f"TS alone is likely to do: the devices differ by {figure}. The paper's differ by about 6 %."
    else:
        text = f"The devices differ by only {figure}. Measure pulses too, to see whether TS alone will do."
    groups = [_spreads(own, tuple(spreads)) for own in measured.groups().values()]
    within = [value for found in groups for value, _ in found.values()]
    if len(groups) > 1 and all(groups) and max(within) < spread:
        text += f" Within a group they differ by up to {percent(max(within))}."
    if devices < _ENOUGH_DEVICES:
        text += f" With {devices} devices, this is rough."
    if strays := find_strays(measured.by_protocol(KIND_OF[widest])[0].means(widest)):
        text = (
            f"Over ten times above or below the median: {_listed(strays)}. To leave a device out, "
            f"click its eye in the device list. As it stands: {in_sentence(text)}"
        )
    return text, spread > _NARROW_SPREAD


def _spreads(measured: Characterization, quantities: Sequence[str]) -> dict[str, tuple[float, int]]:
    """The devices' own CV and their number, for the figures that enough devices of one protocol give."""
    found = {key: measured.by_protocol(KIND_OF[key])[0].spread(key) for key in quantities}
    return {
        key: (spread.cv(spread.net_device_sd), spread.devices)
        for key, spread in found.items()
        if spread and spread.mean and spread.devices >= _LEAST_DEVICES
    }


def _listed(names: Sequence[str]) -> str:
    more = len(names) - _NAMES_SHOWN
    return ", ".join(names[:_NAMES_SHOWN]) + f" and {more} more" * (more > 0)
