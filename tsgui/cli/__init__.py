"""The command line. docs/command-line.md describes it."""

import atexit
import gc
import io
import json
import math
import os
import sys
from collections.abc import Sequence
from typing import Any

from drivers.errors import Stopped
from tsgui import launch

_INTERRUPTED = 130
_OBJECTS_BETWEEN_COLLECTIONS = 50_000


def main(argv: Sequence[str] | None = None) -> int:
    owns_process, argv = argv is None, list(sys.argv[1:] if argv is None else argv)
    if owns_process:
        # Looking for garbage among the libraries, as they load and again at the exit, slows a short command.
        gc.set_threshold(_OBJECTS_BETWEEN_COLLECTIONS)
    from tsgui.cli.parser import build_parser
    from tsgui.workflows.errors import explain, log_unexpected

    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            # A Windows console may lack µ or a device's name.
            stream.reconfigure(errors="backslashreplace")
    parser, commands = build_parser()
    if not argv or (len(argv) == 1 and argv[0] not in commands and not argv[0].startswith("-")):
        if argv and not os.path.exists(argv[0]):  # noqa: PTH110 (Path's raises for a long name)
            return _fail(f"{argv[0]} is neither a session nor a command ({', '.join(commands)}).", 2)
        return launch.main(argv)
    if owns_process:
        atexit.register(gc.freeze)
    arguments = parser.parse_args(argv)
    try:
        output = arguments.run(arguments)
    except Stopped as stop:
        next_step = str(stop) or "`tsgui resume` measures the rest."
        return _fail(f"Stopped, with the outputs off. {next_step}", _INTERRUPTED)
    except KeyboardInterrupt:
        return _fail("Interrupted.", _INTERRUPTED)
    except Exception as error:
        return _fail(explain(error) or log_unexpected(error), 1)
    if output:
        print(json.dumps(_strict(output.json)) if arguments.json else output.text)
    return 0


def _fail(message: str, status: int) -> int:
    print("tsgui:", " ".join(message.split()), file=sys.stderr)
    return status


def _strict(value: Any) -> Any:
    """JSON has no NaN or infinity."""
    if isinstance(value, dict):
        return {key: _strict(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_strict(item) for item in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value
