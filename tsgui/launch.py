"""Opening the window, or saying why it cannot open."""

import os
import sys
from collections.abc import Sequence
from pathlib import Path

_NO_DISPLAY = (
    "tsgui: there is no display to open the window on. Start it from a desktop, or use `ssh -X`. "
    "The commands in `tsgui --help` need no display."
)
_MISSING_LIBRARY = (
    "tsgui: Qt cannot start ({cause}). {display}A system library may be missing. On Debian or Ubuntu: "
    "sudo apt install libegl1 libgl1 libglib2.0-0 libfontconfig1 libdbus-1-3 libxkbcommon-x11-0 "
    "libxcb-cursor0 libxcb-icccm4 libxcb-keysyms1 libxcb-shape0. "
    "The commands in `tsgui --help` work without them."
)


def main(argv: Sequence[str] | None = None) -> int:
    argv = sys.argv[1:] if argv is None else argv
    needs_server = sys.platform not in ("win32", "darwin")
    if needs_server and not any(map(os.environ.get, ("DISPLAY", "WAYLAND_DISPLAY", "QT_QPA_PLATFORM"))):
        print(_NO_DISPLAY, file=sys.stderr)
        return 1
    try:
        from PySide6.QtCore import QtMsgType, qInstallMessageHandler
        from PySide6.QtWidgets import QApplication
    except ImportError as error:
        print(_MISSING_LIBRARY.format(cause=error, display=""), file=sys.stderr)
        return 1

    def explain_abort(kind: QtMsgType, _context: object, _message: str) -> None:
        # Qt aborts the process straight after a fatal message, so there is nothing to catch.
        if kind == QtMsgType.QtFatalMsg:
            display = "Check that the display can be reached. "
            print(
                _MISSING_LIBRARY.format(cause="no platform plugin loads", display=display),
                file=sys.stderr,
                flush=True,
            )
            os._exit(1)

    qInstallMessageHandler(explain_abort)
    app = QApplication(["tsgui"])
    qInstallMessageHandler(None)

    from tsgui.gui.window import run

    return run(app, Path(argv[0]) if argv else None)
