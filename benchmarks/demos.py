"""Wall time and peak memory of `tsgui demo`, each in a process of its own.

python -m benchmarks.demos [FOLDER THAT HOLDS fsdd AND mitdb]
"""

import json
import subprocess
import sys
import tempfile
import time
from contextlib import suppress
from pathlib import Path

import psutil

BUDGET_SECONDS = {"mackey-glass": 10, "digits": 60, "ecg": 120}
DATA = {"digits": "fsdd", "ecg": "mitdb"}


def demo(*arguments: str) -> tuple[float, float, dict]:
    with tempfile.TemporaryDirectory() as folder:
        command = [sys.executable, "-m", "tsgui", "demo", *arguments, "--session", folder, "--json"]
        started, peak = time.perf_counter(), 0
        with psutil.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL) as process:
            while process.poll() is None:
                with suppress(psutil.NoSuchProcess):
                    peak = max(peak, process.memory_info().rss)
                time.sleep(0.05)
            return time.perf_counter() - started, peak, json.load(process.stdout)["scores"]


def main() -> None:
    demo("mackey-glass")  # compiles the device model
    for task, budget in BUDGET_SECONDS.items():
        if task in DATA and len(sys.argv) < 2:
            print(f"{task}: skipped, since no data folder was given")
            continue
        seconds, peak, scores = demo(
            task, *(["--data", str(Path(sys.argv[1], DATA[task]))] if task in DATA else [])
        )
        print(
            f"{task}: {seconds:.1f} s, {seconds / budget:.2f} of its {budget} s; "
            f"peak {peak / 1e9:.2f} GB; TS {scores['ts']:.3f}"
        )


if __name__ == "__main__":
    main()
