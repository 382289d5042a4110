"""A sweep that moves an antenna keeps the radios' powers as they are.

In a room the model's powers are relative to what reaches Willie. Left in those units, they would be set anew for each
place, and every Willie would seem to hear the same.
"""

import functools
import math

from configs.building import scenario_of
from configs.building.refusals import check_together
from configs.errors import Failure
from configs.laws.tables import LawTables
from configs.schema import DBM_KEYS, Settings, SweepSettings
from configs.sweep_grid import SweepGrid
from testbed.calibration import procedure, record
from testbed.calibration.record import Calibration
from testbed.calibration.scaling import best_known, map_model
from testbed.calibration.units import in_dbm, resolve, resolve_on, units_dbm
from testbed.session.user_files import UserFiles
from testbed.supervision.processes import scratch_logs


def with_held_powers(point: Settings, base: Settings, files: UserFiles | None) -> Settings:
    """A point's settings, with each power in dBm as a run in the `base` settings' room would send it.

    An optimal Q is that room's too.
    """
    room = SweepGrid(base.sweep.vary).reference_room(base)
    reference = (files or UserFiles()).with_laws(point.replace(room | {"run.seed": base.run.seed}))
    calibration, has_fir_loss = _calibration_of(reference), record.expects_fir_loss(reference)
    units = units_dbm(map_model(calibration, reference), has_fir_loss)
    held = in_dbm(resolve_on(calibration, reference, has_fir_loss), units)
    if point.model.scheme == "fixed":  # Its Q is a power at Alice, and model.q_dbm is one at Bob.
        now, then = (scenario_of(each).path("ab").gain for each in (point, reference))
        held["model.q"] += 10 * math.log10(now / then)
    own = point.flat()
    changes = {
        f"{key}_dbm": held[key]
        for key in DBM_KEYS
        if own[f"{key}_dbm"] is None and math.isfinite(held.get(key, math.inf))
    }
    return check_together(point.replace(changes))


def _calibration_of(reference: Settings) -> Calibration:
    """By the data sheet, Alice's power over Bob's could be 6 dB off. So virtual radios are measured in that room."""
    if reference.sweep.engine != "iq" or scenario_of(reference).radiates or reference.radio.calibration:
        return best_known(reference)
    # The loopback's Plutos are the bench's, and it gives the same figures each time.
    radio = reference.replace({"radio.kind": "loopback", "radio.willie.uri": None}).radio
    if reference.automatic_gains:  # They are chosen for the point.
        return _measured(resolve(reference.with_sections(radio=radio, sweep=SweepSettings())))
    settings = Settings(
        radio=radio, room=reference.room, bench=reference.bench, air=reference.air, jammer=reference.jammer
    )
    tables = LawTables(room_trace=reference.tables.room_trace)
    return _measured(settings.replace({"run.seed": reference.run.seed}).with_tables(tables))


@functools.lru_cache(64)
def _measured(settings: Settings) -> Calibration:
    with scratch_logs() as logs:
        calibration = procedure.calibrate(
            procedure.radios_at(logs, None, None, record.expects_fir_loss(settings)), settings, {}
        )
    if calibration.faults:
        raise Failure("The calibration that sets the sweep's powers failed.\n" + "\n".join(calibration.faults))
    return calibration
