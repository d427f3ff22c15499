"""Tab 1: measure each device, and see how the devices vary."""

from PySide6.QtWidgets import QCheckBox, QComboBox, QTabBar

from tsgui.charts.chart import Chart
from tsgui.charts.devices import overlay_chart
from tsgui.charts.variation import SPREAD_TERMS, spread_table
from tsgui.charts.variation_words import hidden_note, transfer_outlook
from tsgui.charts.words import count
from tsgui.gui.device_visibility import DeviceVisibility
from tsgui.gui.tabs.characterize.device_plot import DevicePlot
from tsgui.gui.tabs.characterize.figure_choice import FigureChoice
from tsgui.gui.tabs.characterize.pattern_page import PatternPage
from tsgui.gui.tabs.characterize.protocol_form import ProtocolForm
from tsgui.gui.tabs.characterize.trial_table import TrialTable
from tsgui.gui.tabs.characterize.variation_page import VariationPage
from tsgui.gui.workspace import Workspace
from tsgui.gui.workspace_view import WorkspaceView
from tsgui.workflows.analysis.characterize import Characterization
from tsgui.workflows.analysis.stream_reads import STREAMS
from tsgui.workflows.analysis.trial_pooling import POOLING_REMEDY
from tsgui.workflows.session.protocols import PROTOCOLS
from widgets.controls import button, combo, label, set_choices
from widgets.layouts import column, holding, row, tabbed
from widgets.notice import Notice, plain_tooltip, set_enabled
from widgets.tables import fill_table, table


