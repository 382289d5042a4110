"""The preset office on the loopback, inside the test's own process."""

from analysis.metrics.counts import valid_rows, with_outcomes
from configs.loader import load
from configs.schema import ROLES
from in_process import DirectPort, build, joined_table, seeded
from testbed.calibration.scaling import best_known, map_model
from testbed.calibration.units import resolve
from testbed.supervision.node_plan import plan_nodes
from testbed.supervision.media_plan import plan_medium

# The data sheet's gains are then the true ones, so that a run needs no calibration.
NOMINAL = "bench.gain_error_db=0", "bench.warm_seconds=1e5", "radio.calibration=off"


def office(*overrides):
    return resolve(load("office", ("radio.kind=loopback", *overrides)))


def plan_in_room(settings):
    return plan_nodes(settings, seeded(settings), {}, None) | plan_medium(
        settings, seeded(settings), map_model(best_known(settings), settings).scales
    )


def carry_out(plan, settings):
    ports, reported = {role: DirectPort(build(plan[role])) for role in ROLES}, []
    build(plan["air"], ports, range(settings.run.slots)).run(reported.append)
    return joined_table(reported, ports, settings.run.slots)


def gather(plan, settings):
    return valid_rows(carry_out(plan, settings))


def room_table(*overrides):
    settings = office(*NOMINAL, *overrides)
    return with_outcomes(carry_out(plan_in_room(settings), settings), settings.model.rate)
