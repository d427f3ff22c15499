"""A study's figures, as in the paper's Figure 5."""

import numpy as np

from tsgui.charts import words
from tsgui.charts.chart import INK, Axis, Box, Chart, Curve
from tsgui.charts.style import BLUE, GREY, ORANGE, score_axis
from tsgui.charts.table import Number, Table
from tsgui.science.arrays import FloatArray
from tsgui.science.methods import METHODS, TS, TS_CALIBRATED
from tsgui.science.transfer.study import SET_COUNTS, Study


class StudyView:
    """A study at `n` training sets, of all its cases or those in range."""

    def __init__(self, study: Study, stamp: str, n: int = 3, in_range_only: bool = False) -> None:
        self._study, self._stamp, self._n, self._column = study, stamp, n, SET_COUNTS.index(n)
        in_range = np.zeros(study.cases, bool) if study.in_range is None else study.in_range[:, self._column]
        self._shown = in_range if in_range_only else np.ones(study.cases, bool)
        self._in_range = in_range
        self._groups = (np.flatnonzero(self._shown & ~in_range), np.flatnonzero(in_range))

    def case_at(self, chart: str, part: int, point: int) -> tuple[int, int]:
        """The case behind a point of a chart's curve or box, and its number of training sets."""
        if chart in ("opportunity", "variation"):
            cases = self._groups[part]
        elif chart == "range":
            cases = np.flatnonzero(~self._in_range if part else self._in_range)
        else:
            cases = np.flatnonzero(self._shown)
        return int(cases[point]), SET_COUNTS[part] if chart == "gain" else self._n

    def charts(self) -> dict[str, Chart]:
        study, column, at = self._study, self._column, f"n = {self._n}"
        name = words.METRICS[study.metric]
        gain, opportunity = study.gain[:, column], study.opportunity[:, column]
        diagonal = np.array([opportunity.min(), opportunity.max()])
        ts = study.scores[TS.key][:, column]
        compared = {
            METHODS[key].label: scores[self._shown, column]
            for key, scores in study.scores.items()
            if METHODS[key].main
        }
        charts = {
            "scores": self._boxes(
                f"Scores, {at}", "", score_axis(study.metric, np.concatenate([*compared.values()])), compared
            ),
            "advantage": self._boxes(
                f"Advantage of TS, {at}",
                "Over",
                Axis(f"A ({name})"),
                {
                    METHODS[method].label: values[self._shown, column]
                    for method, values in study.advantage.items()
                },
            ),
            "gain": self._boxes(
                "G against n",
                "Training sets, n",
                Axis(f"G ({name})"),
                {str(n): study.gain[self._shown, index] for index, n in enumerate(SET_COUNTS)},
            ),
            "range": self._boxes(
                f"TS by range, {at}",
                "",
                score_axis(study.metric),
                {"In range": ts[self._in_range], "Out of range": ts[~self._in_range]},
            ),
            "opportunity": Chart(
                f"G against O, {at}",
                Axis(f"O ({name})"),
                Axis(f"G ({name})"),
                (*self._scatter(opportunity, gain), Curve("G = O", diagonal, diagonal, INK, "dash")),
                stamp=self._stamp,
            ),
            "variation": Chart(
                f"G against variation, {at}",
                Axis("Relative difference in states"),
                Axis(f"G ({name})"),
                self._scatter(study.variation, gain),
                stamp=self._stamp,
            ),
        }
        return {key: chart for key, chart in charts.items() if key != "range" or study.in_range is not None}

    def sentence(self) -> str:
        study = self._study
        gain = study.gain[self._shown, self._column]
        if not gain.size:
            return f"None of the {words.count(study.cases, 'case')} is in range at n = {self._n}."
        share = f"{100 * np.mean(gain > 0):.0f} % of {words.count(gain.size, 'case')}"
        text = f"At n = {self._n}, TS beats classical transfer in {share}."
        if test := study.range_test(self._n):
            inside, outside = (
                words.score(value, study.metric) for value in (test.median_inside, test.median_outside)
            )
            text += (
                f" Its median score is {inside} in the {test.inside:,} in range and {outside} in the "
                f"{test.outside:,} out of range (Mann-Whitney {words.p_value(test.p)})."
            )
        if TS_CALIBRATED.key in study.scores:
            median, worst = (words.score(each, study.metric) for each in self._figures()[TS_CALIBRATED.key])
            text += f" Calibrated, its median is {median}, and 95 % of the cases reach {worst}."
        text += f" {words.RIDGE_CHOSEN_ONCE}" * study.ridge_chosen_once
        if sharing := int(study.shares_devices(self._n)[self._shown].sum()):
            return (
                f"{text} In {words.count(sharing, 'case')} a test device also trains, so only the "
                "combination is new."
            )
        return f"{text} No test device trains in its own case."

    def table(self) -> Table:
        rows: tuple[tuple[str | Number, ...], ...] = tuple(
            (METHODS[key].label, *(Number(each, words.score(each, self._study.metric)) for each in figures))
            for key, figures in self._figures().items()
        )
        title = (
            f"{words.METRICS[self._study.metric]} at n = {self._n}; 95 % of the cases match or beat the worst"
        )
        return Table(title, ("Method", "Median", "Worst"), rows)

    def _figures(self) -> dict[str, tuple[float, float]]:
        return self._study.median_and_worst(self._n, self._shown) if self._shown.any() else {}

    def _boxes(self, title: str, x: str, y: Axis, samples: dict[str, FloatArray]) -> Chart:
        boxes = tuple(Box(values, BLUE) for values in samples.values())
        return Chart(title, Axis(x, categories=tuple(samples)), y, boxes=boxes, stamp=self._stamp)

    def _scatter(self, x: FloatArray, y: FloatArray) -> tuple[Curve, Curve]:
        outside, inside = self._groups
        known = self._study.in_range is not None
        return (
            Curve(
                "Out of range" if known else "Cases",
                x[outside],
                y[outside],
                ORANGE if known else GREY,
                "none",
                "cross",
                bool(outside.size),
            ),
            Curve("In range", x[inside], y[inside], BLUE, "none", "circle", bool(inside.size)),
        )
