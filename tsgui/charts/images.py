"""Images as the patterns that they are looked up by."""

import numpy as np

from tsgui.charts.chart import Axis, Chart, Curve, HeatMap
from tsgui.charts.style import look
from tsgui.charts.words import count
from tsgui.science.fitting.splits import rows_tested
from tsgui.science.problem import Examples
from tsgui.science.streams import pattern_names
from tsgui.workflows.session.experiment import Experiment


def lookup_sentence(experiment: Experiment) -> str:
    (images, runs), tested = experiment.patterns.shape, int(rows_tested(experiment.dataset.problem).sum())
    return (
        f"{count(images, 'image')}, of which {tested:,} are tested, each cut into {runs} runs of "
        f"{experiment.bits} pixels. Nothing is played: a device needs only its {2**experiment.bits} patterns "
        f"measured, in which each run is looked up. {experiment.dataset.credit}"
    )


def image_charts(experiment: Experiment, image: int) -> tuple[Chart, Chart]:
    """One image as its runs, and how often each pattern occurs in all."""
    dataset, bits, patterns = experiment.dataset, experiment.bits, experiment.patterns
    assert isinstance(dataset.problem, Examples)
    names = pattern_names(bits)
    title = f"{dataset.names[image]}, class {dataset.problem.classes[dataset.problem.labels[image]]}"
    slots = Axis("Slot", categories=tuple(str(slot + 1) for slot in range(bits)))
    runs = Axis(
        "Run", categories=tuple(f"{run + 1}: {names[each]}" for run, each in enumerate(patterns[image]))
    )
    pixels = HeatMap(dataset.segments[image].reshape(-1, bits), Axis("Pixel", limits=(0, 1)))
    shares = 100 * np.bincount(patterns.ravel(), minlength=len(names)) / patterns.size
    used = Curve("", np.arange(len(names), dtype=float), shares, look(0).colour, "none", "circle", False)
    return (
        Chart(title, slots, runs, heat_map=pixels),
        Chart(
            "Patterns in all images",
            Axis("Pattern", categories=names),
            Axis("Share of the runs (%)"),
            (used,),
        ),
    )
