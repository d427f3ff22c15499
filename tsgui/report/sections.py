"""The sections of a report that show results."""

from contextlib import suppress
from dataclasses import dataclass, replace

from sessions.errors import SessionError
from tsgui.charts import judgement, scores, surveys, words
from tsgui.charts.coverage import range_chart
from tsgui.charts.images import image_charts, lookup_sentence
from tsgui.charts.memory import MEMORY_TERMS, memory_charts
from tsgui.charts.study import StudyView
from tsgui.charts.table import Number, Table
from tsgui.charts.waveform import encoding_charts
from tsgui.report.captions import BOX_TERMS, described_outputs
from tsgui.report.deploy_sections import deployment
from tsgui.report.device_sections import characterization_summary, device_blocks
from tsgui.report.document import SectionItem, Text, captioned, or_explained
from tsgui.science.errors import InputError
from tsgui.science.fitting.splits import rows_tested, training_shares
from tsgui.science.methods import METHODS, TS
from tsgui.science.plan import set_label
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
_METRIC_TERMS = {
    "nrmse": "NRMSE is the root mean square error over the target's standard deviation: 0 is perfect, and 1 "
    "no better than the mean.",
    "accuracy": "Accuracy is the share of test examples that were given their true class.",
    "valid_time": "The valid time is how long the forecast follows the truth, in Lyapunov times.",
}
_SET_TERMS = (
    "A set is one device for each channel. Rows are the frames measured to train, and those needed on the "
    "new set before it can be used. ΔI(t1) is the rise in current within a device's first pulse."
)
_ENCODING_CAPTIONS = (
    f"The first {_FRAMES_DRAWN} frames, or all if there are fewer.",
    "Each frame is spread over the nodes by this mask.",
    "The masked input of those frames, scaled into the voltage window.",
)
_STUDY_CAPTIONS = {
    "scores": f"Each method over the cases. {BOX_TERMS}",
    "advantage": "By how much TS beats each baseline, case by case.",
    "gain": "By how much TS beats classical transfer, as training sets are added.",
    "range": "Cases whose test set lies within the training sets' ΔI(t1), and the others.",
    "opportunity": "A point for each case. On the line, TS does as well as self-training.",
    "variation": "A point for each case, by how far the test set's states are from those in training.",
}


@dataclass(frozen=True)
class Material:
    session: Session
    measured: Characterization
    result: Result | None
    progress: Progress


def summary(material: Material) -> list[SectionItem]:
    result = material.result
    if result is None or not result.scored:
        with suppress(InputError, SessionError):
            if deployed := deployment(material):
                return [block for block in deployed if isinstance(block, Text)]
        return characterization_summary(material.session, material.measured)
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
    table, listed = scores.score_table(evaluation), scores.listed_methods(evaluation, more=False)
    rows = tuple(
        (*row, scores.definition(each, evaluation)) for row, each in zip(table.rows, listed, strict=True)
    )
    blocks.append(replace(table, header=(*table.header, "What it is"), rows=rows))
    blocks.append(Text(f"TS is the temporal switch. {_METRIC_TERMS[evaluation.metric]} {_SET_TERMS}"))
    blocks.append(
        captioned(scores.score_chart(evaluation, result.stamp), f"Tested on {set_label(plan.test)}.")
    )
    if result.verdict:
        chart = range_chart(result.verdict, result.states.bank.indicator, result.stamp, unit)
        blocks.append(captioned(chart, "Where the test set lies among the training sets."))
    with suppress(InputError):
        others = device_scores(result.states.bank, plan, material.progress)
        if others.devices:
            blocks.append(surveys.device_scores_table(others))
    return blocks


def devices(material: Material) -> list[SectionItem]:
    return device_blocks(material.session, material.measured)


def waveform(material: Material) -> list[SectionItem]:
    blocks: list[SectionItem] = []
    experiment = material.session.experiment
    if experiment and experiment.bits:
        blocks.append(Text(lookup_sentence(experiment)))
        image, usage = image_charts(experiment, 0)
        blocks.append(captioned(image, "The first image, with one run of its pixels in each row."))
        blocks.append(captioned(usage, "How often each pattern is looked up."))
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
        blocks += map(captioned, encoding_charts(experiment, 0, 0, _FRAMES_DRAWN), _ENCODING_CAPTIONS)
    if result := material.result:
        plan = result.plan
        with or_explained(blocks, "The training timeline"):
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
    with or_explained(blocks, "The score against the calibration stretch"):
        if result.plan.calibration:
            loop = closed_loop(result.states, result.plan.test)
            found = stretch_scores(bank, result.plan, material.progress, closed_loop=loop)
            chart = surveys.stretch_chart(found, evaluation, result.stamp)
            blocks.append(captioned(chart, "What a longer measurement on the test set buys."))
    with or_explained(blocks, "The devices' memory"):
        texts = "How well each device recalls an earlier input.", "The sum of each device's memory curve."
        blocks += map(captioned, memory_charts(memory_curves(bank, material.progress), result.states), texts)
        blocks.append(Text(MEMORY_TERMS))
    return blocks


def predictions(material: Material) -> list[SectionItem]:
    result = material.result
    if result is None:
        return []
    found, problem = result.evaluation.results, result.states.bank.problem
    shown = [method for method in found if METHODS[method].main and not METHODS[method].expand]
    if TS.key not in shown:
        return []
    shown.sort(key=lambda method: method != result.evaluation.headline.key)
    drawn = [
        described_outputs(
            scores.output_charts(problem, found[method], method, result.stamp),
            problem,
            f"Tested on {set_label(result.plan.test)}.",
        )
        for method in shown
    ]
    return [chart for charts in scores.on_common_axes(drawn) for chart in charts]


def studies(material: Material) -> list[SectionItem]:
    blocks = _study(material)
    if not (blocks and (result := material.result)):
        return blocks
    with or_explained(blocks, "Transfer from device to device"):
        for calibration in dict.fromkeys((0, result.plan.calibration)):
            matrix = transfer_matrix(
                result.states.bank, result.plan.ridge, material.progress, calibration=calibration
            )
            chart = surveys.matrix_chart(matrix, stamp(result.states.origins_of()))
            if len(chart.x.categories) < 2:
                raise InputError("Only one device has its test data measured on every channel.")
            text = "A readout trained on one device and tested on another. The diagonal is self-trained."
            blocks.append(captioned(chart, text))
    return blocks


def _study(material: Material) -> list[SectionItem]:
    """A study can take minutes, so a report shows the last one and starts none."""
    result, stored = material.result, latest_study(material.session)
    if stored is None:
        missing = Text("No study of random training and test sets has been run (Evaluate ▸ Study).")
        return [missing] if result and result.scored else []
    view, blocks = StudyView(stored.study, stored.stamp), list[SectionItem]()
    if result is None or stored.is_outdated(result.states, material.session.choices.training):
        warning = f"The study of {stored.task} was run before the data or the settings last changed."
        blocks.append(Text(warning, "warning"))
    definitions = (
        "n is the number of training sets. The opportunity O is the lead of self-training over classical "
        "transfer, the gain G that of TS over classical transfer, and the advantage A that of TS over a "
        f"baseline. Positive is better. The cases were drawn with seed {stored.study.seed}."
    )
    charts = (captioned(chart, _STUDY_CAPTIONS.get(key, "")) for key, chart in view.charts().items())
    return [*blocks, Text(view.sentence()), Text(definitions), view.table(), *charts]
