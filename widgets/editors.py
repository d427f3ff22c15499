"""One editor for each kind of setting, all with the same three operations."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

from PySide6.QtCore import QEvent, QObject, Qt, Signal, SignalInstance
from PySide6.QtWidgets import (
    QCheckBox,
    QComboBox,
    QFileDialog,
    QLabel,
    QLineEdit,
    QSlider,
    QSpinBox,
    QToolButton,
    QWidget,
)

from widgets.layouts import row
from widgets.quantity import QuantityField, format_quantity

_LARGEST_INT = 2**31 - 1


@dataclass(frozen=True)
class Editor:
    """`control` takes the input, and `row` holds it with its companions. `read` may raise ValueError."""

    control: QWidget
    row: QWidget
    read: Callable[[], Any]
    write: Callable[[Any], object]
    signals: tuple[SignalInstance, ...]


def make_editor(kind: type, declared: Mapping[str, Any]) -> Editor:
    unit = declared.get("unit", "")
    if declared.get("choices"):
        return _choice(declared["choices"])
    if kind is bool:
        box = QCheckBox(declared["label"].replace("&", "&&"))
        return Editor(box, box, box.isChecked, box.setChecked, (box.toggled,))
    if declared.get("editor") in ("file", "folder"):
        path = _PathRow(declared["label"], folder=declared["editor"] == "folder")
        return Editor(path.line, path, path.text, path.line.setText, (path.line.editingFinished, path.chosen))
    if kind is str:
        line = QLineEdit()
        return Editor(line, line, line.text, line.setText, (line.editingFinished,))
    if declared.get("editor") == "slider":
        scale = _SliderRow(kind, declared["minimum"], declared["maximum"], unit)
        return Editor(scale.slider, scale, scale.value, scale.set_value, (scale.slider.valueChanged,))
    if kind is int:
        return _integer(declared.get("minimum"), declared.get("maximum"), unit)
    field = QuantityField(unit, 0.0)
    return Editor(field, field, field.read, field.set_value, (field.edited, field.rejected))


def ignore_wheel_unless_focused(widget: QWidget) -> None:
    """Scrolling a panel must not change the value that happens to pass under the pointer."""
    widget.setFocusPolicy(Qt.FocusPolicy.StrongFocus)
    widget.installEventFilter(_WheelGuard(widget))


class _WheelGuard(QObject):
    def eventFilter(self, watched: QObject, event: QEvent) -> bool:
        if event.type() == QEvent.Type.Wheel and isinstance(watched, QWidget) and not watched.hasFocus():
            event.ignore()  # so that the panel scrolls
            return True
        return False


def _choice(choices: Mapping[Any, str]) -> Editor:
    values = list(choices)
    combo = QComboBox()
    for value, label in choices.items():
        combo.addItem(label, value)
    combo.setSizeAdjustPolicy(QComboBox.SizeAdjustPolicy.AdjustToMinimumContentsLengthWithIcon)
    combo.view().setMinimumWidth(combo.view().sizeHintForColumn(0) + 24)
    ignore_wheel_unless_focused(combo)
    return Editor(
        combo,
        combo,
        lambda: values[combo.currentIndex()],
        lambda value: combo.setCurrentIndex(values.index(value)),
        (combo.currentIndexChanged,),
    )


def _integer(minimum: float | None, maximum: float | None, unit: str) -> Editor:
    spin = QSpinBox()
    spin.setRange(
        -_LARGEST_INT if minimum is None else int(minimum),
        _LARGEST_INT if maximum is None else int(min(maximum, _LARGEST_INT)),
    )
    spin.setSuffix(f" {unit}" if unit else "")
    spin.setKeyboardTracking(False)
    ignore_wheel_unless_focused(spin)
    return Editor(spin, spin, spin.value, spin.setValue, (spin.valueChanged,))


def _lay_out(holder: QWidget, control: QWidget, companion: QWidget) -> None:
    holder.setLayout(layout := row((control, 1), companion))
    layout.setSpacing(4)
    holder.setFocusProxy(control)


class _PathRow(QWidget):
    chosen = Signal()

    def __init__(self, label: str, *, folder: bool) -> None:
        super().__init__()
        self._label, self._folder = label, folder
        self.line = QLineEdit(placeholderText="Choose a folder" if folder else "Choose a file")
        browse = QToolButton()
        browse.setText("Browse…")
        browse.clicked.connect(self._browse)
        _lay_out(self, self.line, browse)

    def text(self) -> str:
        # Windows Explorer's "Copy as path" adds the quotes.
        return self.line.text().strip().strip('"')

    def _browse(self) -> None:
        if self._folder:
            path = QFileDialog.getExistingDirectory(self, self._label, self.text())
        else:
            path, _ = QFileDialog.getOpenFileName(self, self._label, self.text())
        if path:
            self.line.setText(path)
            self.chosen.emit()


class _SliderRow(QWidget):
    """Keeps a value that lies between two notches until the operator moves the handle."""

    def __init__(self, kind: type, minimum: float, maximum: float, unit: str) -> None:
        super().__init__()
        self._kind, self._minimum, self._unit = kind, minimum, unit
        self._step = 1 if kind is int else (maximum - minimum) / 100
        self._value = minimum
        self.slider = QSlider(Qt.Orientation.Horizontal)
        self.slider.setRange(0, round((maximum - minimum) / self._step))
        self.slider.valueChanged.connect(self._moved)
        ignore_wheel_unless_focused(self.slider)
        self._readout = QLabel(alignment=Qt.AlignmentFlag.AlignRight | Qt.AlignmentFlag.AlignVCenter)
        self._readout.setMinimumWidth(self.fontMetrics().horizontalAdvance(f"0.000 {unit}"))
        _lay_out(self, self.slider, self._readout)

    def value(self) -> float:
        return self._value

    def set_value(self, value: float) -> None:
        self.slider.setValue(round((value - self._minimum) / self._step))
        self._show(value)

    def _moved(self, notch: int) -> None:
        self._show(self._kind(float(f"{self._minimum + notch * self._step:.12g}")))

    def _show(self, value: float) -> None:
        self._value = value
        self._readout.setText(format_quantity(value, self._unit, digits=4))
