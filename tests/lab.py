"""Small sessions for tests, made through the workflows."""

from dataclasses import replace

from drivers.simulator import Simulator
from tsgui.workflows.analysis.evaluate import plan_orders
from tsgui.workflows.measuring.acquire import Acquisition, Answer, Operator
from tsgui.workflows.measuring.queue import order_protocol, place_orders
from tsgui.workflows.session.choices import TrainingChoices
from tsgui.workflows.session.protocols import ROUTINE_KINDS, default_protocol
from tsgui.workflows.session.recipes import Recipe
from tsgui.workflows.session.session import Session

AWKWARD_NAMES = ("<b>7u</b>", "=1+1", "$x_1$", "a/b", "器件 3")


class Scripted(Operator):
    """Answers from a list per topic, then says go. The hooks let a test act in mid-run."""

    def __init__(self, on_question=None, on_stored=None, on_chunk=None, **answers):
        self.answers, self.asked = answers, []
        self.on_question, self.on_stored, self.on_chunk = on_question, on_stored, on_chunk

    def ask(self, question):
        self.asked.append(question)
        if self.on_question:
            self.on_question(question)
        script = self.answers.get(question.topic)
        return script.pop(0) if script else Answer.GO

    def unit_stored(self, unit, trace):
        if self.on_stored:
            self.on_stored(unit)

    def chunk_arrived(self, unit, chunk):
        if self.on_chunk:
            self.on_chunk()


def measure(session, instrument=None, operator=None):
    acquisition = Acquisition(session, instrument or Simulator(), operator or Scripted())
    acquisition.run()
    return acquisition


def order_characterization(session, trials=3, kinds=ROUTINE_KINDS, devices=None):
    devices = devices or list(session.devices)
    for kind in kinds:
        protocol = replace(default_protocol(devices[0].family, kind), trials=1 if kind == "iv" else trials)
        order_protocol(session, devices, protocol)


def planned_session(
    folder, task="mackey-glass", data="", preset="paper", train="916", test="8", seed=0, **encoding
):
    """The nine TiOx devices and a plan, with nothing queued. A set is a string of one-digit names."""
    session = Session.create(folder, seed)
    session.devices.add_virtual("tiox")
    recipe = Recipe.from_preset(task, preset, "tiox", str(data))
    recipe = replace(recipe, encoding=replace(recipe.encoding, channels=len(test), **encoding))
    choices = TrainingChoices(training=recipe.training, features=recipe.features).with_sets(
        train, test, session.devices
    )
    session.use_experiment(recipe.generate(seed), choices)
    return session


def measured_session(folder, **plan):
    session = planned_session(folder, **plan)
    order_characterization(session)
    place_orders(session, plan_orders(session))
    measure(session)
    return session


def damage(path):
    content = bytearray(path.read_bytes())
    content[len(content) // 2] ^= 0x10
    path.write_bytes(content)
