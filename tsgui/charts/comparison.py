"""Runs side by side: the settings that differ, the scores, and the predictions."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from itertools import pairwise

from tsgui.charts import words
from tsgui.charts.chart import Chart
from tsgui.charts.scores import on_common_axes, output_charts
from tsgui.charts.setting_words import setting_texts
from tsgui.charts.table import Number, Table
from tsgui.science.fitting.metrics import better_sign
from tsgui.science.methods import METHODS
from tsgui.science.plan import set_label
from tsgui.tasks import TASKS
from tsgui.workflows.analysis.comparison import PastRun, Prediction
from tsgui.workflows.analysis.stamps import LOOKED_UP, stamp
from tsgui.workflows.session.experiment import nearly_equal

_ABSENT = "–"
_MOST_NAMED = 4
# A rule of thumb: each run is one measurement, so its scatter is unknown.
_SMALL_LEAD = 0.03


@dataclass(frozen=True)
class _Setting:
    """One text for each run. `part` is the part of the set-up that it belongs to."""

    part: str
    label: str
    texts: tuple[str, ...]

    @property
    def differs(self) -> bool:
        return len(set(self.texts)) > 1


def changes(runs: Sequence[PastRun]) -> list[str]:
    """For each run, how it differs from the one before."""
    return [""] * bool(runs) + [_differences(*pair) for pair in pairwise(runs)]


def verdict(runs: Sequence[PastRun]) -> str:
    """Which run is best, and how it differs from the next best."""
    if not all(runs[0].has_data_of(run) for run in runs[1:]):
        return "These runs were scored on different data, so their scores do not say which is better."
    metric = runs[0].stored["metric"]
    best, second, *_ = sorted(runs, key=lambda run: -better_sign(metric) * run.score)
    ours, theirs = (words.score(run.score, metric) for run in (best, second))
    if ours == theirs:
        lead = f"Runs {best.number} and {second.number} score alike: {words.METRICS[metric]} {ours}."
    else:
        lead = (
            f"Run {best.number} scores best: {words.METRICS[metric]} {ours} ({best.method.label}), against "
            f"{theirs} ({second.method.label}) in run {second.number}."
        )
        lead += " So small a lead may be noise." * math.isclose(best.score, second.score, rel_tol=_SMALL_LEAD)
    return f"{lead} From run {second.number} to run {best.number}: {_differences(second, best)}."


def settings_table(runs: Sequence[PastRun], *, everything: bool = False) -> Table:
    rows = tuple((each.label, *each.texts) for each in _settings(runs) if everything or each.differs)
    return Table("Settings" if everything else "Settings that differ", ("Setting", *_names(runs)), rows)


def scores_table(runs: Sequence[PastRun], *, everything: bool = False) -> Table:
    def cell(run: PastRun, key: str) -> str | Number:
        value = run.stored["scores"].get(key)
        return _ABSENT if value is None else Number(value, words.score(value, run.stored["metric"]))

    rows = tuple(
        (method.label, *(cell(run, key) for run in runs))
        for key, method in METHODS.items()
        if (everything or method.main) and any(key in run.stored["scores"] for run in runs)
    )
    metrics = " or ".join(dict.fromkeys(words.METRICS[run.stored["metric"]] for run in runs))
    return Table("Scores of the runs", (metrics, *_names(runs)), rows)


def prediction_charts(runs: Sequence[PastRun], found: Sequence[Prediction | str]) -> list[Chart | str]:
    """A chart for each run, or why there is none."""
    charts = {}
    for run, each in zip(runs, found, strict=True):
        if isinstance(each, Prediction):
            label = stamp(
                ["simulated"] * run.stored["simulated"] + [LOOKED_UP] * run.stored.get("looked_up", False)
            )
            chart = output_charts(each.problem, each.result, run.method.key, label)[0]
            score = words.score(run.score, run.stored["metric"])
            charts[run] = replace(chart, title=f"Run {run.number}: {score}, {run.method.label}")
    if charts and all(runs[0].has_data_of(run) for run in runs[1:]):
        shared = on_common_axes([[chart] for chart in charts.values()])
        charts = {run: chart for run, [chart] in zip(charts, shared, strict=True)}
    return [each if isinstance(each, str) else charts[run] for run, each in zip(runs, found, strict=True)]


def _names(runs: Sequence[PastRun]) -> list[str]:
    return [f"Run {run.number}" for run in runs]


def _differences(before: PastRun, after: PastRun) -> str:
    """What follows from a setting, as other masks do from another seed, is not said again."""
    differing = [each for each in _settings([before, after]) if each.differs]
    labels, parts = {each.label for each in differing}, {each.part for each in differing}
    if "Task" in labels:
        differing = [each for each in differing if each.part not in ("task", "data")]
    follows = {
        "data": "task" in parts,
        "masks": bool(labels & {"Task", "Nodes", "Channels", "Mask values", "Mask seed", "Mask file"}),
        "traces": bool(parts & {"source", "task", "waveform", "masks", "plan"}),
    }
    said = [
        {"data": "Other input data", "masks": "Other masks"}.get(each.part)
        or f"{each.label} {each.texts[0]} → {each.texts[1]}"
        for each in differing
        if not follows.get(each.part) and (each.part == "source" or _ABSENT not in each.texts)
    ]
    if not said:
        return "More traces measured" if before.stored["scores"] != after.stored["scores"] else "No setting"
    more = f"; and {len(said) - _MOST_NAMED} more" * (len(said) > _MOST_NAMED)
    return "; ".join(said[:_MOST_NAMED]) + more


def _settings(runs: Sequence[PastRun]) -> list[_Setting]:
    def same_masks(one: PastRun, other: PastRun) -> bool:
        ours, theirs = one.experiment, other.experiment
        return bool(ours and theirs and nearly_equal(ours.encoding.masks, theirs.encoding.masks))

    def same_traces(one: PastRun, other: PastRun) -> bool:
        return one.measured_again == other.measured_again

    described = list(map(_described, runs))
    counts = [f"{len(run.measured_again):,}" if run.measured_again else "none" for run in runs]
    kinds = _lettered(runs, same_traces)
    ambiguous = len(set(kinds)) > len(set(counts))
    for run, own, data, masks, count, kind in zip(
        runs,
        described,
        _lettered(runs, PastRun.has_data_of),
        _lettered(runs, same_masks),
        counts,
        kinds,
        strict=True,
    ):
        if run.experiment:
            own["data", "Input data"] = data
        if run.experiment and not run.experiment.bits:
            own["masks", "Masks"] = masks
            own["traces", "Traces measured again"] = (
                f"{count} ({kind})" if ambiguous and run.measured_again else count
            )
    order = ("source", "task", "data", "waveform", "masks", "plan", "training", "traces")
    keys = sorted(dict.fromkeys(key for own in described for key in own), key=lambda key: order.index(key[0]))
    return [_Setting(*key, tuple(own.get(key, _ABSENT) for own in described)) for key in keys]


def _lettered(runs: Sequence[PastRun], same: Callable[[PastRun, PastRun], bool]) -> list[str]:
    """Names what has no name: runs that have the same get the same letter."""
    firsts = [next(each for each in runs if each is run or same(each, run)) for run in runs]
    places = [list(dict.fromkeys(firsts)).index(first) for first in firsts]
    return [f"set {chr(ord('A') + place % 26)}{place // 26 or ''}" for place in places]


def _described(run: PastRun) -> dict[tuple[str, str], str]:
    experiment, (*train, test) = run.experiment, run.sets
    parts = {"source": {"Task": run.stored["task"]}}
    if experiment:
        task = setting_texts(TASKS[experiment.task].settings_type.from_json(experiment.task_settings))
        parts["task"] = task | {"Data seed": str(experiment.seed)}
    if experiment and not experiment.bits:
        parts["waveform"] = setting_texts(experiment.encoding.settings) | {
            "Mask file": experiment.mask_file or "none",
            "Noise of virtual devices": "yes" if experiment.noise else "no",
        }
    parts["plan"] = {"Training sets": ", ".join(map(set_label, train)), "Test set": set_label(test)}
    parts["training"] = setting_texts(run.choices.training) | setting_texts(run.choices.features)
    return {(part, label): text for part, texts in parts.items() for label, text in texts.items()}
