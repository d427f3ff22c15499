"""One evaluation: the methods side by side, their outputs, and the range that training covers."""

from dataclasses import replace

import numpy as np

from tsgui.charts import words
from tsgui.charts.chart import INK, Axis, Bar, Chart, Curve, HeatMap
from tsgui.charts.style import GREY, method_colour, score_axis
from tsgui.charts.table import Number, Table
from tsgui.science.arrays import FloatArray
from tsgui.science.methods import METHODS, Method
from tsgui.science.problem import Examples, Problem, TimeSeries
from tsgui.science.transfer.evaluation import Evaluation, MethodResult

_EXAMPLES_DRAWN = 24
_FORECAST_DRAWN = 10
_MOST_SQUEEZE = 10
_TURNS_SHOWN = 40


def score_chart(evaluation: Evaluation, stamp: str) -> Chart:
    scores = {key: value for key, value in evaluation.scores.items() if METHODS[key].main}
    return Chart(
        "Scores on the test set",
        Axis("", categories=tuple(METHODS[key].label for key in scores)),
        score_axis(evaluation.metric),
        bars=tuple(
            Bar(value, words.score(value, evaluation.metric), method_colour(key))
            for key, value in scores.items()
        ),
        stamp=stamp,
    )


def listed_methods(evaluation: Evaluation, *, more: bool) -> list[Method]:
    """The main methods, and with `more` the others after them."""
    listed = [
        each for each in METHODS.values() if each.key in evaluation.results or each.key in evaluation.missing
    ]
    return sorted((method for method in listed if more or method.main), key=lambda method: not method.main)


def score_table(evaluation: Evaluation, *, more: bool = False) -> Table:
    """With `more`: every method, with its lambda and the finer figures of a classifier."""
    metric = evaluation.metric
    figures = {words.METRICS[metric]: "score"}
    if more and metric == "accuracy":
        figures |= {"Precision": "precision", "Recall": "recall", "F1": "f1"}
    header = ("Method", *figures, *["λ (A²)"] * more, "Rows to train", "On the new set")

    def cells(method: Method) -> tuple[str | Number, ...]:
        found = evaluation.results.get(method.key)
        if found is None:
            return ("no score", *[""] * (len(header) - 2))
        values = [getattr(found, name) for name in figures.values()]
        ridge = "–" if method.role == "control" else Number(found.ridge, f"{found.ridge:.2g}")
        costs = (Number(cost, f"{cost:,}") for cost in (found.cost, found.test_cost))
        return (*(Number(value, words.score(value, metric)) for value in values), *[ridge] * more, *costs)

    rows = tuple((method.label, *cells(method)) for method in listed_methods(evaluation, more=more))
    return Table("All methods" if more else "Scores on the test set", header, rows)


def definition(method: Method, evaluation: Evaluation) -> str:
    """With the reason, where it has no score."""
    return f"{method.definition} {evaluation.missing.get(method.key, '')}".strip()


def output_charts(problem: Problem, result: MethodResult, method: str, stamp: str) -> list[Chart]:
    """Prediction and error, forecast and attractor, or the confusion matrix."""
    title = f"{METHODS[method].label}, {words.score(result.score, problem.metric)}"
    if isinstance(problem, Examples):
        return [_confusion(problem, result, title, stamp), *_threshold_trace(result, method, stamp)]
    if problem.lyapunov_frames:
        return _forecast(problem, result, method, stamp)
    frames = np.arange(len(result.truth), dtype=float)
    shown = _legible_frames(result.truth[:, 0])
    x, colour = Axis("Test frame", limits=(0, shown) if shown else None), method_colour(method)
    part = f"A stretch of the {frames.size:,} frames that are scored." if shown else ""
    curves = (
        Curve("Target", frames, result.truth[:, 0], INK, "dash"),
        Curve("Prediction", frames, result.outputs[:, 0], colour),
    )
    error = Curve("", frames, ((result.outputs - result.truth) ** 2).mean(axis=1), colour)
    output = "Output" if result.truth.shape[1] == 1 else f"Output 1 of {result.truth.shape[1]}"
    return [
        Chart(
            f"{METHODS[method].label}: prediction, NRMSE {words.score(result.score, 'nrmse')}",
            x,
            Axis(output),
            curves,
            caption=part,
            stamp=stamp,
        ),
        Chart(f"{METHODS[method].label}: error", x, Axis("Squared error"), (error,), stamp=stamp),
    ]


