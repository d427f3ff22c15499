"""Every SMU model against its emulator, through PyVISA on loopback; and the schedule against a fake clock."""

import threading
import time
from contextlib import contextmanager
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from drivers import stepping
from drivers.errors import InstrumentError, OutputsMayBeLiveError, Stopped, UnsafeVoltageError
from drivers.instrument import Target
from drivers.registry import look_up, open_instrument
from drivers.resistor import check_resistor
from drivers.signals import Flag, Sweep, Waveform
from drivers.simulator import Simulator
from tests.drivers.stimuli import SMU_MODELS, wait_until
from tsgui.families import FAMILIES

WOX = Target("1", FAMILIES["wox"].limits, FAMILIES["wox"].pool[0].without_noise())
STEPS = Waveform(np.random.default_rng(0).uniform(0.6, 1.2, 40), np.full(40, 0.02))
every_model = pytest.mark.parametrize("model", SMU_MODELS)


@pytest.fixture
def connect():
    opened = []

    def connect(model, **settings):
        name = "emulator" if model == "b1500" else f"{model} emulator"
        opened.append(open_instrument(name, look_up(name).record.settings(**settings)))
        opened[-1].connect()
        return opened[-1]

    yield connect
    for instrument in opened:
        instrument.faults.link_dead = instrument.faults.stuck_switches = False
        instrument.close()


def exact(waveform, times):
    """The WOx equations by a general solver, at these times."""
    from scipy.integrate import solve_ivp

    device, edges = WOX.virtual, np.cumsum([0, *waveform.durations])
    w, amps = 0.0, []
    for volts, start, end in zip(waveform.levels, edges[:-1], edges[1:], strict=True):
        drive = device.growth * np.sinh(device.eta * volts)
        path = solve_ivp(
            lambda _, y, drive=drive: drive * (1 - y) - y / device.tau,
            (start, end),
            [w],
            dense_output=True,
            rtol=1e-8,
        )
        state = path.sol(times[(times > start) & (times <= end)])[0]
        amps += list(state * device.gamma * np.sinh(device.delta * volts))
        w = path.y[0, -1]
    return np.array(amps)


@every_model
def test_the_current_is_the_devices_at_the_stored_times_and_nothing_drifts(connect, model):
    instrument = connect(model)
    began = instrument.emulator.clock.seconds
    trace = instrument.measure(STEPS, WOX)
    expected = exact(STEPS, trace.time)
    # A stamp is within 2 ms of the conversion, which counts most while the state is still near zero.
    np.testing.assert_allclose(trace.current, expected, atol=0.03 * expected.max())
    np.testing.assert_allclose(trace.current[10:], expected[10:], rtol=0.04)
    assert np.array_equal(trace.voltage, STEPS.levels) and not trace.flags.any() and not trace.warnings
    # The emulator's own count: a reading that overran its step would add to it.
    assert instrument.emulator.clock.seconds - began == pytest.approx(0.05 + STEPS.seconds, abs=0.006)
    assert instrument.outputs_off and instrument.origin == "emulated"


@pytest.mark.parametrize(
    ("model", "settings"),
    [
        ("b1500", {"waveforms_on": "smu", "top_smu": 5, "bottom_smu": 0}),
        ("keithley2400", {"output": 2, "high_electrode": "bottom"}),
        ("keithley2450", {"output": 2, "high_electrode": "bottom"}),
        ("keithley2600", {"output": 2, "high_electrode": "bottom"}),
        ("keithley4200", {"output": 3, "sink": 1, "high_electrode": "bottom"}),
    ],
)
def test_other_wiring_biases_the_device_the_same_way(connect, model, settings):
    instrument = connect(model, **settings)
    trace = instrument.measure(STEPS, WOX)
    np.testing.assert_allclose(trace.current[10:], exact(STEPS, trace.time)[10:], rtol=0.04)
    assert np.array_equal(trace.voltage, STEPS.levels) and "execute" not in instrument.emulator.transcript


@every_model
def test_the_resistor_check_and_an_iv_loop(connect, model):
    instrument, loop = connect(model), Sweep((1.2,), 0.05, 2e-3, 0.02)
    [reading] = check_resistor(instrument, 10e3)
    assert reading.passed and reading.gain == pytest.approx(1, abs=1e-3)
    expected = Simulator().measure(loop, WOX).current
    np.testing.assert_allclose(instrument.measure(loop, WOX).current, expected, atol=0.1 * expected.max())
    instrument.faults.current_gain = -1
    assert "wrong sign" in check_resistor(instrument, 10e3)[0].verdict


@every_model
@pytest.mark.parametrize("amps", [5e-8, 1.03e-5, 2e-5, 0.05])
def test_a_short_is_held_to_the_compliance_and_flagged(connect, model, amps):
    instrument = connect(model, compliance_amps=amps)
    instrument.faults.contact = "short"
    trace = instrument.measure(replace(STEPS, levels=STEPS.levels[:3], durations=STEPS.durations[:3]), WOX)
    assert (trace.flags == Flag.COMPLIANCE).all() and "compliance limit" in trace.warnings[0]
    assert 0.96 * amps < trace.current.min() and trace.current.max() < 1.002 * amps


