"""Training row by row with recursive least squares, drawn as it goes."""

import time

from PySide6.QtCore import QTimer

from tsgui.charts import words
from tsgui.charts.style import device_look, look
from tsgui.charts.surveys import online_charts
from tsgui.gui.chart_view import ChartView
from tsgui.gui.tabs.evaluate.result_page import ResultPage
from tsgui.gui.workspace import Workspace
from tsgui.science.progress import Progress
from tsgui.science.transfer.online import OnlineChunk, online_training
from tsgui.workflows.analysis.evaluate import Result
from widgets.controls import button
from widgets.layouts import column, row
from widgets.notice import Notice

_INTRODUCTION = (
    "Recursive least squares learns row by row as the devices switch, and ends at the batch readout, "
    "before any calibration."
)
# A small task would be over before it could be seen.
_SHORTEST_SECONDS = 2.0


class OnlinePage(ResultPage):
    def __init__(self, workspace: Workspace) -> None:
        super().__init__(workspace)
        self.chunks: list[OnlineChunk] = []
        self._result: Result | None = None
        self.run = button("Train online", _INTRODUCTION, self._run, primary=True)
        self.notice, self.errors, self.scores = Notice(), ChartView(), ChartView()
        self.scores.link_x(self.errors)
        self._timer = QTimer(self, interval=80)
        self._timer.timeout.connect(self._draw)
        self.set_content(
            column(row((self.notice, 1), self.run), (self.errors, 1), (self.scores, 1), margin=4)
        )

    def show_result(self, result: Result) -> None:
        if self.is_new("result", result):
            self._result, self.chunks = result, []
            self.notice.show_text(_INTRODUCTION)
            for view in (self.errors, self.scores):
                view.show_chart(None, "Press Train online.")

    def _run(self) -> None:
        result = self._result
        if result is None:
            return
        chunks = self.chunks = []

        def work(progress: Progress) -> None:
            started = time.monotonic()
            for chunk in online_training(result.states.bank, result.plan):
                chunks.append(chunk)
                learnt = int(chunk.positions[-1]) + 1
                progress(learnt, chunk.total)
                time.sleep(max(0.0, started + _SHORTEST_SECONDS * learnt / chunk.total - time.monotonic()))

        def done(_: None) -> None:
            last, metric = chunks[-1], result.evaluation.metric
            text = f"All {last.total:,} rows are learnt."
            if last.score is not None:
                where = "in the first fold" if metric == "accuracy" else "on the test set"
                text += f" The readout scores {words.score(last.score, metric)} {where}."
            self._finish(text)

        self._timer.start()
        self.compute("Training online", work, done, self._finish)

    def _finish(self, message: str) -> None:
        self._timer.stop()
        self._draw()
        self.notice.show_text(message)

    def _draw(self) -> None:
        result, chunks = self._result, list(self.chunks)
        if result is None or not chunks:
            return
        devices = [
            self.session.devices.find(names[0]) if len(names) == 1 else None for names in result.plan.train
        ]
        colours = [
            (device_look(device) if device else look(index)).colour for index, device in enumerate(devices)
        ]
        errors, scores = online_charts(chunks, result.plan, colours, result.evaluation.metric, result.stamp)
        self.errors.show_chart(errors)
        self.scores.show_chart(
            None if result.states.is_forecast else scores, "A forecast is scored only once it is trained."
        )
