"""The figures, tables and sentences of a search or a sweep."""

import math

import numpy as np

from tsgui.charts import words
from tsgui.charts.chart import Axis, Chart, Curve, HeatMap, Marker
from tsgui.charts.style import BLUE, GREEN, GREY, ORANGE, score_axis
from tsgui.charts.table import Number, Table
from tsgui.science.encoding import EncodingSettings
from tsgui.science.problem import Examples
from tsgui.science.tuning.sweep import SettingsSweep, SweepAxis
from tsgui.science.tuning.trials import TuningTrial, ranked, with_role
from tsgui.workflows.measuring.tuning.outcome import Outcome
from tsgui.workflows.measuring.tuning.records import Tuning

_ROLES = {"try": "", "repeat": "finalist, again", "confirm": "winner, afresh", "check": "check"}
_MOST_LABELLED_CELLS = 100


def title(tuning: Tuning) -> str:
    swept = " and ".join(axis.label.lower() for axis in tuning.request.axes)
    what = f"Sweep {tuning.number} of {swept}" if swept else f"Search {tuning.number}"
    return f"{what}: {tuning.base.label} on device {tuning.device.name}"


def described(settings: EncodingSettings) -> str:
    return (
        f"{settings.channels} × {settings.nodes} nodes of {words.si(settings.step_seconds, 's')}, "
        f"{settings.low_volts:g} to {settings.high_volts:g} V"
    )


def _figure(trial: TuningTrial, outcome: Outcome) -> str:
    error = words.score(trial.error, "nrmse")
    return (
        error if outcome.metric == "nrmse" else f"{error} (accuracy {words.score(trial.score, 'accuracy')})"
    )


def answer(outcome: Outcome) -> tuple[str, bool]:
    """What was found and what to do with it, and whether that is good news."""
    leader, confirmed, before = outcome.leader, outcome.confirmed, outcome.before
    if leader is None:
        hopeless = "No trial could be scored. Check the contact and the current range, or the bounds."
        return (
            (hopeless, False) if outcome.finished else ("No waveform within the bounds is scored yet.", True)
        )
    best = described(leader.candidate.settings)
    was = f", against {_figure(before, outcome)} at the start" if before else ""
    if confirmed is None:
        state = "Best" if outcome.finished else "Best so far"
        return (
            f"{state}: {best}, with a validation NRMSE of {_figure(leader, outcome)}{was}. "
            "It is not confirmed by a fresh measurement.",
            True,
        )
    if confirmed.fault:
        return f"The winner, {best}, could not be confirmed. {confirmed.fault}", False
    text = f"Winner: {best}. Measured afresh, its validation NRMSE is {_figure(confirmed, outcome)}{was}."
    if (bounds := outcome.tuning.request.bounds) and bounds.shortest_step < bounds.longest_step:
        edges = {bounds.shortest_step: "shorter", bounds.longest_step: "longer"}
        if beyond := edges.get(leader.candidate.settings.step_seconds):
            text += f" Its step time is at a bound, so {beyond} steps may do better."
    if before and not outcome.gains:
        return f"{text} That is no real gain, so keep the waveform. {_what_to_allow(outcome)}", False
    return text, True


def _what_to_allow(outcome: Outcome) -> str:
    """More trials are of no use to a search that ran out of time."""
    budget = outcome.tuning.request.budget
    if budget.minutes and sum(trial.role != "check" for trial in outcome.trials) < budget.trials:
        longest = max(trial.candidate.settings.step_seconds for trial in outcome.trials)
        return f"Or allow more time: the limit ended this search, with no step over {words.si(longest, 's')}."
    return "Or allow more trials, more steps a frame or a wider window."


