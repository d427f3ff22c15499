"""Asking for files and folders, starting where the operator last was."""

from collections.abc import Mapping
from pathlib import Path

from PySide6.QtCore import QUrl
from PySide6.QtGui import QDesktopServices
from PySide6.QtWidgets import (
    QFileDialog,
    QWidget,
)

from tsgui.workflows import preferences


def ask_to_save(parent: QWidget, title: str, name: str, filters: Mapping[str, str]) -> Path | None:
    """`filters` maps each suffix to its label; a name typed without one gets the chosen one."""
    labels = {f"{text} (*{suffix})": suffix for suffix, text in filters.items()}
    chosen, kind = QFileDialog.getSaveFileName(parent, title, str(_last_folder() / name), ";;".join(labels))
    if not chosen:
        return None
    path = _remembered(Path(chosen))
    return path if path.suffix.lower() in filters else Path(chosen + labels.get(kind, next(iter(filters))))


def ask_for_files(parent: QWidget, title: str, filters: str) -> list[Path]:
    chosen, _ = QFileDialog.getOpenFileNames(parent, title, str(_last_folder()), f"{filters};;All files (*)")
    return [_remembered(Path(each)) for each in chosen[:1]] + [Path(each) for each in chosen[1:]]


def ask_for_file(parent: QWidget, title: str, filters: str) -> Path | None:
    chosen, _ = QFileDialog.getOpenFileName(parent, title, str(_last_folder()), f"{filters};;All files (*)")
    return _remembered(Path(chosen)) if chosen else None


def ask_for_folder(parent: QWidget, title: str, start: Path | None = None) -> Path | None:
    chosen = QFileDialog.getExistingDirectory(parent, title, str(start or _last_folder()))
    return _remembered(Path(chosen)) if chosen else None


def open_outside(path: Path) -> bool:
    """In whichever program the desktop uses for it."""
    return QDesktopServices.openUrl(QUrl.fromLocalFile(str(path)))


def _last_folder() -> Path:
    return Path(preferences.recall("last folder", str(Path.home())))


def _remembered(path: Path) -> Path:
    preferences.remember("last folder", str(path.parent))
    return path
