"""What a search or a sweep has found, redrawn as its trials arrive."""

from PySide6.QtWidgets import QWidget

from tsgui.charts import tuning as tuning_charts
from tsgui.gui.chart_view import ChartView
from tsgui.workflows.measuring.tuning.outcome import Outcome
from widgets.controls import label
from widgets.layouts import column, row
from widgets.notice import Notice
from widgets.tables import fill_table, table

_WAITING = "The trials appear here as they are measured."


class TuneResults(QWidget):
    def __init__(self) -> None:
        super().__init__()
        self.answer, self.method = Notice(), label(muted=True, wrap=True)
        self.charts, self.table = (ChartView(), ChartView()), table()
        plots = row((self.charts[0], 3), (self.charts[1], 2))
        self.setLayout(column(self.answer, (plots, 5), (self.table, 2), self.method))

    def show_outcome(self, outcome: Outcome) -> None:
        text, good = tuning_charts.answer(outcome)
        level = "warning" if not good else "good" if outcome.finished else "info"
        self.answer.show_text(text if outcome.trials else "", level)  # type: ignore[arg-type]
        self.method.setText(tuning_charts.method(outcome))
        first, *second = tuning_charts.tuning_charts(outcome) if outcome.trials else [None]
        self.charts[0].show_chart(first, _WAITING)
        self.charts[1].show_chart(second[0] if second else None)
        self.charts[1].setVisible(bool(second))
        trials = tuning_charts.trial_table(outcome)
        fill_table(self.table, trials.header, trials.texts())