def method(outcome: Outcome) -> str:
    """What the scores rest on."""
    tuning, problem = outcome.tuning, outcome.tuning.excerpt.problem
    data = words.count(problem.rows, "training frame")
    remarks = []
    if isinstance(problem, Examples):
        data = words.count(len(problem.labels), "example")
        if tuning.base.dataset.problem.folds.min() >= 0:  # type: ignore[union-attr]
            remarks.append("Their folds only train once the winner is used, and are no longer tested.")
    elif tuning.base.dataset.problem.metric == "valid_time":
        remarks.append("This is the error one frame ahead, which need not lengthen a forecast.")
    if (before := outcome.before) and before.candidate.settings != tuning.base.encoding.settings:
        remarks.append(f"The start was moved into the bounds: {described(before.candidate.settings)}.")
    remarks += [
        f"The device's current had changed by {100 * trial.change:+.0f} % before trial {place}."
        for place, trial in enumerate(outcome.trials, 1)
        if trial.change
    ]
    checks = with_role(outcome.trials, "check")
    for device in dict.fromkeys(trial.device for trial in checks):
        figures = " → ".join(_figure(trial, outcome) for trial in checks if trial.device == device)
        remarks.append(f"On device {tuning.session.devices[device].name}: {figures}.")
    basis = (
        f"Scores are cross-validated on {data} of device {tuning.device.name}; Evaluate has the test score."
    )
    return " ".join([basis, *remarks])


def tuning_charts(outcome: Outcome) -> list[Chart]:
    strategy = outcome.tuning.strategy
    if not isinstance(strategy, SettingsSweep):
        return [_progress_chart(outcome), _step_chart(outcome)]
    return [(_curve if len(strategy.axes) == 1 else _map)(outcome, strategy)]


def _error_axis(trials: list[TuningTrial]) -> Axis:
    errors = np.array([trial.error for trial in trials if math.isfinite(trial.error)])
    return Axis("Validation NRMSE", log=bool(errors.size and 0 < 8 * errors.min() < errors.max()))


def _points(name: str, x: list[float], y: list[float], colour: str, marker: Marker) -> list[Curve]:
    return [Curve(name, np.array(x, float), np.array(y, float), colour, "none", marker)] if x else []


def _marked(outcome: Outcome, x: list[float], y: list[float]) -> list[Curve]:
    """A value for each trial, marked by the part that the trial plays."""
    kinds: list[tuple[str, list[TuningTrial | None], str, Marker]] = [
        ("Trials", [*with_role(outcome.trials, "try"), *with_role(outcome.trials, "repeat")], GREY, "circle"),
        ("Start", [outcome.before], ORANGE, "square"),
        ("Winner, measured afresh", [outcome.confirmed], GREEN, "star"),
    ]
    curves = []
    for name, members, colour, marker in kinds:
        places = [place for place, trial in enumerate(outcome.trials) if trial in members]
        curves += _points(
            name, [x[place] for place in places], [y[place] for place in places], colour, marker
        )
    return curves


def _progress_chart(outcome: Outcome) -> Chart:
    trials, bounds = outcome.trials, outcome.tuning.request.bounds
    tries = with_role(trials, "try")
    errors = [each.error if bounds and bounds.hold(each.candidate.settings) else math.nan for each in tries]
    edges = np.repeat(np.arange(1.0, len(tries) + 1), 2)[1:]
    best = Curve("Best so far", edges, np.repeat(np.fmin.accumulate(errors), 2)[:-1], BLUE)
    curves = _marked(outcome, list(range(1, len(trials) + 1)), [trial.error for trial in trials])
    return Chart(
        "Progress of the search", Axis("Trial"), _error_axis(trials), (*curves, best), stamp=outcome.stamp
    )


def _step_chart(outcome: Outcome) -> Chart:
    trials = outcome.trials
    steps, errors = [each.candidate.settings.step_seconds for each in trials], [each.error for each in trials]
    x, curves = Axis("Step time", "s", log=True), tuple(_marked(outcome, steps, errors))
    return Chart("By step time", x, _error_axis(trials), curves, stamp=outcome.stamp)


