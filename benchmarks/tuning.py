"""The figures in docs/tuning.md, on virtual devices.

    python -m benchmarks.tuning [scores] [optimiser] [instrument] [wrong-start] [speed] [digits=FSDD_FOLDER]

Scores are those of calibrated TS on the test device. They are computed as `tsgui tune` and `tsgui resume` do,
but in memory, so the noise drawn differs. Only `speed` goes through a session.
"""

import sys
import tempfile
import time
import zlib
from collections.abc import Callable
from dataclasses import replace
from functools import cache
from pathlib import Path

import numpy as np
from scipy.optimize import differential_evolution, dual_annealing

from drivers.registry import USUAL, open_instrument
from drivers.simulator import Simulator
from drivers.virtual import RunningDevice
from tsgui.families import FAMILIES
from tsgui.science.bank import StateBank
from tsgui.science.encoding import MASK_SIZE, fit_encoding
from tsgui.science.methods import TS_CALIBRATED
from tsgui.science.plan import Plan
from tsgui.science.transfer.evaluation import evaluate
from tsgui.science.tuning.candidates import Bounds, Candidate, assembled
from tsgui.science.tuning.excerpt import training_excerpt, validate, with_tuning_folds_untested
from tsgui.science.tuning.search import Budget, Search
from tsgui.science.tuning.trials import TuningTrial
from tsgui.tasks import TASKS
from tsgui.workflows.measuring.acquire import Operator
from tsgui.workflows.measuring.tuning import planning
from tsgui.workflows.measuring.tuning.records import Request, store_tuning
from tsgui.workflows.measuring.tuning.run import TuningRun
from tsgui.workflows.session.experiment import Experiment, generate_experiment
from tsgui.workflows.session.recipes import Recipe
from tsgui.workflows.session.session import Session

# The search was developed on seeds from 100 up.
SEEDS = range(20, 35)
SERIES = ("mackey-glass", "henon", "narma2")
#: From a fortieth of the tau to the tau, as suggested.
TIOX, WOX = Bounds(0.5, 3.0, 1.7e-6, 66e-6), Bounds(0.25, 1.5, 5e-3, 0.2, 20)


class Bench:
    """A task's preset on a family's pool. The first training set's device is tuned on."""

    def __init__(self, task: str, seed: int, family: str = "tiox", name: str = "standard", **changes: object):
        self.preset = preset = FAMILIES[family].adapt(TASKS[task].preset(name))
        settings, encoding = replace(preset.settings, **changes), replace(preset.encoding, mask_seed=seed)
        self.base, self.seed = generate_experiment(task, settings, encoding, seed), seed
        self.pool = {str(number): model for number, model in enumerate(FAMILIES[family].pool, 1)}
        self.device = next(name for names in preset.train for name in names if name not in preset.test)
        self.start = Candidate(encoding, self.base.encoding.masks)

    def states(self, played: Experiment, channel: int, device: str, trial: int = -1) -> np.ndarray:
        rows = []
        for segment in range(played.segment_count):
            noise = zlib.crc32(repr((self.seed, device, channel, segment, trial)).encode())
            current = RunningDevice(self.pool[device], noise).respond(played.waveform(channel, segment))
            rows.append(played.states(segment, current))
        return np.concatenate(rows)

    def validator(self, size: int) -> Callable[[Candidate, int], tuple[float, float]]:
        excerpt = training_excerpt(self.base.dataset, size)

        def validated(candidate: Candidate, trial: int) -> tuple[float, float]:
            encoding = fit_encoding(excerpt, candidate.settings, candidate.masks)
            played = replace(self.base, dataset=excerpt, encoding=encoding)
            states = [self.states(played, each, self.device, trial) for each in range(played.channels)]
            return validate(excerpt.problem, states, self.preset.features, self.preset.ridge)

        return validated

    def search(self, bounds: Bounds, trials: int = 100, size: int = 1000) -> Candidate:
        search = Search(bounds.moved_inside(self.start), bounds, Budget(trials, size=size, seed=self.seed))
        validated, done = self.validator(size), []
        while step := search.next_step(done, lambda _: 0.0):
            done.append(TuningTrial(*step, *validated(step.candidate, len(done))))
        return search.leader(done).candidate

    def by_scipy(self, bounds: Bounds, optimiser: str, trials: int = 100) -> Candidate:
        """The same space as one vector: split, step time, window and masks."""
        validated, splits, tried = self.validator(1000), bounds.splits(), []

        def error(x: np.ndarray) -> float:
            channels, nodes = splits[min(int(x[0] * len(splits)), len(splits) - 1)]
            step = bounds.shortest_step * (bounds.longest_step / bounds.shortest_step) ** x[1]
            window = bounds.low_volts + x[2:4] * (bounds.high_volts - bounds.low_volts)
            masks = MASK_SIZE * (2 * x[4 : 4 + channels * nodes].reshape(channels, nodes, 1) - 1)
            candidate = assembled(self.start, bounds, step, tuple(window), masks)
            tried.append((validated(candidate, len(tried))[0], candidate))
            return tried[-1][0]

        box, random = [(0, 1)] * (4 + bounds.steps), np.random.default_rng(self.seed)
        if optimiser == "dual_annealing":
            dual_annealing(error, box, maxfun=trials, no_local_search=True, rng=random)
        else:
            first = random.uniform(size=(10, len(box)))
            differential_evolution(
                error, box, init=first, maxiter=trials // 10 - 1, tol=0, polish=False, rng=random
            )
        return min(tried[:trials], key=lambda each: each[0])[1]

    def test_score(self, candidate: Candidate) -> float:
        dataset, preset = with_tuning_folds_untested(self.base.dataset), self.preset
        encoding = fit_encoding(dataset, candidate.settings, candidate.masks)
        played = replace(self.base, dataset=dataset, encoding=encoding)
        states = cache(lambda channel, device: self.states(played, channel, device))
        bank = StateBank(dataset.problem, tuple(self.pool), played.channels, states)
        *train, test = (
            tuple(np.resize(names, played.channels).tolist()) for names in (*preset.train, preset.test)
        )
        plan = Plan(tuple(train), test, preset.mode, preset.ridge, calibration=preset.stretch)
        found = evaluate(bank.with_features(preset.features), plan, methods=[TS_CALIBRATED])
        return found.scores[TS_CALIBRATED.key]


