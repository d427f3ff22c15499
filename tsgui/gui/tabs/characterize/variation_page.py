"""One figure's plot across devices, and what the statistics say of it."""

from PySide6.QtCore import Signal
from PySide6.QtWidgets import QWidget

from tsgui.charts import variation, words
from tsgui.charts.variation_words import comparison, fit_remark, in_sentence, spread_sentence
from tsgui.gui.device_visibility import DeviceVisibility
from tsgui.gui.tabs.characterize.device_plot import DevicePlot
from tsgui.gui.workspace import Workspace
from tsgui.workflows.analysis.characterize import KIND_OF, QUANTITIES, Characterization
from tsgui.workflows.analysis.inspection import plot_key
from tsgui.workflows.measuring.time_scales import trend_warning
from widgets.controls import combo, set_choices
from widgets.layouts import column, row, side_panel
from widgets.notice import Notice, plain_tooltip

_STATISTICS_HELP = (
    "ANOVA asks whether the devices differ by more than repeated trials do. The ICC is the share of all "
    "scatter that lies between devices: near 1 they differ clearly, near 0 the scatter is each device's own."
)


class VariationPage(QWidget):
    changed = Signal()

    def __init__(self, workspace: Workspace) -> None:
        super().__init__()
        self._workspace, self._kind = workspace, ""
        self.plot = DevicePlot(DeviceVisibility(workspace))
        self.plots = combo({}, "How to plot the figure.", self._chosen)
        self.plots.setMaxVisibleItems(20)
        self.statistics = Notice()
        self.statistics.setToolTip(plain_tooltip(_STATISTICS_HELP))
        self.setLayout(row((self.plot, 1), column(self.plots, (side_panel([self.statistics]), 1)), margin=4))

    def show_nothing(self, placeholder: str) -> None:
        self.plot.show_chart(None, placeholder)
        self.plots.hide()
        self.statistics.clear()

    def show_figure(self, measured: Characterization, quantity: str, by_group: bool) -> None:
        self._kind = kind = KIND_OF[quantity]
        others = [key for key in QUANTITIES if key != quantity and measured.samples(key)]
        offered = {key: name for key, (name, _) in variation.PLOTS.items()}
        offered |= {key: f"Against {in_sentence(QUANTITIES[key].label)}" for key in others}
        set_choices(self.plots, offered, self._workspace.view.get(plot_key(kind)))
        self.plots.show()
        plot = self.plots.currentData()
        if plot in variation.PLOTS:
            chart = variation.PLOTS[plot][1](measured, quantity, by_group)
        else:
            chart = variation.scatter_chart(measured, quantity, plot, by_group)
        if not measured.samples(quantity):
            self.plot.show_chart(None, QUANTITIES[quantity].absent)
        elif chart.boxes or chart.curves:
            self.plot.show_devices(chart, measured, by_group)
        else:
            self.plot.show_chart(None, "No device has all that this plot needs.")
        poor = sum(bool(trial.fault) for device in measured.devices for trial in measured.of(device, kind))
        left_out = f"{words.count(poor, 'unusable trial')} left out: see Trials." if poor else ""
        warnings = [*filter(None, (trend_warning(measured, kind), fit_remark(measured, kind), left_out))]
        spread = spread_sentence(measured, quantity)
        found = [spread, comparison(measured, quantity, by_group)] if spread else []
        self.statistics.show_text("\n".join([*warnings, *found]), "warning" if warnings else "info")

    def _chosen(self) -> None:
        self._workspace.remember(plot_key(self._kind), self.plots.currentData())
        self._workspace.store_view()
        self.changed.emit()
