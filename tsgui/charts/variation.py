"""Charts and tables of how a figure varies. Each takes devices of one family and one protocol."""

import math
from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace

import numpy as np

from tsgui.charts import words
from tsgui.charts.chart import INK, Axis, Box, Chart, Curve, Line
from tsgui.charts.devices import legend_entry
from tsgui.charts.table import Number, Table
from tsgui.charts.variation_words import hidden_note, in_sentence, percent, quantity_label
from tsgui.science.arrays import FloatArray
from tsgui.science.variation import Spread
from tsgui.workflows.analysis.characterize import KIND_OF, QUANTITIES, Characterization
from tsgui.workflows.analysis.states import stamp
from tsgui.workflows.session.devices import Device

SPREAD_TERMS = (
    "Device to device (D2D) is the standard deviation of the devices' means. Cycle to cycle (C2C) is that of "
    "a device's trials, pooled over the devices of a row. The CV is the SD as a share of the mean."
)
_LEAST_FOR_CORRELATION = 4


def box_chart(measured: Characterization, quantity: str, by_group: bool = False) -> Chart:
    samples = measured.samples(quantity, by_group)
    axis, sign = _axis(measured, quantity, samples.values())
    looks = dict(legend_entry(measured, device, by_group) for device in measured.devices)
    groups = measured.groups()
    boxes = (
        Box(sign * values, looks[name].colour, tuple(groups[name].means(quantity)) if by_group else ())
        for name, values in samples.items()
    )
    subject = "group" if by_group else "device"
    chart = Chart(
        f"{quantity_label(measured, quantity)} by {subject}",
        Axis(subject.title(), categories=tuple(samples)),
        axis,
        boxes=tuple(boxes),
    )
    return _labelled(chart, measured)


def cumulative_chart(measured: Characterization, quantity: str, by_group: bool = False) -> Chart:
    """A curve for the trials of each device that has several, or for each group's means; and one for all."""
    axis, sign = _axis(measured, quantity, measured.samples(quantity).values())
    looks = dict(legend_entry(measured, device, by_group) for device in measured.devices)

    def curve(name: str, values: FloatArray, devices: Sequence[str] = ()) -> Curve:
        order = np.argsort(sign * values)
        share = 100 * (np.arange(values.size) + 0.5) / values.size
        named = tuple(devices[index] for index in order if devices)
        return Curve(name, sign * values[order], share, devices=named)

    groups, means = measured.groups(), measured.means(quantity)
    curves = [
        replace(
            curve(name, values, [*groups[name].means(quantity)] if by_group else ()),
            colour=looks[name].colour,
            marker=looks[name].marker,
        )
        for name, values in measured.samples(quantity, by_group).items()
        if by_group or values.size > 1
    ]
    if len(means) > 1 or not curves:
        pool = curve("Device means", np.array([*means.values()]), [*means])
        curves.append(replace(pool, colour=INK, line="dash", marker="circle"))
    title = f"Cumulative distribution of {in_sentence(quantity_label(measured, quantity))}"
    return _labelled(
        Chart(title, axis, Axis("Cumulative share (%)", limits=(0, 100)), tuple(curves)), measured
    )


def trial_chart(measured: Characterization, quantity: str, by_group: bool = False) -> Chart:
    """A trial that does not count leaves a gap."""
    axis, sign = _axis(measured, quantity, measured.samples(quantity).values())

    def points(device: Device) -> list[tuple[float, float]]:
        # Imported trials are numbered apart from those measured here, and follow them.
        trials = measured.of(device, KIND_OF[quantity])
        ours = max((trial.number for trial in trials if trial.record.origin != "imported"), default=0)
        return [
            (trial.number + ours * (trial.record.origin == "imported"), sign * trial.figure(quantity))
            for trial in trials
        ]

    curves = _device_curves(measured, points, by_group, "solid")
    title = f"{quantity_label(measured, quantity)} against trial number"
    return _labelled(Chart(title, Axis("Trial", whole=True), axis, curves), measured)


