import pytest

from drivers.b1500 import Connection
from drivers.b1500.emulator import USUAL_MODELS, B1500Emulator
from drivers.registry import open_instrument


@pytest.fixture
def connect():
    """Connects the driver to an emulator of its own, with these settings."""
    opened = []

    def connect(**settings):
        opened.append(open_instrument("emulator", Connection(**settings)))
        opened[-1].connect()
        return opened[-1]

    yield connect
    for instrument in opened:
        instrument.faults.link_dead = instrument.faults.stuck_switches = False
        instrument.close()


@pytest.fixture
def b1500(connect):
    return connect()


@pytest.fixture
def start_emulator():
    """Serves an emulator, and returns it with its resource."""
    started = []

    def start(models=USUAL_MODELS):
        started.append(B1500Emulator(models))
        return started[-1], started[-1].start()

    yield start
    for emulator in started:
        emulator.stop()
