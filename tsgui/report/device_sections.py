"""The parts of a report that show the devices and how they vary. They follow the Characterize tab."""

from collections.abc import Iterator
from dataclasses import replace

from tsgui.charts import streams, variation, words
from tsgui.charts.chart import Chart
from tsgui.charts.devices import VIEWS, overlay_chart
from tsgui.charts.table import Table
from tsgui.charts.variation_words import (
    comparison,
    fit_remark,
    hidden_note,
    quantity_label,
    spread_sentence,
    transfer_outlook,
)
from tsgui.report.captions import BOX_TERMS
from tsgui.report.document import SectionItem, Text, captioned
from tsgui.workflows.analysis.characterize import QUANTITIES, Characterization
from tsgui.workflows.analysis.inspection import chosen_figure, hidden_devices, plot_key
from tsgui.workflows.analysis.stream_reads import STREAMS
from tsgui.workflows.session.protocols import PROTOCOLS
from tsgui.workflows.session.session import Session

# Fewer values show neither a distribution nor a trend.
_LEAST_VALUES = 4
_FANS_DRAWN = 4


def characterization_summary(session: Session, measured: Characterization) -> list[SectionItem]:
    counted = sum(bool(trials) for trials in measured.trials.values())
    lead = (
        f"{words.count(counted, 'device')} characterized" if counted else "No device has been characterized"
    )
    blocks: list[SectionItem] = [
        Text(f"{lead}. No readout has been trained and scored in this session.", "lead")
    ]
    if note := hidden_note(measured.without(hidden_devices(session.document("view")))):
        blocks.append(Text(note, "warning"))
    for family, shown in _families(session, measured):
        if outlook := transfer_outlook(shown)[0]:
            blocks.append(Text(f"Family {family}. {outlook}"))
        for kind in filter(shown.has, PROTOCOLS):
            alike, key = shown.by_protocol(kind)[0], chosen_figure(session.document("view"), shown, kind)
            if spread := spread_sentence(alike, key):
                of_one = f" ({alike.drive(kind)})" if len(shown.by_protocol(kind)) > 1 else ""
                blocks.append(Text(f"{quantity_label(alike, key)}{of_one}. {spread}"))
    return blocks


def device_blocks(session: Session, measured: Characterization) -> list[SectionItem]:
    blocks: list[SectionItem] = []
    if note := hidden_note(measured.without(hidden_devices(session.document("view")))):
        blocks.append(Text(f"{note} They are hidden in the Characterize tab.", "warning"))
    for family, shown in (families := list(_families(session, measured))):
        blocks.append(Text(f"Family {family}: {_trial_counts(shown)} {transfer_outlook(shown)[0]}".strip()))
        for kind in filter(shown.has, PROTOCOLS):
            for alike in (protocols := shown.by_protocol(kind)):
                which = f"Family {family}. " * (len(families) > 1)
                which += f"Protocol: {alike.drive(kind)}." * (len(protocols) > 1)
                own = _protocol_blocks(session, alike, kind, family)
                blocks += [
                    captioned(each, which.strip()) if isinstance(each, Chart) else each for each in own
                ]
    return (
        [*blocks, Text(variation.SPREAD_TERMS)] if any(isinstance(each, Table) for each in blocks) else blocks
    )


def _families(session: Session, measured: Characterization) -> Iterator[tuple[str, Characterization]]:
    hidden = hidden_devices(session.document("view"))
    for family, own in measured.by_family().items():
        if (shown := own.without(hidden)).by_family():
            yield session.devices.families[family].label, shown


def _trial_counts(measured: Characterization) -> str:
    counts = {
        PROTOCOLS[kind].label: sum(
            trial.counts for each in measured.devices for trial in measured.of(each, kind)
        )
        for kind in filter(measured.has, PROTOCOLS)
    }
    listed = ", ".join(f"{label} {number:,}" for label, number in counts.items())
    return f"{words.count(len(measured.devices), 'device')}. Usable trials: {listed}."


