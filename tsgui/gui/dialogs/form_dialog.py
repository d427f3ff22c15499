"""A dialog that stays open, showing the cause, until its action succeeds."""

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QDialog, QDialogButtonBox, QWidget

from tsgui.workflows.errors import explain
from widgets.layouts import LayoutItem, column
from widgets.notice import Notice


class FormDialog(QDialog):
    def __init__(self, title: str, verb: str, parent: QWidget) -> None:
        super().__init__(parent)
        self.setWindowTitle(title)
        self.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
        self.setMinimumWidth(440)
        self.notice = Notice()
        self._buttons = QDialogButtonBox(QDialogButtonBox.StandardButton.Cancel)
        self.ok = self._buttons.addButton(verb, QDialogButtonBox.ButtonRole.AcceptRole)
        self.ok.setProperty("primary", True)
        self._buttons.accepted.connect(self._try)
        self._buttons.rejected.connect(self.reject)

    def set_content(self, *items: LayoutItem) -> None:
        self.setLayout(column(*items, self.notice, self._buttons, margin=14))
        # Only now that the button is in the dialog: otherwise Enter would cancel.
        self.ok.setDefault(True)

    def apply(self) -> None:
        raise NotImplementedError

    def _try(self) -> None:
        try:
            self.apply()
        except Exception as error:
            if (message := explain(error)) is None:
                raise
            self.notice.show_text(message, "error")
        else:
            self.accept()
