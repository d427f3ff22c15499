"""Choosing a report's sections and format, with a preview."""

from functools import partial
from pathlib import Path

from PySide6.QtCore import Qt, QUrl
from PySide6.QtGui import QImage, QTextDocument
from PySide6.QtWidgets import QCheckBox, QDialog, QTextBrowser, QWidget

from tsgui.gui.dialogs.file_pickers import ask_to_save, open_outside
from tsgui.gui.workspace import Workspace
from tsgui.report.render import FORMATS, preview_html
from tsgui.report.session_report import SECTION_TITLES, compose_report, write_report
from tsgui.science.progress import Progress
from widgets.controls import button, label
from widgets.jobs import JobBar, Jobs
from widgets.layouts import column, row, side_panel
from widgets.notice import Notice, set_enabled


class ReportDialog(QDialog):
    def __init__(self, workspace: Workspace, parent: QWidget) -> None:
        super().__init__(parent)
        self.setWindowTitle("Export report")
        self.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
        self._workspace, self.jobs = workspace, Jobs(self)
        self._written: Path | None = None
        left_out = workspace.view.get("sections left out", [])
        self.sections = {title: QCheckBox(title) for title in SECTION_TITLES}
        for title, box in self.sections.items():
            box.setChecked(title not in left_out)
            box.toggled.connect(self._preview)
        self.preview, self.notice = QTextBrowser(openLinks=False), Notice()
        self.preview.setStyleSheet("QTextBrowser { background: white; color: black }")
        self.buttons = {
            suffix: button(
                f"Save as {name}…",
                f"Write the chosen sections as {name}.",
                partial(self._save, suffix),
                primary=suffix == ".pdf",
            )
            for suffix, name in FORMATS.items()
        }
        self.open_written = button("Open it", "Open the file just written.", self._open_written)
        self.open_written.hide()
        side = side_panel(
            [label("Sections", bold=True), *self.sections.values()],
            [self.notice, self.open_written, *self.buttons.values()],
        )
        bottom = row(JobBar(self.jobs), None, button("Close", "Back to the window.", self.reject))
        self.setLayout(column((row(side, (self.preview, 1)), 1), bottom, margin=12))
        self.resize(QWidget.size(parent.window()).boundedTo(self.screen().availableSize()) * 0.88)
        self._preview()

    def done(self, result: int) -> None:
        self.jobs.cancel_all()
        self.jobs.wait()
        super().done(result)

    def _titles(self) -> list[str]:
        return [title for title, box in self.sections.items() if box.isChecked()]

    def _preview(self) -> None:
        titles = self._titles()
        self._workspace.remember(
            "sections left out", [title for title in SECTION_TITLES if title not in titles]
        )
        for control in self.buttons.values():
            set_enabled(control, None if titles else "Choose at least one section.")

        def work(progress: Progress) -> tuple[str, dict[str, QImage]]:
            html, images = preview_html(compose_report(self._workspace.session, titles, progress), progress)
            return html, {name: QImage.fromData(png) for name, png in images.items()}

        def show(preview: tuple[str, dict[str, QImage]]) -> None:
            for name, image in preview[1].items():
                self.preview.document().addResource(
                    QTextDocument.ResourceType.ImageResource, QUrl(name), image
                )
            self.preview.setHtml(preview[0])

        self.preview.setPlainText("Drawing the preview… You can save without waiting for it.")
        self.jobs.start(work, on_done=show, on_error=self._failed, label="Drawing the preview", key="preview")

    def _save(self, suffix: str) -> None:
        session, titles = self._workspace.session, self._titles()
        path = ask_to_save(self, "Save report", session.name + suffix, {suffix: FORMATS[suffix]})
        if path is None:
            return

        def done(_: None) -> None:
            self._written = path
            self.notice.show_text(f"Saved {path.name}.", "good")
            self.open_written.show()

        self.notice.show_text(f"Writing {path.name}…")
        self.jobs.start(
            lambda progress: write_report(session, path, titles, progress),
            on_done=done,
            on_error=self._failed,
            on_cancel=self.notice.clear,
            label="Writing the report",
        )

    def _open_written(self) -> None:
        if self._written and not open_outside(self._written):
            self.notice.show_text(f"No program would open {self._written}", "warning")

    def _failed(self, error: BaseException) -> None:
        self._workspace.report(error, self.notice.show_error)