def report(label: str, benches: list[Bench], choose: Callable[[Bench], Candidate]) -> None:
    scores = [bench.test_score(choose(bench)) for bench in benches]
    print(f"{label}: median {np.median(scores):.3f}, from {min(scores):.3f} to {max(scores):.3f}", flush=True)


def scores() -> None:
    for task in SERIES:
        benches = [Bench(task, seed) for seed in SEEDS]
        report(f"{task}, the paper's waveform", benches, lambda bench: bench.start)
        for steps in (10, 40):
            report(f"{task}, {steps} steps", benches, lambda bench: bench.search(replace(TIOX, steps=steps)))  # noqa: B023


def optimiser() -> None:
    for task in SERIES:
        benches = [Bench(task, seed) for seed in SEEDS]
        for name in ("differential_evolution", "dual_annealing"):
            report(f"{task}, 10 steps, {name}", benches, lambda bench: bench.by_scipy(TIOX, name))  # noqa: B023


def instrument() -> None:
    """With the budget that is suggested where there are probes."""
    bounds = replace(TIOX, most_channels=5)
    for task in SERIES:
        benches = [Bench(task, seed) for seed in SEEDS]
        report(f"{task}, 40 trials of 320 frames", benches, lambda bench: bench.search(bounds, 40, 320))


def wrong_start() -> None:
    """With the step times that tau suggests, and with no tau: a factor of 30 about the wrong start."""
    for task in SERIES:
        benches = [Bench(task, seed, "wox") for seed in SEEDS[:7]]
        report(f"WOx {task}, the preset", benches, lambda bench: bench.start)
        for step in (2e-3, 0.2):
            for bench in benches:
                bench.start = replace(bench.start, settings=replace(bench.start.settings, step_seconds=step))
            blind = replace(
                WOX, shortest_step=step / 30, longest_step=step * 30, low_volts=0.6, high_volts=1.2
            )
            report(f"  untuned at {step} s", benches, lambda bench: bench.start)
            report("  tuned with tau", benches, lambda bench: bench.search(WOX))
            report("  with no tau, in the preset's window", benches, lambda bench: bench.search(blind))  # noqa: B023


def digits(folder: str) -> None:
    benches = [Bench("digits", seed, name="best", data=folder, split="speaker") for seed in SEEDS[:3]]
    report("digits by speaker, the preset on the speakers left", benches, lambda bench: bench.start)
    report("tuned", benches, lambda bench: bench.search(replace(TIOX, steps=120), size=200))


def speed() -> None:
    for steps in (10, 10, 40):
        with tempfile.TemporaryDirectory() as folder, Session.create(Path(folder, "session")) as session:
            session.devices.add_virtual("tiox")
            session.use_experiment(Recipe.from_preset("henon", "standard", "tiox").generate(0))
            tuning = planning.plan_tuning(session, Request(9, Budget(), replace(TIOX, steps=steps)))
            store_tuning(tuning)
            started = time.perf_counter()
            TuningRun(tuning, Simulator(), Operator()).run()
            taken, planned = (
                time.perf_counter() - started,
                planning.outlook(tuning, open_instrument(USUAL.name), []).seconds,
            )
            print(
                f"100 trials of {steps} steps: {taken:.1f} s, {planned / taken:,.0f} times a B1500A's speed"
            )


def main() -> None:
    parts = {
        each.__name__.replace("_", "-"): each for each in (scores, optimiser, instrument, wrong_start, speed)
    }
    for argument in sys.argv[1:] or parts:
        name, _, folder = argument.partition("=")
        digits(folder) if name == "digits" else parts[name]()


if __name__ == "__main__":
    main()