def _legible_frames(target: FloatArray) -> int:
    """How many frames can be followed by eye, or 0 for all. The others stay in the chart, to pan to."""
    turns = np.flatnonzero(np.diff(np.diff(target) > 0))
    return int(10 * np.ceil(turns[_TURNS_SHOWN] / 10)) if turns.size > 2 * _TURNS_SHOWN else 0


def on_common_axes(by_method: list[list[Chart]]) -> list[list[Chart]]:
    """Gives the methods' charts of one kind the same y axis, so that the eye can compare them."""
    columns = []
    for alike in zip(*by_method, strict=True):
        values = np.concatenate([[], *(curve.y for chart in alike for curve in chart.curves)])
        values = values[np.isfinite(values)]
        spans = [float(np.ptp(chart.curves[-1].y)) for chart in alike if chart.curves]
        # Beside a method that is far off, a good one would be a flat line.
        if alike[0].y.limits or not spans or not np.ptp(values) < _MOST_SQUEEZE * min(spans):
            columns.append(list(alike))
            continue
        margin = 0.05 * float(np.ptp(values))
        limits = float(values.min()) - margin, float(values.max()) + margin
        columns.append([replace(chart, y=replace(chart.y, limits=limits)) for chart in alike])
    return [list(charts) for charts in zip(*columns, strict=True)]


def _confusion(problem: Examples, result: MethodResult, title: str, stamp: str) -> Chart:
    return Chart(
        title,
        Axis("Predicted class", categories=problem.classes),
        Axis("True class", categories=problem.classes),
        heat_map=HeatMap(np.asarray(result.confusion, dtype=float), Axis("Examples"), ".0f"),
        stamp=stamp,
    )


def _threshold_trace(result: MethodResult, method: str, stamp: str) -> list[Chart]:
    if not result.thresholds or result.offsets is None:
        return []
    (level, needed), examples = result.thresholds[0], min(_EXAMPLES_DRAWN, len(result.offsets) - 1)
    rows = int(result.offsets[examples])
    frames = np.arange(rows, dtype=float)
    curves = (
        Curve("Output", frames, result.outputs[:rows, 0], method_colour(method)),
        Curve("Target", frames, result.truth[:rows, 0], INK, "dash"),
        Curve("Threshold", frames[[0, -1]], np.full(2, level), GREY, "dot"),
    )
    caption = (
        f"The first {examples} test examples. One is flagged when {needed} of its frames reach {level:g}."
    )
    return [
        Chart(
            f"{METHODS[method].label}: output",
            Axis("Test frame"),
            Axis("Output"),
            curves,
            caption=caption,
            stamp=stamp,
        )
    ]


def _forecast(problem: TimeSeries, result: MethodResult, method: str, stamp: str) -> list[Chart]:
    time = np.arange(len(result.truth)) / (problem.lyapunov_frames or 1)
    outputs = result.truth.shape[1]
    early, colour = time <= _FORECAST_DRAWN, method_colour(method)

    def axis(output: int) -> Axis:
        # A diverging forecast would otherwise flatten the truth to a line.
        truth = result.truth[:, output]
        margin = 0.4 * float(np.ptp(truth))
        return Axis(
            "xyz"[output] if outputs == 3 else f"Output {output + 1}",
            limits=(float(truth.min()) - margin, float(truth.max()) + margin),
        )

    trace = (
        Curve("Truth", time[early], result.truth[early, 0], INK, "dash"),
        Curve("Forecast", time[early], result.outputs[early, 0], colour),
        Curve("End of valid time", np.full(2, result.score), np.array(axis(0).limits), GREY, "dot"),
    )
    attractor = (
        Curve("Truth", result.truth[:, 0], result.truth[:, -1], GREY, "dash"),
        Curve("Forecast", result.outputs[:, 0], result.outputs[:, -1], colour),
    )
    title = f"{METHODS[method].label}: valid for {words.score(result.score, 'valid_time')}"
    return [
        Chart(title, Axis("Time (Lyapunov times)"), axis(0), trace, stamp=stamp),
        Chart(f"{METHODS[method].label}: attractor", axis(0), axis(outputs - 1), attractor, stamp=stamp),
    ][:outputs]
