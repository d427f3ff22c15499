"""Kills the program in mid-trace, and times how long the guard takes to switch the outputs off.

    python -m benchmarks.guard [KILLS]

The emulator is served from this process, so it outlives each kill as an instrument would.
"""

import os
import random
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from pathlib import Path

from drivers.registry import look_up, with_model
from tests.drivers.stimuli import SMU_MODELS
from tsgui.workflows.measuring import outputs
from tsgui.workflows.measuring.queue import order_protocol
from tsgui.workflows.session.protocols import default_protocol
from tsgui.workflows.session.session import Session

TARGET_SECONDS = 5.0
# The same command line with no guard to post.
UNGUARDED = (
    "import sys; from tsgui.workflows.measuring import outputs; from tsgui.cli import main; "
    "outputs.Guard = lambda *_: None; main(sys.argv[1:])"
)
# The model, and the family and protocol that it is playing when the program is killed.
CASES = [
    ("b1500", "tiox", "iv"),
    ("b1500", "tiox", "pulse"),
    *((model, "wox", "pulse") for model in SMU_MODELS),
]


def seconds_until(condition: Callable[[], object], most: float) -> float:
    start = time.monotonic()
    while not condition():
        if time.monotonic() - start > most:
            return float("inf")
        time.sleep(0.001)
    return time.monotonic() - start


def kill_once(program: list[str], folder: Path, model: str, chance: random.Random) -> float:
    """Seconds from the kill until every output is at 0 V and switched off."""
    choice = look_up(with_model("emulator", model))
    emulator = choice.emulation.build(choice.record.settings())
    emulator.samples_per_second, emulator.clock.real_time = 50, True
    try:
        command = [
            sys.executable,
            *program,
            "resume",
            folder,
            "--instrument",
            emulator.start(),
            "--model",
            model,
        ]
        with subprocess.Popen(command, stderr=subprocess.DEVNULL) as process:
            seconds_until(lambda: not emulator.outputs_off, 60)
            time.sleep(chance.uniform(0.1, 0.6))
            was_live = not emulator.outputs_off
            process.kill()
            seconds = seconds_until(lambda: emulator.outputs_off, 2 * TARGET_SECONDS)
        assert was_live, "the kill missed the trace"
        assert seconds_until(lambda: not outputs.maybe_live(), 30) <= 30, "the flag stayed up"
        return seconds
    finally:
        emulator.stop()


def main() -> None:
    kills, chance = int(sys.argv[1]) if len(sys.argv) > 1 else 20, random.Random(0)
    with tempfile.TemporaryDirectory() as scratch:
        os.environ["TSGUI_HOME"] = scratch
        for model, family, kind in CASES:
            folder = Path(scratch, model + kind)
            with Session.create(folder) as session:
                order_protocol(
                    session, session.devices.add_virtual(family)[:1], default_protocol(family, kind)
                )
            times = [kill_once(["-m", "tsgui"], folder, model, chance) for _ in range(kills)]
            unguarded = kill_once(["-c", UNGUARDED], folder, model, chance)
            without = f"off after {unguarded:.3f} s" if unguarded < float("inf") else "still on"
            print(
                f"{model}, {kind}: {kills} kills, off after a median of {statistics.median(times):.3f} s "
                f"and at worst {max(times):.3f} s (target {TARGET_SECONDS:g} s); with no guard, {without}"
            )


if __name__ == "__main__":
    main()
