"""Studies on spoken digits and heartbeats against release 1.0.0, on the same simulated states.

python -m benchmarks.large_studies FOLDER_THAT_HOLDS_fsdd_AND_mitdb [TASK ...]
"""

import pickle
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np

from benchmarks.release import HERE, unpack_release
from drivers.virtual import RunningDevice
from tsgui.families import FAMILIES
from tsgui.workflows.session.recipes import Recipe

#: (task, its data, preset, cases). Sums and single sets' readouts are kept, so long studies gain most.
STUDIES = (("digits", "fsdd", "best", 300), ("ecg", "mitdb", "paper", 200), ("ecg", "mitdb", "best", 40))
RELEASE_CASES = 4

# Runs in either tree, so it uses only what both have.
_TIMED = """
import pickle, sys, time
import numpy as np
from tsgui.science.bank import StateBank
from tsgui.science.features import FeatureSettings, feature_problem, feature_rows
from tsgui.science.problem import Examples
from tsgui.science.transfer.study import run_study
folder, cases, stretch = sys.argv[1], int(sys.argv[2]), int(sys.argv[3])
states = np.load(f"{folder}/states.npy")
problem, features, ridge = pickle.load(open(f"{folder}/rest", "rb"))
problem, features, names = Examples(**problem), FeatureSettings(**features), tuple("123456789")
bank = StateBank(problem, names, len(states), lambda c, name: states[c, int(name) - 1])
if stretch:
    bank = bank.with_features(features)
else:
    places = [(c, name) for c in range(len(states)) for name in names]
    rows = {place: feature_rows(bank.states(*place), problem, features) for place in places}
    bank = StateBank(feature_problem(problem, features), names, len(states), lambda c, name: rows[c, name])
clock, processor = time.perf_counter(), time.process_time()
run_study(bank, cases, seed=0, ridge=ridge, **({"calibration": stretch} if stretch else {}))
print((time.perf_counter() - clock) / cases, (time.process_time() - processor) / cases)
"""


def store_states(recipe: Recipe, folder: Path) -> None:
    experiment, pool = recipe.generate(0), FAMILIES["tiox"].pool
    problem = experiment.dataset.problem
    states = np.empty((experiment.channels, len(pool), problem.rows, recipe.encoding.nodes))
    seeds = iter(range(10**6))
    for channel, device in np.ndindex(states.shape[:2]):
        states[channel, device] = np.concatenate(
            [
                experiment.states(
                    s, RunningDevice(pool[device], next(seeds)).respond(experiment.waveform(channel, s))
                )
                for s in range(experiment.segment_count)
            ]
        )
    np.save(folder / "states.npy", states)
    rest = vars(problem), recipe.features.to_json(), recipe.training.ridge_or_none
    (folder / "rest").write_bytes(pickle.dumps(rest))


def seconds_a_case(tree: Path, folder: Path, cases: int, stretch: int = 0) -> list[float]:
    """On the clock, and of the processor."""
    command = [sys.executable, "-c", _TIMED, str(folder), str(cases), str(stretch)]
    return [float(each) for each in subprocess.check_output(command, cwd=tree).split()]


def main() -> None:
    with tempfile.TemporaryDirectory() as name:
        folder, release = Path(name), unpack_release(Path(name, "release"))
        for task, data, preset, cases in STUDIES:
            if sys.argv[2:] and task not in sys.argv[2:]:
                continue
            recipe = Recipe.from_preset(task, preset, "tiox", str(Path(sys.argv[1], data)))
            store_states(recipe, folder)
            old = seconds_a_case(release, folder, RELEASE_CASES)
            for stretch in dict.fromkeys((0, recipe.training.calibration)):
                new = seconds_a_case(HERE, folder, cases, stretch)
                print(
                    f"{task} {preset}, {cases} cases, stretch {stretch}: {new[0]:.2f} s a case against "
                    f"{old[0]:.1f} s, {old[0] / new[0]:.1f} times; {old[1] / new[1]:.1f} in processor time",
                    flush=True,
                )


if __name__ == "__main__":
    main()
