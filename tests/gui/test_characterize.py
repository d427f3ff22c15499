from tests.lab import AWKWARD_NAMES
from tsgui.gui.dialogs.devices import AddDevicesDialog, EditDevicesDialog
from tsgui.gui.dialogs.families import LimitsDialog
from tsgui.workflows.measuring.queue import pending_count


def test_a_voltage_past_the_limit_disables_measuring_until_the_limit_is_raised(desk, page):
    panel = page.characterize.protocol
    desk.type(panel.settings.form.editor("pulse_volts"), "3.5 V")
    assert not panel.measure.isEnabled() and "limited to -1 to 3 V" in panel.notice.text()
    desk.menu("limits")
    dialog = desk.dialog(LimitsDialog)
    desk.type(dialog.form.editor("max_volts"), "4")
    assert panel.measure.isEnabled() and "earlier settings" in panel.notice.text()


def test_only_selected_devices_are_measured_and_earlier_settings_can_be_shown_again(desk, page):
    tab = page.characterize
    page.devices.list.item(2).setSelected(True)
    desk.choose(tab.protocol.scope, "1 selected")
    desk.type(tab.protocol.settings.form.editor("pulse_seconds"), "20µ")
    desk.click(tab.protocol.measure)
    assert tab.variation.plot.chart.x.categories == ("3",) and "Too few" in tab.variation.statistics.text()
    desk.choose(tab.protocol.earlier, "Earlier")
    assert len(tab.variation.plot.chart.boxes) == 9


def test_a_trial_is_excluded_and_included_again(desk, page):
    tab = page.characterize
    desk.tab(tab.details, "Trials")
    tab.trials.table.selectRow(1)
    desk.settle()
    assert "Trial 2 alone" in tab.curves.chart.caption
    desk.click(tab.trials.exclude)
    assert (tab.variation.plot.chart.boxes[0].values.size, tab.trials.table.item(1, 7).text()) == (
        2,
        "Excluded",
    )
    desk.click(tab.trials.include)
    assert tab.variation.plot.chart.boxes[0].values.size == 3


def test_iv_has_a_log_view_and_a_chosen_read_voltage(desk, page):
    tab = page.characterize
    desk.tab(tab.kinds, "I-V")
    at_one_volt = tab.variation.plot.chart.boxes[0].values[0]
    desk.type(tab.figure.read_volts, "2 V")
    assert tab.variation.plot.chart.boxes[0].values[0] > 4 * at_one_volt
    desk.click(tab.log)
    assert tab.curves.chart.y.log
    desk.choose(tab.figure.quantity, "Loop area")
    assert tab.variation.plot.chart is None and tab.trials.table.item(0, 5).text() == "noise"


def test_renaming_removing_and_bringing_back_a_device(desk, page):
    page.devices.list.item(7).setSelected(True)
    desk.click(page.devices.edit)
    dialog = desk.dialog(EditDevicesDialog)
    dialog.name.setText("9")
    desk.click(dialog.ok)
    assert "already a device called 9" in dialog.notice.text()
    dialog.name.setText(AWKWARD_NAMES[0])
    desk.click(dialog.ok)
    assert AWKWARD_NAMES[0] in page.characterize.variation.plot.chart.x.categories
    assert page.workspace.result.plan.test == (AWKWARD_NAMES[0],)
    desk.click(page.devices.remove)
    assert page.devices.list.count() == 8 and page.workspace.result is None
    desk.click(page.devices.restore)
    assert "ts" in page.workspace.result.evaluation.scores


def test_custom_pools_and_real_devices_can_be_added(desk):
    page = desk.new_session(kind="Custom virtual")
    assert len({device.virtual.k3 for device in page.session.devices}) == 12
    desk.click(page.devices.add)
    desk.dialog(AddDevicesDialog).names.setPlainText("\n".join(AWKWARD_NAMES))
    desk.add_devices("Real")
    assert [page.devices.list.item(row).text() for row in range(12, 17)] == list(AWKWARD_NAMES)


def test_a_refused_measurement_is_not_left_in_the_queue(desk):
    page = desk.new_session(kind="Real")
    desk.click(page.characterize.protocol.measure)
    assert "real devices" in page.characterize.protocol.notice.text() and not pending_count(page.session)
