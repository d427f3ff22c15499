"""The sentences and figures that the window, the reports and the command line share."""

import math

from tsgui.science.base import BoolArray
from tsgui.science.plan import METHODS, DeviceSet, Plan, set_label
from tsgui.science.problem import Examples, Problem
from tsgui.science.transfer import Evaluation, Verdict, better_sign
from tsgui.science.variation import ALPHA, Variation

METRICS = {"nrmse": "NRMSE", "accuracy": "Accuracy", "valid_time": "Valid time (Lyapunov times)"}

METHOD_HELP = {
    "classical": "Trained on the first training set alone.",
    "ts": "One readout, trained on all the training sets one after another.",
    "self": "Trained on the test set itself: the reference that transfer tries to reach.",
    "ensemble": "The mean of one readout per training set.",
    "state_average": "Trained on the mean of the training sets' states.",
    "ridge_cv": "Classical, with λ chosen by cross-validation.",
    "no_device": "The same readout on the input alone. It shows how much the devices add.",
    "ts_few_shot": "TS, with a few frames or examples from the test set added.",
    "classical_few_shot": "Classical, with a few frames or examples from the test set added.",
}

_PREFIXES = {-15: "f", -12: "p", -9: "n", -6: "µ", -3: "m", 0: "", 3: "k", 6: "M"}
# Below this share of the self-trained score, two scores count as alike.
_ALIKE = 0.05


def si(value: float | None, unit: str) -> str:
    if value is None or not math.isfinite(value):
        return "–"
    if not unit:
        return f"{value:.4g}"
    value = float(f"{value:.4g}")
    power = min(max(3 * math.floor(math.log10(abs(value)) / 3), -15), 6) if value else 0
    return f"{value / 10**power:.4g} {_PREFIXES[power]}{unit}"


def duration(seconds: float) -> str:
    if seconds < 1:
        return si(seconds, "s")
    if seconds < 100:
        return f"{seconds:.0f} s" if seconds >= 10 else f"{seconds:.1f} s"
    return f"{seconds / 60:.0f} min" if seconds < 6000 else f"{seconds / 3600:.1f} h"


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
    shown = [method for method in ("ts", "classical", "self", "no_device") if method in scores]
    lines = [f"{METHODS[method]}: {score(scores[method], evaluation.metric)}" for method in shown]
    return "\n".join([", ".join(filter(None, [METRICS[evaluation.metric], stamp.lower()])), *lines])


def answer(evaluation: Evaluation) -> tuple[str, bool]:
    """Does the readout transfer? The sentences, and whether the news is good."""
    scores, metric = evaluation.scores, evaluation.metric
    if "ts" not in scores:
        return f"There is no score yet. {evaluation.missing['ts']}", False
    shown = {method: score(value, metric) for method, value in scores.items()}
    name = {
        "nrmse": "an NRMSE of {}",
        "accuracy": "{} accuracy",
        "valid_time": "a valid time of {} Lyapunov times",
    }
    reached = f"TS reaches {name[metric].format(shown['ts'])} on the test set"
    if not {"classical", "self"} <= scores.keys():
        return f"{reached}. Measure the baselines to judge it.{_control(evaluation)}", False
    sign = better_sign(metric)
    gain, shortfall = sign * (scores["ts"] - scores["classical"]), sign * (scores["self"] - scores["ts"])
    alike = _ALIKE * abs(scores["self"])
    if _is_useless(evaluation, scores["self"]):
        lead, good = "The task is not learnt, even on the test set's own states.", False
    elif shortfall <= alike or gain >= 3 * shortfall:
        good = not _is_useless(evaluation, scores["ts"])
        lead = "The readout transfers." if good else "The readout does not transfer."
    elif gain > alike and not _is_useless(evaluation, scores["ts"]):
        lead, good = "The readout transfers in part.", False
    else:
        lead, good = "The readout does not transfer well.", False
    against = f"against {shown['classical']} for classical transfer and {shown['self']} when self-trained"
    return f"{lead} {reached}, {against}.{_control(evaluation)}", good


def _is_useless(evaluation: Evaluation, value: float) -> bool:
    """Hardly better than always giving the same answer."""
    confusion = evaluation.results["ts"].confusion
    if confusion is not None:
        return value <= confusion.sum(axis=1).max() / confusion.sum() + _ALIKE
    return value >= 1 - _ALIKE if evaluation.metric == "nrmse" else value < 0.2


def _control(evaluation: Evaluation) -> str:
    scores = evaluation.scores
    if "no_device" not in scores:
        return ""
    adds = better_sign(evaluation.metric) * (scores["ts"] - scores["no_device"]) > 0
    meaning = "so the devices add to it" if adds else "so here the devices add nothing to it"
    alone = score(scores["no_device"], evaluation.metric)
    return f" The input alone, with no device, scores {alone}, {meaning}."