def scatter_chart(measured: Characterization, quantity: str, against: str, by_group: bool = False) -> Chart:
    """A point for each trial where one protocol gives both figures, or else for each device."""
    kind = KIND_OF[quantity]
    per_trial = KIND_OF[against] == kind
    if not per_trial:
        measured = measured.by_protocol(KIND_OF[against])[0]
    x, x_sign = _axis(measured, against, measured.samples(against).values())
    y, y_sign = _axis(measured, quantity, measured.samples(quantity).values())
    across, up = measured.means(against), measured.means(quantity)

    def points(device: Device) -> list[tuple[float, float]]:
        pairs = [(across.get(device.name, math.nan), up.get(device.name, math.nan))]
        if per_trial:
            pairs = [(trial.figure(against), trial.figure(quantity)) for trial in measured.of(device, kind)]
        return [(x_sign * first, y_sign * second) for first, second in pairs if math.isfinite(first + second)]

    caption = f"A point for each {'trial' if per_trial else 'device'}."
    means = np.array([(x_sign * across[name], y_sign * up[name]) for name in up if name in across])
    if len(means) >= _LEAST_FOR_CORRELATION and np.ptp(means, axis=0).all():
        from scipy.stats import rankdata

        rho = np.corrcoef(rankdata(means, axis=0).T)[0, 1]
        caption += f" Spearman's ρ of the {len(means)} devices' means is {rho:.2f}."
    title = f"{quantity_label(measured, quantity)} against {in_sentence(quantity_label(measured, against))}"
    curves = _device_curves(measured, points, by_group, "none")
    return _labelled(Chart(title, x, y, curves, caption=caption), measured)


#: The plots of one figure alone.
PLOTS: dict[str, tuple[str, Callable[[Characterization, str, bool], Chart]]] = {
    "boxes": ("Box plot", box_chart),
    "cumulative": ("Cumulative distribution", cumulative_chart),
    "trials": ("Against trial number", trial_chart),
}


def spread_table(measured: Characterization, quantity: str, devices: bool = True) -> Table:
    """A row for all devices together, one for each group, and with `devices` one for each of them."""
    unit = QUANTITIES[quantity].unit
    sets = [("All devices", measured)] * (len(measured.samples(quantity)) > 1 or not devices)
    sets += [(f"Group {name}", own) for name, own in measured.groups().items()]
    sets += [(device.name, measured.only([device])) for device in measured.devices if devices]

    def cells(spread: Spread) -> list[str | Number]:
        found = [whole_number(spread.devices), whole_number(spread.trials), figure_cell(spread.mean, unit)]
        between, within = (spread.device_sd, spread.cv(spread.device_sd)), (spread.cycle_sd, spread.cycle_cv)
        for sd, share in (between, within):
            found += [figure_cell(sd, unit, 3), Number(100 * share, percent(share)) if share >= 0 else "–"]
        return found

    return Table(
        f"Spread of {in_sentence(quantity_label(measured, quantity))}",
        ("Of", "Devices", "Trials", "Mean", "D2D SD", "D2D CV", "C2C SD", "C2C CV"),
        tuple((name, *cells(spread)) for name, own in sets if (spread := own.spread(quantity))),
        {"D2D CV": "%", "C2C CV": "%"} | dict.fromkeys(("Mean", "D2D SD", "C2C SD") if unit else (), unit),
    )


def figure_cell(value: float | None, unit: str, digits: int = 4) -> str | Number:
    return "–" if value is None or math.isnan(value) else Number(value, words.si(value, unit, digits))


def whole_number(number: int) -> Number:
    return Number(number, f"{number:,}")


def _axis(measured: Characterization, quantity: str, samples: Iterable[FloatArray]) -> tuple[Axis, float]:
    """Logarithmic for values of one sign that span decades. Multiply them by the sign that comes with it."""
    label, unit = quantity_label(measured, quantity), QUANTITIES[quantity].unit
    values = np.concatenate([[], *samples])
    sign = float(np.sign(values[:1].sum()))
    if not (values.size and 0 < 100 * (sign * values).min() < (sign * values).max()):
        return Axis(label, unit), 1.0
    return Axis(label if sign > 0 else f"|{label}|", unit, log=True), sign


def _device_curves(
    measured: Characterization,
    points: Callable[[Device], list[tuple[float, float]]],
    by_group: bool,
    line: Line,
) -> tuple[Curve, ...]:
    curves, named = [], set()
    for device in measured.devices:
        x, y = np.array(points(device), dtype=float).reshape(-1, 2).T
        if np.isfinite(y).any():
            name, (colour, marker) = legend_entry(measured, device, by_group)
            curves.append(
                Curve(name, x, y, colour, line, marker, name not in named, (device.name,) * by_group)
            )
            named.add(name)
    return tuple(curves)


def _labelled(chart: Chart, measured: Characterization) -> Chart:
    caption = f"{chart.caption} {hidden_note(measured)}".strip()
    return replace(chart, caption=caption, stamp=stamp(measured.origins))
