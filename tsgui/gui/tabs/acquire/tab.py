"""Tab 3: work through the queue, and watch the current as it comes."""

import math
import time
from collections import Counter

from PySide6.QtCore import Qt, QTimer
from PySide6.QtWidgets import QAbstractItemView, QHeaderView, QProgressBar, QTreeWidget, QTreeWidgetItem

from tsgui.charts import words
from tsgui.charts.style import device_look
from tsgui.gui.tabs.acquire.live_view import LiveView
from tsgui.gui.workspace import Workspace
from tsgui.gui.workspace_view import WorkspaceView
from tsgui.workflows.analysis.evaluate import pool_orders
from tsgui.workflows.measuring import queue
from tsgui.workflows.session.devices import Device
from tsgui.workflows.session.experiment import Experiment
from widgets.controls import button, label
from widgets.layouts import SIDE_WIDTH, column, holding, row
from widgets.markers import marker_icon
from widgets.notice import plain_tooltip, set_enabled


class AcquireTab(WorkspaceView):
    def __init__(self, workspace: Workspace) -> None:
        super().__init__(workspace)
        self._runner = runner = workspace.runner
        self._items: dict[tuple[int, str], tuple[QTreeWidgetItem, queue.Order]] = {}
        self._device_items: dict[int, QTreeWidgetItem] = {}
        self._left: dict[tuple[int, str], int] = {}
        self._was_running = False
        self.tree = QTreeWidget()
        self.tree.setSelectionMode(QAbstractItemView.SelectionMode.ExtendedSelection)
        self.tree.setIndentation(14)
        self.tree.setTextElideMode(Qt.TextElideMode.ElideMiddle)
        self.tree.setHeaderLabels(["Device", "Stored", "Time left"])
        self.tree.header().setStretchLastSection(False)
        self.tree.header().setSectionResizeMode(QHeaderView.ResizeMode.ResizeToContents)
        self.tree.header().setSectionResizeMode(0, QHeaderView.ResizeMode.Stretch)
        self.tree.itemSelectionChanged.connect(self._selection_changed)
        self.progress, self.status = QProgressBar(textVisible=False), label(wrap=True)
        self.progress.setFixedHeight(8)
        self.start = button("Start", "Measure what the queue still lacks.", runner.start, primary=True)
        self.pause = button(
            "Pause", "Wait after the trace in flight, with the outputs off.", self._toggle_pause
        )
        self.stop = button(
            "Stop", "Stop now, with the outputs off. Only the trace in flight is lost.", runner.stop
        )
        self.again = button(
            "Measure again", "Add a new version of the selected traces. The old ones stay.", self._again
        )
        self.remove = button(
            "Remove", "Take the selected work out of the queue. Stored traces stay.", self._remove
        )
        self.pool = button(
            "Measure every device",
            "The whole waveform on each device and channel, as studies need.",
            self._pool,
        )
        self.view = LiveView(workspace)
        controls = column(
            (self.tree, 1),
            row((self.again, 1), self.remove),
            self.pool,
            self.status,
            self.progress,
            row((self.start, 1), self.pause, self.stop),
        )
        self.set_content(row(holding(controls, SIDE_WIDTH), (self.view, 1), margin=8))
        self._timer = QTimer(self, interval=250)
        self._timer.timeout.connect(self._tick)
        runner.state_changed.connect(self._run_changed)

    def refresh(self) -> None:
        grouped = queue.by_device(queue.queued_orders(self.session))
        if not grouped:
            self._show_next_step()
            return
        self.show_content()
        orders = {(order.device.number, order.series): order for each in grouped.values() for order in each}
        if self.is_new("tree", (list(grouped), list(orders))):
            self._build_tree(grouped)
        self._items = {key: (self._items[key][0], order) for key, order in orders.items()}
        self._left = {key: len(queue.pending(self.session, order)) for key, order in orders.items()}
        self._show_progress()
        self.view.redraw()
        if (
            not self._runner.running
            and self.view.feed.order is None
            and self.is_new("first view", len(orders))
        ):
            waveforms = [order for order in orders.values() if isinstance(order.source, Experiment)]
            self.view.show_stored((waveforms or list(orders.values()))[-1])

    def _show_next_step(self) -> None:
        if self.session.experiment:
            text = "Choose the training and test sets, then press “Measure what is missing”."
            self.show_empty("The queue is empty", text, "Go to Training set", "training")
        else:
            text = "Queue a characterization, or generate a waveform and choose the devices to play it on."
            self.show_empty("The queue is empty", text, "Go to Characterize", "characterize")

    def _build_tree(self, grouped: dict[Device, list[queue.Order]]) -> None:
        self._items, self._device_items = {}, {}
        self.tree.clear()
        for device, orders in grouped.items():
            parent = self._device_items[device.number] = QTreeWidgetItem(self.tree, [device.name])
            parent.setToolTip(0, plain_tooltip(device.name))
            look = device_look(device)
            parent.setIcon(0, marker_icon(look.marker, look.colour))
            for order in orders:
                task = f"{order.source.label}, " if isinstance(order.source, Experiment) else ""
                item = QTreeWidgetItem(parent, [order.label])
                item.setToolTip(0, task + order.label)
                self._items[device.number, order.series] = item, order

    def _show_progress(self) -> None:
        acquisition = self._runner.acquisition
        if acquisition and not self._runner.is_rehearsing:
            self._left.update(acquisition.left)
        lefts: Counter[int] = Counter()
        totals: Counter[int] = Counter()
        for (device, series), (item, order) in self._items.items():
            left = self._left[device, series]
            self._show_counts(item, left, len(order.versions))
            lefts[device] += left
            totals[device] += len(order.versions)
        for device, item in self._device_items.items():
            self._show_counts(item, lefts[device], totals[device])
        left, total = lefts.total(), totals.total()
        self.progress.setRange(0, max(total, 1))
        self.progress.setValue(total - left)
        self.status.setText(self._status(left, total))
        orders = [order for key, (_, order) in self._items.items() if self._left[key]]
        rehearses = (
            orders and self._runner.origin == "emulated" and not any(each.device.virtual for each in orders)
        )
        self.start.setText("Rehearse" if rehearses else "Resume" if 0 < left < total else "Start")
        set_enabled(
            self.start, self.workspace.locked or (None if left else "Everything in the queue is measured.")
        )
        self._enable()

    def _show_counts(self, item: QTreeWidgetItem, left: int, total: int) -> None:
        seconds = self._runner.acquisition.seconds_for(left) if self._runner.acquisition else None
        item.setText(1, f"{total - left} / {total}")
        item.setText(2, "done" if not left else words.duration(max(seconds, 1)) if seconds else "")
        for index in (1, 2):
            item.setTextAlignment(index, Qt.AlignmentFlag.AlignRight | Qt.AlignmentFlag.AlignVCenter)

    def _status(self, left: int, total: int) -> str:
        acquisition, order = self._runner.acquisition, self.view.feed.order
        if acquisition is None:
            return (
                f"{words.count(left, 'trace')} to measure."
                if left
                else f"All {words.count(total, 'trace')} are stored."
            )
        if self._runner.waiting or acquisition.paused:
            return "Waiting for your answer." if self._runner.waiting else "Paused after the trace in flight."
        seconds = acquisition.seconds_for(acquisition.total - acquisition.done)
        doing = f"Device {order.device.name}: {order.label}." if order else "Connecting…"
        if (rest_ends := acquisition.device_rest_ends) and rest_ends > time.monotonic():
            doing = f"The device rests for {math.ceil(rest_ends - time.monotonic()):,} s."
        return doing + (f" About {words.duration(max(seconds, 1))} left." if seconds else "")

    def _enable(self) -> None:
        acquisition, locked = self._runner.acquisition, self.workspace.locked
        self.pause.setText("Continue" if acquisition and acquisition.paused else "Pause")
        for control in (self.pause, self.stop):
            set_enabled(control, None if acquisition else "Nothing is running.")
        for control in (self.again, self.remove):
            set_enabled(
                control, locked or (None if self._selected() else "Select devices or rows in the queue.")
            )
        set_enabled(self.pool, locked or (None if self.session.experiment else "Generate a waveform first."))

    def _selected(self) -> list[queue.Order]:
        return [
            order
            for item, order in self._items.values()
            if item.isSelected() or self._device_items[order.device.number].isSelected()
        ]

    def _selection_changed(self) -> None:
        self._enable()
        if (selected := self._selected()) and not self._runner.running:
            self.view.show_stored(selected[-1])

    def _run_changed(self) -> None:
        running = self._runner.acquisition is not None
        if running and not self._was_running:
            self.view.begin_run()
            self._timer.start()
        elif not running:
            self._timer.stop()
        self._was_running = running

    def _tick(self) -> None:
        if self.isVisible():
            self._show_progress()
            self.view.redraw()

    def _toggle_pause(self) -> None:
        if acquisition := self._runner.acquisition:
            self._runner.set_paused(not acquisition.paused)

    def _again(self) -> None:
        self.workspace.measure(lambda: queue.order_again(self.session, self._selected()))

    def _pool(self) -> None:
        self.workspace.measure(lambda: queue.place_orders(self.session, pool_orders(self.session)))

    def _remove(self) -> None:
        if self.workspace.attempt(lambda: queue.cancel_orders(self.session, self._selected())):
            self.workspace.changed.emit()