@every_model
def test_a_step_too_short_or_too_high_switches_nothing_on(connect, model):
    instrument = connect(model)
    shortest = "10 ms" if model in ("b1500-smu", "keithley2600") else "20 ms"
    with pytest.raises(InstrumentError, match=f"5 ms is too short .* shortest that works is {shortest}"):
        instrument.playable(Waveform(np.ones(2), np.array([1.0, 0.005])))
    instrument.emulator.transcript.clear()
    with pytest.raises(UnsafeVoltageError):
        instrument.measure(Waveform(np.full(1, 2.0), np.ones(1)), WOX)
    assert not instrument.emulator.transcript


@every_model
def test_stop_is_heard_in_the_middle_of_an_hour_long_step(connect, model):
    instrument, stop = connect(model), threading.Event()
    instrument.set_pace(1)
    threading.Thread(
        target=lambda: (wait_until(lambda: not instrument.outputs_off), time.sleep(0.1), stop.set())
    ).start()
    with pytest.raises(Stopped):
        instrument.measure(Waveform(np.ones(1), np.full(1, 3600.0)), WOX, stop=stop)
    assert instrument.outputs_off


@every_model
def test_errors_of_the_past_are_ignored_and_one_in_mid_run_is_not(connect, model):
    instrument = connect(model)
    instrument.faults.stale_errors, instrument.faults.overflow_at_point = [100] * 40, 3
    trace = instrument.measure(STEPS, WOX)
    assert np.isnan(trace.current).sum() == np.count_nonzero(trace.flags & Flag.OVER_RANGE) == 1
    instrument.set_pace(1)
    with pytest.raises(InstrumentError, match=r"reported .* during the waveform"):
        short = Waveform(np.ones(8), np.full(8, 0.1))
        instrument.measure(short, WOX, on_chunk=lambda _: instrument.faults.stale_errors.append(100))
    assert instrument.outputs_off


@every_model
@pytest.mark.parametrize(
    ("mishap", "cause"),
    [("drop", "failed|did not answer"), ("timeout", "did not answer"), ("garble", "garbled")],
)
def test_a_mishap_is_named_and_leaves_the_output_off(connect, model, mishap, cause):
    instrument = connect(model, timeout_seconds=0.5)
    instrument.faults.mishap, instrument.faults.mishap_after_samples = mishap, 5
    with pytest.raises(InstrumentError, match=cause) as raised:
        instrument.measure(STEPS, WOX)
    assert instrument.outputs_off and not isinstance(raised.value, OutputsMayBeLiveError)


@pytest.mark.parametrize(
    ("model", "fault"),
    [(model, "link_dead") for model in SMU_MODELS] + [(model, "stuck_switches") for model in SMU_MODELS[:4]],
)
def test_an_output_that_cannot_be_confirmed_off_is_announced(connect, model, fault):
    instrument = connect(model, timeout_seconds=0.5)
    instrument.set_pace(1)

    def fail(_):
        setattr(instrument.faults, fault, True)
        time.sleep(0.06)
        raise Stopped

    with pytest.raises(OutputsMayBeLiveError):
        instrument.measure(Waveform(np.ones(500), np.full(500, 0.04)), WOX, on_chunk=fail)
    assert not instrument.outputs_off


class Bench(stepping.Smu, stepping.Timer):
    """An SMU and a clock on paper. Reading number `stalls_at` takes 70 ms, and every wait overshoots."""

    def __init__(self, stalls_at=None):
        self.seconds, self.changes, self.readings, self.stalls_at = 0.0, [], 0, stalls_at

    @contextmanager
    def running(self):
        yield

    def now(self):
        return self.seconds

    def wait_until(self, seconds, check_stop):
        self.seconds = max(self.seconds, seconds + 1e-3)

    def set_volts(self, volts):
        self.changes.append(self.seconds)

    def read(self):
        self.seconds += 0.07 if self.readings == self.stalls_at else 0.004
        self.readings += 1
        return 1e-4, Flag(0)

    def take_errors(self):
        return []

    def switch_on(self, setup): ...

    def switch_off(self): ...

    def play(self, waveform):
        return stepping.Trace.join(list(stepping.play(self, waveform, 1e-3, self, lambda: None)))


def test_a_stall_is_flagged_with_its_real_times_and_the_schedule_recovers():
    bench = Bench(stalls_at=10)
    trace = bench.play(STEPS)
    assert np.flatnonzero(trace.flags & Flag.LATE).tolist() == [10, 11, 12, 13, 14]
    assert trace.time[11] == pytest.approx(0.213 + 0.07 + 0.002) and "came late" in trace.warnings[0]
    np.testing.assert_allclose(bench.changes[15:], 0.02 * np.arange(15, 40) + 1e-3)


@given(
    st.lists(st.floats(0.005, 2), min_size=1, max_size=6),
    st.integers(1, 200),
    st.sampled_from([0.1, 0.3, 0.5, 1.0]),
)
def test_whatever_is_accepted_plays_on_time_and_a_refusal_names_a_step_that_works(seconds, samples, position):
    waveform = Waveform(np.ones(len(seconds)), np.array(seconds), samples, position)
    try:
        Bench.playable(waveform)
    except InstrumentError as error:
        shortest = float(str(error).split()[-2]) / 1e3
        waveform = replace(waveform, durations=np.maximum(waveform.durations, shortest))
    trace, played = Bench().play(waveform), Bench.playable(waveform)
    assert not trace.flags.any() and trace.current.size == played.sample_count
    assert played.samples_per_step >= min(samples, 2 if position == 1 else 1)
    steps = np.searchsorted(np.cumsum(waveform.durations), trace.time)
    assert np.array_equal(steps, np.repeat(np.arange(len(seconds)), played.samples_per_step))
