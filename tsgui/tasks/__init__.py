"""The tasks, by name. A new task is one module with a `TASK`, and one entry here."""

from tsgui.tasks import digits, ecg, lorenz, mackey_glass, sequences, table
from tsgui.tasks.task import Preset, Task

__all__ = ["TASKS", "Preset", "Task"]

TASKS: dict[str, Task] = {
    task.name: task
    for task in (mackey_glass.TASK, digits.TASK, lorenz.TASK, ecg.TASK, table.TASK, sequences.TASK)
}
