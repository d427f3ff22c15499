"""The training timeline: a column for each set in time order, a row for each channel, and the test set."""

from collections.abc import Sequence
from functools import partial
from itertools import pairwise
from typing import cast

from PySide6.QtCore import QPoint, Qt, Signal
from PySide6.QtGui import QDragEnterEvent, QDropEvent, QKeyEvent
from PySide6.QtWidgets import QFrame, QGridLayout, QLabel, QMenu, QScrollArea, QSizePolicy, QWidget

from widgets import layouts
from widgets.cards import DeviceCard
from widgets.markers import marker_icon
from widgets.timeline_tiles import TEST, Place, PlaceTile, SetHeader, Slot, dragged

DeviceSet = list[str | None]

_STEPS = {Qt.Key.Key_Left: (-1, 0), Qt.Key.Key_Right: (1, 0), Qt.Key.Key_Up: (0, -1), Qt.Key.Key_Down: (0, 1)}
_SCROLL_BAR = 11


class Timeline(QWidget):
    """A view of state: an edit only emits `edited(train, test)`, and shows once `set_state` is called.

    Arrows move the focus, Ctrl+arrows move what has it, Enter opens its menu and Delete removes it.
    """

    edited = Signal(object, object)

    def __init__(self) -> None:
        super().__init__()
        self._tiles: dict[Place, PlaceTile] = {}
        self._row_labels: list[QLabel] = []
        self._menu = QMenu(self)
        self._menu.setStyleSheet("QMenu { menu-scrollable: 1; }")
        self._train_grid, train_body = _grid(QWidget())
        self._test_grid, test_frame = _grid(QFrame())
        test_frame.setObjectName("test_set")
        self._scroll = QScrollArea(widgetResizable=True)
        self._scroll.setObjectName("training_sets")
        self._scroll.setWidget(train_body)
        self._scroll.setVerticalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
        self._scroll.setFocusPolicy(Qt.FocusPolicy.NoFocus)
        train_body.setAutoFillBackground(False)
        self._scroll.viewport().setAutoFillBackground(False)
        test_frame.setFixedWidth(160)
        self.setLayout(layouts.row((self._scroll, 1), QLabel("→"), test_frame))
        self.setSizePolicy(QSizePolicy.Policy.Expanding, QSizePolicy.Policy.Fixed)
        self.setAcceptDrops(True)
        self.set_state((), 1, [], [None], [])

    def set_state(
        self,
        cards: Sequence[DeviceCard],
        channels: int,
        train: Sequence[Sequence[str | None]],
        test: Sequence[str | None],
        captions: Sequence[str] = (),
    ) -> None:
        """`captions` go under the titles of the training sets, and one more under that of the test set."""
        self._cards = {card.name: card for card in cards}
        self._channels = channels
        self._train = [self._padded(names) for names in train]
        self._test = self._padded(test)
        self._make_tiles()
        captions = [*captions, *[""] * (len(train) + 1)]
        for column, names in enumerate(self._train):
            self._show_set(column, f"Set {column + 1}", captions[column], names, "Drop a device")
        self._show_set(len(train), "Next set" if train else "First set", "", [], "Drop here to add")
        self._show_set(
            TEST, "Test set", captions[len(train)] or "not trained on", self._test, "Drop a device"
        )

    def dragEnterEvent(self, event: QDragEnterEvent) -> None:
        event.setAccepted(dragged(event.mimeData()) is not None)

    def dropEvent(self, event: QDropEvent) -> None:
        """Beside the slots, a drop adds a set."""
        if source := dragged(event.mimeData()):
            event.acceptProposedAction()
            self._put(source, Place(len(self._train)))

    def slot(self, column: int, channel: int) -> Slot:
        return cast(Slot, self._tiles[Place(column, channel)])

    def test_slot(self, channel: int) -> Slot:
        return self.slot(TEST, channel)

    def add_slot(self, channel: int) -> Slot:
        return self.slot(len(self._train), channel)

    def header(self, column: int) -> SetHeader:
        return cast(SetHeader, self._tiles[Place(column)])

    def _padded(self, names: Sequence[str | None]) -> DeviceSet:
        return [*names, *[None] * self._channels][: self._channels]

    def _columns(self) -> list[int]:
        return [*range(len(self._train) + 1), TEST]

    def _make_tiles(self) -> None:
        """Tiles that are still needed stay, and so keep the focus through an edit."""
        rows = [None, *range(self._channels)]
        wanted = [Place(column, channel) for column in self._columns() for channel in rows]
        if self._tiles.keys() == set(wanted):
            return
        for widget in [*(self._tiles.pop(place) for place in self._tiles.keys() - wanted), *self._row_labels]:
            self._train_grid.removeWidget(widget)
            self._test_grid.removeWidget(widget)
            widget.hide()
            widget.deleteLater()
        self._row_labels = [QLabel(f"Channel {channel + 1}") for channel in range(self._channels)]
        for row, label in enumerate(self._row_labels, 1):
            label.setProperty("muted", True)
            self._train_grid.addWidget(label, row, 0)
        for place in wanted:
            if place not in self._tiles:
                self._add_tile(place)
        for before, after in pairwise(wanted):
            self.setTabOrder(self._tiles[before], self._tiles[after])
        last = len(self._train) + 2
        for column in range(1, max(self._train_grid.columnCount(), last + 1)):
            self._train_grid.setColumnStretch(column, 100 if column < last else int(column == last))
        heights = [self._tiles[Place(TEST, channel)].height() + self._test_grid.spacing() for channel in rows]
        self.setFixedHeight(sum(heights) + self._test_grid.contentsMargins().top() + _SCROLL_BAR)

    def _add_tile(self, place: Place) -> None:
        tile = self._tiles[place] = SetHeader(place) if place.channel is None else Slot(place)
        tile.dropped.connect(self._put)
        tile.menu_wanted.connect(self._open_menu)
        tile.remove_wanted.connect(self._remove)
        tile.key_pressed.connect(self._arrow)
        row = 0 if place.channel is None else place.channel + 1
        if place.column == TEST:
            self._test_grid.addWidget(tile, row, 0)
        else:
            self._train_grid.addWidget(tile, row, place.column + 1)

    def _show_set(self, column: int, title: str, caption: str, names: DeviceSet, hint: str) -> None:
        self.header(column).show_title(title, caption, movable=self._is_training(column) or any(names))
        for channel, name in enumerate(self._padded(names)):
            card = self._cards.get(name, DeviceCard(name, "gray", detail="Not available")) if name else None
            self.slot(column, channel).show_card(card, hint, f"{title}, channel {channel + 1}")

    def _is_training(self, column: int) -> bool:
        return 0 <= column < len(self._train)

    def _draft(self) -> list[DeviceSet]:
        """A copy to edit, indexed by column: the training sets, an empty one to add, and the test set."""
        return [list(names) for names in (*self._train, self._padded([]), self._test)]

    def _propose(self, draft: list[DeviceSet]) -> None:
        *train, added, test = draft
        train += [added] if any(added) else []
        if (train, test) != (self._train, self._test):
            self.edited.emit(train, test)

    def _put(self, source: Place | str, target: Place) -> None:
        draft = self._draft()
        if isinstance(source, str):
            if source not in self._cards:
                return
            for channel in range(self._channels) if target.channel is None else [target.channel]:
                draft[target.column][channel] = source
        elif source not in self._tiles:  # dragged from another window
            return
        elif source.channel is None:
            self._move_set(draft, source.column, target.column)
        elif target.channel is None:
            draft[target.column] = [draft[source.column][source.channel]] * self._channels
        else:
            here, there = draft[source.column], draft[target.column]
            here[source.channel], there[target.channel] = there[target.channel], here[source.channel]
            if self._is_training(source.column) and not any(here):
                del draft[source.column]
        self._propose(draft)

    def _move_set(self, draft: list[DeviceSet], source: int, target: int) -> None:
        if TEST in (source, target):
            draft[source], draft[target] = draft[target], draft[source]
            if self._is_training(source) and not any(draft[source]):
                del draft[source]
        elif self._is_training(source):
            draft.insert(min(target, len(self._train) - 1), draft.pop(source))

    def _remove(self, place: Place) -> None:
        draft = self._draft()
        if place.channel is None:
            draft[place.column] = self._padded([])
        else:
            draft[place.column][place.channel] = None
        if self._is_training(place.column) and not any(draft[place.column]):
            del draft[place.column]
        self._propose(draft)

    def _neighbour(self, place: Place, key: Qt.Key) -> Place | None:
        across, down = _STEPS[key]
        columns, rows = self._columns(), [None, *range(self._channels)]
        column, row = columns.index(place.column) + across, rows.index(place.channel) + down
        return (
            Place(columns[column], rows[row]) if 0 <= column < len(columns) and 0 <= row < len(rows) else None
        )

    def _destination(self, place: Place, key: Qt.Key) -> Place | None:
        """Where a move takes what is at `place`. It hops over the column that adds a set."""
        target = self._neighbour(place, key)
        if target and target.column == len(self._train):
            target = self._neighbour(target, key)
        if target is None or (target.channel is None) != (place.channel is None):
            return None
        return target if self._tiles[place].drag_data() else None

    def _arrow(self, place: Place, event: QKeyEvent) -> None:
        key = Qt.Key(event.key())
        moving = event.modifiers() & Qt.KeyboardModifier.ControlModifier
        target = self._destination(place, key) if moving else self._neighbour(place, key)
        if target is None:
            return
        self._tiles[target].setFocus()
        if target.column != TEST:
            self._scroll.ensureWidgetVisible(self._tiles[target], 20, 0)
        if moving:
            self._put(place, target)

    def _open_menu(self, place: Place, at: QPoint) -> None:
        menu, whole = self._menu, Place(place.column)
        for submenu in menu.findChildren(QMenu):
            submenu.deleteLater()
        menu.clear()
        names = self._draft()[place.column]
        name = None if place.channel is None else names[place.channel]
        if place.channel is None:
            self._offer_devices(menu.addMenu("Use one device on every channel"), place)
        elif name is None:
            self._offer_devices(menu, place)
        else:
            self._offer_devices(menu.addMenu("Replace with"), place)
            if self._channels > 1:
                menu.addAction("Use on every channel", partial(self._put, place, whole))
        menu.addSeparator()
        for key in _STEPS:
            if target := self._destination(place, key):
                direction = key.name.removeprefix("Key_")
                where = "to the test set" if target.column == TEST != place.column else direction.lower()
                menu.addAction(f"Move {where}\tCtrl+{direction}", partial(self._put, place, target))
        menu.addSeparator()
        if name:
            menu.addAction("Remove the device\tDel", partial(self._remove, place))
        if self._is_training(place.column) or any(names):
            menu.addAction(
                "Remove the set" + ("\tDel" if place == whole else ""), partial(self._remove, whole)
            )
        menu.popup(at)

    def _offer_devices(self, menu: QMenu, place: Place) -> None:
        for card in self._cards.values():
            text = f"{card.name}\t{card.detail}".rstrip("\t").replace("&", "&&")
            menu.addAction(marker_icon(card.marker, card.colour), text, partial(self._put, card.name, place))
        if not self._cards:
            menu.addAction("There are no devices yet").setEnabled(False)


def _grid(body: QWidget) -> tuple[QGridLayout, QWidget]:
    grid = QGridLayout(body)
    grid.setContentsMargins(8, 5, 8, 0)
    grid.setSpacing(5)
    grid.setAlignment(Qt.AlignmentFlag.AlignTop)
    return grid, body
