"""Kills the demo at random instants, and checks after each kill that nothing stored was lost.

    python -m benchmarks.kills [KILLS]

Every session is resumed to its end, and must give the scores of an unbroken run.
"""

import json
import random
import re
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from sessions.store import is_session
from tsgui.workflows.session.session import Session

TSGUI = [sys.executable, "-m", "tsgui"]


def command(folder: Path) -> list:
    start = ["resume", folder] if is_session(folder) else ["demo", "mackey-glass", "--session", folder]
    return [*TSGUI, *start, "--json"]


def traces(folder: Path) -> set[Path]:
    return set(folder.glob("traces/*/*/*.h5"))


def kill_once(folder: Path, chance: random.Random) -> bool:
    """False if the run ended first. Start-up is waited out, so that most kills land in a write."""
    before = traces(folder)
    under_way = (lambda: traces(folder) != before) if is_session(folder) else folder.exists
    with subprocess.Popen(
        command(folder), stdout=subprocess.DEVNULL, stderr=subprocess.PIPE, text=True
    ) as process:
        while process.poll() is None and not under_way():
            time.sleep(0.002)
        time.sleep(chance.uniform(0, 0.25 if is_session(folder) and before else 0.05))
        if process.poll() is not None:
            return False
        process.kill()
        reported = max(map(int, re.findall(r"Stored (\d+)", process.stderr.read())), default=0)
    after = traces(folder)
    assert before <= after and len(after - before) >= reported, "a stored trace was lost"
    if is_session(folder):
        with Session.open(folder) as session:
            faults = [*session.losses(), session.store.read_only]
            assert not any(faults), faults
    return True


def finish(folder: Path) -> dict:
    return json.loads(subprocess.run(command(folder), capture_output=True, check=True).stdout)["scores"]


def main() -> None:
    wanted, chance, kills, sessions = int(sys.argv[1]) if len(sys.argv) > 1 else 200, random.Random(0), 0, 0
    with tempfile.TemporaryDirectory() as scratch:
        unbroken, total = finish(Path(scratch, "unbroken")), len(traces(Path(scratch, "unbroken")))
        while kills < wanted:
            folder, sessions = Path(scratch, str(sessions)), sessions + 1
            while kills < wanted and kill_once(folder, chance):
                kills += 1
            assert finish(folder) == unbroken, "the scores differ from those of an unbroken run"
            assert len(traces(folder)) == total, "a trace was measured twice"
    print(f"{kills} kills in {sessions} sessions: no stored trace lost or repeated, and all scores equal")


if __name__ == "__main__":
    main()
