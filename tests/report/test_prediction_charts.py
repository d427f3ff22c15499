import numpy as np
import pytest

from tsgui.charts.scores import output_charts
from tsgui.science.problem import TimeSeries
from tsgui.science.transfer.evaluation import MethodResult


@pytest.mark.parametrize(("period", "limits"), [(3, (0, 60)), (50, None)])
def test_a_target_that_jumps_opens_on_a_stretch_and_keeps_every_frame(period, limits):
    truth = np.sin(2 * np.pi * np.arange(720) / period)[:, None]
    problem = TimeSeries(truth, range(0), range(720))
    prediction, error = output_charts(problem, MethodResult(0.1, 0, 0, truth, truth), "ts", "")
    assert prediction.x.limits == error.x.limits == limits
    assert ("of the 720" in prediction.caption) == bool(limits)
    assert prediction.curves[0].y.size == 720
