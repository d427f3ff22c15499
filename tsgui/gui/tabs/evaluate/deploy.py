"""Running a readout on a new device with no training, and checking it there over time."""

from dataclasses import replace
from pathlib import Path

from PySide6.QtCore import QSignalBlocker
from PySide6.QtWidgets import QComboBox, QSizePolicy

from tsgui.charts import words
from tsgui.charts.coverage import range_chart
from tsgui.charts.over_time import date, drift_label
from tsgui.charts.scores import output_charts
from tsgui.gui.chart_view import ChartView
from tsgui.gui.dialogs.file_pickers import ask_for_file, ask_for_folder
from tsgui.gui.tabs.evaluate.over_time import OverTimeView
from tsgui.gui.workspace import Workspace
from tsgui.gui.workspace_view import WorkspaceView
from tsgui.readout import DeployedReadout
from tsgui.science.methods import headline
from tsgui.science.plan import DeviceSet, set_label, short_name
from tsgui.tasks import TASKS
from tsgui.workflows.analysis import deploy
from tsgui.workflows.analysis.check_orders import order_check
from tsgui.workflows.analysis.over_time import Course, present_state
from tsgui.workflows.session.checks import stored_checks
from tsgui.workflows.session.experiment import Experiment
from widgets.controls import button, combo, label, set_choices, spin
from widgets.layouts import column, holding, row, side_panel, tabbed
from widgets.notice import Notice, set_enabled

_FIRST_CHANNEL = "The device on channel 1. If one device has every channel, the others follow."


