"""Studies against one scikit-learn fit per readout, the wait after a drop, and the cost of 90 devices.

The states are simulated. The digit bank has the size of the spoken digits, and random frames for input.
"""

import time
import tracemalloc
from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np
from sklearn.linear_model import Ridge
from threadpoolctl import threadpool_limits

from drivers.signals import Waveform
from drivers.virtual import RunningDevice, VirtualDevice, draw_pool
from tsgui.families import FAMILIES
from tsgui.science.arrays import FloatArray
from tsgui.science.bank import StateBank
from tsgui.science.fitting.splits import VALIDATION_GROUPS, deal, splits, training_shares
from tsgui.science.methods.ridge_cv import PAPER_RIDGES
from tsgui.science.plan import Plan
from tsgui.science.problem import Examples, Problem, TimeSeries
from tsgui.science.transfer.evaluation import evaluate
from tsgui.science.transfer.study import SET_COUNTS, Study, run_study
from tsgui.tasks.mackey_glass import mackey_glass

CASES = 1000
CHANNELS = 3
RIDGE = 1e-16


def simulate(problem: Problem, inputs: FloatArray, nodes: int, pool: Sequence[VirtualDevice]) -> StateBank:
    random = np.random.default_rng(0)
    names = tuple(str(number + 1) for number in range(len(pool)))
    states = {}
    for channel in range(CHANNELS):
        signs = np.tile(np.resize([0.1, -0.1], nodes), (inputs.shape[1], 1))
        masked = (inputs @ random.permuted(signs, axis=1)).ravel()
        volts = np.interp(masked, (masked.min(), masked.max()), (2.0, 2.5))
        waveform = Waveform(volts, np.full(volts.size, 20e-6))
        for name, device in zip(names, pool, strict=True):
            states[channel, name] = RunningDevice(device, len(states)).respond(waveform).reshape(-1, nodes)
    indicator = {name: device.k3 for name, device in zip(names, pool, strict=True)}
    return StateBank(problem, names, CHANNELS, lambda channel, name: states[channel, name], indicator, inputs)


def mackey_glass_bank(pool: Sequence[VirtualDevice]) -> StateBank:
    series = mackey_glass(1620 + 1521)[1620:, None]
    return simulate(TimeSeries(series[1:], range(80, 800), range(800, 1520)), series[:-1], 10, pool)


def digit_bank(pool: Sequence[VirtualDevice]) -> StateBank:
    random = np.random.default_rng(0)
    labels, lengths = np.repeat(np.arange(10), 50), random.integers(4, 12, 500)
    problem = Examples(labels, tuple("0123456789"), np.append(0, lengths.cumsum()), np.arange(500) % 10)
    inputs = random.normal(size=(10, 32))[np.repeat(labels, lengths)]
    return simulate(problem, inputs + 3 * random.normal(size=inputs.shape), 40, pool)


def sklearn_case(bank: StateBank, study: Study, case: int) -> dict[str, FloatArray]:
    """Each distinct readout of the case is fitted once, though several n use it."""
    problem, target, plan = bank.problem, bank.problem.target, study.plan(case, max(SET_COUNTS))
    test, *train = (
        np.hstack([bank.states(*pair) for pair in enumerate(s)]) for s in (plan.test, *plan.train)
    )
    shares = {n: training_shares(problem, study.plan(case, n)) for n in SET_COUNTS}
    averages = [np.mean(train[:n], axis=0) for n in SET_COUNTS]
    outputs = np.zeros((6, len(SET_COUNTS), *target.shape))

    def predict(states: FloatArray, wanted: FloatArray, unseen: FloatArray, ridge: float) -> FloatArray:
        return Ridge(ridge).fit(states, wanted).predict(unseen).reshape(len(unseen), -1)

    for split in splits(problem):
        rows, unseen = split.train, test[split.test]
        singles = [predict(states[rows], target[rows], unseen, RIDGE) for states in (test, *train)]
        errors, group = np.zeros(len(PAPER_RIDGES)), deal(problem, rows, VALIDATION_GROUPS)
        for held in (group == index for index in range(VALIDATION_GROUPS)):
            parts, truth = (train[0][rows & ~held], target[rows & ~held], train[0][held]), target[held]
            errors += [nrmse(predict(*parts, ridge), truth) for ridge in PAPER_RIDGES]
        tuned = predict(train[0][rows], target[rows], unseen, PAPER_RIDGES[errors.argmin()])
        for column, n in enumerate(SET_COUNTS):
            used = [share & rows for share in shares[n]]
            states = np.vstack([states[mask] for states, mask in zip(train, used, strict=False)])
            ts = predict(states, np.vstack([target[mask] for mask in used]), unseen, RIDGE)
            average = predict(averages[column][rows], target[rows], unseen, RIDGE)
            ensemble = np.mean(singles[1 : n + 1], axis=0)
            outputs[:, column, split.test] = singles[1], ts, singles[0], ensemble, average, tuned
    return {
        method: np.array([score(problem, each) for each in found])
        for method, found in zip(study.scores, outputs, strict=True)
    }


