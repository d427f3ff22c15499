"""Tune: search for the waveform that suits the devices, or sweep its settings."""

from collections.abc import Callable
from pathlib import Path

from PySide6.QtCore import QTimer, Signal
from PySide6.QtGui import QHideEvent
from PySide6.QtWidgets import QSizePolicy, QStackedWidget

from drivers.instrument import Instrument
from drivers.registry import USUAL
from tsgui.charts import tuning as tuning_charts
from tsgui.charts import words
from tsgui.gui.dialogs.file_pickers import ask_for_folder
from tsgui.gui.tabs.waveform.tune_forms import TuneForms
from tsgui.gui.tabs.waveform.tune_results import TuneResults
from tsgui.gui.workspace import Workspace
from tsgui.gui.workspace_view import WorkspaceView
from tsgui.workflows.measuring.instruments import lab_instrument
from tsgui.workflows.measuring.tuning import planning
from tsgui.workflows.measuring.tuning.offline import SweepImport, export_sweep, import_sweep
from tsgui.workflows.measuring.tuning.outcome import Outcome, is_in_use, outcome_of, use_candidate
from tsgui.workflows.measuring.tuning.records import Request, Tuning, store_tuning, stored_tunings
from tsgui.workflows.measuring.tuning.run import TuningRun
from widgets.controls import button, combo, label, set_choices
from widgets.layouts import column, holding, row, side_panel
from widgets.notice import EmptyState, Notice, set_enabled

_INTRODUCTION = (
    "A search tries step times, voltage windows and masks on one training device, and keeps the best. It "
    "needs no model of the device. Check the voltages on the left, then start.\n\n"
    "A sweep gives the score as a curve or a map over one or two settings."
)
_REMARKS_SHOWN = 3


