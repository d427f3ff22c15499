"""Importing 540 exports of 20,000 rows: nine devices, three masks, 20 segments."""

import tempfile
import time
import tracemalloc
from dataclasses import replace
from itertools import product
from pathlib import Path

import numpy as np

from drivers.virtual import RunningDevice
from tests.easyexpert_writer import write_wgfmu_export
from tsgui.families import FAMILIES
from tsgui.tasks.mackey_glass import mackey_glass
from tsgui.workflows.importing.scan import Batch
from tsgui.workflows.importing.store import import_candidates
from tsgui.workflows.session.experiment import Experiment
from tsgui.workflows.session.recipes import Recipe
from tsgui.workflows.session.session import Session

BUDGET_SECONDS = 30


def write_exports(folder: Path) -> tuple[Experiment, list[Path]]:
    np.savetxt(folder / "series.csv", mackey_glass(3241)[1620:], header="x", comments="")
    recipe = Recipe.from_preset("table", "paper", "tiox", str(folder / "series.csv"))
    experiment = replace(
        recipe, encoding=replace(recipe.encoding, nodes=10, channels=3, samples_per_step=20)
    ).generate(0)
    paths = []
    for device, channel, segment in product(range(9), range(3), range(20)):
        waveform = experiment.waveform(channel, segment)
        current = RunningDevice(FAMILIES["tiox"].pool[device], len(paths)).respond(waveform)
        assert current.size == 20_000
        paths.append(folder / f"5um_{device + 1}u_Mask{channel + 1}Seg{segment + 1}.csv")
        write_wgfmu_export(paths[-1], waveform.sample_times(), waveform.sample_volts(), current)
    return experiment, paths


def import_all(folder: Path, experiment: Experiment, paths: list[Path]) -> float:
    with Session.create(folder) as session:
        session.use_experiment(experiment)
        started, batch = time.perf_counter(), Batch(session)
        batch.scan(paths)
        outcome = import_candidates(session, batch.candidates, "tiox")
        batch.close()
        assert len(outcome.added) == len(paths), outcome.refused
        return time.perf_counter() - started


def main() -> None:
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch)
        experiment, paths = write_exports(folder)
        seconds = import_all(folder / "timed", experiment, paths)
        size = sum(path.stat().st_size for path in paths)
        print(
            f"{len(paths)} files, {size / 1e9:.2f} GB: {seconds:.1f} s, "
            f"{seconds / BUDGET_SECONDS:.2f} of {BUDGET_SECONDS} s"
        )
        peaks = []
        for count in (54, 540):
            tracemalloc.start()
            import_all(folder / str(count), experiment, paths[:count])
            peaks.append(tracemalloc.get_traced_memory()[1])
            tracemalloc.stop()
        print(f"peak memory: {peaks[0] / 1e6:.0f} MB for 54 files, {peaks[1] / 1e6:.0f} MB for 540")


if __name__ == "__main__":
    main()