def _protocol_blocks(
    session: Session, measured: Characterization, kind: str, family: str
) -> list[SectionItem]:
    view = session.document("view")
    figures = [key for key in measured.quantities(kind) if measured.samples(key)]
    chosen = chosen_figure(view, measured, kind)
    grouped = 1 < len(measured.groups()) < len(measured.devices)
    drive = f"Protocol as read from the traces: {measured.drive(kind)}." * ("imported" in measured.origins)
    noise = " ".join(
        f"{QUANTITIES[key].label} is not given where it is only noise."
        for key in measured.quantities(kind)
        if any(key in trial.in_noise for device in measured.devices for trial in measured.of(device, kind))
    )
    blocks: list[SectionItem] = []
    if remarks := " ".join(filter(None, (drive, noise, fit_remark(measured, kind)))):
        blocks.append(Text(f"{PROTOCOLS[kind].label}. {remarks}"))
    if figures:
        blocks.append(_means_table(measured, kind, figures, family))
    blocks.append(overlay_chart(session, measured, kind, by_group=grouped, log=False))
    if VIEWS[kind].spans_decades:
        chart = overlay_chart(session, measured, kind, by_group=grouped, log=True)
        blocks.append(replace(chart, title=f"{chart.title}, on a log scale"))
    if kind == STREAMS and (devices := streams.devices_with_streams(measured)):
        blocks += [streams.separation_table(measured), Text(streams.SEPARATION_TERMS)]
        blocks += [streams.fan_chart(measured, device) for device in devices[:_FANS_DRAWN]]
    repeated = [key for key in figures if any(values.size > 1 for values in measured.samples(key).values())]
    drawn = [key for key in figures if key == chosen or QUANTITIES[key].main]
    blocks += [
        captioned(variation.box_chart(measured, key), f"Each device's trials. {BOX_TERMS}")
        for key in drawn
        if key in repeated and len(measured.samples(key)) > 1
    ]
    blocks += [
        captioned(
            variation.box_chart(measured, key, by_group=True),
            f"The means of each group's devices. {BOX_TERMS}",
        )
        for key in drawn
        if grouped and len(measured.samples(key, by_group=True)) > 1
    ]
    counts = [values.size for values in measured.samples(chosen).values()]
    if sum(counts) >= _LEAST_VALUES:
        blocks.append(
            captioned(
                variation.cumulative_chart(measured, chosen, grouped),
                "The share of values at or below each level.",
            )
        )
    if max(counts, default=0) >= _LEAST_VALUES:
        blocks.append(
            captioned(
                variation.trial_chart(measured, chosen, grouped),
                "A slope shows drift, and a gap a trial left out.",
            )
        )
    if (against := view.get(plot_key(kind))) in QUANTITIES and against != chosen:
        scatter = variation.scatter_chart(measured, chosen, against, grouped)
        blocks += [scatter] * bool(scatter.curves)
    for key in figures:
        sentences = [comparison(measured, key)] * (key in repeated and len(measured.samples(key)) > 1)
        sentences += [comparison(measured, key, by_group=True)] * grouped
        if sentences or key in repeated:
            blocks.append(variation.spread_table(measured, key, devices=key in repeated))
        if len(measured.samples(key)) > 1:
            text = " ".join([f"{quantity_label(measured, key)}.", spread_sentence(measured, key), *sentences])
            blocks.append(Text(text))
    return blocks


def _means_table(measured: Characterization, kind: str, figures: list[str], family: str) -> Table:
    groups = ("Group",) if measured.groups() else ()
    units = {quantity_label(measured, key): QUANTITIES[key].unit for key in figures}
    rows = tuple(
        (
            device.name,
            *(device.group for _ in groups),
            variation.whole_number(sum(trial.counts for trial in trials)),
            *(variation.figure_cell(measured.mean(device, key), QUANTITIES[key].unit) for key in figures),
        )
        for device in measured.devices
        if (trials := measured.of(device, kind))
    )
    title = f"{PROTOCOLS[kind].label}: means of the usable trials (family: {family})"
    given = {label: unit for label, unit in units.items() if unit}
    return Table(title, ("Device", *groups, "Trials", *units), rows, given)
