"""Tab 4: put devices on the training timeline and on the test slot."""

from contextlib import suppress
from dataclasses import replace
from typing import Any

from PySide6.QtWidgets import QFrame, QScrollArea

from tsgui.charts import judgement, words
from tsgui.charts.coverage import range_chart
from tsgui.gui.chart_view import ChartView
from tsgui.gui.workspace import Workspace
from tsgui.gui.workspace_view import WorkspaceView
from tsgui.science.errors import InputError
from tsgui.science.features import FeatureSettings
from tsgui.science.fitting.splits import training_shares
from tsgui.science.methods import TS_CALIBRATED
from tsgui.science.plan import Plan
from tsgui.science.transfer.coverage import Suggestion, coverage_warning, range_verdict
from tsgui.workflows.analysis.evaluate import plan_orders
from tsgui.workflows.analysis.looked_up import indicator_kind
from tsgui.workflows.analysis.states import stamp
from tsgui.workflows.analysis.studies import suggest_for_test_set
from tsgui.workflows.measuring.queue import pending_count, place_orders
from tsgui.workflows.measuring.tuning.outcome import tuned_on_test_device
from tsgui.workflows.session.choices import TrainingSettings
from tsgui.workflows.session.protocols import PROTOCOLS
from widgets.cards import DeviceShelf
from widgets.controls import button, label, spin
from widgets.form import SettingsForm
from widgets.layouts import column, holding, row, side_panel
from widgets.notice import Notice, set_enabled
from widgets.timeline import Timeline

_TALLEST_TIMELINE = 250


