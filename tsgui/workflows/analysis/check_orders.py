"""Ordering a check of a device set with a readout, and adopting the calibration that one gave."""

from dataclasses import replace

from tsgui.readout import DeployedReadout
from tsgui.science.fitting.splits import rows_tested
from tsgui.science.plan import DeviceSet
from tsgui.workflows.analysis import deploy
from tsgui.workflows.analysis.evaluate import orders_for
from tsgui.workflows.measuring.queue import Order, merged_orders, place_orders
from tsgui.workflows.session.checks import Check, next_check, store_checks, stored_checks
from tsgui.workflows.session.experiment import Experiment
from tsgui.workflows.session.fingerprint import fingerprint
from tsgui.workflows.session.session import Session, now

# Enough for a mean, and a check is made often.
_MOST_PULSE_TRIALS = 10


def order_check(session: Session, deployed: DeployedReadout, names: DeviceSet) -> list[Order]:
    """Queue the readout's pulses, its calibration stretch and the tested segments, to be measured anew."""
    deploy.require_channels(deployed, names)
    devices, number = list(map(session.devices.named, names)), next_check(session)
    experiment = session.store_experiment(_tested_experiment(session, deployed))
    pulses = deploy.pulse_protocol(deployed)
    trials = dict.fromkeys(range(min(pulses.trials, _MOST_PULSE_TRIALS)), 1)
    orders, own = [Order(device, pulses, 0, trials) for device in devices], None
    if deployed.calibration:
        own = deploy.stretch_experiment(deployed, [experiment])
        own = own or session.store_experiment(deploy.experiment_of(deployed))
        stretch = dict.fromkeys(deployed.stretch_segments, 1)
        orders += [Order(device, own, channel, stretch) for channel, device in enumerate(devices)]
    rows = rows_tested(deploy.problem_for(deployed, experiment)[0])
    orders += orders_for(session, experiment, deployed.features, {names: rows})
    orders = place_orders(session, merged_orders(replace(order, check=number) for order in orders))
    numbers = [device.number for device in devices]
    check = Check(
        number,
        _readout_id(deployed),
        numbers,
        _data_id(experiment),
        experiment.id,
        own.id if own else None,
        session.choices.experiment,
    )
    store_checks(session, [*stored_checks(session), check])
    session.update_document("deployment", devices=numbers)
    return orders


def checks_of(session: Session, deployed: DeployedReadout, names: DeviceSet) -> list[Check]:
    """On any data, oldest first."""
    wanted = _readout_id(deployed), [session.devices.named(name).number for name in names]
    return [check for check in stored_checks(session) if (check.readout, check.devices) == wanted]


def adopt_calibration(session: Session, number: int) -> None:
    """Later checks are scored with this one's calibration. Earlier ones keep what they showed."""
    checks = stored_checks(session)
    store_checks(
        session, [replace(each, adopted=now()) if each.number == number else each for each in checks]
    )


def _tested_experiment(session: Session, deployed: DeployedReadout) -> Experiment:
    """The session's if the readout fits it, since that may hold other data; else the readout's own."""
    in_use = session.experiment
    return in_use if in_use and not deploy.misfit(deployed, in_use) else deploy.experiment_of(deployed)


def _readout_id(deployed: DeployedReadout) -> str:
    """The same for the session's own readout and for its export."""
    return fingerprint(deployed.readout.weights, *([] if deployed.stretch is None else [deployed.stretch]))


def _data_id(experiment: Experiment) -> str:
    return fingerprint(experiment.dataset.inputs, experiment.dataset.problem.target)
