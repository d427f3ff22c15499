"""The scores in docs/tasks.md: each task and preset over several seeds, on the virtual devices.

    python -m benchmarks.scores FOLDER_THAT_HOLDS_fsdd_AND_mitdb

It computes what `tsgui demo` does, but keeps the states in memory, so the noise drawn differs.
"""

import sys
import zlib
from dataclasses import replace
from functools import cache
from pathlib import Path

import numpy as np

from drivers.virtual import RunningDevice
from tsgui.charts.words import score
from tsgui.families import FAMILIES
from tsgui.science.bank import StateBank
from tsgui.science.features import feature_problem, feature_rows
from tsgui.science.methods import METHODS
from tsgui.science.plan import Plan
from tsgui.science.transfer.evaluation import evaluate
from tsgui.tasks import TASKS
from tsgui.workflows.analysis.closed_loop import closed_loop
from tsgui.workflows.analysis.states import States
from tsgui.workflows.session.devices import Device
from tsgui.workflows.session.experiment import generate_experiment

SHOWN = [method for method in METHODS.values() if method.main]
#: (task, family, settings that differ from the preset's, seeds)
CASES = (
    ("mackey-glass", "tiox", {}, 30),
    ("lorenz", "tiox", {}, 30),
    ("digits", "tiox", {"data": "fsdd"}, 5),
    ("digits", "nbox", {"data": "fsdd"}, 5),
    ("digits", "tiox", {"data": "fsdd", "split": "speaker"}, 3),
    ("ecg", "tiox", {"data": "mitdb"}, 3),
    ("ecg", "tiox", {"data": "mitdb", "split": "record"}, 3),
)


def run(task: str, family: str, preset_name: str, changes: dict, seed: int) -> tuple[str, list[float]]:
    preset = FAMILIES[family].adapt(TASKS[task].preset(preset_name))
    encoding = replace(preset.encoding, mask_seed=seed)
    experiment = generate_experiment(
        task, replace(preset.settings, **changes), encoding, seed, noise=preset.noise
    )
    problem, features = experiment.dataset.problem, preset.features
    devices = {
        str(n): Device(n, str(n), family, virtual=model) for n, model in enumerate(FAMILIES[family].pool, 1)
    }

    @cache
    def states(channel: int, name: str) -> np.ndarray:
        model = devices[name].virtual if preset.noise else devices[name].virtual.without_noise()
        rows = []
        for segment in range(experiment.segment_count):
            device = RunningDevice(model, zlib.crc32(repr((seed, name, channel, segment)).encode()))
            rows.append(experiment.states(segment, device.respond(experiment.waveform(channel, segment))))
        return feature_rows(np.concatenate(rows), problem, features)

    inputs = feature_rows(experiment.dataset.inputs, problem, features)
    bank = StateBank(
        feature_problem(problem, features), tuple(devices), encoding.channels, states, inputs=inputs
    )
    loop = closed_loop(States("", "", bank, {}, experiment, devices), preset.test)
    found = evaluate(
        bank, Plan(preset.train, preset.test, preset.mode, preset.ridge), methods=SHOWN, closed_loop=loop
    )
    return found.metric, [found.scores[method.key] for method in SHOWN]


def main() -> None:
    print(
        "| task | preset | seeds | classical | TS | TS, range | self-trained | no device |\n"
        + "|---" * 8
        + "|"
    )
    for task, family, changes, seeds in CASES:
        label = ", ".join(
            [
                TASKS[task].label,
                *["NbOx"] * (family == "nbox"),
                *(f"by {v}" for k, v in changes.items() if k == "split"),
            ]
        )
        if "data" in changes:
            changes = changes | {"data": str(Path(sys.argv[1], changes["data"]))}
        for preset in ("paper", "best")[: 1 if task == "lorenz" else 2]:
            metrics, rows = zip(
                *(run(task, family, preset, changes, seed) for seed in range(seeds)), strict=True
            )
            classical, ts, own, alone = (score(value, metrics[0]) for value in np.median(rows, axis=0))
            low, high = (score(pick(row[1] for row in rows), metrics[0]) for pick in (min, max))
            print(
                f"| {label} | `{preset}` | {seeds} | "
                f"{classical} | {ts} | {low} to {high} | {own} | {alone} |",
                flush=True,
            )


if __name__ == "__main__":
    main()
