"""A plot whose legend shows, hides and selects the devices or groups in it."""

from collections.abc import Callable, Collection

import numpy as np

from tsgui.charts.chart import Chart, Curve
from tsgui.charts.devices import legend_entry
from tsgui.gui.chart_view import ChartView
from tsgui.gui.device_visibility import DeviceVisibility
from tsgui.workflows.analysis.characterize import Characterization


class DevicePlot(ChartView):
    def __init__(self, visibility: DeviceVisibility) -> None:
        super().__init__()
        self._members: dict[str, list[int]] = {}
        self.legend.entries.toggled.connect(self._on_members(visibility.toggle))
        self.legend.entries.singled_out.connect(self._on_members(visibility.show_only))
        self.legend.entries.picked.connect(self._on_members(visibility.toggle_selected))

    def show_devices(self, chart: Chart, measured: Characterization, by_group: bool) -> None:
        """Hidden devices keep their place in the legend, so that a click brings them back."""
        drawn = {curve.name for curve in chart.curves if curve.in_legend}
        entries: dict[str, Curve] = {}
        self._members = {}
        for device in sorted((*measured.devices, *measured.hidden), key=lambda each: each.number):
            name, style = legend_entry(measured, device, by_group)
            self._members.setdefault(name, []).append(device.number)
            if name in drawn or device in measured.hidden:
                entries[name] = Curve(name, np.empty(0), np.empty(0), style.colour, "none", style.marker)
        self.show_chart(chart, legend=[] if chart.boxes else [*entries.values()])

    def _on_members(self, action: Callable[[Collection[int]], None]) -> Callable[[str], None]:
        return lambda name: action(self._members[name])