class CharacterizeTab(WorkspaceView):
    def __init__(self, workspace: Workspace) -> None:
        super().__init__(workspace)
        self._visibility = DeviceVisibility(workspace)
        #: Devices just imported, whose protocol comes into view once they are analysed.
        self._newcomers: set[str] = set()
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
        self.protocol, self.curves = ProtocolForm(workspace), DevicePlot(self._visibility)
        self.figure, self.variation = FigureChoice(workspace), VariationPage(workspace)
        self.spreads, self.trials, self.outlook = table(), TrialTable(workspace), Notice()
        self.outlook.setToolTip(plain_tooltip("A rule of thumb. The scores in Evaluate settle it."))
        statistics = holding(column(self.spreads, label(SPREAD_TERMS, muted=True, wrap=True), margin=4))
        self.patterns = PatternPage()
        self.details = tabbed(
            {
                "Variation": self.variation,
                "Statistics": statistics,
                "Trials": self.trials,
                "Patterns": self.patterns,
            }
        )
        self.details.setCornerWidget(self.figure)
        self._build_banners()

        top = row(self.kinds, None, self.family, self.by_group, self.log)
        results = column(self._imported, self._hiding, (self.curves, 1), (self.details, 1), self.outlook)
        self.set_content(column(top, (row(self.protocol, (results, 1)), 1), margin=8))
        self.keep("characterize kind", self.kinds)
        self.keep("characterize log", self.log)
        self.keep("characterize by group", self.by_group)
        for signal in (
            self.kinds.currentChanged,
            self.log.toggled,
            self.by_group.toggled,
            self.details.currentChanged,
            self.trials.chosen_changed,
            self.figure.changed,
            self.variation.changed,
        ):
            signal.connect(self.invalidate)

    def _build_banners(self) -> None:
        tip = f"Only devices that were driven alike are shown and compared. {POOLING_REMEDY}."
        self.drives, self.drives_label = combo({}, tip, self.invalidate), label()
        self.drives.setSizeAdjustPolicy(QComboBox.SizeAdjustPolicy.AdjustToMinimumContentsLengthWithIcon)
        self.show_form = button(
            "",
            "To measure these devices, or state the protocol of files with no voltage.",
            self.invalidate,
        )
        self.show_form.setCheckable(True)
        self._imported = holding(row(self.drives_label, (self.drives, 1), self.show_form))
        self.hidden = Notice()
        self.show_all = button("Show all", "Show the hidden devices again.", self._visibility.show_all)
        self._hiding = holding(row((self.hidden, 1), self.show_all))
        self._imported.hide()
        self._hiding.hide()

    @property
    def kind(self) -> str:
        return list(PROTOCOLS)[self.kinds.currentIndex()]

    def show_imported(self, kind: str, devices: set[str]) -> None:
        self._newcomers = devices
        self.invalidate()
        self.kinds.setCurrentIndex(list(PROTOCOLS).index(kind))

    def refresh(self) -> None:
        devices = self.session.devices
        if not len(devices):
            text = "Add virtual devices or name your own. Or drop exported files on this window."
            self.show_empty("Start with some devices", text, "Add devices…", "add devices")
            return
        self.show_content()
        set_choices(self.family, {device.family: devices.families[device.family].label for device in devices})
        self.family.setVisible(self.family.count() > 1)
        grouped = any(device.group for device in devices)
        set_enabled(
            self.by_group, None if grouped else "No device has a group. Edit devices to give them one."
        )
        if self.is_new("kind", self.kind):
            self._offer_patterns(self.kind == STREAMS)
        self.protocol.show_protocol(self.family.currentData(), self.kind)
        if whole := self.workspace.measured:
            self._show_results(whole, grouped and self.by_group.isChecked())

    def _offer_patterns(self, offered: bool) -> None:
        if self.details.currentWidget() is (self.variation if offered else self.patterns):
            self.details.setCurrentWidget(self.patterns if offered else self.variation)
        self.details.setTabVisible(self.details.indexOf(self.patterns), offered)

    def _show_results(self, whole: Characterization, by_group: bool) -> None:
        kind, hidden = self.kind, self._visibility.hidden
        family = whole.only(device for device in whole.devices if device.family == self.family.currentData())
        listed, shown = family.without(hidden), self._chosen_protocol(family).without(hidden)
        in_view = (whole, listed.devices, shown.devices, kind)
        if self.is_new("devices", in_view):
            self.figure.show_choice(shown, kind)
            self.trials.show_trials(listed, kind)
            self.hidden.show_text(f"{hidden_note(listed)} Plots, statistics and reports follow.", "warning")
            self._hiding.setVisible(bool(listed.hidden))
            outlook, needs_calibration = transfer_outlook(shown)
            self.outlook.show_text(outlook, "warning" if needs_calibration else "info")
        chosen = self.trials.chosen() if self.details.currentWidget() is self.trials else None
        quantity = self.figure.quantity.currentData()
        selected = self.workspace.selected
        log = self.log.isChecked()
        if self.is_new("figure", (in_view, quantity, by_group, self.variation.plots.currentData())):
            spreads = spread_table(shown, quantity)
            fill_table(self.spreads, spreads.header, spreads.texts())
            if shown.has(kind):
                self.variation.show_figure(shown, quantity, by_group)
            else:
                self.variation.show_nothing("The spread of each device appears here.")
        if kind == STREAMS and self.is_new("patterns", (in_view, tuple(selected))):
            self.patterns.show_patterns(shown, selected)
        if not self.is_new("curves", (in_view, log, by_group, chosen, tuple(selected))):
            return
        drawn = listed if chosen else shown

        def show(chart: Chart) -> None:
            if chart.curves:
                self.curves.show_devices(chart, drawn, by_group)
            elif family.has(kind):
                self.curves.show_chart(None, "These devices are hidden, or their trials excluded.")
            else:
                self.curves.show_chart(
                    None, "Nothing measured with this protocol yet. Press Measure, or import files."
                )

        self.compute(
            "Reading traces",
            lambda _: overlay_chart(
                self.session, drawn, kind, log=log, by_group=by_group, chosen=chosen, selected=selected
            ),
            show,
        )

    def _chosen_protocol(self, family: Characterization) -> Characterization:
        """Imported trials stand under their own protocol, and the form is put away if there are no others."""
        kind, hidden = self.kind, self._visibility.hidden
        origins = {trial.record.origin for device in family.devices for trial in family.of(device, kind)}
        protocols = {f"{kind} {rank}": each for rank, each in enumerate(family.by_protocol(kind))}
        # One stray file, once hidden, is no protocol to choose.
        in_view = {key: each for key, each in protocols.items() if each.without(hidden).has(kind)}
        names, chosen = {}, self.drives.currentData()
        for key, each in (in_view or protocols).items():
            devices = {device.name for device in each.devices if each.of(device, kind)}
            if devices & self._newcomers:
                chosen, self._newcomers = key, set()
            names[key] = f"{each.drive(kind)} ({count(len(devices), 'device')})"
        set_choices(self.drives, names, chosen)
        several = f"The traces show {len(names)} protocols. In view:"
        self.drives_label.setText(several if len(names) > 1 else "Protocol in the traces:")
        self._imported.setVisible("imported" in origins)
        self.show_form.setVisible(origins == {"imported"})
        self.show_form.setText(f"{'Hide' if self.show_form.isChecked() else 'Show'} the protocol form")
        self.protocol.setVisible(origins != {"imported"} or self.show_form.isChecked())
        return protocols[self.drives.currentData()]
