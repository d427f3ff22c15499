"""The checks of a device set over time, and the ways to renew and to export its calibration."""

from PySide6.QtWidgets import QWidget

from tsgui.charts import over_time as charts
from tsgui.gui.chart_view import ChartView
from tsgui.gui.dialogs.file_pickers import ask_to_save
from tsgui.gui.workspace import Workspace
from tsgui.readout import DeployedReadout
from tsgui.workflows.analysis.check_orders import adopt_calibration
from tsgui.workflows.analysis.over_time import Course, export_calibrated
from widgets.controls import button, label
from widgets.layouts import column, row
from widgets.notice import Notice, set_enabled
from widgets.tables import fill_table, table

_NONE_YET = "Each check adds a point here."


class OverTimeView(QWidget):
    """`advice` and `recalibrate` are for the page to place, so that they show beside the last check too."""

    def __init__(self, workspace: Workspace) -> None:
        super().__init__()
        self._workspace = workspace
        self.course: Course | None = None
        self.advice, self.left_out = Notice(), label(muted=True)
        self.scores, self.rises, self.table = ChartView(), ChartView(), table()
        self.recalibrate = button(
            "Calibrate again",
            "Use the last check's calibration from now on. Nothing more is measured.",
            self._recalibrate,
        )
        self.export = button(
            "Export calibrated…", "The readout with the calibration in use, for these devices.", self._export
        )
        plots = row((self.scores, 1), (self.rises, 1))
        self.setLayout(column((plots, 5), (self.table, 2), self.left_out, margin=4))

    def show_course(self, course: Course | None, readout: DeployedReadout | None) -> None:
        self.course = course = course if course and course.checks else None
        text, well = charts.advice(course) if course else ("", True)
        self.advice.show_text(text, "good" if well else "warning")
        self.left_out.setText(charts.left_out(course) if course else "")
        self.left_out.setVisible(bool(self.left_out.text()))
        self.scores.show_chart(charts.score_chart(course) if course else None, _NONE_YET)
        self.rises.show_chart(charts.rise_chart(course, readout) if course and readout else None, _NONE_YET)
        self.table.setVisible(bool(course))
        if course:
            listed = charts.check_table(course)
            fill_table(self.table, listed.header, listed.texts()[::-1], widest=300)
        self.enable()

    def enable(self) -> None:
        course = self.course
        newer = course and course.checks[-1].adapted and course.checks[-1] is not course.in_use
        self.recalibrate.setVisible(bool(newer))
        self.export.setVisible(bool(course and course.in_use))
        set_enabled(self.recalibrate, self._workspace.locked)

    def _recalibrate(self) -> None:
        workspace, course = self._workspace, self.course
        if course and workspace.attempt(
            lambda: adopt_calibration(workspace.session, course.checks[-1].check.number)
        ):
            workspace.changed.emit()

    def _export(self) -> None:
        in_use = self.course.in_use if self.course else None
        name = f"{self._workspace.session.name} calibrated readout.h5"
        if in_use and (path := ask_to_save(self, "Export calibrated readout", name, {".h5": "Readout"})):
            self._workspace.jobs.start(
                lambda _: export_calibrated(in_use, path),
                on_done=lambda _: self._workspace.said.emit(f"Saved {path.name}", "good"),
                on_error=self._workspace.report,
                label="Exporting the readout",
            )
