"""The live signal and the map of states, fed from the measuring thread."""

import numpy as np
from PySide6.QtWidgets import QWidget

from drivers.signals import Trace
from tsgui.charts.style import device_look
from tsgui.charts.waveform import states_chart
from tsgui.gui.chart_view import ChartView, export_lines
from tsgui.gui.runner import Runner
from tsgui.gui.workspace import Workspace
from tsgui.science.progress import Progress
from tsgui.workflows.analysis.states import stamp
from tsgui.workflows.measuring.acquire import Operator, Unit
from tsgui.workflows.measuring.queue import Order
from tsgui.workflows.measuring.state_preview import StatePreview
from tsgui.workflows.session.experiment import Experiment
from widgets.layouts import column
from widgets.live_plot import LivePlot

_NO_STATES = "The states fill in here as a waveform is measured."


class LiveView(QWidget):
    def __init__(self, workspace: Workspace) -> None:
        super().__init__()
        self._workspace = workspace
        self.plot, self.states = LivePlot(), ChartView()
        self.plot.figure_wanted.connect(lambda: export_lines(self.plot))
        self.states.show_chart(None, _NO_STATES)
        self.setLayout(column((self.plot, 3), (self.states, 2)))
        self.feed = workspace.runner.watcher = _Feed(self.plot, workspace.runner)
        self._stamp = ""
        self._drawn: tuple[StatePreview | None, int] = (None, 0)

    def begin_run(self) -> None:
        self.plot.clear()
        self.feed.order = None

    def redraw(self) -> None:
        """Called on a timer during a run."""
        if acquisition := self._workspace.runner.acquisition:
            self._set_stamp(stamp([acquisition.instrument.origin]))
        preview = self.feed.preview
        if preview is None or self._drawn == (preview, preview.additions):
            return
        if self._drawn[0] is not preview and acquisition:
            # A resumed run has segments stored from before.
            self._workspace.jobs.start(
                lambda progress: preview.add_stored(self._workspace.session, progress),
                on_done=lambda _: self.redraw(),
                on_error=self._workspace.report,
                key="stored",
            )
        self._drawn = preview, preview.additions
        title = f"States of device {preview.device.name}, channel {preview.channel + 1}"
        self.states.show_chart(states_chart(title, preview.states.copy(), preview.stride, self._stamp))

    def show_stored(self, order: Order) -> None:
        """The order's last stored trace and its states, while nothing runs."""
        session = self._workspace.session
        records = session.traces.in_series(order.device.number, order.series)
        if not records:
            return
        number, record = list(records.items())[-1]
        source = order.source
        preview = (
            StatePreview(source, order.device, order.channel, order.check)
            if isinstance(source, Experiment)
            else None
        )

        def work(progress: Progress) -> Trace:
            if preview:
                preview.add_stored(session, progress)
            return session.traces.read(record)[0]

        def done(trace: Trace) -> None:
            if self._workspace.runner.running:
                return
            self.begin_run()
            self._set_stamp(stamp([record.origin]))
            self.feed.replay(Unit(order, number), trace)
            self.feed.preview = preview
            self.states.show_chart(None, _NO_STATES)
            self.redraw()

        self._workspace.jobs.start(
            work, on_done=done, on_error=self._workspace.report, label="Reading traces", key="stored"
        )

    def _set_stamp(self, text: str) -> None:
        if text != self._stamp:
            self._stamp = text
            self.plot.set_stamp(text)


class _Feed(Operator):
    def __init__(self, plot: LivePlot, runner: Runner) -> None:
        self.order: Order | None = None
        self.preview: StatePreview | None = None
        self._plot, self._runner = plot, runner
        self._nodes: np.ndarray | None = None
        self._position = 0

    def unit_started(self, unit: Unit) -> None:
        order, source = unit.order, unit.order.source
        if self.order is None or self.order.device != order.device:
            self._plot.begin(order.device.name, device_look(order.device).colour)
        if order is not self.order and isinstance(source, Experiment):
            self.preview = StatePreview(source, order.device, order.channel, order.check)
        self.order, self._position, self._nodes = order, 0, None
        if isinstance(source, Experiment):
            samples = source.steps(unit.number) * source.encoding.settings.samples_per_step
            if (run := self._runner.acquisition) and run.instrument.has_probes:
                samples = run.instrument.playable(order.stimulus(unit.number)).sample_count
            self._mark_nodes(source, unit.number, samples)

    def chunk_arrived(self, unit: Unit, chunk: Trace) -> None:
        span = slice(self._position, self._position + chunk.current.size)
        self._position = span.stop
        if chunk.time is not None and chunk.voltage is not None:
            self._plot.push(
                chunk.time, chunk.voltage, chunk.current, None if self._nodes is None else self._nodes[span]
            )

    def unit_stored(self, unit: Unit, trace: Trace) -> None:
        if self.preview and isinstance(unit.order.source, Experiment):
            self.preview.add(unit.number, trace.current)

    def replay(self, unit: Unit, trace: Trace) -> None:
        self.unit_started(unit)
        source = unit.order.source
        if isinstance(source, Experiment):
            self._mark_nodes(source, unit.number, trace.current.size)
            trace = source.completed(unit.order.channel, unit.number, trace)
        self.chunk_arrived(unit, trace)

    def _mark_nodes(self, experiment: Experiment, segment: int, samples: int) -> None:
        self._nodes = np.zeros(samples, dtype=bool)
        self._nodes[experiment.node_samples(segment, samples)] = True
