"""Another method's training rows, with a few labelled ones from the test set added."""

from tsgui.science.arrays import BoolArray
from tsgui.science.errors import InputError
from tsgui.science.fitting.splits import first_examples, span_mask
from tsgui.science.methods.method import Method
from tsgui.science.problem import Examples, Problem

# The authors' shots stop this many frames into the training span, so 80 of them start one frame before it.
_SHOTS_STOP = 79


def with_shots(base: Method, name: str) -> Method:
    return Method(
        key=f"{base.key}_few_shot",
        label=f"{name} + few-shot",
        definition=f"{name}, with a few frames or examples from the test set added.",
        role=base.role,
        rows=lambda problem, plan, train: [
            *base.rows(problem, plan, train),
            (plan.test, _shots(problem, train, plan.shots)),
        ],
        applies=lambda plan: plan.shots > 0,
    )


def _shots(problem: Problem, train: BoolArray, count: int) -> BoolArray:
    if isinstance(problem, Examples):
        if count > (examples := train[problem.offsets[:-1]].sum()):
            raise InputError(f"There are only {examples} training examples to take shots from.", "shots")
        return first_examples(problem, train, count)
    if count > len(problem.train):
        raise InputError(f"There are only {len(problem.train)} training frames to take shots from.", "shots")
    before = problem.train.start - 1
    earliest = before if before >= 0 and before not in problem.test else problem.train.start
    start = max(earliest, problem.train[:_SHOTS_STOP].stop - count)
    return span_mask(problem, range(start, start + count))
