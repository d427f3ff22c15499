"""An instrument in a process of its own, against an emulator in this one."""

from threading import Event

import numpy as np
import pytest

from drivers.errors import InstrumentError, OutputsMayBeLiveError, Stopped
from drivers.isolated import isolated
from drivers.registry import look_up, open_instrument, with_model
from drivers.signals import Waveform
from tests.drivers.stimuli import wait_until
from tests.drivers.test_stepping import STEPS, WOX

LONG = Waveform(np.ones(100), np.full(100, 0.2))


@pytest.fixture
def pair():
    choice = look_up("keithley2450 emulator")
    emulator = choice.emulation.build(None)
    settings = choice.record.settings(visa_backend="@py", timeout_seconds=1)
    instrument = isolated(open_instrument(with_model(emulator.start(), "keithley2450"), settings))
    assert instrument.waveform_timing(10, 2.0) == (2.0, 2.0)
    instrument.connect()
    yield instrument, emulator
    emulator.faults.link_dead = False
    instrument.close()
    emulator.stop()


def test_it_measures_refuses_and_stops_as_it_would_here(pair):
    instrument, emulator = pair
    here = open_instrument("keithley2450 emulator")
    assert isolated(here) is here
    here.connect()
    expected = here.measure(STEPS, WOX)
    here.close()
    np.testing.assert_allclose(instrument.measure(STEPS, WOX).current, expected.current, rtol=1e-5)
    assert (instrument.origin, instrument.wiring) == ("emulated", here.wiring)
    with pytest.raises(InstrumentError, match="too short"):
        instrument.playable(Waveform(np.ones(1), np.full(1, 1e-3)))

    def stop_and_hang(_):
        stop.set()
        wait_until(lambda: emulator.outputs_off)

    emulator.clock.real_time, stop = True, Event()
    with pytest.raises(Stopped):
        instrument.measure(LONG, WOX, stop=stop, on_chunk=stop_and_hang)
    with pytest.raises(ZeroDivisionError):
        instrument.measure(LONG, WOX, on_chunk=lambda _: 1 / 0)
    assert emulator.outputs_off
    emulator.clock.real_time = False
    assert instrument.measure(STEPS, WOX).current.size == STEPS.sample_count


@pytest.mark.parametrize("link_dies_too", [False, True])
def test_if_its_process_is_killed_this_one_switches_off_or_says_that_it_cannot(pair, link_dies_too):
    instrument, emulator = pair
    emulator.clock.real_time = True

    def kill(_):
        instrument._process.kill()
        emulator.faults.link_dead = link_dies_too

    with pytest.raises(
        InstrumentError, match="MAY BE LIVE" if link_dies_too else "ended unexpectedly"
    ) as raised:
        instrument.measure(LONG, WOX, on_chunk=kill)
    assert emulator.outputs_off != isinstance(raised.value, OutputsMayBeLiveError)


def test_when_the_program_dies_its_process_switches_off_and_ends(pair):
    instrument, emulator = pair
    emulator.clock.real_time = True
    chunks = instrument._stream(LONG, WOX, 0, Event())
    next(chunks)
    assert not emulator.outputs_off
    instrument._process.stdin.close()
    assert instrument._process.wait(10) == 0 and emulator.outputs_off
    chunks.close()
