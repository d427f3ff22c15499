"""Tab 1: measure each device, and see how the devices vary."""

from PySide6.QtWidgets import QCheckBox, QTabBar, QTabWidget

from tsgui.charts import devices as charts
from tsgui.charts import words
from tsgui.charts.chart import Chart
from tsgui.gui.chart_view import ChartView
from tsgui.gui.tabs.characterize.protocol_form import ProtocolForm
from tsgui.gui.tabs.characterize.trial_table import TrialTable
from tsgui.gui.workspace import Workspace
from tsgui.gui.workspace_view import WorkspaceView
from tsgui.science.errors import InputError
from tsgui.workflows.analysis.characterize import QUANTITIES, Characterization
from tsgui.workflows.measuring.time_scales import trend_warning
from tsgui.workflows.session.protocols import PROTOCOLS
from widgets.controls import combo, label, set_choices
from widgets.layouts import column, holding, row
from widgets.notice import Notice, plain_tooltip, set_enabled
from widgets.quantity import QuantityField

_STATISTICS_HELP = (
    "ANOVA asks whether the devices differ by more than repeated trials do. The ICC is the share of all "
    "scatter that lies between devices: near 1 they differ clearly, near 0 the scatter is each device's own."
)


class CharacterizeTab(WorkspaceView):
    def __init__(self, workspace: Workspace) -> None:
        super().__init__(workspace)
        self.kinds = QTabBar(expanding=False)
        for protocol in PROTOCOLS.values():
            self.kinds.addTab(protocol.label)
        self.kinds.setCurrentIndex(1)
        self.family = combo(
            {}, "Families differ by design, so each is compared within itself.", self.invalidate
        )
        self.log = QCheckBox("Log current")
        self.by_group = QCheckBox("By group")
        self.by_group.setToolTip(plain_tooltip("Colour and compare groups of devices, such as sizes."))
        self.quantity = combo({}, "The figure to compare.", self.invalidate)
        self.read_volts = QuantityField("V", 1.0)
        self.read_volts.setToolTip(
            plain_tooltip("The current is read where the sweep first passes this voltage.")
        )
        self.read_volts.setFixedWidth(90)
        self.protocol = ProtocolForm(workspace)
        self.curves, self.boxes, self.statistics = ChartView(), ChartView(), Notice()
        self.statistics.setToolTip(plain_tooltip(_STATISTICS_HELP))
        self.trials = TrialTable(workspace)

        choice = column(row(label("Compare"), (self.quantity, 1), self.read_volts), self.statistics, None)
        self.details = QTabWidget()
        self.details.addTab(holding(row((self.boxes, 3), (choice, 2), margin=4)), "Variation")
        self.details.addTab(self.trials, "Trials")
        top = row(self.kinds, None, self.family, self.by_group, self.log)
        self.set_content(
            column(top, (row(self.protocol, (column((self.curves, 1), (self.details, 1)), 1)), 1), margin=8)
        )

        self.keep("characterize kind", self.kinds)
        self.keep("characterize log", self.log)
        self.keep("characterize by group", self.by_group)
        for signal in (
            self.kinds.currentChanged,
            self.log.toggled,
            self.by_group.toggled,
            self.details.currentChanged,
            self.trials.chosen_changed,
        ):
            signal.connect(self.invalidate)
        self.read_volts.edited.connect(self._set_read_volts)

    def show_kind(self, kind: str) -> None:
        self.kinds.setCurrentIndex(list(PROTOCOLS).index(kind))

    def refresh(self) -> None:
        devices = self.session.devices
        if not len(devices):
            text = "Add virtual devices or name your own. Or drop exported files on this window."
            self.show_empty("Start with some devices", text, "Add devices…", "add devices")
            return
        self.show_content()
        kind = list(PROTOCOLS)[self.kinds.currentIndex()]
        set_choices(self.family, {device.family: devices.families[device.family].label for device in devices})
        self.family.setVisible(self.family.count() > 1)
        grouped = any(device.group for device in devices)
        set_enabled(
            self.by_group, None if grouped else "No device has a group. Edit devices to give them one."
        )
        set_choices(self.quantity, {key: each.label for key, each in QUANTITIES.items() if each.kind == kind})
        self.read_volts.setVisible(self.quantity.currentData() == "read_current")
        family = self.family.currentData()
        self.protocol.show_protocol(family, kind)
        if measured := self.workspace.measured:
            measured_here = measured.only(device for device in measured.devices if device.family == family)
            self._show_results(measured, measured_here, kind, grouped and self.by_group.isChecked())

    def _show_results(
        self, whole: Characterization, measured: Characterization, kind: str, by_group: bool
    ) -> None:
        family, quantity, log = self.family.currentData(), self.quantity.currentData(), self.log.isChecked()
        if self.is_new("trials", (whole, family, kind)):
            self.trials.show_trials(measured, kind)
            self.read_volts.set_value(measured.read_volts)
        chosen = self.trials.chosen() if self.details.currentWidget() is self.trials else None
        if not self.is_new("charts", (whole, family, kind, quantity, log, by_group, chosen)):
            return
        if not measured.has(kind):
            self.curves.show_chart(
                None, "Nothing measured with this protocol yet. Press Measure, or import files."
            )
            self.boxes.show_chart(None, "The spread of each device appears here.")
            self.statistics.clear()
            return

        def show(chart: Chart) -> None:
            if kind == list(PROTOCOLS)[self.kinds.currentIndex()]:
                self.curves.show_chart(chart)

        self.compute(
            "Reading traces",
            lambda _: charts.overlay_chart(
                self.session, measured, kind, log=log, by_group=by_group, chosen=chosen
            ),
            show,
        )
        none = (
            "No loop reaches this voltage." if quantity == "read_current" else "No trial gives this figure."
        )
        self.boxes.show_chart(
            charts.box_chart(measured, quantity, by_group) if measured.samples(quantity) else None, none
        )
        poor = sum(bool(trial.fault) for device in measured.devices for trial in measured.of(device, kind))
        left_out = f" {words.count(poor, 'unusable trial')} left out: see Trials." if poor else ""
        trend = trend_warning(measured, kind)
        lead = f"{trend}\n\n" if trend else ""
        try:
            found = words.variation(
                measured.variation(quantity, by_group), charts.quantity_label(measured, quantity), by_group
            )
            self.statistics.show_text(lead + found + left_out, "warning" if poor or trend else "info")
        except InputError as error:
            self.statistics.show_text(f"{lead}No ANOVA or ICC. {error}{left_out}", "warning")

    def _set_read_volts(self) -> None:
        volts = self.read_volts.value()
        if self.workspace.attempt(lambda: self.session.update_document("protocols", read_volts=volts)):
            self.workspace.refresh()
