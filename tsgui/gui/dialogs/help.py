"""The help page."""

from importlib.resources import files

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QDialog, QTextBrowser, QWidget

from tsgui import __version__
from widgets.controls import button
from widgets.layouts import column, row


class HelpDialog(QDialog):
    def __init__(self, parent: QWidget) -> None:
        super().__init__(parent)
        self.setWindowTitle(f"Help, tsgui {__version__}")
        self.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
        self.page = QTextBrowser(openLinks=False)
        self.page.document().setDocumentMargin(14)
        self.page.setMarkdown(files(__package__).joinpath("help.md").read_text(encoding="utf-8"))
        self.setLayout(
            column(self.page, row(None, button("Close", "Back to the window.", self.accept)), margin=10)
        )
        self.resize(760, 600)
