"""Pulse streams: one device's fan of reads, and how well the patterns separate on each."""

from collections.abc import Collection

from PySide6.QtWidgets import QWidget

from tsgui.charts.streams import SEPARATION_TERMS, devices_with_streams, fan_chart, separation_table
from tsgui.gui.chart_view import ChartView
from tsgui.workflows.analysis.characterize import Characterization
from tsgui.workflows.session.devices import Device
from widgets.controls import label
from widgets.layouts import column, row
from widgets.tables import fill_table, selected_rows, table


class PatternPage(QWidget):
    def __init__(self) -> None:
        super().__init__()
        self._measured: Characterization | None = None
        self._devices: list[Device] = []
        self.fan, self.table = ChartView(), table()
        self.table.itemSelectionChanged.connect(self._show_fan)
        terms = label(f"Click a device for its fan. {SEPARATION_TERMS}", muted=True, wrap=True)
        self.setLayout(row((self.fan, 1), (column((self.table, 1), terms), 1), margin=4))

    def show_patterns(self, measured: Characterization, selected: Collection[int]) -> None:
        self._measured, self._devices = measured, devices_with_streams(measured)
        found = separation_table(measured)
        fill_table(self.table, found.header, found.texts())
        for position in [at for at, device in enumerate(self._devices) if device.number in selected][:1]:
            self.table.selectRow(position)
        self._show_fan()

    def _show_fan(self) -> None:
        chosen = [self._devices[at] for at in selected_rows(self.table) if at < len(self._devices)]
        device = next(iter(chosen or self._devices), None)
        chart = fan_chart(self._measured, device) if self._measured and device else None
        self.fan.show_chart(chart, "The fan of reads appears here.")
