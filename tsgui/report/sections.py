"""The sections of a report that show results."""

from contextlib import suppress
from dataclasses import dataclass

from tsgui.charts import judgement, scores, surveys, words
from tsgui.charts.coverage import range_chart
from tsgui.charts.images import image_charts, lookup_sentence
from tsgui.charts.memory import MEMORY_TERMS, memory_charts
from tsgui.charts.study import StudyView
from tsgui.charts.table import Number, Table
from tsgui.charts.waveform import encoding_charts
from tsgui.report.deploy_sections import deployment
from tsgui.report.device_sections import characterization_summary, device_blocks
from tsgui.report.document import SectionItem, Text
from tsgui.science.errors import InputError
from tsgui.science.fitting.splits import rows_tested, training_shares
from tsgui.science.methods import METHODS, TS
from tsgui.science.progress import Progress
from tsgui.science.transfer.memory import memory_curves
from tsgui.science.transfer.surveys import device_scores, stretch_scores, transfer_matrix
from tsgui.workflows.analysis.characterize import Characterization
from tsgui.workflows.analysis.closed_loop import closed_loop
from tsgui.workflows.analysis.evaluate import Result
from tsgui.workflows.analysis.states import stamp
from tsgui.workflows.analysis.studies import latest_study
from tsgui.workflows.session.session import Session

_FRAMES_DRAWN = 20


@dataclass(frozen=True)
class Material:
    session: Session
    measured: Characterization
    result: Result | None
    progress: Progress


def summary(material: Material) -> list[SectionItem]:
    result = material.result
    if result is None or not result.scored:
        return deployment(material, brief=True) or characterization_summary(
            material.session, material.measured
        )
    plan, evaluation, unit = result.plan, result.evaluation, result.states.indicator_unit
    context = [
        words.plan_sentence(plan),
        words.classical_by_set(plan, evaluation),
        words.verdict(result.verdict, unit),
        words.shared_devices(plan),
    ]
    context += [words.calibration_cost(plan, result.states.bank.problem), *evaluation.remarks]
    context.append(words.earlier_traces(material.session.choices))
    blocks: list[SectionItem] = [
        Text(judgement.answer(evaluation)[0], "lead"),
        Text(" ".join(filter(None, context))),
    ]
    blocks.append(scores.score_table(evaluation))
    with suppress(InputError):
        others = device_scores(result.states.bank, plan, material.progress)
        if others.devices:
            blocks.append(surveys.device_scores_table(others))
    blocks.append(scores.score_chart(evaluation, result.stamp))
    if result.verdict:
        blocks.append(range_chart(result.verdict, result.states.bank.indicator, result.stamp, unit))
    return blocks


def devices(material: Material) -> list[SectionItem]:
    return device_blocks(material.session, material.measured)


def waveform(material: Material) -> list[SectionItem]:
    blocks: list[SectionItem] = []
    experiment = material.session.experiment
    if experiment and experiment.bits:
        blocks += [Text(lookup_sentence(experiment)), *image_charts(experiment, 0)]
    elif experiment:
        settings = experiment.encoding.settings
        clipped = 100 * experiment.encoding.clipped_fraction(experiment.dataset)
        blocks.append(
            Text(
                f"{experiment.label}: {words.count(experiment.segment_count, 'segment')} on "
                f"{words.count(settings.channels, 'channel')}, with {settings.nodes} nodes of "
                f"{words.si(settings.step_seconds, 's')} "
                f"between {settings.low_volts:g} and {settings.high_volts:g} V. "
                "The scaling was fixed from the whole input, without labels, before measuring; "
                f"{clipped:.2g} % of the steps are clipped. "
                f"{experiment.dataset.credit}"
            )
        )
        blocks += encoding_charts(experiment, 0, 0, _FRAMES_DRAWN)
    if result := material.result:
        plan = result.plan
        with suppress(InputError):
            shares = [int(rows.sum()) for rows in training_shares(result.states.bank.problem, plan)]
            tested = int(rows_tested(result.states.bank.problem).sum())
            roles = [*(f"Training set {n + 1}" for n in range(len(plan.train))), "Test set"]
            sets = zip(roles, (*plan.train, plan.test), (*shares, tested), strict=True)
            header = ("In time order", *(f"Channel {n + 1}" for n in range(len(plan.test))), "Rows")
            rows: tuple[tuple[str | Number, ...], ...] = tuple(
                (role, *names, Number(size, f"{size:,}")) for role, names, size in sets
            )
            blocks.append(Table(f"Training timeline, mode {'I' * plan.mode}", header, rows))
    return blocks


def methods(material: Material) -> list[SectionItem]:
    result = material.result
    if result is None or not result.scored:
        return []
    evaluation, bank = result.evaluation, result.states.bank
    meanings = tuple(
        (each.label, scores.definition(each, evaluation))
        for each in scores.listed_methods(evaluation, more=True)
    )
    blocks: list[SectionItem] = [
        scores.score_table(evaluation, more=True),
        Table("What each method is", ("Method", "Definition"), meanings),
    ]
    with suppress(InputError):
        if result.plan.calibration:
            loop = closed_loop(result.states, result.plan.test)
            found = stretch_scores(bank, result.plan, material.progress, closed_loop=loop)
            blocks.append(surveys.stretch_chart(found, evaluation, result.stamp))
    with suppress(InputError):
        blocks += [*memory_charts(memory_curves(bank, material.progress), result.states), Text(MEMORY_TERMS)]
    return blocks


def predictions(material: Material) -> list[SectionItem]:
    result = material.result
    if result is None:
        return []
    found, problem = result.evaluation.results, result.states.bank.problem
    shown = [method for method in found if METHODS[method].main and not METHODS[method].expand]
    if TS.key not in shown:
        return []
    drawn = [scores.output_charts(problem, found[method], method, result.stamp) for method in shown]
    return [chart for charts in scores.on_common_axes(drawn) for chart in charts]


def studies(material: Material) -> list[SectionItem]:
    blocks: list[SectionItem] = []
    result, training = material.result, material.session.choices.training
    with suppress(InputError):
        for calibration in dict.fromkeys((0, result.plan.calibration)) if result else ():
            assert result
            matrix = transfer_matrix(
                result.states.bank, result.plan.ridge, material.progress, calibration=calibration
            )
            chart = surveys.matrix_chart(matrix, stamp(result.states.origins_of()))
            blocks += [chart] * (len(chart.x.categories) > 1)
    if stored := latest_study(material.session):
        view = StudyView(stored.study, stored.stamp)
        if result is None or stored.is_outdated(result.states, training):
            blocks.append(
                Text(
                    f"This study of {stored.task} was run before the data or the settings last changed.",
                    "warning",
                )
            )
        definitions = (
            "The opportunity O is the lead of self-training over classical transfer, the gain G that of TS "
            "over classical transfer, and the advantage A that of TS over a baseline. Positive is better."
        )
        blocks += [
            Text(f"{view.sentence()} {definitions} The cases were drawn with seed {stored.study.seed}.")
        ]
        blocks += [view.table(), *view.charts().values()]
    return blocks
