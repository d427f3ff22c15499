"""The scores in docs/tasks.md: each task and preset over several seeds, on the virtual devices.

    python -m benchmarks.scores FOLDER_THAT_HOLDS_fsdd_AND_mitdb [TASK ...]

It computes what `tsgui demo` does, but keeps the states in memory, so the noise drawn differs.
"""

import sys
import zlib
from dataclasses import replace
from functools import cache
from pathlib import Path

import numpy as np

from drivers.virtual import RunningDevice, draw_pool
from tsgui.charts.words import score
from tsgui.families import FAMILIES
from tsgui.science.bank import StateBank
from tsgui.science.methods import METHODS
from tsgui.science.plan import Plan
from tsgui.science.transfer.evaluation import Evaluation, evaluate
from tsgui.tasks import TASKS
from tsgui.workflows.analysis.closed_loop import closed_loop
from tsgui.workflows.analysis.states import States
from tsgui.workflows.measuring.demo import with_suggested_sets
from tsgui.workflows.session.devices import Device
from tsgui.workflows.session.experiment import generate_experiment

SHOWN = [METHODS[key] for key in ("classical", "ts", "ts_calibrated", "self", "no_device", "no_memory")]
BOTH, STANDARD = ("standard", "best"), ("standard",)
#: (task, family, spread, presets, settings that differ from the preset's, seeds)
CASES = (
    ("mackey-glass", "tiox", None, BOTH, {}, 15),
    *((task, "wox", 0.2, STANDARD, {}, 15) for task in ("mackey-glass", "henon", "narma2", "narma10")),
    ("lorenz", "tiox", None, STANDARD, {}, 15),
    ("lorenz", "tiox", 0.2, STANDARD, {}, 15),
    ("digits", "tiox", None, BOTH, {"data": "fsdd"}, 3),
    ("digits", "tiox", 0.2, ("best",), {"data": "fsdd"}, 3),
    ("digits", "nbox", None, BOTH, {"data": "fsdd"}, 3),
    ("digits", "tiox", None, ("best",), {"data": "fsdd", "split": "speaker"}, 3),
    ("ecg", "tiox", None, BOTH, {"data": "mitdb"}, 3),
    ("ecg", "tiox", 0.2, ("best",), {"data": "mitdb"}, 3),
    ("ecg", "tiox", None, ("best",), {"data": "mitdb", "split": "record"}, 3),
)


def run(task: str, family: str, spread: float | None, name: str, changes: dict, seed: int) -> Evaluation:
    preset = FAMILIES[family].adapt(TASKS[task].preset(name))
    encoding = replace(preset.encoding, mask_seed=seed)
    experiment = generate_experiment(
        task, replace(preset.settings, **changes), encoding, seed, noise=preset.noise
    )
    pool = FAMILIES[family].pool if spread is None else draw_pool(FAMILIES[family].pool, 12, spread, seed)
    devices = {str(n): Device(n, str(n), family, virtual=model) for n, model in enumerate(pool, 1)}
    if spread is not None:
        preset = with_suggested_sets(preset, list(devices.values()))
    problem, features = experiment.dataset.problem, preset.features

    @cache
    def states(channel: int, name: str) -> np.ndarray:
        model = devices[name].virtual if preset.noise else devices[name].virtual.without_noise()
        rows = []
        for segment in range(experiment.segment_count):
            device = RunningDevice(model, zlib.crc32(repr((seed, name, channel, segment)).encode()))
            rows.append(experiment.states(segment, device.respond(experiment.waveform(channel, segment))))
        return np.concatenate(rows)

    bank = StateBank(problem, tuple(devices), encoding.channels, states, inputs=experiment.dataset.inputs)
    bank = bank.with_features(features)
    loop = closed_loop(States("", "", bank, {}, experiment, devices), preset.test)
    plan = Plan(preset.train, preset.test, preset.mode, preset.ridge, calibration=preset.stretch)
    return evaluate(bank, plan, methods=SHOWN, closed_loop=loop)


def main() -> None:
    columns = ["task", "devices", "preset", "seeds", *(method.label for method in SHOWN)]
    print(f"| {' | '.join(columns)} |\n{'|---' * len(columns)}|")
    for task, family, spread, presets, changes, seeds in CASES:
        if task not in (sys.argv[2:] or TASKS):
            continue
        label = TASKS[task].label + (f", by {changes['split']}" if "split" in changes else "")
        devices = FAMILIES[family].limits.label + (f", {100 * spread:.0f} %" if spread else "")
        if "data" in changes:
            changes = changes | {"data": str(Path(sys.argv[1], changes["data"]))}
        for preset in presets:
            found = [run(task, family, spread, preset, changes, seed) for seed in range(seeds)]
            medians = (np.median([each.scores[method.key] for each in found]) for method in SHOWN)
            cells = " | ".join(score(float(median), found[0].metric) for median in medians)
            print(f"| {label} | {devices} | `{preset}` | {seeds} | {cells} |", flush=True)


if __name__ == "__main__":
    main()
