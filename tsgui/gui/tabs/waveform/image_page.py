"""In place of the waveform's plots, for a task whose states are looked up."""

from PySide6.QtWidgets import QWidget

from tsgui.charts.images import image_charts, lookup_sentence
from tsgui.gui.chart_view import ChartView
from tsgui.gui.workspace import Workspace
from tsgui.workflows.session.experiment import Experiment
from widgets.controls import button, label, spin
from widgets.layouts import column, row
from widgets.notice import Notice


class ImagePage(QWidget):
    def __init__(self, workspace: Workspace) -> None:
        super().__init__()
        self._shown: Experiment | None = None
        self.image = spin("The images are shuffled.", 1, 1, prefix="Example ")
        self.image.valueChanged.connect(self._draw)
        self.next = button(
            "Choose training sets →", "Go to the next tab.", lambda: workspace.requested.emit("training")
        )
        self.outdated, self.warnings, self.summary = Notice(), Notice(), label(wrap=True)
        self.runs, self.patterns = ChartView(), ChartView()
        plots = row((self.runs, 2), (self.patterns, 3))
        self.setLayout(
            column(row(self.image, None, self.next), self.outdated, self.warnings, (plots, 1), self.summary)
        )

    def show_images(self, experiment: Experiment) -> None:
        if experiment is not self._shown:
            self._shown = experiment
            self.image.setMaximum(experiment.segment_count)
            self.summary.setText(lookup_sentence(experiment))
            self.warnings.show_text("\n".join(experiment.dataset.warnings), "warning")
            self._draw()

    def _draw(self) -> None:
        if self._shown:
            charts = image_charts(self._shown, self.image.value() - 1)
            for view, chart in zip((self.runs, self.patterns), charts, strict=True):
                view.show_chart(chart)
