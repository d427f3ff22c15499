"""The sentences and figures that the window, the reports and the command line share."""

import math

from drivers.units import duration as duration
from drivers.units import si as si
from tsgui.science.arrays import BoolArray
from tsgui.science.methods import METHODS, TS
from tsgui.science.plan import Plan, set_label, short_name
from tsgui.science.problem import Examples, Problem
from tsgui.science.transfer.coverage import Verdict
from tsgui.science.transfer.evaluation import Evaluation
from tsgui.science.variation import ALPHA, Variation
from tsgui.workflows.analysis.deploy import Deployment
from tsgui.workflows.session.choices import TrainingChoices
from tsgui.workflows.session.experiment import Experiment

METRICS = {"nrmse": "NRMSE", "accuracy": "Accuracy", "valid_time": "Valid time (Lyapunov times)"}
RIDGE_CHOSEN_ONCE = "λ was chosen once, from the training rows of the first case's first training set."


def count(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'s' * (number != 1)}"


def score(value: float, metric: str) -> str:
    if not math.isfinite(value):
        return "–"
    if metric == "accuracy":
        return f"{100 * value:.1f} %"
    return f"{value:.3f}" if metric == "nrmse" and value < 1000 else f"{value:.3g}"


def p_value(p: float) -> str:
    return "p < 1e-300" if p < 1e-300 else f"p = {p:.2g}"


def variation(found: Variation, label: str, by_group: bool = False) -> str:
    between, within = ("groups", "devices of a group") if by_group else ("devices", "trials of a device")
    low, high = found.icc_interval
    figures = f"ANOVA {p_value(found.p)}; ICC {found.icc:.3f} (95 % interval {low:.3f} to {high:.3f})."
    differ = "differ significantly" if found.p < ALPHA else "do not differ significantly"
    share = (
        f"{100 * found.icc:.0f} % of its scatter lies between {between}, the rest between {within}"
        if found.icc >= 0.005
        else f"its scatter lies between {within}"
    )
    few = " There are few trials, so take this as rough." if found.trials < 3 * found.groups else ""
    return f"{figures} The {between} {differ} in {label} (α = {ALPHA:g}): {share}.{few}"


def verdict(found: Verdict | None, unit: str = "A", calibrated: bool = False) -> str:
    if calibrated and found and not found.in_range:
        return "Out of range for direct transfer, by ΔI(t1). Calibration is there to make up for that."
    if found is None:
        return "Whether the test set is in range is unknown: a device has no ΔI(t1) yet."
    if found.in_hull:
        return "In range: the test set's ΔI(t1) lies within that of the training sets."
    distance = (
        f"{si(found.distance, unit)} from the nearest training set (the cutoff is {si(found.cutoff, unit)})"
    )
    if found.in_range:
        return f"In range: the test set's ΔI(t1) is only {distance}."
    points, test = found.train_points, found.test_point
    if ((points.min(axis=0) <= test) & (test <= points.max(axis=0))).all():
        return (
            f"Out of range: each channel's ΔI(t1) is covered, but not this combination, which is {distance}. "
            "The rule is strict on several channels, and transfer may still work."
        )
    return f"Out of range: the test set's ΔI(t1) is {distance}, so transfer is less reliable."


def waveform(experiment: Experiment) -> str:
    settings = experiment.encoding.settings
    if experiment.bits:
        return f"{experiment.label}, {settings.nodes} runs of {experiment.bits} pixels"
    nodes = f"{settings.channels} × {settings.nodes} nodes of {si(settings.step_seconds, 's')}"
    return f"{experiment.label}, {nodes}, {settings.low_volts:g} to {settings.high_volts:g} V"


def earlier_traces(choices: TrainingChoices) -> str:
    if not choices.earlier_traces:
        return ""
    return f"This restored run uses earlier versions of {count(len(choices.earlier_traces), 'trace')}."


def plan_sentence(plan: Plan) -> str:
    trained = ", ".join(map(set_label, plan.train))
    key = " A set lists its device on each channel." * (len(plan.test) > 1)
    return f"Trained on {trained} in mode {'I' * plan.mode}; tested on {set_label(plan.test)}.{key}"


def shared_devices(plan: Plan) -> str:
    shared = list(map(short_name, plan.shared_devices))
    if not shared:
        return ""
    subject = f"Device {shared[0]} is" if len(shared) == 1 else f"Devices {', '.join(shared)} are"
    return f"{subject} in the test set and also in a training set, so only the combination is new."


def share(problem: Problem, rows: BoolArray) -> str:
    """The part of the input that a training set plays."""
    if isinstance(problem, Examples):
        return count(int(rows[problem.offsets[:-1]].sum()), "example")
    return f"frames {rows.argmax()} to {len(rows) - 1 - rows[::-1].argmax()}"


def deployed_score(found: Deployment) -> str:
    metric, where = found.problem.metric, f"on device {short_name(set_label(found.names))}"
    direct = score(found.result.score, metric) if found.result else "–"
    if found.calibrated:
        return (
            f"{METRICS[metric]} {score(found.calibrated.score, metric)} {where} after calibration, and "
            f"{direct} without."
        )
    return f"{METRICS[metric]} {direct} {where}, with no training."


def brief_scores(evaluation: Evaluation, stamp: str) -> str:
    scores = evaluation.scores
    shown = sorted(
        (key for key in scores if METHODS[key].main),
        key=lambda key: (key != evaluation.headline.key, key != TS.key),
    )
    lines = [f"{METHODS[method].label}: {score(scores[method], evaluation.metric)}" for method in shown]
    return "\n".join([", ".join(filter(None, [METRICS[evaluation.metric], stamp.lower()])), *lines])


def classical_by_set(plan: Plan, evaluation: Evaluation) -> str:
    pairs = zip(plan.train, evaluation.classical_by_set, strict=False)
    found = [
        f"{score(value, evaluation.metric)} from {set_label(names)}"
        for names, value in pairs
        if value is not None
    ]
    return f"Classical: {', '.join(found)}." if len(plan.train) > 1 and found else ""


def calibration_cost(plan: Plan, problem: Problem) -> str:
    if not plan.calibration:
        return ""
    stretch = count(plan.calibration, "example" if isinstance(problem, Examples) else "frame")
    return (
        f"For calibration every set, the new one too, plays the same {stretch} of training input, with no "
        "labels."
    )
