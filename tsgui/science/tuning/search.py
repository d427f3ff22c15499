"""The search: the present waveform, random draws, small changes to the best, and a final of the best few."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from tsgui.science.settings import Settings, setting
from tsgui.science.tuning.candidates import Bounds, Candidate, assembled, drawn, varied
from tsgui.science.tuning.trials import Cost, Step, TuningTrial, best_on_average, ranked, with_role

_DRAWN_SHARE = 0.25
_FINALISTS, _TRIALS_FOR_A_FINAL = 3, 30
#: Under a time limit, a candidate of which fewer than this many would fit is drawn again.
FEWEST_IN_A_LIMIT, _REDRAWS = 20, 20
_SAMPLE = 40


@dataclass(frozen=True)
class Budget(Settings):
    trials: int = setting(
        100, "Trials", "Waveforms to measure, the winner's confirmation included.", minimum=3, maximum=5000
    )
    minutes: int = setting(
        0,
        "Time limit",
        "The search ends sooner if it would take longer than this.",
        unit="min",
        minimum=0,
        maximum=100_000,
    )
    size: int = setting(
        1000,
        "Frames or examples",
        "The most training data that a trial plays. Less is quicker, and easier to fit by chance.",
        minimum=8,
        maximum=1_000_000,
    )
    seed: int = setting(0, "Seed", "Another seed draws other waveforms.", minimum=0)
    check_others: bool = setting(
        False,
        "Check on the other training devices",
        "At the end, also play the first waveform and the winner on each. The probes have to move.",
    )


@dataclass(frozen=True, eq=False)
class Search:
    """`start` has its window and step time within the bounds. It can win if its frame fits them too."""

    start: Candidate
    bounds: Bounds
    budget: Budget

    def next_step(self, trials: Sequence[TuningTrial], cost: Cost) -> Step | None:
        if not trials:
            return Step("try", 0, self.start)
        if trials[-1].role == "try" and (candidate := self._next_candidate(trials, cost)):
            return Step("try", trials[-1].number + 1, candidate)
        finalists, repeated = self._finalists(trials), len(with_role(trials, "repeat"))
        if len(finalists) > max(repeated, 1):
            return finalists[repeated].again("repeat")
        winner = self.leader(trials)
        return winner.again("confirm") if winner and not with_role(trials, "confirm") else None

    def leader(self, trials: Sequence[TuningTrial]) -> TuningTrial | None:
        return best_on_average(self._finalists(trials), trials)

    def typical(self, cost: Cost) -> list[Candidate]:
        sample = [self._offer(None, number, cost) for number in range(min(self.budget.trials, _SAMPLE))]
        return [self.start, *(sample[number % len(sample)] for number in range(1, self.budget.trials))]

    def extremes(self) -> list[Candidate]:
        bounds = self.bounds
        masks = np.random.default_rng(0).uniform(-1, 1, (*bounds.splits()[0], self.start.masks.shape[2]))
        window = bounds.low_volts, bounds.high_volts
        steps = bounds.shortest_step / 2, bounds.longest_step * 2
        return [self.start, *(assembled(self.start, bounds, step, window, masks) for step in steps)]

    def _eligible(self, trials: Sequence[TuningTrial]) -> list[TuningTrial]:
        return [trial for trial in ranked(trials) if self.bounds.hold(trial.candidate.settings)]

    def _finalists(self, trials: Sequence[TuningTrial]) -> list[TuningTrial]:
        """A short search has no trials to spare for a final."""
        final = len(with_role(trials, "try")) + _FINALISTS + 1 >= _TRIALS_FOR_A_FINAL
        return self._eligible(trials)[: _FINALISTS if final and self._has_final else 1]

    @property
    def _has_final(self) -> bool:
        return self.budget.trials >= _TRIALS_FOR_A_FINAL

    def _next_candidate(self, trials: Sequence[TuningTrial], cost: Cost) -> Candidate | None:
        """None once only what the confirmation needs is left of the budget."""
        number, limit = len(trials), 60 * self.budget.minutes or float("inf")
        if number + 1 + _FINALISTS * self._has_final >= self.budget.trials:
            return None
        spent, best = sum(trial.seconds for trial in trials), self._eligible(trials)[:1]
        searched = (spent - trials[0].seconds) / max(limit - trials[0].seconds, 1)
        drawing = not best or max(number / self.budget.trials, searched) < _DRAWN_SHARE
        candidate = self._offer(None if drawing else best[0].candidate, number, cost)
        finalists = self._finalists(trials)
        closing = sum(trial.seconds for trial in finalists) * (len(finalists) > 1)
        closing += max([cost(candidate), *(trial.seconds for trial in finalists)])
        return candidate if number == 1 or spent + cost(candidate) + closing <= limit else None

    def _offer(self, parent: Candidate | None, number: int, cost: Cost) -> Candidate:
        """Varied from the parent, or drawn. Under a time limit, a slow one makes way for another."""
        random, offers = np.random.default_rng([self.budget.seed, number]), []
        for attempt in range(_REDRAWS):
            place = number + attempt * self.budget.trials
            offer = (
                varied(parent, self.bounds, random)
                if parent
                else drawn(self.start, self.bounds, place, random)
            )
            if not self.budget.minutes or FEWEST_IN_A_LIMIT * cost(offer) <= 60 * self.budget.minutes:
                return offer
            offers.append(offer)
        return min(offers, key=cost)
