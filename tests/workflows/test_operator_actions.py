"""Random operator actions, held against a tally kept at the instrument."""

import random
from collections import Counter
from contextlib import suppress
from dataclasses import replace

import numpy as np
import pytest

from drivers.errors import Stopped
from drivers.simulator import Simulator
from tests.lab import Scripted
from tests.workflows.analysis.test_finding_traces import on_another_machine
from tsgui.science.errors import InputError
from tsgui.workflows.analysis import deploy, history
from tsgui.workflows.analysis.check_orders import order_check
from tsgui.workflows.analysis.evaluate import evaluate_session, plan_orders, pool_orders
from tsgui.workflows.analysis.over_time import present_state
from tsgui.workflows.measuring.acquire import Acquisition
from tsgui.workflows.measuring.queue import order_again, pending, place_orders, queued_orders
from tsgui.workflows.session.devices import PoolSettings
from tsgui.workflows.session.protocols import PulseProtocol
from tsgui.workflows.session.recipes import Recipe
from tsgui.workflows.session.session import Session
from tsgui.workflows.session.state_sources import choices_for, state_sources

DEVICES = (1, 2, 3, 4)
EXAMPLES = 8


def write_examples(folder, numbers, digits=8):
    """Example n is the same in every folder, and is told by its length."""
    for number in numbers:
        path = folder / "ab"[number % 2] / f"{digits}-{number}.csv"
        path.parent.mkdir(parents=True, exist_ok=True)
        values = np.random.default_rng(number).normal(number % 2, 0.3, 5 + number)
        np.savetxt(path, values, f"%.{digits}f", header="u", comments="")
    return folder


def segment_key(device, experiment, segment):
    """By the voltages of the whole waveform, not by any name that the program gives it."""
    levels = experiment.encoding.volts(0, np.concatenate(experiment.dataset.segments))
    return device, experiment.encoding.settings.step_seconds, tuple(levels.round(2)), segment


