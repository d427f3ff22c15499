"""qtbot cannot drive a drag, so tests send its events."""

from PySide6.QtCore import QPointF, Qt
from PySide6.QtGui import QDragEnterEvent, QDropEvent
from PySide6.QtWidgets import QApplication


def drop(mime, widget):
    """Drop `mime` on the middle of `widget`, and say whether it was accepted."""
    arguments = (
        QPointF(widget.rect().center()),
        Qt.DropAction.CopyAction | Qt.DropAction.MoveAction,
        mime,
        Qt.MouseButton.LeftButton,
        Qt.KeyboardModifier.NoModifier,
    )
    enter = QDragEnterEvent(*arguments)  # Qt delivers a drop only after an accepted enter
    QApplication.sendEvent(widget, enter)
    if not enter.isAccepted():
        return False
    event = QDropEvent(*arguments)
    QApplication.sendEvent(widget, event)
    return event.isAccepted()
