"""Tab 2: turn a task's data into the voltages that the devices will play."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from pathlib import Path

from PySide6.QtWidgets import QMenu

from sessions.errors import ReadError
from tsgui.charts import words
from tsgui.charts.waveform import encoding_charts
from tsgui.gui.chart_view import ChartView
from tsgui.gui.dialogs.file_pickers import ask_for_folder
from tsgui.gui.tabs.waveform.image_page import ImagePage
from tsgui.gui.tabs.waveform.recipe_forms import RecipeForms
from tsgui.gui.tabs.waveform.tune_page import TunePage
from tsgui.gui.workspace import Workspace
from tsgui.gui.workspace_view import WorkspaceView
from tsgui.science.errors import InputError
from tsgui.science.progress import Progress
from tsgui.tasks import TASKS
from tsgui.workflows.analysis.stream_reads import STREAMS
from tsgui.workflows.measuring.instruments import waveform_outlook
from tsgui.workflows.measuring.offline import export_waveforms
from tsgui.workflows.measuring.time_scales import step_time_warning
from tsgui.workflows.measuring.tuning.records import Tuning
from tsgui.workflows.session.experiment import NO_WAVEFORM, Experiment
from tsgui.workflows.session.recipes import Recipe, check_window
from tsgui.workflows.session.state_sources import StateSource, choices_for, state_sources
from widgets.controls import button, combo, label, menu_button, set_choices, spin
from widgets.layouts import column, holding, row, stacked
from widgets.notice import EmptyState, Notice, set_enabled

_WARNINGS_SHOWN = 3
_FOR_ANY = (
    "Choose a task on the left. Mackey-Glass needs no files. If you do not know which step time and "
    "voltages suit your devices, Tune finds them."
)
_FOR_STREAMS = (
    "Your pulse streams can classify images with no further measurement. Browse to a table of pixels on "
    "the left, or leave it empty for built-in digits."
)


class WaveformTab(WorkspaceView):
    def __init__(self, workspace: Workspace) -> None:
        super().__init__(workspace)
        self.generate = button(
            "Generate", "Read the data, draw the masks and fix the scaling.", self._generate, primary=True
        )
        self.earlier = menu_button(
            "Measured before",
            "Go back to another waveform or state bank of this session, with its timeline.",
            self._list_earlier,
        )
        self.tune = button(
            "Tune…",
            "Find the step time, voltages and masks that suit your devices, by measuring.",
            self._tune,
        )
        self.recipes = RecipeForms(workspace, [self.earlier, row(self.tune, (self.generate, 1))])
        self.channel = combo({}, "Each channel has its own mask.", self.invalidate)
        self.segment = spin("A segment is played in one go, from rest.", 1, 1, prefix="Segment ")
        self.frames = spin("How much of the segment to draw.", 1, 2000, 20, "First ", " frames")
        self.export = button(
            "Export…", "Waveform files and a checklist, for measuring from EasyEXPERT.", self._export
        )
        self.next = button(
            "Choose training sets →", "Go to the next tab.", lambda: workspace.requested.emit("training")
        )
        self.charts = [ChartView() for _ in range(3)]
        self.charts[2].link_x(self.charts[0])
        # A mask of several inputs is a map, with no time axis to share.
        self._mask_map = ChartView()
        self._masks = stacked(self.charts[1], self._mask_map)
        self.charts[1].link_x(self.charts[0])
        self.summary, self.outdated, self.warnings = label(wrap=True), Notice(), Notice()

        self.intro = EmptyState("", "", "Generate")
        self.intro.clicked.connect(self._generate)
        top = row(self.channel, self.segment, self.frames, None, self.export, self.next)
        plots = column(
            top,
            self.outdated,
            self.warnings,
            (self.charts[0], 1),
            (self._masks, 1),
            (self.charts[2], 1),
            self.summary,
        )
        self.images, self.tuning = ImagePage(workspace), TunePage(workspace)
        self._right = stacked(self.intro, holding(plots), self.images)
        self._views = stacked(holding(row(self.recipes, (self._right, 1), margin=8)), self.tuning)
        self.tuning.left.connect(lambda: self._views.setCurrentIndex(0))
        self.set_content(row(self._views))
        self.recipes.edited.connect(self._mark_outdated)
        for control in (self.segment, self.frames):
            control.valueChanged.connect(self.invalidate)

    def refresh(self) -> None:
        experiment = self.session.experiment
        for control in (self.generate, self.intro.button, self.earlier):
            set_enabled(control, self.workspace.locked)
        self._enable_tune()
        choices = self.session.choices
        stored = [*self.session.store.names("experiments"), *self.session.document("banks")]
        self.earlier.setVisible(any(name not in (choices.experiment, choices.bank) for name in stored))
        self._right.setCurrentIndex(experiment is not None)
        if experiment is None:
            self._introduce()
            return
        if self.is_new("experiment", experiment.id):
            self._show_experiment(experiment)
        self._mark_outdated()
        if experiment.bits:
            self._right.setCurrentWidget(self.images)
            self.images.show_images(experiment)
            return
        if self.is_new("outlook", (experiment.id, self.workspace.runner.instrument_choices)):
            self._show_outlook(experiment)
        view = (self.channel.currentData(), self.segment.value() - 1, self.frames.value())
        if self.is_new("view", (experiment.id, view)):
            given, mask, volts = encoding_charts(experiment, *view)
            mask_view = self._mask_map if mask.heat_map else self.charts[1]
            self._masks.setCurrentWidget(mask_view)
            for chart_view, chart in zip(
                (self.charts[0], mask_view, self.charts[2]), (given, mask, volts), strict=True
            ):
                chart_view.show_chart(chart)

    def _introduce(self) -> None:
        measured = self.workspace.measured
        only_streams = bool(measured and measured.kinds == {STREAMS})
        bank = "The states now come from a state bank. " if self.session.choices.bank else ""
        advice = _FOR_STREAMS if only_streams else _FOR_ANY
        self.intro.set_content("No waveform yet", bank + advice, "Generate")
        if self.is_new("family", {device.family for device in self.session.devices}):
            self.recipes.follow_family()
        if self.is_new("only streams", only_streams) and only_streams:
            self.recipes.propose_look_up()

    def _show_experiment(self, experiment: Experiment) -> None:
        if recipe := Recipe.in_use(self.session):
            self.recipes.brings_training = False
            self.recipes.show_recipe(recipe)
        set_choices(
            self.channel, {channel: f"Channel {channel + 1}" for channel in range(experiment.channels)}
        )
        self.segment.setMaximum(experiment.segment_count)

    def _show_outlook(self, experiment: Experiment) -> None:
        outlook, warnings = waveform_outlook(self.session, experiment, self.workspace.measured)
        step_seconds, measured = experiment.encoding.settings.step_seconds, self.workspace.measured
        if measured and (unsuited := step_time_warning(step_seconds, measured)):
            warnings.insert(0, f"{unsuited} Tune can find a better one.")
        warnings += experiment.dataset.warnings
        more = (
            f" And {len(warnings) - _WARNINGS_SHOWN} more, listed in the report."
            if len(warnings) > _WARNINGS_SHOWN
            else ""
        )
        self.warnings.show_text("\n".join(warnings[:_WARNINGS_SHOWN]) + more, "warning")
        steps = sum(map(experiment.steps, range(experiment.segment_count)))
        text = (
            f"{words.count(experiment.segment_count, 'segment')} and {steps:,} steps per device and mask: "
            f"{words.duration(steps * step_seconds)} of signal.{outlook}"
        )
        self.summary.setText(text)
        self.compute(
            "Checking the scaling",
            lambda _: experiment.encoding.clipped_fraction(experiment.dataset),
            lambda share: self.summary.setText(
                text + (f" {100 * share:.2g} % of the steps are clipped." if share else "")
            ),
        )

    def _mark_outdated(self) -> None:
        typed, in_use = self.recipes.recipe(), Recipe.in_use(self.session)
        differs = (
            typed
            and in_use
            and (typed != in_use if self.recipes.brings_training else not typed.makes_same_waveform(in_use))
        )
        self.workspace.waveform_edited = bool(differs)
        text = "The settings have changed. These plots and all scores are from before: press Generate."
        for notice in (self.outdated, self.images.outdated):
            notice.show_text(text * bool(differs), "warning")
        self._enable_tune()

    def _enable_tune(self) -> None:
        if TASKS[self.recipes.task.currentData()].looks_up:
            set_enabled(self.tune, NO_WAVEFORM)
        else:
            set_enabled(self.tune, None if self.session.experiment else self.workspace.locked)

    def import_sweep(self, sweep: Tuning, paths: list[Path]) -> None:
        self._views.setCurrentWidget(self.tuning)
        self.tuning.import_responses(sweep, paths)

    def _tune(self) -> None:
        """Tuning starts from the waveform in use, so what is typed is generated first."""
        show = partial(self._views.setCurrentWidget, self.tuning)
        if self.session.experiment and (self.workspace.locked or not self.workspace.waveform_edited):
            show()
        else:
            self._generate(show)

    def _generate(self, then: Callable[[], object] = lambda: None) -> None:
        recipe = self.recipes.recipe()
        if recipe is None:
            return

        def work(progress: Progress) -> Experiment | InputError | ReadError:
            try:
                check_window(self.session, recipe.encoding)
                return recipe.generate(self.session.seed, progress)
            except (InputError, ReadError) as error:
                return error

        def done(outcome: Experiment | InputError | ReadError) -> None:
            if not isinstance(outcome, Experiment):
                self.recipes.show_error(str(outcome), getattr(outcome, "field", None))
                return
            choices = self.session.choices
            if self.recipes.brings_training:
                choices = replace(choices, training=recipe.training, features=recipe.features)
            if self.workspace.use_experiment(self, outcome, choices):
                self.recipes.brings_training = False
                self.invalidate()
                then()

        self.compute("Generating the waveform", work, done)

    def _list_earlier(self, menu: QMenu) -> None:
        choices = self.session.choices
        for source in state_sources(self.session):
            text = f"State bank {source.file}"
            if source.experiment:
                text = f"{words.waveform(source.experiment)}: {words.count(source.traces, 'trace')}"
            action = menu.addAction(text.replace("&", "&&"), partial(self._use_earlier, source))
            action.setCheckable(True)
            action.setChecked(source.id in (choices.experiment, choices.bank))
            action.setEnabled(not action.isChecked())
        if menu.isEmpty():
            menu.addAction("Nothing is measured yet").setEnabled(False)

    def _use_earlier(self, source: StateSource) -> None:
        self.workspace.switch_source(
            lambda: setattr(self.session, "choices", choices_for(self.session, source))
        )

    def _export(self) -> None:
        def done(checklist: Path) -> None:
            self.workspace.said.emit(f"Written. Start from {checklist.name} in {checklist.parent}", "good")

        if folder := ask_for_folder(self, "Where to put the waveform folder"):
            target = folder / f"{self.session.name} waveforms"
            self.compute(
                "Exporting waveforms", lambda progress: export_waveforms(self.session, target, progress), done
            )
