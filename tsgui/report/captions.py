"""Captions that several sections share."""

from tsgui.charts.chart import Chart
from tsgui.report.document import captioned
from tsgui.science.problem import Problem

BOX_TERMS = "Boxes give the median and quartiles, and whiskers reach 1.5 times their span."


def described_outputs(charts: list[Chart], problem: Problem, readout: str) -> list[Chart]:
    """For the charts of `scores.output_charts`. `readout` says which was applied to which devices."""
    texts = {
        "nrmse": ("The output against its target.", "The squared difference of output and target."),
        "accuracy": ("How many test examples of each class were given each class.", ""),
        "valid_time": (
            "The readout runs on its own output, and is valid until it parts from the truth.",
            "The whole forecast, in the plane of two outputs.",
        ),
    }[problem.metric]
    return [captioned(chart, f"{readout} {text}".strip()) for chart, text in zip(charts, texts, strict=False)]