class TrainingTab(WorkspaceView):
    def __init__(self, workspace: Workspace) -> None:
        super().__init__(workspace)
        stack = workspace.undo_stack
        self.shelf, self.timeline = DeviceShelf(), Timeline()
        self.timeline.edited.connect(self._edit)
        self.sets = spin("How many training sets Suggest proposes.", 1, 12, 3, "Sets to suggest: ")
        self.suggest = button(
            "Suggest", "Fill the timeline with the sets that best cover the devices' ΔI(t1).", self._suggest
        )
        self.undo = button("Undo", "Undo the last edit of the timeline (Ctrl+Z).", stack.undo)
        self.redo = button("Redo", "Redo it.", stack.redo)
        self.clear = button(
            "Clear", "Empty the timeline.", lambda: self._edit([], [None] * self.session.choices.channels)
        )
        self.training, self.features = SettingsForm(TrainingSettings()), SettingsForm(FeatureSettings())
        self.training.changed.connect(lambda value: self._change(training=value))
        self.features.changed.connect(lambda value: self._change(features=value))
        self.range = ChartView()
        self.message, self.verdict, self.advice, self.score = Notice(), Notice(), Notice(), Notice()
        self.measure = button(
            "Measure what is missing",
            "Queue and measure the traces that this plan lacks.",
            self._measure,
            primary=True,
        )
        self.next = button(
            "See the evaluation →", "Go to the next tab.", lambda: workspace.requested.emit("evaluate")
        )

        self._scroll = QScrollArea(widgetResizable=True)
        self._scroll.setFrameShape(QFrame.Shape.NoFrame)
        self._scroll.setWidget(self.timeline)
        self.hint = label(muted=True, wrap=True)
        forms = side_panel([self.training, label("Features", bold=True), self.features])
        outcome = side_panel([self.score, self.verdict, self.advice], [self.measure, self.next])
        self.set_content(
            column(
                row((self.hint, 1), self.sets, self.suggest, self.undo, self.redo, self.clear),
                self.shelf,
                self._scroll,
                self.message,
                (holding(row(forms, (self.range, 1), outcome)), 1),
                margin=8,
            )
        )
        workspace.scored_first.connect(self._show_first_scores)
        stack.indexChanged.connect(self.invalidate)

    def refresh(self) -> None:
        workspace, choices = self.workspace, self.session.choices
        if not len(self.session.devices):
            self.show_empty(
                "No devices yet", "The timeline is filled with devices.", "Add devices…", "add devices"
            )
            return
        if not choices.has_source:
            self.show_empty(
                "No waveform yet",
                "The task decides how many channels each set has.",
                "Go to Waveform",
                "waveform",
            )
            return
        self.show_content()
        plan, obstacle = None, ""
        try:
            plan = choices.plan(self.session.devices)
        except InputError as error:
            obstacle = str(error)
        if self.is_new("sets", (choices.train, choices.test)):
            self.message.clear()
        source = f"{workspace.states.label}. " if workspace.states else ""
        self.hint.setText(f"{source}Drag devices onto the slots, or click a slot.")
        cards, (train, test) = workspace.cards(), choices.named_sets(self.session.devices)
        self.shelf.set_cards(cards)
        self.timeline.set_state(cards, choices.channels, train, test, self._captions(plan))
        self._scroll.setFixedHeight(min(self.timeline.height(), _TALLEST_TIMELINE))
        if self.is_new("forms", (choices.training, choices.features)):
            self.training.set_value(choices.training)
            self.features.set_value(choices.features)
        for control in (self.timeline, self.suggest, self.clear, self.training, self.features):
            set_enabled(control, workspace.read_only)
        set_enabled(
            self.training.editor("ridge"),
            "λ is being chosen for you." if choices.training.choose_ridge else None,
        )
        set_enabled(
            self.training.editor("stretch"), None if choices.training.calibrate else "Calibration is off."
        )
        set_enabled(self.undo, None if workspace.undo_stack.canUndo() else "There is nothing to undo.")
        set_enabled(self.redo, None if workspace.undo_stack.canRedo() else "There is nothing to redo.")
        self._show_range(plan)
        self._show_score(plan, obstacle)

    def _captions(self, plan: Plan | None) -> list[str]:
        with suppress(InputError):
            if plan and self.workspace.states:
                problem = self.workspace.states.bank.problem
                return [words.share(problem, rows) for rows in training_shares(problem, plan)]
        return []

    def _show_range(self, plan: Plan | None) -> None:
        workspace = self.workspace
        indicator, unit = workspace.pool_indicator(), workspace.indicator_unit
        train = [
            tuple(filter(None, names))
            for names in self.session.choices.named_sets(self.session.devices)[0]
            if None not in names
        ]
        advice = [
            words.shared_devices(plan) if plan else "",
            tuned_on_test_device(self.session),
            coverage_warning(indicator, train) if train else "",
        ]
        self.advice.show_text("\n".join(filter(None, advice)), "warning")
        verdict = range_verdict(indicator, plan.train, plan.test) if plan else None
        calibrated = bool(plan and plan.calibration)
        self.verdict.show_text(
            words.verdict(verdict, unit, calibrated) if plan else "",
            "good" if verdict and verdict.in_range else "info" if calibrated else "warning",
        )
        if verdict is None:
            protocol = PROTOCOLS[indicator_kind(self.session.experiment)]
            hint = (
                f"Measure the devices' {protocol.label.lower()} in Characterize"
                if plan
                else "Fill the timeline and the test slot"
            )
            self.range.show_chart(None, f"{hint} to see the range covered.")
            return
        origins = workspace.states.origins_of() if workspace.states else set()
        origins |= workspace.measured.origins if workspace.measured else set()
        self.range.show_chart(range_chart(verdict, indicator, stamp(origins), unit))

    def _show_score(self, plan: Plan | None, obstacle: str) -> None:
        workspace, missing = self.workspace, 0
        if plan and workspace.scoring and not workspace.locked:
            # Counting what is missing would hold up the scoring, and its end redraws all this.
            set_enabled(self.next, "There is no score yet.")
            self._show_first_scores()
            return
        try:
            missing = pending_count(self.session, plan_orders(self.session, workspace.states)) if plan else 0
        except InputError as error:
            obstacle = str(error)
        self.measure.setText(
            f"Measure what is missing ({missing:,})" if missing else "Measure what is missing"
        )
        set_enabled(
            self.measure, workspace.locked or obstacle or (None if missing else "Nothing is missing.")
        )
        result = workspace.result
        scored = workspace.scored
        set_enabled(self.next, None if scored else "There is no score yet.")
        if result and scored:
            good = judgement.answer(result.evaluation)[1]
            lines = [
                words.brief_scores(result.evaluation, result.stamp),
                result.evaluation.missing.get(TS_CALIBRATED.key),
            ]
            self.score.show_text("\n".join(filter(None, lines)), "good" if good else "info")
        elif missing and not workspace.scoring and not (result and result.states.looked_up):
            spoiled = result and any(key in result.states.spoiled for key in result.records)
            self.score.show_text(
                f"{words.count(missing, 'segment')} must be measured before there is a score. "
                + (result.evaluation.obstacle if result and spoiled else "")
            )
        else:
            self.score.show_text(obstacle or (result.evaluation.obstacle if result else workspace.obstacle))

    def _show_first_scores(self) -> None:
        first = self.workspace.first_scores
        scores = first and f"{words.brief_scores(first.evaluation, first.stamp)}\nThe others follow…"
        self.score.show_text(scores or self.workspace.obstacle)

    def _edit(self, train: Any, test: Any) -> bool:
        self.message.clear()
        return self.workspace.attempt(lambda: self.workspace.edit_sets(train, test), self.message.show_error)

    def _change(self, **parts: Any) -> None:
        self.workspace.set_choices(replace(self.session.choices, **parts))

    def _suggest(self) -> None:
        def done(suggestion: Suggestion) -> None:
            if self._edit(suggestion.train, self.session.choices.named_sets(self.session.devices)[1]):
                self.message.show_text(suggestion.reason)

        sets = self.sets.value()
        self.compute(
            "Choosing sets",
            lambda progress: suggest_for_test_set(self.session, sets, progress),
            done,
            self.message.show_error,
        )

    def _measure(self) -> None:
        states = self.workspace.states
        self.workspace.measure(
            lambda: place_orders(self.session, plan_orders(self.session, states)), self.message.show_error
        )
