"""Makes the pictures in docs/images from simulated data. It needs a display:

xvfb-run -s "-screen 0 1366x768x24" uv run python -m docs.screenshots
"""

import tempfile
from pathlib import Path

from PySide6.QtWidgets import QApplication, QWidget

from benchmarks.desktop import open_window, settle, wait_until
from drivers.virtual import RunningDevice
from tests.easyexpert_writer import write_wgfmu_export
from tsgui.families import FAMILIES
from tsgui.gui.dialogs.importing import ImportDialog
from tsgui.workflows.session.protocols import PulseProtocol
from widgets.theme import apply_theme

IMAGES = Path(__file__).parent / "images"


def write_exports(folder: Path) -> Path:
    folder.mkdir()
    pulses = PulseProtocol().stimulus()
    for number in range(12):
        current = RunningDevice(FAMILIES["tiox"].pool[number // 3], number).respond(pulses)
        path = folder / f"simulated{number // 3 + 1}_pulse_{number % 3 + 1}.csv"
        write_wgfmu_export(path, pulses.sample_times(), pulses.sample_volts(), current)
    (folder / "empty.csv").touch()
    return folder


def main() -> None:
    IMAGES.mkdir(exist_ok=True)
    with tempfile.TemporaryDirectory() as scratch:
        window = open_window(Path(scratch))

        def shoot(name: str, widget: QWidget = window) -> None:
            window.page.say("")
            for _ in range(3):
                settle(window)
            widget.grab().save(str(IMAGES / f"{name}.png"))

        window.perform("demo")
        settle(window)
        page = window.page
        shoot("scores")
        for tab in ("characterize", "waveform", "training"):
            page.perform(tab)
            shoot(tab)

        page.perform("acquire")
        page.bar.pace.setCurrentIndex(page.bar.pace.count() - 1)
        device = page.acquire.tree.topLevelItem(5)
        device.setExpanded(True)
        device.child(3).setSelected(True)
        settle(window)
        page.acquire.again.click()
        wait_until(lambda: page.workspace.runner.acquisition.done == 3)
        window.grab().save(str(IMAGES / "acquire.png"))
        page.bar.pace.setCurrentIndex(0)
        settle(window)

        page.take([write_exports(Path(scratch, "exports"))])
        dialog = page.findChild(ImportDialog)
        wait_until(lambda: not dialog.jobs.busy)
        dialog.table.selectRow(1)
        shoot("import", dialog)
        dialog.reject()

        page.perform("waveform")
        page.waveform.tune.click()
        settle(window)
        page.waveform.tuning.start.click()
        shoot("tuning")

        apply_theme(QApplication.instance(), "dark")
        page.perform("evaluate")
        page.evaluate.pages.setCurrentWidget(page.evaluate.study)
        settle(window)
        page.evaluate.study.run.click()
        shoot("study")

        apply_theme(QApplication.instance(), "light")
        window.perform("wide demo")
        settle(window)
        shoot("evaluate")
        window.close()


if __name__ == "__main__":
    main()
