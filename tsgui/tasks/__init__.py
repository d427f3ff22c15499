"""The tasks, by name. A new task is one module with a `TASK`, and one entry here."""

from tsgui.tasks import digits, ecg, henon, images, lorenz, mackey_glass, narma, sequences, table
from tsgui.tasks.task import PRESETS, STANDARD, Preset, Task

__all__ = ["PRESETS", "STANDARD", "TASKS", "Preset", "Task"]

TASKS: dict[str, Task] = {
    task.name: task
    for task in (
        mackey_glass.TASK,
        henon.TASK,
        narma.NARMA2,
        narma.NARMA10,
        digits.TASK,
        lorenz.TASK,
        ecg.TASK,
        table.TASK,
        sequences.TASK,
        images.TASK,
    )
}
