"""The forms of Tune: the device, the bounds of a search or the axes of a sweep, and the budget."""

from dataclasses import asdict, field, make_dataclass, replace
from functools import cache
from typing import Any

from PySide6.QtCore import Signal
from PySide6.QtWidgets import QCheckBox, QTabBar, QWidget

from tsgui.gui.swap_form import SwapForm
from tsgui.science.encoding import EncodingSettings
from tsgui.science.settings import Settings, setting
from tsgui.science.tuning.candidates import Bounds
from tsgui.science.tuning.search import Budget
from tsgui.science.tuning.sweep import MOST_POINTS, SWEPT, SweepAxis
from tsgui.workflows.measuring.tuning.records import Request
from widgets.controls import combo, label
from widgets.form import SettingsForm
from widgets.layouts import column, holding, row

_LABELS = {name: declared.metadata["label"] for name, declared in SWEPT.items()}


class TuneForms(QWidget):
    edited = Signal()

    def __init__(self) -> None:
        super().__init__()
        self.kind = QTabBar(drawBase=False)
        self.kind.setTabToolTip(self.kind.addTab("Search"), "Find the step time, window and masks together.")
        self.kind.setTabToolTip(self.kind.addTab("Sweep"), "A curve or a map over one or two settings.")
        self.device = combo({}, "Only this device is contacted. Those of the test set are never offered.")
        self.bounds, self.hint = SettingsForm(Bounds()), label(muted=True, wrap=True)
        self.budget = SettingsForm(Budget(), ("trials", "minutes"))
        self.budget.editor("minutes").setProperty("specialValueText", "None")
        self.axes = _AxisForm(_LABELS), _AxisForm({"": "Nothing else"} | _LABELS)
        self.more = QCheckBox("More")
        self.extras = SettingsForm(Budget(), ("size", "seed", "check_others"))
        self._search = holding(column(self.bounds, self.budget, self.hint))
        self._sweep = holding(column(*self.axes))
        top = row(label("Device"), (self.device, 1))
        self.setLayout(column(self.kind, top, self._search, self._sweep, self.more, self.extras))
        for form in (self.bounds, self.budget, self.extras, *self.axes):
            form.changed.connect(self.edited)
        self.kind.currentChanged.connect(self.edited)
        self.kind.currentChanged.connect(self._arrange)
        self.more.toggled.connect(self._arrange)
        self._arrange()

    @property
    def sweeps(self) -> bool:
        return self.kind.currentIndex() == 1

    def request(self) -> Request | None:
        """None while a form shows a fault."""
        device, extras = self.device.currentData(), self.extras.value()
        if device is None or extras is None:
            return None
        if self.sweeps:
            axes = [form.axis() for form in self.axes if form.swept.currentData()]
            return Request(device, extras, axes=tuple(filter(None, axes))) if all(axes) else None
        bounds, budget = self.bounds.value(), self.budget.value()
        if bounds is None or budget is None:
            return None
        return Request(device, replace(extras, trials=budget.trials, minutes=budget.minutes), bounds)

    def suggest(
        self, request: Request, earlier: Request | None, present: EncodingSettings, hint: str
    ) -> None:
        """What the operator has changed since the `earlier` suggestion stays as typed."""
        assert request.bounds
        for form, name in ((self.bounds, "bounds"), (self.budget, "budget"), (self.extras, "budget")):
            new, typed = getattr(request, name), form.value()
            if earlier and typed:
                was = getattr(earlier, name).to_json()
                own = {key: value for key, value in typed.to_json().items() if value != was[key]}
                try:
                    new = replace(new, **own)
                except ValueError:
                    new = typed
            form.set_value(new)
        for axis in self.axes:
            axis.suggest(request.bounds, present)
        self.hint.setText(hint)

    def _arrange(self) -> None:
        self._search.setVisible(not self.sweeps)
        self._sweep.setVisible(self.sweeps)
        self.extras.setVisible(self.more.isChecked())


class _AxisForm(QWidget):
    changed = Signal()

    def __init__(self, choices: dict[str, str]) -> None:
        super().__init__()
        self._usual: dict[str, tuple[float, float, int]] = {}
        self.swept = combo(choices, "The setting to sweep. The rest stay as in the waveform.", self._chosen)
        self.range = SwapForm(Settings())
        self.range.changed.connect(self.changed)
        self.setLayout(column(row(label("And" if "" in choices else "Sweep"), (self.swept, 1)), self.range))

    def axis(self) -> SweepAxis | None:
        typed = self.range.form.value()
        return typed and SweepAxis(self.swept.currentData(), **asdict(typed))

    def suggest(self, bounds: Bounds, present: EncodingSettings) -> None:
        """The voltages stay within the window that a search would be offered."""
        name, margin = self.swept.currentData(), 0.2 * (present.high_volts - present.low_volts)
        axis = self.axis() if self._usual and name else None
        untouched = axis is None or (axis.first, axis.last, axis.points) == self._usual[name]
        self._usual = {
            "step_seconds": (
                bounds.shortest_step,
                max(bounds.longest_step, min(2 * bounds.shortest_step, 100)),
                8,
            ),
            "low_volts": (bounds.low_volts, round(present.high_volts - margin, 6), 5),
            "high_volts": (round(present.low_volts + margin, 6), bounds.high_volts, 5),
            "sample_position": (0.2, 1.0, 5),
            "nodes": (2, min(2 * present.nodes, 2000), 7),
            "channels": (1, max(present.channels, 5), 5),
            "mask_seed": (0, 9, 10),
        }
        if untouched:
            self._show_usual()

    def _show_usual(self) -> None:
        name = self.swept.currentData()
        self.range.show_settings(_range_of(name)(*self._usual[name]) if name else Settings())

    def _chosen(self) -> None:
        self._show_usual()
        self.changed.emit()


@cache
def _range_of(name: str) -> Any:
    """Settings for a form, whose two ends have the swept setting's unit and limits."""
    swept = SWEPT[name]
    ends = [
        (end, swept.type, field(default=swept.default, metadata={**swept.metadata, "label": text}))
        for end, text in (("first", "From"), ("last", "To"))
    ]
    help = "Step times are spaced by equal factors, the others evenly."
    points = "points", int, setting(5, "Points", help, minimum=2, maximum=MOST_POINTS)

    def check(self: Any) -> None:
        SweepAxis(name, **asdict(self))

    return make_dataclass("Range", [*ends, points], frozen=True, namespace={"__post_init__": check})
