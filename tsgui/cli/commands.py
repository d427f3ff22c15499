"""What each command does. All of it is the workflows' work; this only picks and prints."""

import csv
import json
import time
from argparse import Namespace
from collections.abc import Iterable, Sequence
from contextlib import ExitStack, suppress
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

from drivers.registry import look_up, with_model
from tsgui.charts import judgement, words
from tsgui.cli.terminal import measure_queue, say
from tsgui.science.errors import InputError
from tsgui.science.methods import METHODS
from tsgui.science.plan import DeviceSet, Plan, set_label
from tsgui.science.transfer.coverage import suggest as suggest_sets
from tsgui.workflows.analysis import history
from tsgui.workflows.analysis.characterize import QUANTITIES
from tsgui.workflows.analysis.deploy import export_readout
from tsgui.workflows.analysis.evaluate import (
    Result,
    evaluate_plan,
    evaluate_session,
    order_spoiled_again,
    require_score,
)
from tsgui.workflows.analysis.stamps import says_simulated
from tsgui.workflows.analysis.states import States, export_states, file_states, session_states, stamp
from tsgui.workflows.analysis.studies import session_indicator, study_of
from tsgui.workflows.analysis.summary import session_origins, summarise_session
from tsgui.workflows.measuring import instruments
from tsgui.workflows.measuring.demo import Demo, finish_demo_setup, start_demo
from tsgui.workflows.session.choices import TrainingSettings
from tsgui.workflows.session.session import Session


class Output(NamedTuple):
    json: dict[str, Any]
    text: str


def demo(arguments: Namespace) -> Output:
    data = arguments.data and str(arguments.data.absolute())
    instrument = with_model(arguments.instrument, arguments.model)
    request = Demo(arguments.task, data, arguments.seed, arguments.preset, arguments.family, instrument)
    request = replace(request, spread=arguments.spread, calibration=arguments.calibration)
    if instrument != "simulator":
        request = replace(request, real=instruments.is_real(instrument))
    with start_demo(arguments.session, request) as session:
        for warning in session.experiment.dataset.warnings if session.experiment else ():
            say(f"Warning: {warning}")
        measure_queue(session, instruments.lab_instrument(instrument))
        return _recorded_scores(session)


def resume(arguments: Namespace) -> Output:
    with _opened(arguments.path, write=True) as session:
        session.store.require_writable()
        finish_demo_setup(session)
        order_spoiled_again(session)
        instrument = arguments.instrument or instruments.session_instrument(session)
        measure_queue(session, instruments.lab_instrument(with_model(instrument, arguments.model)))
        try:
            session.choices.plan(session.devices)
        except InputError:
            return Output(
                {"metric": None, "scores": {}}, "The queue is done. There is no training plan to score."
            )
        return _recorded_scores(session)


def info(arguments: Namespace) -> Output:
    with Session.open(arguments.path, write=False) as session:
        found = summarise_session(session)
    state = "complete" if found["complete"] else f"incomplete, {found['missing']} traces to go"
    lines = [f"Format {found['format']}: {found['segments']} segments stored, {state}", *found["damaged"]]
    shown = {key: QUANTITIES[key] for key in ("delta_i1", "delta_i2", "tau")}
    rows = [
        [each["name"], *(words.si(each[key], q.unit) for key, q in shown.items())]
        for each in found["devices"]
    ]
    lines += _table(["Device", *(quantity.label for quantity in shown.values())], rows)
    lines += [
        f"{shown[key].label}: ICC {v['icc']:.3f}, {words.p_value(v['p'])}"
        for key, v in found["variation"].items()
        if key in shown
    ]
    if found["simulated"]:
        lines.append("Simulated data")
    return Output(found, "\n".join(lines))


def evaluate(arguments: Namespace) -> Output:
    states, training = _source(arguments)
    plan = Plan(
        tuple(_device_set(text, states) for text in arguments.train),
        _device_set(arguments.test, states),
        arguments.mode or training.mode,
        training.ridge_or_none if arguments.ridge is None else arguments.ridge,
        arguments.shots,
        training.calibration,
    )
    result = require_score(evaluate_plan(states, plan))
    asked_for = replace(plan, calibration=arguments.calibration or 0)
    for method, reason in result.evaluation.missing.items():
        if METHODS[method].role == "switch" and METHODS[method].applies(asked_for):
            raise InputError(reason)
    return _scores(result)


def study(arguments: Namespace) -> Output:
    states, training = _source(arguments)
    found = study_of(
        states, training, arguments.cases, seed=arguments.seed, unseen=arguments.unseen
    ).summary()
    label, metric = stamp(states.origins_of()), found["metric"]
    rows = [
        [METHODS[method].label, *(words.score(found[key][method], metric) for key in ("median", "worst"))]
        for method in found["median"]
    ]
    counted = "" if found["in_range"] is None else f", {found['in_range']} in range"
    sharing = found["sharing_devices"]
    lines = [
        f"{found['cases']} cases with three training sets{counted}",
        *_table(["Method", f"Median {words.METRICS[metric]}", "Worst of 95 %"], rows),
        words.RIDGE_CHOSEN_ONCE * found["ridge_chosen_once"],
        sharing and f"In {sharing} cases a device of the test set also trains. --unseen draws none such.",
        label,
    ]
    return Output(found | {"simulated": says_simulated(label)}, "\n".join(filter(None, lines)))


