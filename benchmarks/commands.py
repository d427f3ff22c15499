"""Times `tsgui info` and `tsgui report` on the Mackey-Glass demo, against release 1.0.0. Needs a git clone.

Both run in this environment, in turns and with compiled bytecode, on one session that the release made.
"""

import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from statistics import median

import psutil

from benchmarks.release import HERE, unpack_release

ROUNDS = 5


def seconds(tree: Path, scratch: Path, *arguments: str) -> tuple[float, float]:
    """On the clock, and of the processor. Windows does not give the second for a child."""
    environment = {name: value for name, value in os.environ.items() if name != "PYTHONDONTWRITEBYTECODE"}
    before, start = psutil.Process().cpu_times(), time.perf_counter()
    subprocess.run(
        [sys.executable, tree / "main.py", *arguments],
        cwd=scratch,
        env=environment | {"TSGUI_HOME": str(scratch / "home")},
        capture_output=True,
        check=True,
    )
    clock, after = time.perf_counter() - start, psutil.Process().cpu_times()
    return clock, after.children_user + after.children_system - before.children_user - before.children_system


def main() -> None:
    with tempfile.TemporaryDirectory() as folder:
        scratch, release = Path(folder), unpack_release(Path(folder, "release"))
        seconds(release, scratch, "demo", "mackey-glass", "--session", "demo")
        for command in ("info demo", "report demo --out report.html", "report demo --out report.pdf"):
            # The first round compiles the bytecode.
            _, *rounds = (
                [*seconds(release, scratch, *command.split()), *seconds(HERE, scratch, *command.split())]
                for _ in range(ROUNDS + 1)
            )
            old_clock, old_processor, clock, processor = map(median, zip(*rounds, strict=True))
            line = f"tsgui {command}: {clock:.2f} s, release {old_clock:.2f} s, ratio {old_clock / clock:.1f}"
            if processor:
                line += f"; processor {processor:.2f} and {old_processor:.2f} s"
                line += f", ratio {old_processor / processor:.1f}"
            print(line)


if __name__ == "__main__":
    main()
