"""The presets in rooms on the loopback, inside the test's own process."""

from analysis.metrics.counts import valid_rows, with_outcomes
from configs.building import scenario_of
from configs.loader import load
from in_process import carry_out, seeded
from nodes.rf.air import Air
from testbed.calibration.scaling import best_known, map_model
from testbed.calibration.units import resolve
from testbed.supervision.media_plan import air_spec, plan_medium
from testbed.supervision.node_plan import plan_nodes

# The data sheet's gains are then the true ones, so that a run needs no calibration.
NOMINAL = "bench.gain_error_db=0", "bench.warm_seconds=1e5", "radio.calibration=off"


def office(*overrides):
    return resolve(load("office", ("radio.kind=loopback", *overrides)))


def lab(*overrides):
    """With a number for Q, because its design takes seconds."""
    return resolve(load("lab", ("radio.kind=loopback", "model.q=25", "model.target_xi=none", *overrides)))


def plan_in_room(settings):
    return plan_nodes(settings, seeded(settings), {}, None) | plan_medium(
        settings, seeded(settings), map_model(best_known(settings), settings).scales
    )


def gather(plan, settings):
    return valid_rows(carry_out(plan, settings.run.slots))


def room_table(*overrides):
    settings = office(*NOMINAL, *overrides)
    return with_outcomes(carry_out(plan_in_room(settings), settings.run.slots), settings.model.rate)


def air_of(settings, first_slot=0):
    return Air(air_spec(settings, scenario_of(settings).simulation, seeded(settings)), first_slot)


def true_gain(settings, link, seconds=0.0):
    """A link's mean between the converters, with the radios' hidden gains as they are so long into a run."""
    scenario, radios = scenario_of(settings), air_of(settings).radios
    gain = scenario.path(link).gain
    for name, side in ((scenario.links[link].sender, "tx"), (scenario.links[link].ear, "rx")):
        own, device = radios[name], scenario.radios[name]
        own.gain_db, own.has_fir = {"tx": device.tx_gain_db, "rx": device.rx_gain_db}, True
        gain *= own.gain(side) ** 2 * 10 ** (own.errors.rf.gain_drift_db.at(seconds) / 10)
    return gain