def suggest(arguments: Namespace) -> Output:
    if arguments.path.is_file():
        states = file_states(arguments.path)
        indicator, channels, label = states.bank.indicator, states.bank.channels, stamp(states.origins_of())
        if not indicator:
            raise InputError(f"{arguments.path.name} has no indicator, and suggestions rest on it.")
    else:
        with _opened(arguments.path) as session:
            indicator, channels = session_indicator(session), session.choices.channels
            label = stamp(session_origins(session))
    found = suggest_sets(indicator, channels, arguments.sets)
    return Output(
        {"train": found.train, "reason": found.reason, "simulated": says_simulated(label)},
        "\n".join([*map(set_label, found.train), found.reason, label]).rstrip(),
    )


def read(arguments: Namespace) -> Output:
    from sessions.readers import AmbiguousFileError, ReadOptions, read_file
    from sessions.readers.json_summary import summarise

    try:
        records = read_file(
            arguments.path, ReadOptions(arguments.encoding, arguments.decimal, arguments.delimiter)
        )
    except AmbiguousFileError as error:
        raise InputError(f"{error} Use --{error.option}.") from error
    found, lines = summarise(records), []
    for record, summary in zip(records, found["records"], strict=True):
        figures = ("min", "max", "mean")
        rows = [
            [each["name"], *("" if each[key] is None else f"{each[key]:.6g}" for key in figures)]
            for each in summary["columns"]
        ]
        lines += [
            f"{summary['title']}: {summary['rows']} rows",
            *_table(["column", *figures], rows),
            *record.warnings,
            "",
        ]
    return Output(found, "\n".join(lines).rstrip())


def report(arguments: Namespace) -> Output:
    from tsgui.report.session_report import write_report

    with _opened(arguments.path) as session:
        write_report(session, arguments.out)
    return Output({"path": str(arguments.out.absolute())}, f"Wrote {arguments.out}")


def export(arguments: Namespace) -> Output:
    path = arguments.readout or arguments.bank
    with _opened(arguments.path) as session:
        if arguments.readout:
            export_readout(session, evaluate_session(session), path)
        else:
            export_states(session, path)
    return Output({"path": str(path.absolute())}, f"Wrote {path}")


def emulate(arguments: Namespace) -> None:
    choice = look_up(with_model("emulator", arguments.model))
    assert choice.emulation
    emulator = choice.emulation.build(choice.record.settings())
    with suppress(KeyboardInterrupt), ExitStack() as stack:
        stack.callback(emulator.stop)
        resource = emulator.start(arguments.port)
        text = f"{choice.label} at {resource}. Ctrl-C ends it."
        print(json.dumps({"resource": resource}) if arguments.json else text, flush=True)
        while True:
            time.sleep(0.2)


def _opened(path: Path, write: bool = False) -> Session:
    session = Session.open(path, write=write)
    for loss in session.losses():
        say(f"Warning: {loss}")
    return session


def _source(arguments: Namespace) -> tuple[States, TrainingSettings]:
    if arguments.path.is_file():
        states, training = file_states(arguments.path), TrainingSettings(calibrate=False)
    else:
        with _opened(arguments.path) as session:
            states, training = session_states(session), session.choices.training
    return states, training if arguments.calibration is None else training.with_calibration(
        arguments.calibration
    )


def _device_set(text: str, states: States) -> DeviceSet:
    """A name that holds a comma goes in double quotes, as in CSV."""
    if text in states.bank.devices:
        return (text,)
    return tuple(
        name.strip() for name in next(csv.reader([" ".join(text.splitlines())], skipinitialspace=True), [])
    )


def _recorded_scores(session: Session) -> Output:
    result = require_score(evaluate_session(session))
    history.store_readout(session, result)
    history.record_run(session, result)
    return _scores(result)


def _scores(result: Result) -> Output:
    evaluation = result.evaluation
    rows = [
        [METHODS[method].label, words.score(value, evaluation.metric)]
        for method, value in evaluation.scores.items()
    ]
    lines = _table(["Method", words.METRICS[evaluation.metric]], rows)
    lines += [
        f"{METHODS[method].label} has no score: {reason}" for method, reason in evaluation.missing.items()
    ]
    lines += [
        judgement.answer(evaluation)[0],
        words.plan_sentence(result.plan),
        words.calibration_cost(result.plan, result.states.bank.problem),
        *evaluation.remarks,
        words.classical_by_set(result.plan, evaluation),
        words.shared_devices(result.plan),
        words.verdict(result.verdict, result.states.indicator_unit),
        result.stamp,
    ]
    return Output(result.to_json(), "\n".join(filter(None, lines)))


def _table(header: Sequence[str], rows: Iterable[Sequence[str]]) -> list[str]:
    table = [header, *rows]
    widths = [max(map(len, column)) for column in zip(*table, strict=True)]
    return ["  ".join(map(str.ljust, row, widths)).rstrip() for row in table]