class Lab:
    def __init__(self, folder):
        self.folder = folder
        self.session = Session.create(self.folder / "session")
        self.session.devices.add_virtual("tiox", PoolSettings(len(DEVICES), 0.06, "size"))
        self.session.use_protocol("tiox", PulseProtocol(trials=1))
        self.data = write_examples(self.folder / "data", range(EXAMPLES))
        self.other_data = write_examples(self.folder / "other", range(2, EXAMPLES + 2), digits=6)
        self.played, self.asked_again = Counter(), Counter()
        self.renames = 0

    def scored(self):
        with suppress(InputError):
            result = evaluate_session(self.session)
            return result if result.scored else None
        return None

    def run(self, stop_after=None):
        def stored(unit):
            if unit.order.source is self.session.experiment and not unit.order.check:
                self.played[segment_key(unit.order.device.number, unit.order.source, unit.number)] += 1
            if acquisition.done == stop_after:
                acquisition.stop()

        # With a pace it plays one trace at a time, as an instrument does.
        acquisition = Acquisition(self.session, Simulator(1e9), Scripted(on_stored=stored))
        with suppress(Stopped):
            acquisition.run()

    def generate(self, step, rounding):
        recipe = Recipe.from_preset("sequences", "paper", "tiox", str(self.data))
        encoding = replace(recipe.encoding, nodes=4, step_seconds=step)
        recipe = replace(recipe, settings=replace(recipe.settings, folds=2), encoding=encoding)
        self.session.use_experiment(on_another_machine(recipe.generate(0), rounding))

    def plan(self, order):
        self.session.choices = replace(
            self.session.choices, train=((order[0],), (order[1],)), test=(order[2],)
        )

    def measure(self, stop_after):
        with suppress(InputError):
            place_orders(self.session, plan_orders(self.session))
        self.run(stop_after)
        if result := self.scored():
            history.record_run(self.session, result)

    def measure_again(self, device, stop_after):
        chosen = [
            order
            for order in queued_orders(self.session)
            if order.device.number == device and order.source is self.session.experiment
        ]
        for order in order_again(self.session, chosen):
            self.asked_again.update(segment_key(device, order.source, each) for each in order.versions)
        self.run(stop_after)

    def rename(self, device):
        if before := self.scored():
            history.record_run(self.session, before)
        runs, self.renames = history.runs(self.session), self.renames + 1
        self.session.devices.update(replace(self.session.devices[device], name=f"renamed {self.renames}"))
        if before:
            history.record_run(self.session, self.scored())
        assert history.runs(self.session) == runs

    def remove_or_bring_back(self, device, removed):
        self.session.devices.update(replace(self.session.devices[device], removed=removed))

    def restore(self, which):
        runs = history.runs(self.session)
        run = runs[which % len(runs)]
        self.session.choices = history.restore_run(self.session, run)
        found = self.scored().evaluation
        assert {method: found.scores[method] for method in run["scores"]} == pytest.approx(run["scores"])

    def go_back_to_a_waveform(self, which):
        sources = state_sources(self.session)
        self.session.choices = choices_for(self.session, sources[which % len(sources)])

    def deploy(self, device, other):
        if device not in self.session.devices or not self.scored():
            return
        result = self.scored()
        deploy.export_readout(self.session, result, self.folder / "readout.h5")
        readout = deploy.adopt_readout(self.session, self.folder / "readout.h5")
        dataset = result.states.experiment.dataset
        trained = {
            len(each) for each, fold in zip(dataset.segments, dataset.problem.folds, strict=True) if fold
        }
        data = replace(
            Recipe.in_use(self.session).settings, data=str(self.other_data if other else self.data)
        )
        self.session.use_experiment(deploy.experiment_on_new_data(readout, data, seed=3))
        names = (self.session.devices[device].name,)
        order_check(self.session, readout, names)
        self.run()
        tested = set(np.diff(present_state(self.session, readout, names)[1].result.offsets).tolist())
        assert tested == {len(each) for each in self.session.experiment.dataset.segments} - trained

    def reopen(self):
        def numbers():
            result = self.scored()
            found = result and (result.id, result.evaluation.results["ts"].outputs.tolist())
            return (
                found,
                [run["scores"] for run in history.runs(self.session)],
                len(queued_orders(self.session)),
            )

        before = numbers()
        self.session.close()
        self.session = Session.open(self.folder / "session")
        assert numbers() == before and not self.session.losses()

    def nothing_is_measured_twice_unasked(self):
        assert all(times <= 1 + self.asked_again[key] for key, times in self.played.items())

    def nothing_measured_counts_as_missing(self):
        for order in pool_orders(self.session):
            for segment in pending(self.session, order):
                assert not self.played[segment_key(order.device.number, order.source, segment)]

    def everything_measured_can_be_reached(self):
        reached = set()
        for source in state_sources(self.session):
            for device in DEVICES:
                stored = self.session.traces.in_series(device, source.experiment.series(0))
                reached |= {segment_key(device, source.experiment, each) for each in stored}
        assert reached == set(self.played)


@pytest.mark.parametrize("seed", range(4))
def test_any_order_of_actions_keeps_the_work_whole_and_the_scores_honest(tmp_path, seed):
    lab, dice = Lab(tmp_path), random.Random(seed)
    actions = [
        lambda: lab.generate(dice.choice([20e-6, 50e-6]), dice.choice([0, 3e-15, 1e-9])),
        lambda: lab.plan(dice.sample(DEVICES, 3)),
        lambda: lab.measure(None),
        lambda: lab.measure(dice.randint(1, 12)),
        lambda: lab.measure_again(dice.choice(DEVICES), dice.choice([None, 3])),
        lambda: lab.rename(dice.choice(DEVICES)),
        lambda: lab.remove_or_bring_back(dice.choice(DEVICES), dice.random() < 0.4),
        lambda: lab.restore(dice.randrange(20)),
        lambda: lab.go_back_to_a_waveform(dice.randrange(20)),
        lambda: lab.deploy(dice.choice(DEVICES), dice.random() < 0.5),
        lab.reopen,
    ]
    # Each action comes up equally often, in a random order.
    for action in actions[:3] + dice.sample(actions * 6, len(actions) * 6):
        action()
        lab.nothing_is_measured_twice_unasked()
        lab.nothing_measured_counts_as_missing()
        lab.everything_measured_can_be_reached()
    lab.session.close()
