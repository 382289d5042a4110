"""Between the model's units and dBm."""

import math

from analysis.theory.design import resolve_optimal
from configs.building.refusals import check_together, pb_min_problem
from configs.errors import BadInput
from configs.schema import DESIGNED_KEYS, Settings
from configs.units import UnitsDbm
from testbed.calibration import record
from testbed.calibration.record import Calibration
from testbed.calibration.rehearsal import sinr_law
from testbed.calibration.scaling import UnitScaling, best_known, is_by_warden, map_model
from testbed.session.user_files import UserFiles

# The unit that each power is in.
UNIT_OF = {"model.q": "at_bob", "model.pa_max": "pa", "model.pb_max": "pb", "bob.pilot_power": "pb"}
UNIT_OF |= {"model.pb_min": "pb", "jammer.power_max": "pj"}


def units_dbm(scaling: UnitScaling, has_fir_loss: bool) -> UnitsDbm:
    """What a power of 1 in the model is at each port."""
    scales, settings = scaling.scales, scaling.settings

    def sent(role: str, link: str) -> float:
        return settings.radio.of(role).tx_full_scale_dbm(has_fir_loss) + 20 * math.log10(scales[role].transmit[link])

    def heard(role: str) -> float:
        return settings.radio.of(role).rx_full_scale_dbm - 20 * math.log10(scales[role].receive)

    return UnitsDbm(
        pa=sent("alice", "aw"),
        pb=sent("bob", "bw"),
        pj=sent("jammer", "jw") if "jammer" in scales else None,
        at_alice=heard("alice"),
        at_bob=heard("bob"),
        at_willie=heard("willie"),
    )


def in_dbm(settings: Settings, units: UnitsDbm) -> dict[str, float]:
    """Each power of resolved settings that is not 0, by its key."""
    values = settings.flat()
    return {key: 10 * math.log10(values[key]) + getattr(units, unit) for key, unit in UNIT_OF.items() if values[key]}


def in_model_units(settings: Settings, units: UnitsDbm) -> Settings:
    """The settings with each power that was given in dBm worked out."""
    given = {key: dbm for key in UNIT_OF if (dbm := settings.flat()[f"{key}_dbm"]) is not None}
    powers = {key: 10 ** ((dbm - getattr(units, UNIT_OF[key])) / 10) for key, dbm in given.items()}
    worked_out = check_together(settings.replace(powers))
    if worked_out.bob.has_an and worked_out.model.pb_min >= worked_out.model.pb_max:
        raise BadInput(pb_min_problem(worked_out))
    return worked_out


def resolve(settings: Settings, files: UserFiles | None = None) -> Settings:
    """With numbers for "optimal" and for powers in dBm, as far as they can be known with no radio at hand.

    This reads the user's laws, unless `files` has them, and runs them to make their tables.
    """
    settings = (files or UserFiles()).with_laws(settings)
    if not (is_by_warden(settings) or settings.has_dbm):
        return resolve_optimal(settings, sinr_law(None))
    return resolve_on(best_known(settings), settings, record.expects_fir_loss(settings))


def resolve_on(calibration: Calibration, settings: Settings, has_fir_loss: bool) -> Settings:
    """The same on calibrated radios. In a room, the design is for their own phi, noise and leakage."""
    settings = in_model_units(settings, units_dbm(map_model(calibration, settings), has_fir_loss))
    # Bob's noise depends on his cover, and so on pb_max.
    given = settings.with_measured(map_model(calibration, settings).model if is_by_warden(settings) else {})
    best = resolve_optimal(given, sinr_law(calibration))
    designed = best.flat()
    return settings.replace({key: designed[key] for key in (*DESIGNED_KEYS, "run.slots")}).with_tables(best.tables)


def resolve_point(calibration: Calibration, settings: Settings, has_fir_loss: bool) -> Settings:
    """The same for choosing gains, to which it does not matter whether a message fits."""
    return resolve_on(calibration, settings.replace({"message.bytes": None}), has_fir_loss)
