"""Images on measured devices: each is tested in turn, after training on the others.

python -m benchmarks.four_devices TABLE_OF_PATTERNS TABLE_OF_PIXELS
"""

import sys
import tempfile
from contextlib import closing
from dataclasses import replace
from pathlib import Path

import numpy as np

from tsgui.families import DEFAULT_FAMILY
from tsgui.science.methods import METHODS
from tsgui.science.plan import Plan
from tsgui.tasks import STANDARD
from tsgui.workflows.analysis.evaluate import evaluate_plan
from tsgui.workflows.analysis.states import session_states
from tsgui.workflows.importing.scan import Batch
from tsgui.workflows.importing.store import import_candidates, usual_family
from tsgui.workflows.session.recipes import Recipe
from tsgui.workflows.session.session import Session

SEEDS = 10
SHOWN = (
    "classical",
    "ts",
    "classical_calibrated",
    "ts_calibrated",
    "retrained",
    "self",
    "no_device",
    "no_memory",
)


def scores(session: Session, recipe: Recipe, seed: int) -> list[list[float]]:
    """As (test device, method). The classical score is the mean over the three training devices."""
    session.use_experiment(recipe.generate(seed))
    states, rows = session_states(session), []
    for test in states.bank.devices:
        others = [(name,) for name in states.bank.devices if name != test]
        plan = Plan(tuple(others), (test,), ridge=None, calibration=recipe.training.calibration)
        found = evaluate_plan(states, plan).evaluation.scores
        alone = [evaluate_plan(states, replace(plan, train=(each,))).evaluation.scores for each in others]
        found |= {key: np.mean([each[key] for each in alone]) for key in SHOWN if key.startswith("classical")}
        rows.append([found[key] for key in SHOWN])
    return rows


def main(patterns: str, pixels: str) -> None:
    with tempfile.TemporaryDirectory() as folder, Session.create(Path(folder, "session")) as session:
        with closing(Batch(session)) as batch:
            batch.scan([Path(patterns)])
            import_candidates(session, batch.candidates, usual_family(session))
        for preset in (STANDARD, "best"):
            recipe = Recipe.from_preset("images", preset, DEFAULT_FAMILY, pixels)
            found = 100 * np.array([scores(session, recipe, seed) for seed in range(SEEDS)])
            print(f"\n{preset}: accuracy in %, the mean of {SEEDS} seeds")
            print("| method |", *(f"{device.name} |" for device in session.devices), "mean | SD over seeds |")
            for key, own in zip(SHOWN, np.moveaxis(found, 2, 0), strict=True):
                cells = (*own.mean(axis=0), own.mean(), own.mean(axis=1).std(ddof=1))
                print(f"| {METHODS[key].label} |", *(f"{cell:.1f} |" for cell in cells))


if __name__ == "__main__":
    main(*sys.argv[1:])
