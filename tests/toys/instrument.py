"""The least that makes an instrument: one setting, a driver and a record. It serves virtual devices."""

from dataclasses import dataclass

from drivers.instrument import Instrument
from drivers.record import InstrumentRecord, option
from drivers.signals import Sweep, Trace
from drivers.virtual import RunningDevice


@dataclass(frozen=True)
class ToyConnection:
    gain: float = option(1.0, "Amplifier gain", "Multiplies every current.")


class ToyMeter(Instrument):
    description = "Toy meter"
    origin = "simulated"
    has_probes = False

    def __init__(self, connection):
        self.connection = connection

    def connect(self, stop=None): ...

    def make_safe(self): ...

    def close(self): ...

    def _stream(self, stimulus, target, seed, stop):
        waveform = stimulus.as_waveform() if isinstance(stimulus, Sweep) else stimulus
        current = self.connection.gain * RunningDevice(target.virtual, seed).respond(waveform)
        yield Trace(current, waveform.sample_times(), waveform.sample_volts())


TOY_INSTRUMENT = InstrumentRecord("toy", ToyMeter.description, ToyMeter, ToyConnection)
