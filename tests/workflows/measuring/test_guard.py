"""Real kills, against an emulator that outlives the program."""

import os
import re
import signal
import subprocess
import sys
from dataclasses import replace

import pytest

from drivers import guard
from drivers.b1500.emulator import B1500Emulator
from drivers.errors import InstrumentError
from drivers.registry import look_up, open_instrument, with_model
from tests.drivers.stimuli import SMU_MODELS, wait_until
from tests.lab import Scripted, measure, order_characterization
from tests.processes import started, wait_for
from tsgui.workflows.measuring import outputs
from tsgui.workflows.measuring.queue import order_protocol
from tsgui.workflows.session.protocols import DecayProtocol
from tsgui.workflows.session.session import Session


@pytest.fixture
def emulator():
    emulator = B1500Emulator()
    yield emulator
    emulator.stop()


@pytest.fixture
def guards(monkeypatch):
    processes, start = [], guard.start_process
    monkeypatch.setattr(guard, "start_process", lambda code: processes.append(start(code)) or processes[-1])
    return processes


def queued(folder, kind):
    session = Session.create(folder)
    order_characterization(session, 2, [kind], session.devices.add_virtual("tiox")[:1])
    return session


def kill_in_mid_trace(folder, emulator, kind, just_before=lambda: None):
    queued(folder, kind).close()
    emulator.samples_per_second = 5
    command = [sys.executable, "-m", "tsgui", "resume", folder, "--instrument", emulator.start()]
    with started(command, stderr=subprocess.DEVNULL, start_new_session=True) as process:
        wait_for(lambda: {"XE", "execute"} & set(emulator.transcript.copy()), process)
        assert not emulator.outputs_off and outputs.maybe_live() == [emulator.start()]
        just_before()
        # With its whole group, as when a terminal is closed.
        os.killpg(process.pid, signal.SIGKILL) if hasattr(os, "killpg") else process.kill()


@pytest.mark.parametrize("kind", ["iv", "pulse"])
def test_the_outputs_go_off_after_a_kill_and_the_flag_comes_down(tmp_path, emulator, kind):
    kill_in_mid_trace(tmp_path / "s", emulator, kind)
    wait_until(lambda: emulator.outputs_off and not outputs.maybe_live(), seconds=30)


def test_the_flag_stays_up_when_the_guard_cannot_confirm_the_outputs_off(tmp_path, emulator):
    def jam():
        emulator.faults.stuck_switches = True
        emulator.transcript.clear()

    kill_in_mid_trace(tmp_path / "s", emulator, "iv", jam)
    wait_until(lambda: emulator.transcript.copy().count("*IDN?") == 3, seconds=30)
    assert outputs.maybe_live() == [emulator.start()]


def test_the_guard_stands_only_once_armed_is_replaced_if_killed_and_ends_silently(tmp_path, emulator, guards):
    def kill_the_first(_):
        if len(guards) == 1:
            guards[0].kill()
            guards[0].wait()

    before_arming = []
    operator = Scripted(on_question=lambda _: before_arming.extend(guards), on_stored=kill_the_first)
    with queued(tmp_path / "s", "pulse") as session:
        measure(session, open_instrument(emulator.start()), operator)
    assert not before_arming and [process.poll() == 0 for process in guards] == [False, True]
    assert emulator.transcript.count("*IDN?") == 1 and not outputs.maybe_live()


def test_without_a_guard_nothing_is_played(tmp_path, emulator, monkeypatch):
    monkeypatch.setattr(guard, "_PROGRAM", "import no_such_module")
    with (
        queued(tmp_path / "s", "pulse") as session,
        pytest.raises(InstrumentError, match=r"guard .*no_such_module"),
    ):
        measure(session, open_instrument(emulator.start()))
    assert "execute" not in emulator.transcript


def test_a_users_own_drivers_module_is_not_taken_for_ours(tmp_path, emulator, monkeypatch):
    (tmp_path / "drivers.py").write_text("raise SystemExit('not ours')", encoding="ascii")
    monkeypatch.chdir(tmp_path)
    with queued(tmp_path / "s", "pulse") as session:
        assert measure(session, open_instrument(emulator.start())).done == 2


@pytest.mark.parametrize("model", SMU_MODELS)
def test_a_bias_that_a_killed_program_left_on_an_smu_goes_off(tmp_path, model):
    with Session.create(tmp_path / "s") as session:
        held = DecayProtocol(1, 1.0, 1000.0, 0.5, 1.0, 0.0, 1.0)
        order_protocol(session, session.devices.add_virtual("wox")[:1], held)
        session.devices.set_family(replace(session.devices.families["wox"], rest_seconds=0))
    choice = look_up(f"{model} emulator")
    emulator = choice.emulation.build(choice.record.settings())
    emulator.clock.real_time = True
    command = [sys.executable, "-m", "tsgui", "resume", tmp_path / "s", "--instrument", emulator.start()]
    try:
        with started([*command, "--model", model], stderr=subprocess.DEVNULL) as process:
            level = re.compile(r"[ =,]1(\.0+)?(,\S+)?$")
            wait_for(lambda: not emulator.outputs_off and level.search(emulator.transcript[-1]), process)
            assert outputs.maybe_live() == [with_model(emulator.start(), model)]
        wait_until(lambda: emulator.outputs_off and not outputs.maybe_live(), seconds=30)
    finally:
        emulator.stop()
