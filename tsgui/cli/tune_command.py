"""`tsgui tune`: searches for a better waveform, and makes it the session's if it finds one."""

import time
from argparse import Namespace
from collections.abc import Callable
from dataclasses import replace

from drivers.errors import Stopped
from drivers.instrument import Instrument
from tsgui.charts import tuning as tuning_charts
from tsgui.charts import words
from tsgui.cli.commands import Output
from tsgui.cli.terminal import run_at_terminal, say
from tsgui.science.errors import InputError
from tsgui.science.tuning.trials import TuningTrial
from tsgui.workflows.analysis.characterize import characterize
from tsgui.workflows.measuring import instruments
from tsgui.workflows.measuring.queue import pending_count
from tsgui.workflows.measuring.tuning import planning
from tsgui.workflows.measuring.tuning.outcome import outcome_of, use_candidate
from tsgui.workflows.measuring.tuning.records import Request, Tuning, store_tuning, stored_tunings
from tsgui.workflows.measuring.tuning.run import TuningRun
from tsgui.workflows.session.session import Session

HELP = "search for a better waveform on one training device, and queue what the plan then needs"


def add_arguments(add: Callable[..., object], whole: Callable[..., object]) -> None:
    add("--trials", type=whole(0), metavar="N", help="default: 100, or 40 within an hour on an instrument")
    add("--steps", type=whole(0), metavar="B", help="channels times nodes; default: the present waveform's")
    add(
        "--volts",
        type=float,
        nargs=2,
        metavar=("LOW", "HIGH"),
        help="on an instrument, default: the present window",
    )
    add("--step-times", type=float, nargs=2, metavar=("SHORT", "LONG"), help="in seconds; default: from tau")
    add("--seed", type=whole(0, 2**31 - 1), metavar="N", help="default: the session's")
    add("--instrument", help="in place of the one that the session last used")


def tune(arguments: Namespace) -> Output:
    with Session.open(arguments.path) as session:
        session.store.require_writable()
        for loss in session.losses():
            say(f"Warning: {loss}")
        instrument = instruments.lab_instrument(
            arguments.instrument or instruments.session_instrument(session)
        )
        tuning = _begun(session, _request(session, instrument, arguments), instrument)
        _measure(tuning, instrument)
        outcome = outcome_of(tuning)
        answer, winner = tuning_charts.answer(outcome)[0], outcome.confirmed
        if winner is None or winner.fault:
            raise InputError(f"{answer} The waveform is unchanged.")
        effect = "The waveform is unchanged."
        if outcome.gains:
            use_candidate(tuning, winner.candidate)
            queued = words.count(pending_count(session), "trace")
            effect = f"It is now the session's waveform, with {queued} queued for `tsgui resume`."
        lines = [answer, tuning_charts.method(outcome), effect, outcome.stamp]
        found = {
            "adopted": outcome.gains,
            "before": outcome.before and outcome.before.score,
            "after": winner.score,
            "settings": winner.candidate.settings.to_json(),
            "metric": outcome.metric,
            "trials": len(outcome.trials),
            "device": tuning.device.name,
            "simulated": bool(outcome.stamp),
        }
        return Output(found, "\n".join(filter(None, lines)))


def _request(session: Session, instrument: Instrument, arguments: Namespace) -> Request:
    device = planning.first_tuning_device(session)
    request = planning.suggested_request(session, instrument, device, characterize(session, kinds=["decay"]))
    assert request.bounds

    def given(**values: object) -> dict:
        return {name: value for name, value in values.items() if value is not None}

    (low, high), (short, long) = (pair or (None, None) for pair in (arguments.volts, arguments.step_times))
    bounds = given(
        low_volts=low, high_volts=high, shortest_step=short, longest_step=long, steps=arguments.steps
    )
    # A number of trials that was asked for is not cut short.
    budget = given(trials=arguments.trials, minutes=arguments.trials and 0, seed=arguments.seed)
    return Request(device.number, replace(request.budget, **budget), replace(request.bounds, **bounds))


def _begun(session: Session, request: Request, instrument: Instrument) -> Tuning:
    """The same search goes on where it stopped."""
    tuning = planning.plan_tuning(session, request, instrument)
    for earlier in stored_tunings(session)[::-1]:
        if earlier.asks_the_same(tuning):
            return earlier
    store_tuning(tuning)
    return tuning


def _measure(tuning: Tuning, instrument: Instrument) -> None:
    last_report = time.monotonic()

    def report(trial: TuningTrial) -> None:
        nonlocal last_report
        if time.monotonic() - last_report > 1:
            last_report, trials = time.monotonic(), tuning.trials()
            best = tuning.strategy.leader(trials)
            say(f"Trial {len(trials)}" + (f": the best NRMSE so far is {best.error:.3f}" if best else ""))

    try:
        run_at_terminal(lambda operator: TuningRun(tuning, instrument, operator, report))
    except Stopped:
        raise Stopped("The same command goes on from here.") from None
