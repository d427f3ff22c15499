"""Works the window as an operator does: by clicks, typing and drops on what is in view."""

from PySide6.QtCore import QMimeData, QPoint, Qt, QUrl
from PySide6.QtWidgets import QAbstractButton, QApplication, QDialog, QFileDialog

from tests.widgets.dragging import drop
from tsgui.gui.dialogs.devices import AddDevicesDialog
from tsgui.workflows import preferences


class Desk:
    def __init__(self, window, qtbot, monkeypatch):
        self.window, self.qtbot, self._monkeypatch = window, qtbot, monkeypatch

    @property
    def page(self):
        return self.window.page

    def log(self):
        path = preferences.home() / "tsgui.log"
        return path.read_text(encoding="utf-8") if path.exists() else ""

    def until(self, condition):
        self.qtbot.waitUntil(lambda: bool(condition()), timeout=90_000)

    def settle(self):
        def idle():
            QApplication.processEvents()
            dialogs = [each.jobs for each in self.window.findChildren(QDialog) if hasattr(each, "jobs")]
            runner = self.page and self.page.workspace.runner
            return not any(jobs.busy for jobs in (self.window.jobs, *dialogs)) and not (
                runner and runner.running
            )

        self.until(idle)

    def open(self, folder):
        self.window.open_session(folder)
        self.settle()
        return self.page

    def press(self, button):
        assert button.isVisible() and button.isEnabled(), f"{button.text()}: {button.toolTip()}"
        # A check box reacts only on its box and its text.
        point = QPoint(8, button.height() // 2)
        self.qtbot.mouseClick(button, Qt.MouseButton.LeftButton, pos=point)

    def click(self, button):
        self.press(button)
        self.settle()

    def button(self, text, within=None):
        found = (within or self.window).findChildren(QAbstractButton)
        return next(each for each in found if each.text().replace("&", "") == text and each.isVisible())

    def tab(self, tabs, title):
        bar = tabs.tabBar() if hasattr(tabs, "tabBar") else tabs
        index = next(index for index in range(bar.count()) if title in bar.tabText(index))
        self.qtbot.mouseClick(bar, Qt.MouseButton.LeftButton, pos=bar.tabRect(index).center())
        self.settle()

    def go(self, title):
        self.tab(self.page.tabs, title)

    def choose(self, combo, text):
        assert combo.isVisible() and combo.isEnabled()
        combo.setCurrentIndex(next(index for index in range(combo.count()) if text in combo.itemText(index)))
        self.settle()

    def type(self, editor, text):
        field = editor.lineEdit() if editor.inherits("QAbstractSpinBox") else editor
        field.selectAll()
        field.insert(str(text))
        self.qtbot.keyClick(editor, Qt.Key.Key_Enter)
        self.settle()

    def menu(self, request):
        action = self.window.menus.actions[request]
        assert action.isEnabled(), action.toolTip()
        action.trigger()
        self.settle()

    def dialog(self, kind):
        return next(each for each in self.window.findChildren(kind) if each.isVisible())

    def drag(self, name, slot):
        assert drop(self.page.training.shelf.card(name).drag_data(), slot)
        self.settle()

    def drop_files(self, *paths):
        mime = QMimeData()
        mime.setUrls([QUrl.fromLocalFile(str(path)) for path in paths])
        assert drop(mime, self.window)
        self.qtbot.wait(20)
        self.settle()

    def will_pick(self, path):
        """What the next file dialogs answer."""
        for name, answer in (
            ("getSaveFileName", (str(path), "")),
            ("getOpenFileName", (str(path), "")),
            ("getOpenFileNames", ([str(path)], "")),
            ("getExistingDirectory", str(path)),
        ):
            self._monkeypatch.setattr(QFileDialog, name, lambda *_, answer=answer, **__: answer)

    def new_session(self, kind="Virtual", family="TiOx"):
        self.click(self.window.start.buttons["new"])
        self.click(self.button("Create"))
        if kind:
            self.click(self.page.characterize.empty.button)
            self.add_devices(kind, family)
        return self.page

    def add_devices(self, kind, family="TiOx"):
        dialog = self.dialog(AddDevicesDialog)
        self.tab(dialog.kinds, kind)
        self.choose(dialog.family, family)
        self.click(dialog.ok)
