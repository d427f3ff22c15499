"""The sections of a report that say how far to trust it, and how to do it again."""

from collections import Counter
from importlib.metadata import version

from tsgui import __version__
from tsgui.charts import words
from tsgui.charts.comparison import changes
from tsgui.charts.over_time import drift_label
from tsgui.charts.setting_words import setting_texts
from tsgui.charts.table import Number, Table
from tsgui.families import family_record
from tsgui.report.document import SectionItem, Text
from tsgui.report.sections import Material
from tsgui.science.methods import TS, TS_CALIBRATED
from tsgui.science.plan import set_label
from tsgui.science.settings import Settings
from tsgui.science.transfer.coverage import coverage_warning
from tsgui.tasks import TASKS
from tsgui.workflows.analysis import history
from tsgui.workflows.analysis.comparison import described_runs
from tsgui.workflows.analysis.summary import trace_log
from tsgui.workflows.measuring.conditions import session_conditions
from tsgui.workflows.measuring.queue import pending_count
from tsgui.workflows.measuring.time_scales import trend_warning
from tsgui.workflows.session.protocols import PROTOCOLS

_CREDIT = (
    "The temporal-switch method is that of Zhang et al., “Towards transferable lightweight neuromorphic "
    "computing through a model-free temporal-switch framework”."
)


def remark_blocks(material: Material) -> list[SectionItem]:
    session, result = material.session, material.result
    blocks: list[SectionItem] = [Text(text)] if (text := history.notes(session).strip()) else []
    warnings = [*session.losses(), *(session.experiment.dataset.warnings if session.experiment else ())]
    warnings += trace_log(session, material.progress).warnings
    warnings += filter(None, (trend_warning(material.measured, kind) for kind in PROTOCOLS))
    if missing := pending_count(session):
        warnings.append(f"The queue still lacks {words.count(missing, 'trace')}.")
    if result and (badly := coverage_warning(result.states.bank.indicator, result.plan.train)):
        warnings.append(badly)
    blocks += [Text(warning, "warning") for warning in warnings]

    poor = [
        (device.name, PROTOCOLS[trial.kind].label, str(trial.number), trial.fault)
        for device in material.measured.devices
        for trial in material.measured.trials[device.number]
        if trial.fault
    ]
    log = [
        (
            entry["time"],
            session.devices[entry["device"]].name,
            f"{PROTOCOLS[entry['kind']].label} {entry['trial']}",
            "excluded" if entry["excluded"] else "included again",
            entry["reason"],
        )
        for entry in session.document("exclusions").get("log", ())
    ]
    calibrated = any(TS_CALIBRATED.key in run["scores"] for run in history.runs(session))
    scored = {TS: "TS"} | ({TS_CALIBRATED: "Calibrated"} if calibrated else {})
    runs = [
        (
            str(number),
            run["time"],
            run["task"],
            f"{', '.join(set_label(names) for names in run['train'])} → {set_label(run['test'])}",
            *(
                "–"
                if (score := run["scores"].get(each.key)) is None
                else Number(score, words.score(score, run["metric"]))
                for each in scored
            ),
            changed,
            run["note"],
        )
        for number, (run, changed) in enumerate(
            zip(history.runs(session), changes(described_runs(session)), strict=False), 1
        )
    ]
    tables = (
        Table("Trials left out as unusable", ("Device", "Protocol", "Trial", "Reason"), tuple(poor)),
        Table("Trials excluded by the operator", ("Time", "Device", "Trial", "Action", "Reason"), tuple(log)),
        Table(
            "Runs evaluated in this session",
            ("Run", "Time", "Task", "Training → test", *scored.values(), "Changed", "Note"),
            tuple(runs),
        ),
    )
    return blocks + [table for table in tables if table.rows]


def provenance_blocks(material: Material) -> list[SectionItem]:
    session = material.session
    log, header = trace_log(session, material.progress), session.store.header
    counts: Counter[tuple[str, str, str]] = log.counts
    sources = tuple((*source, Number(number, f"{number:,}")) for source, number in counts.items())
    facts = [
        ("Session", f"format {header['format']}, created {header.get('time')} by {header.get('program')}"),
        ("Seed", str(session.seed)),
        ("Report", f"tsgui {__version__}, NumPy {version('numpy')}, SciPy {version('scipy')}"),
    ]
    if log.times:
        facts.append(("Traces stored", f"{min(log.times)} to {max(log.times)}"))
    modelled = dict.fromkeys(
        family_record(session.devices.families[device.family]) for device in session.devices if device.virtual
    )
    facts += [(f"{family.limits.label} model", family.caveat) for family in modelled if family.caveat]
    facts += [
        (f"Device {device.name}", drift_label(model))
        for device in session.devices
        if (model := device.virtual) and model.drift
    ]
    for family, measured in material.measured.by_family().items():
        for kind in PROTOCOLS:
            if any(
                trial.record.origin != "imported"
                for device in measured.devices
                for trial in measured.of(device, kind)
            ):
                title = f"{PROTOCOLS[kind].label}, {session.devices.families[family].label}"
                facts.append((title, _described(session.protocols(family, kind)[0])))
    if experiment := session.experiment:
        settings = TASKS[experiment.task].settings_type.from_json(experiment.task_settings)
        facts.append((experiment.label, _described(settings)))
    if experiment and not experiment.bits:
        spans = "; ".join(f"{low:.6g} to {high:.6g}" for low, high in experiment.encoding.input_ranges)
        facts += [
            ("Encoding", _described(experiment.encoding.settings)),
            ("Masked input that fills the window", spans),
        ]
        if not experiment.noise:
            facts.append(("Virtual devices", "noise off for this task"))
    if session.choices.has_source:
        facts += [
            ("Training", _described(session.choices.training)),
            ("Features", _described(session.choices.features)),
        ]
    blocks: list[SectionItem] = [Table("Settings", ("What", "Value"), tuple(facts)), Text(_CREDIT)]
    if conditions := session_conditions(session, material.progress):
        rows = tuple(
            (each.label, each.value, ", ".join(each.devices), Number(each.traces, f"{each.traces:,}"))
            for each in conditions
        )
        blocks.insert(0, Table("How the traces were measured", ("What", "Value", "Devices", "Traces"), rows))
    if sources:
        blocks.insert(
            0, Table("Where the traces came from", ("Origin", "Instrument", "Program", "Traces"), sources)
        )
    return blocks


def _described(settings: Settings) -> str:
    return "; ".join(f"{label} {text}".strip() for label, text in setting_texts(settings).items())
