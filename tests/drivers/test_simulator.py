from dataclasses import replace
from threading import Event

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.integrate import solve_ivp

from drivers.errors import InstrumentError, Stopped, UnsafeVoltageError
from drivers.instrument import Target
from drivers.signals import Flag, Sweep, Waveform
from drivers.simulator import Simulator
from drivers.virtual import RunningDevice, draw_pool
from tsgui.families import FAMILIES

TIOX = FAMILIES["tiox"].limits
DEVICE = Target("1", TIOX, FAMILIES["tiox"].pool[0])


def steps(levels, seconds=20e-6, **sampling):
    return Waveform(np.array(levels, dtype=float), np.full(len(levels), seconds), **sampling)


def test_matches_the_authors_program(shared_data):
    volts, *expected = np.loadtxt(shared_data / "reference/tiox-steps.csv", delimiter=",", skiprows=1).T
    for number, amps in zip((1, 9, 6), expected, strict=True):
        target = Target(str(number), TIOX, FAMILIES["tiox"].pool[number - 1].without_noise())
        np.testing.assert_allclose(Simulator().measure(steps(volts), target).current, amps, rtol=1e-6)


@pytest.mark.parametrize(
    ("volts", "seconds"), [(2.0, 20e-6), (3.0, 1e-3), (4.0, 0.3), (-1.0, 0.01), (2.5, 60)]
)
def test_long_holds_and_high_voltages_agree_with_a_stiff_solver(volts, seconds):
    amps = 1.08e-5 * np.exp(1.5 * volts)

    def slope(_, state):
        g, g0 = state
        return [
            (g0 - g) / 80e-6 + 2.5e6 * amps * g * (1 - (1 - 2 * g) ** 2),
            (0.5 - g0) / 0.5 + 3 * np.exp(volts) * (1 - (10 * (g0 - 0.5)) ** 2),
        ]

    g = solve_ivp(slope, (0, seconds), [0.5, 0.5], method="Radau", rtol=1e-9, atol=1e-12).y[0, -1]
    measured = RunningDevice(DEVICE.virtual.without_noise()).respond(steps([volts], seconds))
    assert measured[0] == pytest.approx(amps * g * np.sign(volts), rel=1e-5)


def test_one_sample_at_a_position_is_that_sample_of_twenty():
    quiet = DEVICE.virtual.without_noise()
    dense = RunningDevice(quiet).respond(steps([2.0, 2.5, 2.1], samples_per_step=20))
    single = RunningDevice(quiet).respond(steps([2.0, 2.5, 2.1], sample_position=0.8))
    np.testing.assert_allclose(single, dense[15::20], rtol=1e-6)


@given(st.integers(0, 2**32), st.integers(2000, 50_000))
def test_the_pace_does_not_change_the_samples(seed, pace):
    waveform = steps(np.linspace(2, 2.5, 90))
    paced = Simulator(pace).measure(waveform, DEVICE, seed=seed)
    np.testing.assert_array_equal(paced.current, Simulator().measure(waveform, DEVICE, seed=seed).current)
    np.testing.assert_array_equal(paced.time, waveform.sample_times())


@pytest.mark.parametrize("volts", [3.001, -1.2, np.nan])
def test_a_level_outside_the_limits_is_never_played(volts):
    chunks = []
    with pytest.raises(UnsafeVoltageError, match="limited to -1 to 3 V"):
        Simulator().measure(steps([2.0, volts]), DEVICE, on_chunk=chunks.append)
    assert not chunks


def test_stop_ends_the_stream():
    stop = Event()
    with pytest.raises(Stopped):
        Simulator(1000).measure(steps([2.0] * 9000), DEVICE, stop=stop, on_chunk=lambda _: stop.set())


def test_a_sweep_flags_compliance():
    trace = Simulator().measure(Sweep((2.5, -1.0), 0.01, 1e-4, 1e-3), DEVICE)
    assert trace.current.size == 502 + 202
    assert trace.current.max() == 1e-4
    np.testing.assert_array_equal(trace.flags == Flag.COMPLIANCE, trace.current == 1e-4)


def test_a_real_device_is_refused():
    with pytest.raises(InstrumentError, match="real device"):
        Simulator().measure(steps([2.0]), replace(DEVICE, virtual=None))


def test_a_drawn_pool_has_the_spread_asked_for():
    pool = draw_pool([DEVICE.virtual], 2000, 0.2, seed=1)
    for name, spread in {"k1": 0, "k3": 0.2, "tau": 0.2, "k4": 0.02}.items():
        assert np.std(np.log([getattr(device, name) for device in pool])) == pytest.approx(spread, 0.1, 1e-9)
    assert {device.tau for device in draw_pool([DEVICE.virtual], 9, 0.2, 1, "size")} == {80e-6}
