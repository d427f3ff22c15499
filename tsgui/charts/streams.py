"""Pulse streams: the fan of reads, and how well the patterns separate."""

import numpy as np

from tsgui.charts.chart import Axis, Chart, Curve
from tsgui.charts.style import look
from tsgui.charts.table import Number, Table
from tsgui.charts.variation import figure_cell
from tsgui.charts.variation_words import percent
from tsgui.charts.words import count
from tsgui.science.streams import CLEAR_DEVIATIONS, bits_of, fan_from_final_reads, pattern_names, separation
from tsgui.workflows.analysis.characterize import Characterization
from tsgui.workflows.analysis.states import stamp
from tsgui.workflows.analysis.stream_reads import final_reads, usable_trials
from tsgui.workflows.session.devices import Device

SEPARATION_TERMS = (
    f"Two patterns are clear of each other when their final reads differ by {CLEAR_DEVIATIONS:g} standard "
    "deviations. Levels is the most that are all clear. One trial shows no noise, and a few only roughly."
)
_MOST_IN_LEGEND = 16


def devices_with_streams(measured: Characterization) -> list[Device]:
    return [device for device in measured.devices if usable_trials(measured, device)]


def fan_chart(measured: Characterization, device: Device) -> Chart:
    trials = usable_trials(measured, device)
    tables = [trial.reads for trial in trials if trial.reads is not None]
    widest = max(tables, key=lambda table: table.shape[1]).shape
    alike = [table for table in tables if table.shape == widest]
    reads, bits = np.mean(alike, axis=0), bits_of(widest[0])
    caption = f"The mean of {count(len(alike), 'trial')}." if len(alike) > 1 else "One trial."
    if inferred := reads.shape[1] == 1:
        reads = fan_from_final_reads(reads[:, 0])
        caption += (
            " Only final reads were taken. Each earlier point is that of the pattern so far, led by zeros."
        )
    slots = np.arange(bits + 1.0)[-reads.shape[1] :]
    curves = tuple(
        Curve(
            name,
            slots,
            own,
            look(pattern).colour,
            "dash" if inferred else "solid",
            look(pattern).marker,
            len(reads) <= _MOST_IN_LEGEND,
        )
        for pattern, (name, own) in enumerate(zip(pattern_names(bits), reads, strict=True))
    )
    title = f"{'Inferred fan' if inferred else 'Fan'} of reads: {device.name}"
    x, y = Axis("Slots played", whole=True), Axis("Read current", "A")
    return Chart(title, x, y, curves, caption=caption, stamp=stamp(trial.record.origin for trial in trials))


def separation_table(measured: Characterization) -> Table:
    rows = []
    for device in devices_with_streams(measured):
        reads = final_reads(usable_trials(measured, device))
        cells: tuple[str | Number, ...] = ("–",) * 3
        if found := separation(reads):
            cells = (
                figure_cell(found.noise, "A", 3),
                Number(found.levels, f"{found.levels} of {reads.shape[1]}"),
                Number(100 * found.clear_pairs, percent(found.clear_pairs)),
            )
        rows.append(
            (
                device.name,
                figure_cell(float(np.ptp(reads.mean(axis=0))), "A", 3),
                *cells,
            )
        )
    header = ("Device", "Span", "Noise", "Levels", "Clear pairs")
    return Table(
        "How well the patterns separate", header, tuple(rows), {"Span": "A", "Noise": "A", "Clear pairs": "%"}
    )