class DeployPage(WorkspaceView):
    def __init__(self, workspace: Workspace) -> None:
        super().__init__(workspace)
        self.deployment: deploy.Deployment | None = None
        self._readout: DeployedReadout | None = None
        self.about, self.fit, self.verdict, self.score = label(wrap=True), Notice(), Notice(), Notice()
        self.readouts = combo({}, "Each readout that was used here keeps its checks.", self._return_to)
        self.readouts.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Fixed)
        self.devices: list[QComboBox] = []
        self._on_one_device = False
        self._slots = column()
        self.use_waveform = button(
            "Use the readout's waveform",
            "Switch this session to it. Other traces stay stored.",
            self._use_its_waveform,
        )
        self.new_data = button(
            "Run it on other data…", "Your data, through the readout's masks and scaling.", self._use_new_data
        )
        self.measure = button(
            "Check now",
            "Measure ΔI(t1), any calibration stretch and the test waveform anew, and date them.",
            self._measure,
            primary=True,
        )
        self.own = button("Use this session's", "The readout of the present training plan.", self._adopt_own)
        load = button("Load a file…", "A readout exported from any session.", self.load)
        self.days = spin("How many simulated days pass.", 1, 3650, 7, suffix=" days")
        self.wait = button(
            "Let them pass", "Age every virtual device. Only those with a drift change.", self._let_days_pass
        )
        self.age = label(muted=True, wrap=True)
        self._simulated = holding(
            column(label("Simulated time", bold=True), row(self.days, (self.wait, 1)), self.age)
        )
        self.range, self.output, self.over_time = ChartView(), ChartView(), OverTimeView(workspace)
        side = side_panel(
            [
                label("Readout", bold=True),
                self.readouts,
                self.about,
                row(self.own, load),
                self.fit,
                self.use_waveform,
                self.new_data,
                label("Device", bold=True),
                self._slots,
                self._simulated,
            ],
            [self.over_time.export, self.measure],
        )
        plots = row((self.range, 2), (self.output, 3))
        last_check = holding(column(self.verdict, (plots, 1), margin=4))
        self.views = tabbed({"Last check": last_check, "Over time": self.over_time})
        self.keep("deploy view", self.views.tabBar())
        advice = row((self.over_time.advice, 1), self.over_time.recalibrate)
        self.set_content(row(side, (column(self.score, advice, (self.views, 1)), 1), margin=4))

    def load(self, path: Path | None = None) -> None:
        path = path or ask_for_file(self, "Load a readout", "Readouts (*.h5)")
        if path is None or not self.workspace.attempt(lambda: deploy.adopt_readout(self.session, path)):
            return
        self._readout = deploy.adopted_readout(self.session)
        if not self.session.choices.has_source:
            self._use_its_waveform()
        self.invalidate()

    def refresh(self) -> None:
        self._readout = None
        self.workspace.attempt(lambda: setattr(self, "_readout", deploy.adopted_readout(self.session)))
        readout, workspace = self._readout, self.workspace
        if readout is None:
            self._offer_a_readout()
            return
        if not len(self.session.devices):
            self.show_empty(
                "The readout is loaded", "Add the device to run it on.", "Add devices…", "add devices"
            )
            return
        self.show_content()
        self._show_readout(readout)
        experiment = self.session.experiment
        misfit = deploy.misfit(readout, experiment) if experiment else "The session has no waveform."
        self.fit.show_text(f"{misfit} A check plays the readout's own." if misfit else "")
        self.use_waveform.setVisible(bool(misfit))
        for control in (self.measure, self.use_waveform, self.new_data, self.wait, self.readouts):
            set_enabled(control, workspace.locked)
        set_enabled(self.own, workspace.locked or self._why_no_own())
        self.over_time.enable()
        names = self._names()
        self._show_age(names)
        state = (readout, names, workspace.measured, experiment, stored_checks(self.session))
        if workspace.runner.running or not self.is_new("run", state):
            return
        self._show(None, None, "Working…")
        self.compute(
            "Running the readout",
            lambda progress: present_state(self.session, readout, names, progress),
            lambda found: self._show(*found),
            lambda message: self._show(None, None, message),
        )

    def _why_no_own(self) -> str | None:
        if reason := deploy.why_no_readout(self.session):
            return reason
        return None if self.workspace.scored else "This session has no scored readout."

    def _offer_a_readout(self) -> None:
        title = "Use a readout on a new device"
        text = "Run it with no training, and check it again over time."
        if self._why_no_own() or self.workspace.locked:
            reason = deploy.why_no_readout(self.session)
            text = " ".join(filter(None, (text, "Load one from another session.", reason)))
            self.show_empty(title, text, "Load a readout…", self.load)
        else:
            other = "File ▸ Load a readout takes one from another session."
            self.show_empty(title, f"{text} {other}", "Use this session's readout", self._adopt_own)

    def _adopt_own(self) -> None:
        def done(readout: DeployedReadout) -> None:
            self.workspace.attempt(lambda: deploy.adopt_own_readout(self.session, readout))
            self.invalidate()

        if result := self.workspace.scored:
            self.compute("Preparing the readout", lambda _: deploy.deployable(self.session, result), done)

    def _return_to(self) -> None:
        self.workspace.attempt(lambda: deploy.return_to_readout(self.session, self.readouts.currentData()))
        self.invalidate()

    def _show_readout(self, readout: DeployedReadout) -> None:
        about, stored = readout.about, self.session.document("deployment")
        set_choices(self.readouts, deploy.kept_readouts(self.session), stored["readout"])
        trained = ", ".join(set_label(tuple(names)) for names in about["train"])
        fitted = about.get("calibrated_for")
        self.about.setText(
            f"{words.waveform(deploy.experiment_of(readout))}. "
            f"Trained on {trained} in the session “{about['session']}”, where it scored "
            f"{words.score(about['scores'][headline(about['scores']).key], about['metric'])}. "
            + (f"Calibrated for device {set_label(tuple(fitted['devices']))}. " if fitted else "")
            + about["stamp"]
        )
        self.new_data.setVisible("data" in readout.task["task_settings"])
        numbers = stored.get("devices", [])
        while len(self.devices) > readout.channels:
            self.devices.pop().deleteLater()
        while len(self.devices) < readout.channels:
            channel = len(self.devices)
            tooltip = f"The device on channel {channel + 1}." if channel else _FIRST_CHANNEL
            self.devices.append(combo({}, tooltip, self._chosen if channel else self._first_chosen))
            self._slots.addWidget(self.devices[-1])
        for channel, choice in enumerate(self.devices):
            prefix = f"Channel {channel + 1}: " if readout.channels > 1 else ""
            choices = {
                device.number: f"{prefix}device {short_name(device.name)}" for device in self.session.devices
            }
            set_choices(
                choice,
                choices,
                choice.currentData() or (numbers[channel] if channel < len(numbers) else None),
            )
        self._on_one_device = len({choice.currentData() for choice in self.devices}) == 1

    def _show_age(self, names: DeviceSet) -> None:
        models = [model for name in names if (model := self.session.devices.named(name).virtual)]
        self._simulated.setVisible(bool(models))
        if models:
            model = max(models, key=lambda each: each.drift)
            self.age.setText(
                drift_label(model) + " For one, use Add devices ▸ Custom virtual." * (not model.drift)
            )

    def _let_days_pass(self) -> None:
        if self.workspace.attempt(lambda: self.session.devices.let_days_pass(self.days.value())):
            self.workspace.changed.emit()

    def _names(self) -> DeviceSet:
        return tuple(self.session.devices[choice.currentData()].name for choice in self.devices)

    def _first_chosen(self) -> None:
        for choice in self.devices[1:] if self._on_one_device else ():
            with QSignalBlocker(choice):
                choice.setCurrentIndex(self.devices[0].currentIndex())
        self._chosen()

    def _chosen(self) -> None:
        if not self.workspace.read_only:
            numbers = [choice.currentData() for choice in self.devices]
            self.workspace.attempt(lambda: self.session.update_document("deployment", devices=numbers))
        self.invalidate()

    def _show(self, course: Course | None, found: deploy.Deployment | None, message: str = "") -> None:
        self.deployment = found
        self.over_time.show_course(course, self._readout)
        last = course.checks[-1] if course and course.checks else None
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
            self.score.show_text(message or ("" if last else "Press “Check now” to measure the device."))
            self.output.show_chart(None, "The readout's output appears here.")
            return
        when = (
            f"Check {last.check.number}, {date(last)}" if last else "No check yet. From the session's traces"
        )
        self.score.show_text(f"{when}: {words.deployed_score(found)} {found.stamp}")
        self.output.show_chart(
            output_charts(found.problem, found.calibrated or result, found.method.key, found.stamp)[0]
        )

    def _use_its_waveform(self) -> None:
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
                self.fit.show_error,
            )

    def _use(self, experiment: Experiment) -> None:
        choices, readout = self.session.choices, self._readout
        if readout:
            training = choices.training.with_calibration(readout.about.get("calibration", 0))
            choices = replace(choices, features=readout.features, training=training)
        self.workspace.use_experiment(self, experiment, choices)

    def _measure(self) -> None:
        if readout := self._readout:
            self.workspace.measure(lambda: order_check(self.session, readout, self._names()))
