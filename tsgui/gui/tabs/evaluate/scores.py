"""The methods side by side, and the outputs of any two."""

from dataclasses import replace

from tsgui.charts import words
from tsgui.charts.scores import on_common_axes, output_charts, score_table
from tsgui.gui.chart_view import ChartView
from tsgui.gui.tabs.evaluate.result_page import ResultPage
from tsgui.gui.workspace import Workspace
from tsgui.science.methods import CLASSICAL, METHODS, TS
from tsgui.workflows.analysis.evaluate import Result
from widgets.controls import combo, label, set_choices
from widgets.layouts import column, row
from widgets.notice import Notice, plain_tooltip
from widgets.tables import fill_table, table


class ScoresPage(ResultPage):
    def __init__(self, workspace: Workspace) -> None:
        super().__init__(workspace)
        self.answer, self.context, self.table = Notice(), label(wrap=True, muted=True), table()
        self.methods = [combo({}, "The method to plot.", self.invalidate) for _ in range(2)]
        self.charts = [(ChartView(), ChartView()) for _ in range(2)]
        self._pairs = [column((upper, 3), (lower, 2)) for upper, lower in self.charts]
        sides = [
            column(row(method, None), (pair, 1))
            for method, pair in zip(self.methods, self._pairs, strict=True)
        ]
        top = row((column(self.answer, self.context, None), 2), (self.table, 3))
        self.set_content(column(top, (row((sides[0], 1), (sides[1], 1)), 1), margin=4))

    def show_result(self, result: Result) -> None:
        evaluation = result.evaluation
        if self.is_new("result", result):
            self._show_scores(result)
            for pair in self._pairs:
                # An attractor needs height.
                pair.setDirection(
                    pair.Direction.LeftToRight if result.states.is_forecast else pair.Direction.TopToBottom
                )
                pair.setStretch(1, 3 if result.states.is_forecast else 2)
            for method, usual in zip(self.methods, (CLASSICAL.key, TS.key), strict=True):
                set_choices(
                    method,
                    {key: METHODS[key].label for key in evaluation.results},
                    method.currentData() or usual,
                )
        chosen = [method.currentData() for method in self.methods]
        if not self.is_new("charts", (result, chosen)):
            return
        problem = result.states.bank.problem
        drawn = on_common_axes(
            [output_charts(problem, evaluation.results[each], each, result.stamp) for each in chosen]
        )
        for (first, *second), (upper, lower) in zip(drawn, self.charts, strict=True):
            if result.states.is_forecast:
                # Four plots abreast have no room for the method's name, which the list above them gives.
                first, second = replace(first, title="Forecast"), [replace(second[0], title="Attractor")]
            upper.show_chart(first)
            lower.show_chart(second[0] if second else None)
            lower.setVisible(bool(second))

    def _show_scores(self, result: Result) -> None:
        evaluation, scores = result.evaluation, score_table(result.evaluation)
        answer, good = words.answer(evaluation)
        self.answer.show_text(answer, "good" if good else "warning")
        context = [
            words.plan_sentence(result.plan),
            words.classical_by_set(result.plan, evaluation),
            words.verdict(result.verdict, result.states.indicator_unit),
            result.stamp,
        ]
        self.context.setText(" ".join(filter(None, context)))
        rows = [[cell if isinstance(cell, str) else cell.text for cell in cells] for cells in scores.rows]
        rows += [
            [METHODS[method].label, "not measured", *[""] * (len(scores.header) - 2)]
            for method in evaluation.missing
        ]
        fill_table(self.table, scores.header, rows)
        for position, method in enumerate([*evaluation.results, *evaluation.missing]):
            if item := self.table.item(position, 0):
                item.setToolTip(
                    plain_tooltip(f"{METHODS[method].definition} {evaluation.missing.get(method, '')}")
                )
                font = item.font()
                font.setBold(method == TS.key)
                item.setFont(font)
        self.table.setColumnWidth(0, self.table.sizeHintForColumn(0) + 16)
        heights = self.table.horizontalHeader().sizeHint().height() + self.table.verticalHeader().length()
        self.table.setFixedHeight(heights + 4)
