"""Starting a helper process that outlives this one."""

import signal
import subprocess
import sys

# With the program's own import path, so that a drivers.py in the working folder is not taken for ours.
_OUR_PATH = "import sys; sys.path[:] = sys.argv[1:]; "


def start_process(program: str, errors: int = subprocess.STDOUT) -> "subprocess.Popen[bytes]":
    """Apart from the program's console and process group, which may be ended as a whole."""

    def start(flags: int = 0) -> "subprocess.Popen[bytes]":
        return subprocess.Popen(
            [sys.executable, "-c", _OUR_PATH + program, *map(str, sys.path)],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=errors,
            start_new_session=sys.platform != "win32",
            creationflags=flags,
        )

    if sys.platform == "win32":
        apart = subprocess.CREATE_NO_WINDOW | subprocess.CREATE_NEW_PROCESS_GROUP
        try:
            # Terminals and launchers put the program in a job, whose members die together.
            return start(apart | subprocess.CREATE_BREAKAWAY_FROM_JOB)
        except OSError:  # this job allows no leaving
            return start(apart)
    return start()


def ignore_interrupts() -> None:
    """For the helper, which ends when its pipe does."""
    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, signal.SIG_IGN)
