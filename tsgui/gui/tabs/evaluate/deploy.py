"""Running a saved readout on a new device, with no training."""

from dataclasses import replace
from pathlib import Path

from PySide6.QtWidgets import QComboBox

from tsgui.charts import words
from tsgui.charts.coverage import range_chart
from tsgui.charts.scores import output_charts
from tsgui.gui.chart_view import ChartView
from tsgui.gui.dialogs.file_pickers import ask_for_file, ask_for_folder
from tsgui.gui.workspace import Workspace
from tsgui.gui.workspace_view import WorkspaceView
from tsgui.readout import DeployedReadout
from tsgui.science.methods import headline
from tsgui.science.plan import DeviceSet, set_label
from tsgui.tasks import TASKS
from tsgui.workflows.analysis import deploy
from tsgui.workflows.session.experiment import Experiment
from widgets.controls import button, combo, label, set_choices
from widgets.layouts import column, row, side_panel
from widgets.notice import Notice, set_enabled


class DeployPage(WorkspaceView):
    def __init__(self, workspace: Workspace) -> None:
        super().__init__(workspace)
        self.deployment: deploy.Deployment | None = None
        self._readout: DeployedReadout | None = None
        self.about, self.fit, self.verdict, self.score = label(wrap=True), Notice(), Notice(), Notice()
        self.devices: list[QComboBox] = []
        self._slots = column()
        self.use_waveform = button(
            "Use the readout's waveform",
            "Switch this session to it. Other traces stay stored.",
            self._use_own,
        )
        self.new_data = button(
            "Run it on other data…", "Your data, through the readout's masks and scaling.", self._use_new_data
        )
        self.measure = button(
            "Characterize and run",
            "Measure ΔI(t1), any calibration stretch and the test waveform on the new device.",
            self._measure,
            primary=True,
        )
        load = button("Load another readout…", "A file exported from any session.", self.load)
        self.range, self.output = ChartView(), ChartView()
        side = side_panel(
            [
                self.about,
                self.fit,
                self.use_waveform,
                label("New device", bold=True),
                self._slots,
                self.new_data,
                load,
            ],
            [self.measure],
        )
        plots = row((self.range, 2), (self.output, 3))
        self.set_content(row(side, (column(self.score, self.verdict, (plots, 1)), 1), margin=4))

    def load(self, path: Path | None = None) -> None:
        path = path or ask_for_file(self, "Load a readout", "Readouts (*.h5)")
        if path is None or not self.workspace.attempt(lambda: deploy.adopt_readout(self.session, path)):
            return
        self._readout = deploy.adopted_readout(self.session)
        if not self.session.choices.has_source:
            self._use_own()
        self.invalidate()

    def refresh(self) -> None:
        self._readout = None
        self.workspace.attempt(lambda: setattr(self, "_readout", deploy.adopted_readout(self.session)))
        readout = self._readout
        if readout is None:
            text = (
                "Load a readout exported from another session, and run it on a new device with no training."
            )
            self.show_empty("Use a saved readout", text, "Load a readout…", self.load)
            return
        if not len(self.session.devices):
            self.show_empty(
                "The readout is loaded", "Add the device to run it on.", "Add devices…", "add devices"
            )
            return
        self.show_content()
        self._show_readout(readout)
        experiment = self.session.experiment
        misfit = deploy.misfit(readout, experiment) if experiment else "The session has no waveform yet."
        self.fit.show_text(misfit or "", "error")
        self.use_waveform.setVisible(bool(misfit))
        set_enabled(self.measure, self.workspace.locked or misfit)
        for control in (self.use_waveform, self.new_data):
            set_enabled(control, self.workspace.locked)
        names = self._names()
        if self.workspace.runner.running or not self.is_new(
            "run", (readout, names, self.workspace.measured, experiment)
        ):
            return
        self._show(None, misfit or "Working…")
        if not misfit:
            self.compute(
                "Running the readout",
                lambda progress: deploy.run_readout(self.session, readout, names, progress),
                self._show,
                lambda message: self._show(None, message),
            )

    def _show_readout(self, readout: DeployedReadout) -> None:
        about = readout.about
        self.measure.setText("Calibrate and run" if readout.calibration else "Characterize and run")
        trained = ", ".join(set_label(tuple(names)) for names in about["train"])
        self.about.setText(
            f"{self.session.document('deployment')['file']}\n{deploy.experiment_of(readout).label}, "
            f"{words.count(readout.channels, 'channel')}. "
            f"Trained on {trained} in the session “{about['session']}”, "
            "where it scored "
            f"{words.score(about['scores'][headline(about['scores']).key], about['metric'])}. "
            f"{about['stamp']}"
        )
        self.new_data.setVisible("data" in readout.task["task_settings"])
        stored = self.session.document("deployment").get("devices", [])
        while len(self.devices) > readout.channels:
            self.devices.pop().deleteLater()
        while len(self.devices) < readout.channels:
            self.devices.append(combo({}, f"The device on channel {len(self.devices) + 1}.", self._chosen))
            self._slots.addWidget(self.devices[-1])
        for channel, choice in enumerate(self.devices):
            prefix = f"Channel {channel + 1}: " if readout.channels > 1 else ""
            choices = {device.number: f"{prefix}device {device.name}" for device in self.session.devices}
            set_choices(
                choice, choices, choice.currentData() or (stored[channel] if channel < len(stored) else None)
            )

    def _names(self) -> DeviceSet:
        return tuple(self.session.devices[choice.currentData()].name for choice in self.devices)

    def _chosen(self) -> None:
        if not self.workspace.read_only:
            numbers = [choice.currentData() for choice in self.devices]
            self.workspace.attempt(lambda: self.session.update_document("deployment", devices=numbers))
        self.invalidate()

    def _show(self, found: deploy.Deployment | None, message: str = "") -> None:
        self.deployment = found
        verdict, result = (found.verdict, found.result) if found else (None, None)
        self.verdict.show_text(
            f"{words.verdict(verdict)} {found.remark}" if found else "",
            "good" if verdict and verdict.in_range else "warning",
        )
        self.range.show_chart(
            range_chart(verdict, {}, found.stamp) if found and verdict else None,
            "The range that the readout covers appears here.",
        )
        if found is None or result is None:
            self.score.show_text(message or f"Press “{self.measure.text()}” to measure the new device.")
            self.output.show_chart(None, "The readout's output appears here.")
            return
        self.score.show_text(f"{words.deployed_score(found)} {found.stamp}")
        self.output.show_chart(
            output_charts(found.problem, found.calibrated or result, found.method.key, found.stamp)[0]
        )

    def _use_own(self) -> None:
        if self._readout:
            self._use(deploy.experiment_of(self._readout))

    def _use_new_data(self) -> None:
        readout = self._readout
        if readout is None:
            return
        kind = TASKS[readout.task["task"]].settings_type
        is_file = kind.__dataclass_fields__["data"].metadata["editor"] == "file"
        path = (
            ask_for_file(self, "The data", "Tables (*.csv *.txt *.xlsx)")
            if is_file
            else ask_for_folder(self, "The data")
        )
        if path:
            settings = kind.from_json({**readout.task["task_settings"], "data": str(path)})
            self.compute(
                "Reading the data",
                lambda progress: deploy.experiment_on_new_data(
                    readout, settings, self.session.seed, progress
                ),
                self._use,
                lambda message: self.fit.show_text(message, "error"),
            )

    def _use(self, experiment: Experiment) -> None:
        choices, readout = self.session.choices, self._readout
        if readout:
            training = choices.training.with_calibration(readout.about.get("calibration", 0))
            choices = replace(choices, features=readout.features, training=training)
        self.workspace.use_experiment(self, experiment, choices)

    def _measure(self) -> None:
        if readout := self._readout:
            states = self.deployment.states if self.deployment else None
            self.workspace.measure(
                lambda: deploy.order_for_readout(self.session, readout, self._names(), states)
            )
