"""Exporting a plot as a figure for a paper, with a preview."""

from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import replace
from typing import TypeVar

from PySide6.QtCore import QCoreApplication, QRect, Qt
from PySide6.QtGui import QGuiApplication, QImage, QPainter, QPaintEvent
from PySide6.QtWidgets import QDialog, QWidget

from tsgui.charts.chart import Chart
from tsgui.gui.dialogs.file_pickers import ask_to_save
from tsgui.report.render.figure_file import FIGURE_FORMATS, FigureStyle, figure_file
from tsgui.report.render.output import write_output
from tsgui.science.errors import InputError
from tsgui.workflows import preferences
from tsgui.workflows.errors import explain, log_unexpected
from widgets.controls import button, label
from widgets.form import SettingsForm
from widgets.jobs import JobBar, Jobs
from widgets.layouts import column, row, side_panel
from widgets.notice import Notice
from widgets.plot import PlotPanel

_Result = TypeVar("_Result")
_PREFERENCE = "figure style"
_PREVIEW_DPI = 300


class FigureDialog(QDialog):
    """Not modal, so that Stop stays within reach while a device is measured."""

    def __init__(self, charts: Sequence[Chart], plot: PlotPanel) -> None:
        super().__init__(owner := plot.window())
        self.setWindowTitle("Export figure")
        self.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
        self.charts, self._name, self.jobs = charts, plot.file_stem(), Jobs(self)
        self.form, self.preview, self.notice = SettingsForm(_remembered_style()), _Preview(), Notice()
        self.form.changed.connect(self._restyle)
        self.size_text, caption = label(muted=True), label(charts[0].caption, muted=True, wrap=True)
        caption.setTextInteractionFlags(Qt.TextInteractionFlag.TextSelectableByMouse)
        self.copy = button("Copy", "Put the figure on the clipboard, as a picture.", self._copy)
        self.save = button("", "Write the figure to a file.", self._save, primary=True)
        side = side_panel([self.form], [self.notice, self.copy, self.save])
        shown = column((self.preview, 1), caption)
        close = button("Close", "Back to the window.", self.reject)
        self.setLayout(
            column((row(side, (shown, 1)), 1), row(self.size_text, JobBar(self.jobs), None, close), margin=12)
        )
        self.resize(960, 540)
        # A drawing must end before its dialog is destroyed.
        if isinstance(owner, QDialog):
            owner.finished.connect(self.reject)
        elif application := QCoreApplication.instance():
            application.aboutToQuit.connect(self.reject)
        self._redraw(self.form.value())

    def done(self, result: int) -> None:
        self.jobs.wait()
        super().done(result)

    def _restyle(self, style: FigureStyle) -> None:
        preferences.remember(_PREFERENCE, style.to_json())
        self._redraw(style)

    def _redraw(self, style: FigureStyle) -> None:
        def show(image: QImage) -> None:
            self.preview.image = image
            self.preview.update()
            height = style.millimetres * image.height() / image.width()
            resolution = f" at {style.dpi} dpi" * (style.kind == "png")
            self.size_text.setText(f"{style.millimetres} × {height:.0f} mm{resolution}")

        self.notice.clear()
        self.save.setText(f"Save as {FIGURE_FORMATS[style.kind]}…")
        self._start(lambda: self._image(replace(style, dpi=_PREVIEW_DPI)), show, "preview")

    def _copy(self) -> None:
        def done(image: QImage) -> None:
            QGuiApplication.clipboard().setImage(image)
            self.notice.show_text(f"Copied, {image.width():,} × {image.height():,} pixels.", "good")

        style = self.form.value()
        self._start(lambda: self._image(style), done, "copy")

    def _save(self) -> None:
        style = self.form.value()
        suffix = f".{style.kind}"
        if path := ask_to_save(
            self, "Save figure", self._name + suffix, {suffix: FIGURE_FORMATS[style.kind]}
        ):
            self._start(
                lambda: write_output(path, figure_file(self.charts, style)),
                lambda _: self.notice.show_text(f"Saved {path.name}.", "good"),
            )

    def _image(self, style: FigureStyle) -> QImage:
        image = QImage.fromData(figure_file(self.charts, replace(style, kind="png")))
        if image.isNull():  # Qt refuses a picture of over 256 MB
            raise InputError("The picture is too large to copy. Choose a lower resolution, or save it.")
        return image

    def _start(
        self, work: Callable[[], _Result], done: Callable[[_Result], object], key: str | None = None
    ) -> None:
        def failed(error: BaseException) -> None:
            self.notice.show_text(explain(error) or log_unexpected(error), "error")

        self.jobs.start(lambda _: work(), on_done=done, on_error=failed, label="Drawing the figure", key=key)


def _remembered_style() -> FigureStyle:
    with suppress(InputError, TypeError):
        return FigureStyle.from_json(preferences.recall(_PREFERENCE, {}))
    return FigureStyle()


class _Preview(QWidget):
    def __init__(self) -> None:
        super().__init__()
        self.image = QImage()
        self.setMinimumSize(320, 240)

    def paintEvent(self, event: QPaintEvent) -> None:
        if self.image.isNull():
            return
        ratio = self.devicePixelRatioF()
        fitted = self.image.scaled(
            self.size() * ratio,
            Qt.AspectRatioMode.KeepAspectRatio,
            Qt.TransformationMode.SmoothTransformation,
        )
        box = QRect(self.rect().topLeft(), fitted.size() / ratio)
        box.moveCenter(self.rect().center())
        with QPainter(self) as painter:
            painter.drawImage(box, fitted)
