"""The sentences and figures that the window, the reports and the command line share."""

import math

from drivers.units import duration as duration
from drivers.units import si as si
from tsgui.science.arrays import BoolArray
from tsgui.science.fitting.metrics import better_sign
from tsgui.science.methods import METHODS, SELF_TRAINED, TS, with_role
from tsgui.science.plan import DeviceSet, Plan, set_label
from tsgui.science.problem import Examples, Problem
from tsgui.science.transfer.coverage import Verdict
from tsgui.science.transfer.evaluation import Evaluation
from tsgui.science.variation import ALPHA, Variation
from tsgui.workflows.session.choices import TrainingChoices
from tsgui.workflows.session.experiment import Experiment

METRICS = {"nrmse": "NRMSE", "accuracy": "Accuracy", "valid_time": "Valid time (Lyapunov times)"}

# A score this near to that of always giving the same answer is no better.
_ALIKE = 0.05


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
    figures = f"ANOVA {p_value(found.p)}; ICC {found.icc:.3f} (95 % interval {low:.2f} to {high:.2f})."
    differ = "differ significantly" if found.p < ALPHA else "do not differ significantly"
    share = (
        f"{100 * found.icc:.0f} % of its scatter lies between {between}, the rest between {within}"
        if found.icc >= 0.005
        else f"its scatter lies between {within}"
    )
    few = " There are few trials, so take this as rough." if found.trials < 3 * found.groups else ""
    return f"{figures} The {between} {differ} in {label} (α = {ALPHA:g}): {share}.{few}"


def verdict(found: Verdict | None, unit: str = "A") -> str:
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
    nodes = f"{settings.channels} × {settings.nodes} nodes of {si(settings.step_seconds, 's')}"
    return f"{experiment.label}, {nodes}, {settings.low_volts:g} to {settings.high_volts:g} V"


def earlier_traces(choices: TrainingChoices) -> str:
    if not choices.earlier_traces:
        return ""
    return f"This restored run uses earlier versions of {count(len(choices.earlier_traces), 'trace')}."


def plan_sentence(plan: Plan) -> str:
    trained = ", ".join(map(set_label, plan.train))
    return f"Trained on {trained} in mode {'I' * plan.mode}; tested on {set_label(plan.test)}."


def shared_devices(plan: Plan) -> str:
    shared = plan.shared_devices
    if not shared:
        return ""
    subject = f"Device {shared[0]} is" if len(shared) == 1 else f"Devices {', '.join(shared)} are"
    return f"{subject} in the test set and also in a training set, so only the combination is new."


def share(problem: Problem, rows: BoolArray) -> str:
    """The part of the input that a training set plays."""
    if isinstance(problem, Examples):
        return count(int(rows[problem.offsets[:-1]].sum()), "example")
    return f"frames {rows.argmax()} to {len(rows) - 1 - rows[::-1].argmax()}"


def deployed_score(names: DeviceSet, value: float, metric: str) -> str:
    return f"{METRICS[metric]} {score(value, metric)} on device {set_label(names)}, with no training."


def brief_scores(evaluation: Evaluation, stamp: str) -> str:
    scores = evaluation.scores
    shown = sorted((key for key in scores if METHODS[key].main), key=lambda key: key != TS.key)
    lines = [f"{METHODS[method].label}: {score(scores[method], evaluation.metric)}" for method in shown]
    return "\n".join([", ".join(filter(None, [METRICS[evaluation.metric], stamp.lower()])), *lines])


def answer(evaluation: Evaluation) -> tuple[str, bool]:
    """Does the readout transfer? The sentences, and whether the news is good."""
    scores, metric = evaluation.scores, evaluation.metric
    if TS.key not in scores:
        return f"There is no score yet. {evaluation.obstacle}", False
    shown = {method: score(value, metric) for method, value in scores.items()}
    name = {
        "nrmse": "an NRMSE of {}",
        "accuracy": "{} accuracy",
        "valid_time": "a valid time of {} Lyapunov times",
    }
    reached = f"TS reaches {name[metric].format(shown[TS.key])} on the test set"
    if SELF_TRAINED.key not in scores:
        return f"{reached}. Measure the baselines to judge it.{_control(evaluation)}", False
    shortfall = better_sign(metric) * (scores[SELF_TRAINED.key] - scores[TS.key])
    near, far = _margins(metric, scores[SELF_TRAINED.key])
    if _is_useless(evaluation, scores[SELF_TRAINED.key]):
        lead, good = "The task is not learnt, even on the test set's own states.", False
    elif _is_useless(evaluation, scores[TS.key]):
        lead, good = "The readout does not transfer.", False
    elif shortfall <= near:
        lead, good = "The readout transfers.", True
    else:
        lead, good = (
            "The readout transfers in part." if shortfall <= far else "The readout does not transfer well.",
            False,
        )
    against = f"against {shown[SELF_TRAINED.key]} when self-trained"
    return f"{lead} {reached}, {against}.{_classical_range(evaluation)}{_control(evaluation)}", good


def _margins(metric: str, self_trained: float) -> tuple[float, float]:
    """How far behind self-training a readout may be and still transfer, and still transfer in part."""
    if metric == "nrmse":
        return max(0.2 * self_trained, 0.02), max(self_trained, 0.05)
    return (0.05, 0.2) if metric == "accuracy" else (self_trained / 4, 2 * self_trained / 3)


def _classical_range(evaluation: Evaluation) -> str:
    found = sorted(value for value in evaluation.classical_by_set if value is not None)
    ends = dict.fromkeys(score(value, evaluation.metric) for value in found[:1] + found[-1:])
    return f" Classical transfer from a single set gives {' to '.join(ends)}." if ends else ""


def classical_by_set(plan: Plan, evaluation: Evaluation) -> str:
    pairs = zip(plan.train, evaluation.classical_by_set, strict=False)
    found = [
        f"{score(value, evaluation.metric)} from {set_label(names)}"
        for names, value in pairs
        if value is not None
    ]
    return f"Classical: {', '.join(found)}." if len(plan.train) > 1 and found else ""


def _is_useless(evaluation: Evaluation, value: float) -> bool:
    """Hardly better than always giving the same answer."""
    confusion = evaluation.results[TS.key].confusion
    if confusion is not None:
        return value <= confusion.sum(axis=1).max() / confusion.sum() + _ALIKE
    return value >= 1 - _ALIKE if evaluation.metric == "nrmse" else value < 0.2


def _control(evaluation: Evaluation) -> str:
    scores = evaluation.scores
    controls = [scores[method.key] for method in with_role("control") if method.key in scores]
    if not controls:
        return ""
    adds = better_sign(evaluation.metric) * (scores[TS.key] - controls[0]) > 0
    meaning = "so the devices add to it" if adds else "so here the devices add nothing to it"
    alone = score(controls[0], evaluation.metric)
    return f" The input alone, with no device, scores {alone}, {meaning}."
