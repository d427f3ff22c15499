"""The Waveform tab's forms: the task and its data, the encoding, presets and named recipes."""

from dataclasses import replace
from functools import partial

from PySide6.QtCore import Signal
from PySide6.QtWidgets import QInputDialog, QMenu, QWidget

from drivers.families import Family
from tsgui.families import DEFAULT_FAMILY
from tsgui.gui.dialogs.download import offer_download
from tsgui.gui.swap_form import SwapForm
from tsgui.gui.workspace import Workspace
from tsgui.science.encoding import TUNED
from tsgui.tasks import PRESETS, STANDARD, TASKS
from tsgui.workflows.session.recipes import Recipe, name_recipe, named_recipes
from widgets.controls import button, combo, label, menu_button, set_choices
from widgets.form import SettingsForm
from widgets.layouts import LayoutItem, column, holding, row, side_panel
from widgets.notice import Notice

_PRESETS = PRESETS | {"": "Custom"}


class RecipeForms(QWidget):
    edited = Signal()

    def __init__(self, workspace: Workspace, buttons: list[LayoutItem]) -> None:
        super().__init__()
        self._workspace = workspace
        self._base = Recipe.from_preset(next(iter(TASKS)), STANDARD, self._family())
        #: Whether a preset or a named recipe brought training settings that the session has yet to take.
        self.brings_training = True
        self._tasks = {name: task.label for name, task in TASKS.items()}
        self.task = combo(self._tasks, "What the reservoir should do.", self._load_preset)
        self.preset = combo(
            _PRESETS,
            "Standard is the paper's protocol with calibration. Best also improves the features.",
            self._load_preset,
        )
        self.description, self.notice = label(muted=True, wrap=True), Notice()
        self.settings = SwapForm(self._base.settings)
        self.encoding, self.options = SettingsForm(self._base.encoding), SettingsForm(self._base.options)
        self.download = button(
            "Download the public data…", "Shows its credit, licence and size first.", self._download
        )
        self.recipe_menu = menu_button(
            "Recipes", "Save these settings under a name, or use saved ones.", self._fill_menu
        )
        for signal in (self.settings.changed, self.encoding.changed, self.options.changed):
            signal.connect(self._edited)
        self._played = holding(column(label("Encoding", bold=True), self.encoding, self.options))
        forms: list[LayoutItem] = [
            row(label("Task"), (self.task, 1)),
            row((self.preset, 1), self.recipe_menu),
            self.description,
            self.download,
            self.settings,
            self._played,
        ]
        self.setLayout(column(side_panel(forms, [self.notice, *buttons])))
        self.show_recipe(self._base)

    def recipe(self) -> Recipe | None:
        """None while a form shows a fault."""
        settings, encoding, options = (form.value() for form in self._forms())
        if settings is None or encoding is None or options is None:
            return None
        masks = self._base.masks if encoding.mask_values == TUNED else None
        return replace(self._base, settings=settings, encoding=encoding, options=options, masks=masks)

    def show_recipe(self, recipe: Recipe) -> None:
        self._base = recipe
        set_choices(self.task, self._tasks, recipe.task)
        self.description.setText(TASKS[recipe.task].description)
        self.settings.show_settings(recipe.settings)
        self._played.setVisible(not TASKS[recipe.task].looks_up)
        self.encoding.set_value(recipe.encoding)
        self.options.set_value(recipe.options)
        self._edited()

    def show_error(self, message: str, field: str | None) -> None:
        """Beside the control at fault, brought into view."""
        owners = (self._base.settings, self._base.encoding, self._base.options)
        for form, owner in zip(self._forms(), owners, strict=True):
            if field and hasattr(owner, field):
                form.show_error(message, field)
                form.editor(field).setFocus()
                return
        self.notice.show_text(message, "error")

    def _forms(self) -> tuple[SettingsForm, ...]:
        return self.settings.form, self.encoding, self.options

    def _family(self) -> Family | str:
        devices = self._workspace.session.devices
        return next((devices.families[device.family] for device in devices), DEFAULT_FAMILY)

    def _data(self) -> str:
        return getattr(self.settings.form.value(), "data", "")

    def _edited(self) -> None:
        self.notice.clear()
        recipe, data = self.recipe(), self._data()
        self.download.setVisible(TASKS[self._base.task].download is not None)
        presets = {name: Recipe.from_preset(self._base.task, name, self._family(), data) for name in PRESETS}
        alike = [
            name
            for name, preset in presets.items()
            if recipe
            and recipe.makes_same_waveform(preset)
            and (preset.features, preset.training.calibrate) == (recipe.features, recipe.training.calibrate)
        ]
        current = self.preset.currentData()
        set_choices(self.preset, _PRESETS, current if current in alike else next(iter(alike), ""))
        self.edited.emit()

    def _load_preset(self) -> None:
        task, name = self.task.currentData(), self.preset.currentData()
        if name or task != self._base.task:
            data = self._data() if task == self._base.task else ""
            self._load(Recipe.from_preset(task, name or STANDARD, self._family(), data))

    def follow_family(self) -> None:
        """While nothing is generated or changed, keep the preset that suits the session's devices."""
        if self.preset.currentData():
            self._load_preset()

    def propose_look_up(self) -> None:
        """Choose the task that pulse streams serve, unless the operator has changed the forms."""
        if self.task.currentIndex() == 0 and self.preset.currentData():
            self.task.setCurrentIndex([task.looks_up for task in TASKS.values()].index(True))

    def _load(self, recipe: Recipe) -> None:
        self.brings_training = True
        self.show_recipe(recipe)

    def _download(self) -> None:
        def use(folder: object) -> None:
            settings = self.settings.form.value() or self._base.settings
            self.settings.show_settings(type(settings).from_json(settings.to_json() | {"data": str(folder)}))
            self._edited()

        if data := TASKS[self._base.task].download:
            offer_download(self, self._workspace, data, use, lambda message: self.show_error(message, "data"))

    def _fill_menu(self, menu: QMenu) -> None:
        menu.addAction("Save this recipe as…", self._save)
        if saved := named_recipes():
            menu.addSection("Use")
            for name in saved:
                menu.addAction(name.replace("&", "&&"), partial(self._use, name))
            menu.addSection("Forget")
            for name in saved:
                menu.addAction(f"Forget {name}".replace("&", "&&"), partial(name_recipe, name, None))

    def _use(self, name: str) -> None:
        self._workspace.attempt(lambda: self._load(Recipe.from_json(named_recipes()[name])))

    def _save(self) -> None:
        recipe, choices = self.recipe(), self._workspace.session.choices
        if recipe is None:
            return
        if not self.brings_training:
            recipe = replace(recipe, training=choices.training, features=choices.features)
        name, accepted = QInputDialog.getText(self, "Save recipe", "Name", text=TASKS[recipe.task].label)
        if accepted and name.strip():
            name_recipe(name.strip(), recipe)