def nrmse(outputs: FloatArray, truth: FloatArray) -> float:
    return float(np.sqrt(((outputs - truth) ** 2).mean() / truth.var(axis=0).mean()))


def score(problem: Problem, outputs: FloatArray) -> float:
    if isinstance(problem, TimeSeries):
        return nrmse(outputs[problem.test], problem.target[problem.test])
    return float((np.add.reduceat(outputs, problem.offsets[:-1]).argmax(axis=1) == problem.labels).mean())


def timed(work: Callable[[], object]) -> tuple[float, float]:
    """Seconds on the clock, and of processor time."""
    clock, processor = time.perf_counter(), time.process_time()
    work()
    return time.perf_counter() - clock, time.process_time() - processor


def compare(name: str, bank: StateBank, baseline_cases: int) -> None:
    few = run_study(bank, baseline_cases, seed=1)
    found: list[dict[str, FloatArray]] = []
    # One BLAS thread, as in the study: on matrices this small, more only slow scikit-learn down.
    with threadpool_limits(1):
        baseline = timed(lambda: found.extend(sklearn_case(bank, few, case) for case in range(few.cases)))
    clock, processor = (seconds * CASES / baseline_cases for seconds in baseline)
    ours = timed(lambda: run_study(bank, CASES, seed=0))
    gap = max(np.abs(few.scores[key] - [scores[key] for scores in found]).max() for key in few.scores)
    print(
        f"{name}, {CASES} cases: {ours[0]:.2f} s against {clock:.0f} s (from {baseline_cases} cases), "
        f"{clock / ours[0]:.0f} times faster (target 40), {processor / ours[1]:.0f} times in processor time; "
        f"scores differ by at most {gap:.0e}"
    )


def drop(name: str, bank: StateBank, target: str) -> None:
    plan = Plan((("9", "1", "1"), ("1", "9", "9"), ("8", "9", "1")), ("6", "9", "1"))
    bank = replace(bank)  # A new bank has nothing cached.
    first = timed(lambda: evaluate(bank, plan))[0]
    plans = [replace(plan, train=((device, "1", "1"), *plan.train[1:])) for device in "23457"]
    later = np.median([timed(lambda plan=plan: evaluate(bank, plan))[0] for plan in plans])
    print(
        f"{name}, every method: {first * 1e3:.0f} ms at first, {later * 1e3:.0f} ms after a drop ({target})"
    )


def many_devices(name: str, bank: StateBank) -> None:
    tracemalloc.start()
    seconds = timed(lambda: run_study(bank, CASES, seed=0))[0]
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    size = bank.states(0, "1").nbytes * CHANNELS * len(bank.devices)
    print(f"{name}, 90 devices: {seconds:.1f} s, {peak / 1e6:.0f} MB beside a bank of {size / 1e6:.0f} MB")


def main() -> None:
    large = draw_pool(FAMILIES["tiox"].pool, 90, 0.06, seed=0)
    for name, make, baseline_cases, target in (
        ("Mackey-Glass", mackey_glass_bank, 100, "target 100 ms"),
        ("Digits", digit_bank, 3, "target 1 s"),
    ):
        bank = make(FAMILIES["tiox"].pool)
        compare(name, bank, baseline_cases)
        drop(name, bank, target)
        many_devices(name, make(large))


if __name__ == "__main__":
    main()
