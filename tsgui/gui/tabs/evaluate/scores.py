"""The methods side by side, and the outputs of any two."""

from dataclasses import replace

from PySide6.QtWidgets import QCheckBox

from tsgui.charts import judgement, words
from tsgui.charts.scores import definition, listed_methods, on_common_axes, output_charts, score_table
from tsgui.gui.chart_view import ChartView
from tsgui.gui.tabs.evaluate.result_page import ResultPage
from tsgui.gui.workspace import Workspace
from tsgui.science.methods import CLASSICAL, METHODS, TS
from tsgui.workflows.analysis.evaluate import Result
from tsgui.workflows.measuring.tuning.outcome import tuned_on_test_device
from widgets.controls import combo, label, set_choices
from widgets.layouts import column, holding, row, stacked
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
        self.more, self.all_methods = QCheckBox("More methods, and what each is"), table()
        lower = stacked(holding(row((sides[0], 1), (sides[1], 1))), self.all_methods)
        self.more.toggled.connect(lambda checked: lower.setCurrentIndex(int(checked)))
        top = row((column(self.answer, self.context, None), 5), (column(self.table, self.more, None), 4))
        self.set_content(column(top, (lower, 1), margin=4))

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
            usual_pair = (
                (CLASSICAL.key, TS.key) if evaluation.headline is TS else (TS.key, evaluation.headline.key)
            )
            anew = self.is_new("headline", evaluation.headline)
            for method, usual in zip(self.methods, usual_pair, strict=True):
                set_choices(
                    method,
                    {key: METHODS[key].label for key in evaluation.results},
                    usual if anew else method.currentData(),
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
                first = replace(first, title="Forecast")
                second = [replace(each, title="Attractor") for each in second]
            if first.x.limits and first.caption:
                first = replace(first, caption=f"{first.caption} Drag for more.")
            upper.show_chart(first)
            lower.show_chart(second[0] if second else None)
            lower.setVisible(bool(second))

    def _show_scores(self, result: Result) -> None:
        evaluation = result.evaluation
        answer, good = judgement.answer(evaluation)
        self.answer.show_text(answer, "good" if good else "warning")
        context = [
            words.plan_sentence(result.plan),
            words.classical_by_set(result.plan, evaluation),
            words.verdict(result.verdict, result.states.indicator_unit, bool(result.plan.calibration)),
            words.shared_devices(result.plan),
            tuned_on_test_device(self.session),
            *evaluation.remarks,
            result.stamp and f"{result.stamp}.",
        ]
        self.context.setText(" ".join(filter(None, context)))
        for widget, more in ((self.table, False), (self.all_methods, True)):
            scores, methods = score_table(evaluation, more=more), listed_methods(evaluation, more=more)
            meanings = [definition(method, evaluation) for method in methods]
            rows = [
                [*cells, *[meaning] * more] for cells, meaning in zip(scores.texts(), meanings, strict=True)
            ]
            fill_table(widget, [*scores.header, *["Definition"] * more], rows)
            for position, (method, meaning) in enumerate(zip(methods, meanings, strict=True)):
                if item := widget.item(position, 0):
                    item.setToolTip(plain_tooltip(meaning))
                    font = item.font()
                    font.setBold(method is evaluation.headline)
                    item.setFont(font)
            widget.setColumnWidth(0, widget.sizeHintForColumn(0) + 16)
        heights = self.table.horizontalHeader().sizeHint().height() + self.table.verticalHeader().length()
        self.table.setFixedHeight(heights + 4)
