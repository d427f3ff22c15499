import pytest
from PySide6.QtCore import QMimeData, Qt
from PySide6.QtWidgets import QApplication, QMenu

from tests.widgets.dragging import drop
from widgets.cards import DeviceCard, DeviceShelf, device_mime
from widgets.timeline import Timeline

CARDS = [DeviceCard(name, "#0072b2") for name in [*"abcdefg", "a&b", "器件 3"]]


@pytest.fixture
def timeline(qtbot):
    """Starts at ab cd -> ef, and accepts every edit."""
    timeline = Timeline()
    qtbot.addWidget(timeline)

    def accept(train, test):
        *sets, last = ("".join(name or "_" for name in names) for names in (*train, test))
        timeline.state = f"{' '.join(sets)} -> {last}"
        timeline.set_state(CARDS, 2, train, test, [])

    timeline.edited.connect(accept)
    accept([["a", "b"], ["c", "d"]], ["e", "f"])
    timeline.show()
    yield timeline
    timeline.findChild(QMenu).close()


def tile(timeline, column, channel=None):
    return timeline.header(column) if channel is None else timeline.slot(column, channel)


def choose(menu, text):
    next(action for action in menu.actions() if action.text().split("\t")[0] == text).trigger()


@pytest.mark.parametrize(
    ("source", "target", "state"),
    [
        ("g", (0, 1), "ag cd -> ef"),
        ("器件 3", (-1, 0), "ab cd -> 器件 3f"),
        ("g", (2, 1), "ab cd _g -> ef"),
        ("g", (1,), "ab gg -> ef"),
        ("g", (2,), "ab cd gg -> ef"),
        ("unknown", (0, 0), "ab cd -> ef"),
        ((0, 0), (1, 1), "db ca -> ef"),
        ((0, 0), (0, 1), "ba cd -> ef"),
        ((0, 0), (2, 0), "_b cd a_ -> ef"),
        ((-1, 0), (0, 0), "eb cd -> af"),
        ((0, 1), (1,), "ab bb -> ef"),
        ((0,), (1,), "cd ab -> ef"),
        ((1,), (0, 1), "cd ab -> ef"),
        ((0,), (2,), "cd ab -> ef"),
        ((0,), (-1,), "ef cd -> ab"),
        ((-1,), (2,), "ab cd ef -> __"),
    ],
)
def test_drops(timeline, source, target, state):
    mime = device_mime(source) if isinstance(source, str) else tile(timeline, *source).drag_data()
    drop(mime, tile(timeline, *target))
    assert timeline.state == state


def test_other_drags_are_refused(timeline):
    mime = QMimeData()
    mime.setText("a")
    assert not drop(mime, timeline.slot(0, 0))


def test_an_edit_shows_only_once_it_is_accepted(qtbot):
    timeline, train = Timeline(), [["a"]]
    qtbot.addWidget(timeline)
    timeline.set_state(CARDS, 1, train, [None], ["frames 0 to 9"])
    with qtbot.waitSignal(timeline.edited) as edit:
        drop(device_mime("b"), timeline.slot(0, 0))
    assert edit.args == [[["b"]], [None]]
    assert (timeline.slot(0, 0).card.name, train) == ("a", [["a"]])


def test_removing_devices_and_sets(timeline):
    for place, state in [
        ((0, 0), "_b cd -> ef"),
        ((0, 1), "cd -> ef"),
        ((-1,), "cd -> __"),
        ((0,), " -> __"),
    ]:
        tile(timeline, *place).remove_button.click()
        assert timeline.state == state


def test_the_keyboard_moves_removes_and_chooses(qtbot, timeline):
    control = Qt.KeyboardModifier.ControlModifier
    timeline.header(0).setFocus()
    qtbot.keyClick(timeline.focusWidget(), Qt.Key.Key_Right, control)
    assert timeline.state == "cd ab -> ef"
    qtbot.keyClick(timeline.focusWidget(), Qt.Key.Key_Down)
    qtbot.keyClick(timeline.focusWidget(), Qt.Key.Key_Right, control)
    assert timeline.state == "cd eb -> af"
    qtbot.keyClick(timeline.focusWidget(), Qt.Key.Key_Delete)
    assert timeline.state == "cd eb -> _f"
    qtbot.keyClick(timeline.focusWidget(), Qt.Key.Key_Return)
    choose(QApplication.activePopupWidget(), "g")
    assert timeline.state == "cd eb -> gf"


def test_clicks_open_menus(qtbot, timeline):
    for place, text, state in [
        ((2, 0), "a&&b", "ab cd a&b_ -> ef"),
        ((0, 1), "Use on every channel", "bb cd a&b_ -> ef"),
        ((1,), "Move left", "cd bb a&b_ -> ef"),
        ((2, 0), "Remove the set", "cd bb -> ef"),
    ]:
        qtbot.mouseClick(tile(timeline, *place), Qt.MouseButton.LeftButton)
        choose(QApplication.activePopupWidget(), text)
        assert timeline.state == state


def test_a_shelf_of_ninety_scrolls_and_feeds_the_timeline(qtbot, timeline):
    shelf = DeviceShelf()
    shelf.set_cards(CARDS + [DeviceCard(str(number), "red") for number in range(81)])
    qtbot.addWidget(shelf)
    shelf.resize(320, 200)
    shelf.show()
    qtbot.waitUntil(lambda: shelf.verticalScrollBar().maximum() > 0)
    assert shelf.widget().width() <= shelf.viewport().width()
    assert drop(shelf.card("g").drag_data(), timeline.add_slot(0))
    assert timeline.state == "ab cd g_ -> ef"
