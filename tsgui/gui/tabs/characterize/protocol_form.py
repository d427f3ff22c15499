"""The form of one characterization protocol, with its preview and the buttons that run it."""

from collections.abc import Sequence

from PySide6.QtWidgets import QWidget

from drivers.errors import UnsafeVoltageError
from tsgui.charts import words
from tsgui.charts.devices import stimulus_chart
from tsgui.gui.chart_view import ChartView
from tsgui.gui.swap_form import SwapForm
from tsgui.gui.workspace import Workspace
from tsgui.workflows.measuring.queue import order_protocol
from tsgui.workflows.session.devices import UNSPECIFIED, Device
from tsgui.workflows.session.protocols import ROUTINE_KINDS, Protocol, PulseProtocol
from widgets.controls import button, combo, label, set_choices
from widgets.layouts import LayoutItem, column, holding, row, side_panel
from widgets.notice import Notice, set_enabled


class ProtocolForm(QWidget):
    def __init__(self, workspace: Workspace) -> None:
        super().__init__()
        self._workspace, self._session = workspace, workspace.session
        self._shown = ("", "")
        self._drafts: dict[tuple[str, str], Protocol] = {}
        self.settings = SwapForm(PulseProtocol())
        self.settings.changed.connect(self._edited)
        self.earlier = combo(
            {}, "Trials made with other settings are kept apart. Choose which to show.", self._switch
        )
        self._earlier = holding(row(label("Show trials of"), (self.earlier, 1)))
        self.preview, self.notice, self.cost = ChartView(), Notice(), label(muted=True, wrap=True)
        self.preview.setFixedHeight(135)
        self.scope = combo({}, "Select devices in the list on the left to measure only those.", self._update)
        self.measure = button(
            "Measure",
            "Measure the trials of this protocol that are missing.",
            lambda: self._measure([self._shown[1]]),
            primary=True,
        )
        self.measure_all = button(
            "All three",
            "Measure the I-V loop, the pulses and the decay.",
            lambda: self._measure(ROUTINE_KINDS),
        )
        self.state = button(
            "Use for imports",
            "State these settings as the protocol of files that recorded no voltage, without measuring.",
            self._state,
        )
        pinned: list[LayoutItem] = [
            self.notice,
            self.cost,
            self.scope,
            row((self.measure, 1), self.measure_all),
        ]
        self.setLayout(column(side_panel([self._earlier, self.settings, self.preview, self.state], pinned)))

    def show_protocol(self, family: str, kind: str) -> None:
        used = self._session.protocols(family, kind)
        names = {
            each.series: f"Earlier settings {index}" if index else "Settings in use"
            for index, each in enumerate(used)
        }
        set_choices(self.earlier, names, used[0].series)
        self._earlier.setVisible(len(used) > 1)
        if self._shown != (family, kind):
            self._shown = family, kind
            self.settings.show_settings(self._protocol(kind))
        selected = sum(device.number in self._workspace.selected for device in self._devices())
        scopes = {"all": f"On all {words.count(len(self._devices()), 'device')}"}
        set_choices(self.scope, scopes | ({"selected": f"On the {selected} selected"} if selected else {}))
        self._update()

    def _protocol(self, kind: str) -> Protocol:
        family = self._shown[0]
        return self._drafts.get((family, kind)) or self._session.protocols(family, kind)[0]

    def _devices(self, scope: str = "all") -> list[Device]:
        devices = [device for device in self._session.devices if device.family == self._shown[0]]
        return [device for device in devices if scope == "all" or device.number in self._workspace.selected]

    def _edited(self) -> None:
        self._drafts[self._shown] = self.settings.form.value()
        self._update()

    def _update(self) -> None:
        family, kind = self._shown
        protocol, reason = self._protocol(kind), self._workspace.locked
        waveform = protocol.waveform()
        self.preview.show_chart(stimulus_chart(waveform))
        trials = protocol.trials * len(self._devices(self.scope.currentData()))
        traces = trials * protocol.traces_per_trial
        parts = f" of {protocol.traces_per_trial} traces, each from rest" * (traces > trials)
        self.cost.setText(
            f"{words.count(trials, 'trial')}{parts}, {words.duration(traces * waveform.seconds)} of signal."
        )
        self.measure_all.setVisible(protocol.routine)
        differs = protocol.series != self._session.protocols(family, kind)[0].series
        self.state.setVisible(differs and protocol.explains_imports)
        measured = self._workspace.measured
        outdated = differs and measured and measured.has(kind)
        self.notice.show_text("The plots are from the earlier settings." if outdated else "", "warning")
        try:
            self._session.devices.families[family].check(*waveform.volt_range)
        except UnsafeVoltageError as error:
            unspecified = family == UNSPECIFIED.name
            reason = (
                "To measure these devices, edit them and give them a family." if unspecified else str(error)
            )
            self.notice.show_text(reason, "info" if unspecified else "error")
        for control in (self.earlier, self.state):
            set_enabled(control, self._workspace.locked)
        for control in (self.measure, self.measure_all):
            set_enabled(control, reason)

    def _measure(self, kinds: Sequence[str]) -> None:
        if self.settings.form.value() is None:
            return
        devices = self._devices(self.scope.currentData())
        self._workspace.measure(
            lambda: [
                order
                for kind in kinds
                for order in order_protocol(self._session, devices, self._protocol(kind))
            ],
            self.notice.show_error,
        )

    def _state(self) -> None:
        self._use(self._protocol(self._shown[1]))

    def _switch(self) -> None:
        self._use(self._session.protocols(*self._shown)[self.earlier.currentIndex()])

    def _use(self, protocol: Protocol) -> None:
        if self._workspace.attempt(lambda: self._session.use_protocol(self._shown[0], protocol)):
            self._drafts.pop(self._shown, None)
            self.settings.show_settings(protocol)
            self._workspace.refresh()
