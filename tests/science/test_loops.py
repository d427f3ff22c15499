import numpy as np
import pytest

from tests.lab_files import OFF_OHMS, ON_OHMS, loop
from tsgui.science.loops import (
    area_noise,
    current_at,
    loop_area,
    on_off_ratio,
    return_current_at,
    switching_volts,
)

UP = np.linspace(0, 2, 101)
SWEEP = np.r_[UP, UP[-2::-1], -UP[1:], -UP[-2::-1]]
STEP = np.arange(SWEEP.size)


def noisy(current, seed, amps=2e-8):
    random = np.random.default_rng(seed)
    return current * random.normal(1, 0.01, current.size) + random.normal(0, amps, current.size)


def test_loop_figures_of_a_figure_of_eight():
    angle = np.linspace(0, 2 * np.pi, 4001)
    voltage, current = np.sin(angle), np.sin(2 * angle)
    assert loop_area(voltage, current) == pytest.approx(8 / 3, rel=1e-4)
    assert current_at(voltage, current, 0.6) == pytest.approx(0.96, rel=1e-4)
    assert current_at(voltage * 0.99996, voltage, 1.0) == pytest.approx(1, rel=1e-3)
    assert np.isnan(current_at(voltage, current, 1.5))


@pytest.mark.parametrize(("volts", "ohms"), [(0.7, ON_OHMS), (-0.7, OFF_OHMS)])
@pytest.mark.parametrize("peaks", [(1.5, -1.5), (-1.5, 1.5)])
def test_the_return_branch_is_the_other_state(volts, ohms, peaks):
    first, back = (branch(*loop(peaks=peaks), volts) for branch in (current_at, return_current_at))
    assert back == pytest.approx(volts / ohms)
    assert on_off_ratio(first, back) == pytest.approx(OFF_OHMS / ON_OHMS)


def test_no_second_branch_at_the_turning_point_beyond_it_or_on_a_single_sweep():
    found = [return_current_at(*loop(), 1.5), return_current_at(*loop(), 2), return_current_at(UP, UP, 1)]
    assert np.isnan([*found, on_off_ratio(1e-9, -1e-9), on_off_ratio(0, 1)]).all()


@pytest.mark.parametrize("seed", range(5))
@pytest.mark.parametrize("sign", [1, -1])
def test_abrupt_switches_are_found_through_noise_and_compliance(seed, sign):
    current = SWEEP / np.where((STEP > 60) & (STEP <= 240), 2e3, 1e5)
    current = np.minimum(noisy(current, seed), 5e-4)
    assert switching_volts(sign * SWEEP, sign * current) == pytest.approx((sign * 1.2, sign * -0.8))


def test_a_gradual_reset_is_at_the_peak_of_the_current():
    share = np.where(STEP > 250, np.exp(-(STEP.clip(250, 300) - 250) / 20), STEP > 60)
    assert switching_volts(SWEEP, SWEEP * (1e-5 + 1e-3 * share)) == pytest.approx((1.2, -1.0))


@pytest.mark.parametrize("seed", range(10))
@pytest.mark.parametrize(
    "current",
    [0 * SWEEP, SWEEP / 1e5, 1e-9 * np.sinh(7 * SWEEP), 1e-5 * SWEEP * np.where(STEP == 70, 9, 1)],
    ids=["open", "resistor", "diode", "glitch"],
)
def test_what_does_not_switch_has_no_switching_voltage(current, seed):
    assert np.isnan(switching_volts(SWEEP, noisy(current, seed))).all()


def test_the_step_of_a_charging_current_at_the_turning_point_is_no_switch():
    assert np.isnan(switching_volts(SWEEP, SWEEP / 1e6 + np.diff(SWEEP, prepend=0) * 5e-5)).all()


def test_a_loop_that_is_not_pinched_has_no_switch():
    assert np.isnan(switching_volts(UP, np.where(UP > 1, 3e-6, 1e-6))).all()


def test_the_noise_of_an_area_is_its_scatter_over_repeats():
    currents = [noisy(SWEEP / 1e5, seed) for seed in range(200)]
    scatter = np.std([np.trapezoid(current, SWEEP) for current in currents])
    assert np.mean([area_noise(SWEEP, current) for current in currents]) == pytest.approx(scatter, rel=0.15)
    assert area_noise(*loop()) < 1e-6 * loop_area(*loop())
