"""Which figure is compared, and the options that it depends on."""

from collections.abc import Callable

from PySide6.QtCore import Signal
from PySide6.QtWidgets import QWidget

from tsgui.gui.workspace import Workspace
from tsgui.workflows.analysis.characterize import QUANTITIES, Characterization
from tsgui.workflows.analysis.inspection import chosen_figure, figure_key
from tsgui.workflows.analysis.trial_figures import ANALYSES, DECAY_MODELS
from widgets.controls import combo, label, set_choices
from widgets.layouts import holding, row
from widgets.notice import plain_tooltip
from widgets.quantity import QuantityField


class FigureChoice(QWidget):
    changed = Signal()

    def __init__(self, workspace: Workspace) -> None:
        super().__init__()
        self._workspace, self._kind = workspace, ""
        self.quantity = combo({}, "The figure to compare. Reports draw it too.", self._chosen)
        self.read_volts = QuantityField("V", 1.0)
        self.read_volts.setToolTip(plain_tooltip("Both branches of each loop are read at this voltage."))
        self.read_volts.setFixedWidth(80)
        self.read_volts.edited.connect(self._storing("read_volts", self.read_volts.read))
        self.decay_model = combo(
            DECAY_MODELS, "The curve fitted to each decay. τ stays that of one exponential."
        )
        self.decay_model.currentIndexChanged.connect(
            self._storing("decay_model", self.decay_model.currentData)
        )
        self.decay_model.currentIndexChanged.connect(self._follow_model)
        #: By the field of `Options` that each sets.
        self._options = {
            "read_volts": holding(row(label("Read at"), self.read_volts)),
            "decay_model": holding(row(label("Fit"), self.decay_model)),
        }
        self.setLayout(row(*self._options.values(), label("Figure"), self.quantity))

    def show_choice(self, measured: Characterization, kind: str) -> None:
        self._kind = kind
        offered = {key: QUANTITIES[key].label for key in measured.quantities(kind)}
        set_choices(self.quantity, offered, chosen_figure(self._workspace.view, measured, kind))
        self.read_volts.set_value(measured.options.read_volts)
        set_choices(self.decay_model, DECAY_MODELS, measured.options.decay_model)
        for option, control in self._options.items():
            control.setVisible(option == ANALYSES[kind].option)

    def _chosen(self) -> None:
        self._workspace.remember(figure_key(self._kind), self.quantity.currentData())
        self._workspace.store_view()
        self.changed.emit()

    def _follow_model(self) -> None:
        own = (key for key, each in QUANTITIES.items() if each.model == self.decay_model.currentData())
        self._workspace.remember(figure_key(self._kind), next(own, None))

    def _storing(self, option: str, value: Callable[[], object]) -> Callable[..., None]:
        def store(*_: object) -> None:
            session = self._workspace.session
            self._workspace.attempt(lambda: session.update_document("protocols", **{option: value()}))
            self._workspace.refresh()

        return store
