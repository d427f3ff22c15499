"""Scores across devices and training orders, and training as it goes."""

from collections.abc import Sequence

import numpy as np

from tsgui.charts import words
from tsgui.charts.chart import Axis, Chart, Curve, HeatMap, Line
from tsgui.charts.style import BLUE, look, method_colour, method_marker, score_axis
from tsgui.charts.table import Number, Table
from tsgui.science.methods import METHODS, SELF_TRAINED, TS, Method
from tsgui.science.plan import Plan, set_label
from tsgui.science.transfer.evaluation import Evaluation
from tsgui.science.transfer.online import OnlineChunk
from tsgui.science.transfer.surveys import DeviceScores, OrderEffect, StretchScores, TransferMatrix

_LARGEST_LABELLED = 12


def matrix_chart(matrix: TransferMatrix, stamp: str) -> Chart:
    known = np.isfinite(matrix.scores)
    rows, columns = np.flatnonzero(known.any(axis=1)), np.flatnonzero(known.any(axis=0))
    cell_format = ".2f" if len(columns) <= _LARGEST_LABELLED else ""
    return Chart(
        f"Classical transfer{', calibrated' * matrix.calibrated}, device to device",
        Axis("Tested on", categories=tuple(matrix.devices[column] for column in columns)),
        Axis("Trained on", categories=tuple(matrix.devices[row] for row in rows)),
        heat_map=HeatMap(
            matrix.scores[np.ix_(rows, columns)], Axis(words.METRICS[matrix.metric]), cell_format
        ),
        stamp=stamp,
    )


def stretch_chart(found: StretchScores, evaluation: Evaluation, stamp: str) -> Chart:
    x = np.arange(len(found.lengths), dtype=float)
    curves = [
        Curve(METHODS[key].label, x, scores, method_colour(key), marker=method_marker(key))
        for key, scores in found.scores.items()
    ]
    levels: dict[Method, Line] = {TS: "dot", SELF_TRAINED: "dash"}
    curves += [
        Curve(
            method.label,
            x[[0, -1]],
            np.full(2, evaluation.scores[method.key]),
            method_colour(method.key),
            line,
        )
        for method, line in levels.items()
        if method.key in evaluation.scores
    ]
    lengths = Axis(f"Length of the stretch ({found.unit}s)", categories=tuple(map(str, found.lengths)))
    y = score_axis(evaluation.metric, np.concatenate([curve.y for curve in curves]))
    return Chart("Score against the calibration stretch", lengths, y, tuple(curves), stamp=stamp)


def device_scores_chart(title: str, found: DeviceScores, stamp: str) -> Chart:
    x = np.arange(len(found.devices), dtype=float)
    curves = tuple(
        Curve(METHODS[method].label, x, scores, method_colour(method), "none", method_marker(method))
        for method, scores in found.scores.items()
    )
    outside = [verdict is not None and not verdict.in_range for verdict in found.verdicts]
    names = tuple(name + (" *" if out else "") for name, out in zip(found.devices, outside, strict=True))
    label = "Test device" + (" (* out of range)" if any(outside) else "")
    return Chart(
        title,
        Axis(label, categories=names),
        score_axis(found.metric, np.concatenate([*found.scores.values()])),
        curves,
        stamp=stamp,
    )


def device_scores_table(found: DeviceScores) -> Table:
    rows = tuple(
        (
            name,
            *(
                Number(scores[index], words.score(scores[index], found.metric))
                for scores in found.scores.values()
            ),
            "unknown" if verdict is None else "yes" if verdict.in_range else "no",
        )
        for index, (name, verdict) in enumerate(zip(found.devices, found.verdicts, strict=True))
    )
    title = f"{words.METRICS[found.metric]} of the same readouts on each device that did not train"
    return Table(title, ("Device", *(METHODS[method].label for method in found.scores), "In range"), rows)


def order_chart(effect: OrderEffect, stamp: str) -> Chart:
    names = tuple("-".join(str(position + 1) for position in order) for order in effect.orders)
    # Mode II differs only by rounding, which an axis fitted to the data would blow up.
    middle, spread = float(np.mean(effect.scores)), float(np.ptp(effect.scores))
    half = max(spread, 0.05 * abs(middle), 1e-3)
    return Chart(
        "TS with the training sets in other orders",
        Axis("Order of the sets", categories=names),
        Axis(score_axis(effect.metric).label, limits=(middle - half, middle + half)),
        (Curve("", np.arange(len(names), dtype=float), effect.scores, BLUE, "none", "circle"),),
        stamp=stamp,
    )


def online_charts(
    chunks: Sequence[OnlineChunk], plan: Plan, colours: Sequence[str], metric: str, stamp: str
) -> list[Chart]:
    """`colours` has one entry for each training set."""
    x, curves = Axis("Rows learnt", limits=(0, chunks[0].total)), []
    for index, names in enumerate(plan.train):
        if own := [chunk for chunk in chunks if chunk.set_index == index]:
            positions = np.concatenate([chunk.positions for chunk in own]).astype(float)
            errors = np.concatenate([np.sqrt((chunk.errors**2).mean(axis=1)) for chunk in own])
            curves.append(
                Curve(
                    f"Set {index + 1}: {set_label(names)}",
                    positions,
                    errors,
                    colours[index],
                    "solid",
                    look(index).marker,
                )
            )
    scored = np.array(
        [(chunk.positions[-1] + 1, chunk.score) for chunk in chunks if chunk.score is not None]
    ).reshape(-1, 2)
    y = Axis(score_axis(metric).label, log=metric == "nrmse")
    return [
        Chart(
            "Error on each row, just before learning it",
            x,
            Axis("Error", log=True),
            tuple(curves),
            stamp=stamp,
        ),
        Chart(
            "Score on the test set so far", x, y, (Curve("", scored[:, 0], scored[:, 1], BLUE),), stamp=stamp
        ),
    ]
