from itertools import combinations

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from matplotlib.backends.backend_agg import FigureCanvasAgg

from tests.report.render.samples import document, line_chart, named_charts
from tsgui.report.chart import Axis
from tsgui.report.document import Text
from tsgui.report.render.arrangement import FigureRow, arrange, figures_of
from tsgui.report.render.figure import drawing, make_figure
from tsgui.report.render.fitted_axis import number_scale
from tsgui.report.render.plain_text import wrap
from tsgui.report.render.thinning import thin_line, thin_scatter


@pytest.mark.parametrize(
    ("unit", "top", "title", "label"),
    [
        ("A", 3e-5, "y (µA)", "30"),
        ("Ω", 2e6, "y (MΩ)", "2.0"),
        ("", 0.5, "y", "0.5"),
        ("A²", 4e-12, "y (×10⁻¹² A²)", "4"),
    ],
)
def test_ticks_and_prefix_agree(unit, top, title, label):
    scale = number_scale(Axis("y", unit), [[0, top]], 6)
    assert (scale.title, scale.labels[-1]) == (title, label)
    assert scale.ticks[-1] / top == pytest.approx(1)


@given(st.lists(st.floats(-1e30, 1e30), min_size=1, max_size=5), st.booleans())
def test_a_scale_holds_its_data_and_has_distinct_labels(values, log):
    scale = number_scale(Axis("y", "A", log=log), [values], 6)
    assert all(scale.low <= value <= scale.high for value in values if not log or value > 1e-100)
    assert len(set(scale.labels)) == len(scale.ticks) >= 2


def test_rounding_at_a_zero_crossing_does_not_flatten_a_log_plot():
    current = 1e-6 * np.abs(np.sin(np.linspace(0, 2 * np.pi, 400)))
    assert number_scale(Axis("I", "A", log=True), [current], 6).low > 1e-9


@given(st.integers(1, 99_998), st.sampled_from([-9, 9]), st.booleans())
def test_thinning_keeps_a_spike_and_a_gap(place, spike, loop):
    x = np.linspace(0, 1, 100_000)
    x, y = np.sin(20 * x) if loop else x, np.random.default_rng(0).random(len(x))
    gap = (place + 50_000) % 99_998 + 1
    y[place], y[gap] = spike, np.nan
    kept = thin_line(x, y)
    assert len(kept) < 15_000
    assert {0, place, gap, len(x) - 1} <= set(kept)


def test_thinning_a_scatter_keeps_an_outlier():
    x, y = np.random.default_rng(0).normal(0.5, 0.02, (2, 100_000))
    x[777] = 0.95
    kept = thin_scatter(x, y)
    assert 777 in kept
    assert len(kept) < 2000


@given(st.text("ab 器。\n", max_size=60), st.integers(1, 12))
def test_wrapping_fits_and_loses_only_spaces(text, width):
    lines = wrap(text, width, len)
    assert max(map(len, lines)) <= width
    assert "".join("".join(lines).split()) == "".join(text.split())


def test_consecutive_charts_pair_up_and_a_long_trace_stands_alone():
    short, long = line_chart([1, 2]), line_chart(np.zeros(1000))
    parts = arrange(document(short, short, short, long, short, Text("a"), short))
    rows = [[f.number for f in block.figures] for block in parts[0].blocks if isinstance(block, FigureRow)]
    assert rows == [[1, 2], [3], [4], [5], [6]]


@pytest.mark.parametrize(
    ("count", "stem"), [(12, "Device "), (9, "Wafer 12, top left, long name, die "), (90, "D")]
)
@pytest.mark.parametrize("kind", [0, 2, 3])
def test_labels_stay_on_the_figure_and_clear_of_the_plot_and_each_other(count, stem, kind):
    chart = named_charts(tuple(f"{stem}{i}" for i in range(count)))[kind]
    placed, _ = figures_of(arrange(document(chart, chart)))
    with drawing():
        figure = make_figure(chart, placed.width)
        renderer = FigureCanvasAgg(figure).get_renderer()
        axes = figure.axes[0]
        texts = [*figure.texts, *axes.get_xticklabels(), *axes.get_yticklabels()]
        boxes = [(t.get_rotation(), t.get_window_extent(renderer).padded(-1)) for t in texts if t.get_text()]
    for _, box in boxes:
        assert figure.bbox.contains(*box.min)
        assert figure.bbox.contains(*box.max)
        assert not box.overlaps(axes.bbox)
    # The upright boxes around slanted labels overlap even when the labels do not.
    assert not any(a.overlaps(b) for (i, a), (j, b) in combinations(boxes, 2) if not i == j == 45)


def test_a_point_between_gaps_is_marked():
    with drawing():
        axes = make_figure(line_chart([1, 2, np.inf, 5, np.nan]), 243).axes[0]
    line, alone = axes.lines
    np.testing.assert_array_equal(line.get_ydata(), [1, 2, np.nan, 5, np.nan])
    assert alone.get_xydata().tolist() == [[3, 5]]
