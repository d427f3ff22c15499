"""Offering a public data set, with its credit and licence."""

from collections.abc import Callable
from pathlib import Path

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QMessageBox, QWidget

from sessions.readers.download import PublicData, download
from tsgui.gui.workspace import Workspace
from tsgui.workflows import preferences


def offer_download(
    parent: QWidget,
    workspace: Workspace,
    data: PublicData,
    on_done: Callable[[Path], object],
    on_message: Callable[[str], object],
) -> None:
    folder = preferences.home() / "data"
    text = (
        f"{data.title}\n\nCredit: {data.credit}\nLicence: {data.licence}\n\n"
        f"About {data.size_bytes / 1e6:.0f} MB from {data.url}\nwill be saved in {folder / data.name}"
    )
    box = QMessageBox(
        QMessageBox.Icon.Question, "Download public data?", text, QMessageBox.StandardButton.Cancel, parent
    )
    box.setTextFormat(Qt.TextFormat.PlainText)
    box.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
    box.addButton("Download", QMessageBox.ButtonRole.AcceptRole).clicked.connect(
        lambda: workspace.jobs.start(
            lambda progress: download(data, folder, progress),
            on_done=on_done,
            on_error=lambda error: workspace.report(error, on_message),
            label="Downloading",
            key="download",
        )
    )
    box.open()
