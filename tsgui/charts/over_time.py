"""A readout on one device set over time: the checks, their plots, and whether to calibrate again."""

import math

import numpy as np

from drivers.virtual import DRIFT_DAYS, VirtualDevice
from tsgui.charts import words
from tsgui.charts.chart import INK, Axis, Chart, Curve
from tsgui.charts.judgement import falls_behind
from tsgui.charts.style import BLUE, GREEN, GREY, look, method_colour, score_axis
from tsgui.charts.table import Number, Table
from tsgui.readout import DeployedReadout
from tsgui.science.arrays import FloatArray
from tsgui.science.methods import TS_CALIBRATED
from tsgui.workflows.analysis.over_time import Checked, Course

DIRECT, KEPT, FRESH = "Direct", "Calibration in use", "Fresh calibration"
_TIME_UNITS = (("Days", 86_400), ("Hours", 3_600), ("Minutes", 60))


def date(checked: Checked) -> str:
    simulated = f" (simulated day {checked.simulated_days:g})" if checked.simulated_days else ""
    return f"{checked.time:%Y-%m-%d %H:%M}{simulated}"


def drift_label(model: VirtualDevice) -> str:
    drift = f"made-up drift of {100 * model.drift:.3g} % in {DRIFT_DAYS} days" if model.drift else "no drift"
    return f"Simulated day {model.age_days:g}, {drift}."


def advice(course: Course) -> tuple[str, bool]:
    """What to do now, and whether all is well. Empty before any check."""
    if not course.checks:
        return "", True
    last, first = course.checks[-1], next(iter(course.scored), None)
    number, metric = last.check.number, last.found.problem.metric
    if first is None or not last.found.result:
        return (
            f"Check {number} has no score. {last.found.remark} Resume it in Acquire, or check again.",
            False,
        )

    def shown(value: float) -> str:
        return words.score(value, metric)

    if course.in_use is None:
        if falls_behind(metric, last.direct, first.direct):
            return (
                f"The score has gone from {shown(first.direct)} to {shown(last.direct)}, and there is no "
                "calibration to renew. Train the readout with “Calibrate” ticked.",
                False,
            )
        if last is first:
            return "Check again later to see whether the score holds.", True
        return f"The score holds: {shown(last.direct)}, against {shown(first.direct)} at first.", True
    if not last.adapted:
        return f"Check {number} gave no calibration. {last.found.remark}", False
    adopted = last is course.in_use
    if not adopted and falls_behind(metric, last.kept, last.fresh):
        text = (
            f"Calibrate again: the calibration of check {last.kept_from} now gives {shown(last.kept)}, "
            f"and a fresh one {shown(last.fresh)}."
        )
    elif adopted:
        text = f"The calibration of check {number} is in use, and gives {shown(last.fresh)}."
    else:
        text = (
            f"No need to calibrate again: the calibration of check {last.kept_from} gives "
            f"{shown(last.kept)}, and a fresh one {shown(last.fresh)}."
        )
    start = next(each.fresh for each in course.checks if each.adapted)
    if falls_behind(metric, last.fresh, start):
        lost = (
            f"Calibration no longer brings back the first {shown(start)}: check the contact, or train again."
        )
        return f"{text} {lost}", False
    return text, adopted or not falls_behind(metric, last.kept, last.fresh)


def left_out(course: Course) -> str:
    return f"Not shown: {words.count(course.others, 'check')} on other data." if course.others else ""


def check_table(course: Course) -> Table:
    def cell(value: float, text: str) -> str | Number:
        return Number(value, text) if math.isfinite(value) else "–"

    def cells(each: Checked) -> tuple[str | Number, ...]:
        scores = (each.direct, each.kept, each.fresh) if course.in_use else (each.direct,)
        verdict = each.found.verdict
        remarks = [
            "" if each.found.result else "no score",
            "out of range" if verdict and not verdict.in_range else "",
            "adopted" if _is_adopted(each) else "",
        ]
        return (
            str(each.check.number),
            date(each),
            *(cell(value, words.score(value, metric)) for value in scores),
            *(cell(value, words.si(value, "A")) for value in each.delta_i1),
            ", ".join(filter(None, remarks)),
        )

    names, metric = course.checks[0].found.names, course.checks[0].found.problem.metric
    rises = [f"ΔI(t1), channel {c + 1}" for c in range(len(names))] if len(names) > 1 else ["ΔI(t1)"]
    header = (
        "Check",
        "Date",
        *((DIRECT, "In use", "Fresh") if course.in_use else (DIRECT,)),
        *rises,
        "Remark",
    )
    title = f"{words.METRICS[metric]} at each check" + ": direct, and with each calibration" * bool(
        course.in_use
    )
    return Table(title, header, tuple(map(cells, course.checks)), dict.fromkeys(rises, "A"))


def score_chart(course: Course) -> Chart:
    x, times = _time_axis(course)
    direct, kept, fresh = np.array([(each.direct, each.kept, each.fresh) for each in course.checks]).T
    curves = [Curve(DIRECT, times, direct, BLUE, "dot", "circle")]
    if course.in_use:
        adopted = np.array(list(map(_is_adopted, course.checks)))
        curves += [
            Curve(KEPT, times, kept, method_colour(TS_CALIBRATED.key), "solid", "square"),
            Curve(FRESH, times, fresh, GREEN, "dash", "triangle"),
            Curve("Adopted", times[adopted], fresh[adopted], INK, "none", "star"),
        ]
    y = score_axis(course.checks[0].found.problem.metric, np.concatenate([direct, kept, fresh]))
    return Chart("Score over time", x, y, tuple(curves), stamp=course.stamp)


def rise_chart(course: Course, deployed: DeployedReadout) -> Chart:
    x, times = _time_axis(course)
    names, rises = course.checks[0].found.names, np.array([each.delta_i1 for each in course.checks]).T
    curves = [
        Curve(f"Device {name}", times, values, look(channel).colour, "solid", look(channel).marker)
        for channel, (name, values) in enumerate(zip(names, rises, strict=True))
    ]
    if deployed.covers is not None:
        ends = deployed.covers.min(), deployed.covers.max()
        curves += [
            Curve("Training devices", times[[0, -1]], np.full(2, end), GREY, "dot", in_legend=not position)
            for position, end in enumerate(ends)
        ]
    return Chart("ΔI(t1) over time", x, Axis("ΔI(t1)", "A"), tuple(curves), stamp=course.stamp)


def _is_adopted(checked: Checked) -> bool:
    return bool(checked.adapted and (checked.check.adopted or checked.kept_from == checked.check.number))


def _time_axis(course: Course) -> tuple[Axis, FloatArray]:
    seconds = np.array([(each.time - course.checks[0].time).total_seconds() for each in course.checks])
    name, size = next((unit for unit in _TIME_UNITS if seconds.max() >= 2 * unit[1]), _TIME_UNITS[-1])
    simulated = " (simulated)" * any(each.simulated_days for each in course.checks)
    return Axis(f"{name} since the first check{simulated}"), seconds / size
