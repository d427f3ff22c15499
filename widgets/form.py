"""A form made from the field declarations of a settings dataclass."""

from dataclasses import fields, replace
from typing import Any, get_type_hints

from PySide6.QtCore import Qt, Signal
from PySide6.QtWidgets import QGridLayout, QLabel, QSizePolicy, QWidget

from widgets.editors import Editor, make_editor
from widgets.notice import Notice, plain_tooltip
from widgets.theme import set_style_property

# A longer choice would be cut off beside its label in a side panel, so it gets a line of its own.
_LONGEST_INLINE_CHOICE = 17


class SettingsForm(QWidget):
    """Edits a frozen dataclass whose fields carry label, help, unit, minimum, maximum, choices and editor.

    `changed` carries the new settings. Fields left out by `only` keep the values last set.
    `choices` replaces the declared ones, by field.
    """

    changed = Signal(object)

    def __init__(
        self, settings: Any, only: tuple[str, ...] | None = None, choices: dict[str, Any] | None = None
    ) -> None:
        super().__init__()
        self._settings = settings
        self._editors: dict[str, Editor] = {}
        self._error_rows: dict[str, int] = {}
        self._loading = False
        self._faulty = False
        self._notice = Notice(self)
        self._grid = QGridLayout(self)
        self._grid.setContentsMargins(0, 0, 0, 0)
        self._grid.setVerticalSpacing(5)
        self._grid.setColumnStretch(0, 1)
        self._grid.setColumnStretch(1, 1)
        self.setSizePolicy(QSizePolicy.Policy.Preferred, QSizePolicy.Policy.Maximum)
        kinds = get_type_hints(type(settings))
        declared = {field.name: dict(field.metadata) for field in fields(settings)}
        for name, offered in (choices or {}).items():
            declared[name] |= {"choices": offered}
        for name in declared if only is None else only:
            self._add_field(name, kinds[name], declared[name])
        self.set_value(settings)

    def value(self) -> Any:
        """The settings as typed, or None while they are invalid; the form then shows why."""
        values = {}
        for name, editor in self._editors.items():
            try:
                values[name] = editor.read()
            except ValueError as error:
                return self._reject(error, name)
        try:
            return replace(self._settings, **values)
        except ValueError as error:
            return self._reject(error, getattr(error, "field", None))

    def set_value(self, settings: Any) -> None:
        self._settings = settings
        self._loading = True
        try:
            for name, editor in self._editors.items():
                editor.write(getattr(settings, name))
        finally:
            self._loading = False
        self._faulty = False
        self.clear_error()

    def editor(self, name: str) -> QWidget:
        """A QuantityField, QSpinBox, QComboBox, QCheckBox, QSlider or QLineEdit."""
        return self._editors[name].control

    def show_error(self, message: str, field: str | None = None) -> None:
        """Under `field`, or at the end if the form has no such field. The next valid edit clears it."""
        self._grid.removeWidget(self._notice)
        last = max(self._error_rows.values(), default=0)
        self._grid.addWidget(self._notice, self._error_rows.get(field or "", last), 0, 1, 2)
        self._notice.show_text(message, "error")
        self._mark(field)

    def clear_error(self) -> None:
        self._notice.clear()
        self._mark(None)

    def error_text(self) -> str:
        return self._notice.text()

    def _add_field(self, name: str, kind: type, declared: Any) -> None:
        editor = self._editors[name] = make_editor(kind, declared)
        tooltip = plain_tooltip(declared.get("help", ""))
        editor.control.setToolTip(tooltip)
        editor.control.setObjectName(name)
        editor.control.setAccessibleName(declared["label"])
        editor.row.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Fixed)
        editor.row.setMinimumWidth(110)
        for signal in editor.signals:
            signal.connect(self._edited)
        row = 3 * len(self._error_rows)
        self._error_rows[name] = row + 2
        choices = declared.get("choices") or {}
        if kind is bool and not choices:
            self._grid.addWidget(editor.row, row, 0, 1, 2)
            return
        label = QLabel(declared["label"], textFormat=Qt.TextFormat.PlainText, wordWrap=True)
        label.setToolTip(tooltip)
        if declared.get("editor") or any(len(text) > _LONGEST_INLINE_CHOICE for text in choices.values()):
            self._grid.addWidget(label, row, 0, 1, 2)
            self._grid.addWidget(editor.row, row + 1, 0, 1, 2)
        else:
            self._grid.addWidget(label, row, 0)
            self._grid.addWidget(editor.row, row, 1)

    def _mark(self, field: str | None) -> None:
        for name, editor in self._editors.items():
            set_style_property(editor.control, "invalid", name == field)

    def _reject(self, error: ValueError, field: str | None) -> None:
        self._faulty = True
        self.show_error(str(error), field)

    def _edited(self) -> None:
        if self._loading:
            return
        settings = self.value()
        if settings is not None and (settings != self._settings or self._faulty):
            self._settings, self._faulty = settings, False
            self.clear_error()
            self.changed.emit(settings)