def _score_axis(outcome: Outcome, scores: np.ndarray) -> Axis:
    label = "Validation NRMSE" if outcome.metric == "nrmse" else "Validation accuracy (0 to 1)"
    return Axis(label, log=score_axis(outcome.metric, scores).log)


def _curve(outcome: Outcome, sweep: SettingsSweep) -> Chart:
    [axis], tries = sweep.axes, sorted(with_role(outcome.trials, "try"), key=lambda trial: trial.number)
    x, y = [axis.values[trial.number] for trial in tries], [trial.score for trial in tries]
    curves = [
        Curve("", np.array(x, float), np.array(y), BLUE, in_legend=False),
        *_points("Trials", x, y, BLUE, "circle"),
    ]
    if best := outcome.confirmed:
        curves += _points("Winner, measured afresh", [axis.values[best.number]], [best.score], GREEN, "star")
    along = Axis(axis.label, axis.unit, axis.is_logarithmic)
    name = f"Score against {axis.label.lower()}"
    return Chart(name, along, _score_axis(outcome, np.array(y)), tuple(curves), stamp=outcome.stamp)


def _map(outcome: Outcome, sweep: SettingsSweep) -> Chart:
    across, down = sweep.axes
    scores = np.full((len(across.values), len(down.values)), np.nan)
    for trial in with_role(outcome.trials, "try"):
        scores.flat[trial.number] = trial.score

    def categories(axis: SweepAxis, values: list[float]) -> Axis:
        return Axis(axis.label, categories=tuple(words.si(value, axis.unit) for value in values))

    cells = HeatMap(
        scores.T[::-1], _score_axis(outcome, scores), ".3f" * (scores.size <= _MOST_LABELLED_CELLS)
    )
    return Chart(
        f"Score against {across.label.lower()} and {down.label.lower()}",
        categories(across, across.values),
        categories(down, down.values[::-1]),
        heat_map=cells,
        stamp=outcome.stamp,
    )


def trial_table(outcome: Outcome, most: int | None = None) -> Table:
    """The winner's fresh trial, then the first trials from the best down, then the rest."""
    order = [*with_role(outcome.trials, "confirm"), *ranked(outcome.trials), *outcome.trials]
    places = {trial: place for place, trial in enumerate(outcome.trials, 1)}
    accuracy, devices = outcome.metric == "accuracy", outcome.tuning.session.devices
    shown = {"channels", "nodes", "step_seconds", "low_volts", "high_volts"}
    more = [axis for axis in outcome.tuning.request.axes if axis.name not in shown]

    def number(value: float, unit: str = "") -> Number:
        return Number(value, words.si(value, unit))

    def cells(trial: TuningTrial) -> tuple[str | Number, ...]:
        settings, role = trial.candidate.settings, "start" if trial is outcome.before else _ROLES[trial.role]
        role += f" on device {devices[trial.device].name}" * (trial.role == "check")
        return (
            number(places[trial]),
            Number(trial.error, words.score(trial.error, "nrmse")),
            *[Number(trial.score, words.score(trial.score, "accuracy"))] * accuracy,
            number(settings.channels),
            number(settings.nodes),
            number(settings.step_seconds, "s"),
            *(Number(volts, f"{volts:g} V") for volts in (settings.low_volts, settings.high_volts)),
            *(number(getattr(settings, axis.name)) for axis in more),
            trial.fault or role,
        )

    header = (
        "Trial",
        "NRMSE",
        *["Accuracy"] * accuracy,
        "Channels",
        "Nodes",
        "Step time",
        "Lowest",
        "Highest",
    )
    return Table(
        "Trials, the best first" if most is None or len(places) <= most else f"The best {most} trials",
        (*header, *(axis.label for axis in more), "Note"),
        tuple(map(cells, list(dict.fromkeys(order))[:most])),
        {"Step time": "s", "Lowest": "V", "Highest": "V"},
    )