class TunePage(WorkspaceView):
    left = Signal()

    def __init__(self, workspace: Workspace) -> None:
        super().__init__(workspace)
        self.outcome: Outcome | None = None
        self._suggested: Request | None = None
        self._reading = False
        self.forms, self.results, self.outlook = TuneForms(), TuneResults(), Notice()
        self.back = button("← Waveform", "Back to the waveform in use. A run goes on.", self.left.emit)
        self.start = button("Start", "Measure, with the instrument chosen above.", self._start, primary=True)
        self.export = button(
            "Export…", "The sweep's waveforms and a checklist, to measure them yourself.", self._export
        )
        self.shown = combo({}, "Every search and sweep of this session.", self.invalidate)
        self.shown.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Fixed)
        self.status = label()
        self.take = button(
            "Import responses…", "The folder of what you measured for this sweep.", self._import
        )
        self.resume = button("Resume", "Go on from the last stored trial.", self._resume)
        self.use = button(
            "Use this",
            "Make the winner the waveform, carry the training plan over to it, and turn calibration on.",
            self._use,
            primary=True,
        )
        self._right = QStackedWidget()
        self._right.addWidget(EmptyState("Find the waveform for your devices", _INTRODUCTION))
        top = row((self.shown, 1), self.status, self.take, self.resume, self.use)
        self._right.addWidget(holding(column(top, (self.results, 1))))
        panel = side_panel([self.forms], [self.outlook, row(self.back, self.export, (self.start, 1))])
        self.set_content(row(panel, (self._right, 1), margin=8))
        self.forms.edited.connect(self.invalidate)
        self.forms.device.currentIndexChanged.connect(self.invalidate)
        self._timer = QTimer(self, interval=500)
        self._timer.timeout.connect(self.invalidate)

    def refresh(self) -> None:
        devices, experiment = planning.tuning_devices(self.session), self.session.experiment
        if experiment is None or experiment.bits:
            self.left.emit()
            return
        set_choices(self.forms.device, {device.number: device.name for device in devices})
        self.export.setVisible(self.forms.sweeps)
        reason = None if devices else "Tuning needs a device that is not in the test set. Add one first."
        for control in (self.start, self.export):
            set_enabled(control, self.workspace.locked or reason)
        if reason:
            self.outlook.show_text(reason, "warning")
            self.is_new("request", None)
        elif not self.workspace.runner.running:
            self.workspace.attempt(self._review, self._refuse)
        self._show_stored()

    def _review(self) -> None:
        """Keep the suggestions current, and say how long what is typed will take."""
        session, measured, instrument = self.session, self.workspace.measured, self._instrument()
        device, experiment = session.devices[self.forms.device.currentData()], session.experiment
        assert experiment
        suggested = planning.suggested_request(session, instrument, device, measured)
        hint = planning.suggested_steps(session, device, measured)[2]
        if self.is_new("suggestion", (suggested, hint, experiment.id)):
            self.forms.suggest(suggested, self._suggested, experiment.encoding.settings, hint)
            self._suggested = suggested
        request = self.forms.request()
        family = session.devices.families[device.family]
        if self.is_new("request", (request, instrument.name, session.choices, family)) and request:
            self.workspace.jobs.start(
                lambda _: _outlook(planning.plan_tuning(session, request, instrument), instrument),
                on_done=self.outlook.show_text,
                on_error=lambda error: self.workspace.report(error, self._refuse),
                key="tuning outlook",
            )

    def _show_stored(self) -> None:
        tunings, run = self._list_stored(self.shown.currentData()), self.workspace.runner.acquisition
        self._right.setCurrentIndex(bool(tunings))
        if not isinstance(run, TuningRun):
            self._timer.stop()
        self.status.setText(self._status(run) if isinstance(run, TuningRun) else "")
        tuning = tunings[self.shown.currentIndex()] if tunings else None
        if tuning and not self._reading and self.is_new("trials", (tuning, len(tuning.records()))):
            self._read(tuning)
        outcome = self.outcome if self.outcome and self.outcome.tuning is tuning else None
        unfinished = bool(outcome and not outcome.finished and not run)
        self.resume.setVisible(unfinished)
        self.take.setVisible(unfinished and bool(tuning and tuning.request.axes))
        for control in (self.resume, self.take):
            set_enabled(control, self.workspace.locked)
        set_enabled(self.use, self.workspace.locked or self._why_not_use(outcome))
        # Going on to the next tab would leave the winner unused.
        waits = outcome and outcome.gains and outcome.tuning.base is self.session.experiment
        self.workspace.hinted.emit("press “Use this”" if waits and self.use.isEnabled() else "")

    def hideEvent(self, event: QHideEvent) -> None:
        self._stale = True
        self.workspace.hinted.emit("")

    def _read(self, tuning: Tuning) -> None:
        def ended() -> None:
            self._reading = False

        def done(outcome: Outcome) -> None:
            self.outcome = outcome
            self.results.show_outcome(outcome)
            ended()
            self.invalidate()

        def failed(error: BaseException) -> None:
            ended()
            self.workspace.report(error)

        self._reading = True
        self.workspace.jobs.start(
            lambda _: outcome_of(tuning), on_done=done, on_error=failed, on_cancel=ended
        )

    def _status(self, run: TuningRun) -> str:
        if self.workspace.runner.waiting or run.resting:
            return "Waiting for you." if self.workspace.runner.waiting else "Paused."
        seconds = run.seconds_for(run.total - run.done)
        left = f", about {words.duration(max(seconds, 1))} left" if seconds else ""
        return f"Trial {len(run.tuning.records()) + 1}{left}."

    def _why_not_use(self, outcome: Outcome | None) -> str | None:
        if outcome is None or outcome.leader is None:
            return "No trial is scored yet."
        in_use = self.session.experiment
        same_task = in_use is not None and in_use.task == outcome.tuning.base.task
        return (
            "It is the waveform in use."
            if same_task and is_in_use(self.session, outcome.leader.candidate)
            else None
        )

    def _instrument(self) -> Instrument:
        return lab_instrument(self.workspace.runner.instrument_name)

    def _refuse(self, message: str) -> None:
        self.outlook.show_text(message, "error")

    def _begin(self, instrument: Callable[[], Instrument | None], then: Callable[[Tuning], object]) -> None:
        def done(tuning: Tuning) -> None:
            # A sweep that was exported, or never got to its first trial, is not listed twice.
            same = [each for each in stored_tunings(self.session) if each.asks_the_same(tuning)]
            unused = next((each for each in same if not each.records()), None)
            if unused or self.workspace.attempt(lambda: store_tuning(tuning), self._refuse):
                self._show(unused or tuning)
                then(unused or tuning)

        if request := self.forms.request():
            self.compute(
                "Checking the bounds",
                lambda _: planning.plan_tuning(self.session, request, instrument()),
                done,
                self._refuse,
            )

    def _show(self, tuning: Tuning) -> None:
        self._list_stored(tuning.number)
        self.invalidate()

    def _list_stored(self, chosen: int) -> list[Tuning]:
        tunings = stored_tunings(self.session)[::-1]
        set_choices(self.shown, {each.number: tuning_charts.title(each) for each in tunings}, chosen)
        return tunings

    def _start(self) -> None:
        self._begin(self._instrument, self._measure)

    def _resume(self) -> None:
        if self.outcome:
            self._measure(self.outcome.tuning)

    def _measure(self, tuning: Tuning) -> None:
        self._timer.start()
        self.workspace.runner.tune(tuning)

    def _use(self) -> None:
        outcome = self.outcome
        if (
            outcome
            and (best := outcome.leader)
            and self.workspace.switch_source(lambda: use_candidate(outcome.tuning, best.candidate))
        ):
            self.workspace.said.emit("The tuned waveform is in use, with calibration.", "good")
            self.left.emit()

    def _export(self) -> None:
        def written(checklist: Path) -> None:
            self.workspace.said.emit(f"Written. Start from {checklist.name} in {checklist.parent}", "good")

        def export(tuning: Tuning) -> None:
            if folder := ask_for_folder(self, "Where to put the sweep's folder"):
                target = folder / f"{self.session.name} sweep {tuning.number}"
                self.compute(
                    "Exporting the sweep", lambda progress: export_sweep(tuning, target, progress), written
                )

        self._begin(lambda: None, export)

    def _import(self) -> None:
        if self.outcome and (folder := ask_for_folder(self, "The folder of responses")):
            self.import_responses(self.outcome.tuning, [folder])

    def import_responses(self, tuning: Tuning, paths: list[Path]) -> None:
        def done(found: SweepImport) -> None:
            remarks = found.left_out[:_REMARKS_SHOWN]
            if more := len(found.left_out) - len(remarks):
                remarks.append(f"And {more} more.")
            text = " ".join([f"Imported {words.count(found.points, 'point')}.", *remarks])
            self.workspace.said.emit(text, "good" if found.points and not remarks else "warning")
            self.invalidate()

        self._show(tuning)
        self.compute("Importing the sweep", lambda progress: import_sweep(tuning, paths, progress), done)


def _outlook(tuning: Tuning, instrument: Instrument) -> str:
    """A simulator's time says nothing, so the usual instrument's is given with it."""
    timed = instrument if instrument.has_probes else lab_instrument(USUAL.name)
    trials, seconds, most = planning.outlook(tuning, timed, [])
    count, time = words.count(trials, "trial"), f"about {words.duration(seconds)} on the {timed.description}"
    if not instrument.has_probes:
        return f"The simulator does not wait for the device. {count} would take {time}."
    text = f"{count} take {time}" + (
        f", and at worst {words.duration(most)}." if tuning.request.bounds else "."
    )
    if instrument.origin == "emulated":
        text += " An emulator skips the waiting."
    if tuning.request.bounds and trials < tuning.request.budget.trials:
        text += " The time limit cuts it short: shorter steps, fewer channels or less data fit more in."
    return text
