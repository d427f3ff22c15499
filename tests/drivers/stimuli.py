"""Typical measurements, and small aids that the driver's tests share."""

import time
from contextlib import contextmanager
from threading import Event

import numpy as np
import pyvisa

from drivers.instrument import Target
from drivers.signals import Sweep, Waveform
from tsgui.families import FAMILIES

TIOX = Target("1", FAMILIES["tiox"].limits, FAMILIES["tiox"].pool[0].without_noise(), expected_amps=7e-4)
NBOX = Target("2", FAMILIES["nbox"].limits, FAMILIES["nbox"].pool[0].without_noise(), expected_amps=5e-7)

LOOP = Sweep((2.5, -1.0), 0.05, 1e-3, 0.01)
PULSES = Waveform(np.array([0.5, 3.0] * 5 + [0.5]), np.array([300e-6, 200e-6] * 5 + [300e-6]), 200)
DECAY = Waveform(np.array([3.0] + [0.5] * 100), np.array([1e-3] + [10e-6] * 100))


def reservoir(steps, samples_per_step=1, sample_position=1.0):
    levels = np.random.default_rng(0).uniform(2.0, 2.5, steps)
    return Waveform(levels, np.full(steps, 20e-6), samples_per_step, sample_position)


def rested(instrument):
    """An emulated instrument, once its device has forgotten what was played on it."""
    instrument.rest(60, Event())
    return instrument


def wait_until(condition, seconds=10):
    deadline = time.monotonic() + seconds
    while not condition():
        assert time.monotonic() < deadline, "it never happened"
        time.sleep(0.002)


@contextmanager
def flex(resource):
    """A plain PyVISA link, as another program would open."""
    link = pyvisa.ResourceManager("@py").open_resource(
        resource, read_termination="\r\n", write_termination="\r\n", timeout=5000
    )
    try:
        yield link
    finally:
        link.close()


SMU_MODELS = ("b1500-smu", "keithley2400", "keithley2450", "keithley2600", "keithley4200")
