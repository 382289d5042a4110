"""Between the model's units and dBm."""

import math
from collections.abc import Mapping

from analysis.storage.manifest import UnitsDbm
from analysis.theory.design import resolve_optimal
from configs.radios import pluto
from configs.schema import DeviceSettings, Settings
from configs.validation import check_together
from nodes.transport.specs import Scales
from testbed.calibration.record import is_default_profile
from testbed.calibration.scaling import best_known, map_model

# The unit that each power is in.
UNIT_OF = {"model.q": "at_bob", "model.pa_max": "pa", "model.pb_max": "pb", "bob.pilot_power": "pb"}


def transmit_full_scale_dbm(device: DeviceSettings, has_fir_loss: bool) -> float:
    """At the transmit port: from a power meter's reading if there is one, and otherwise from the data sheet."""
    if device.meter_dbm is not None:
        return device.meter_dbm - pluto.METER_TONE_DB + device.tx_gain_db
    return pluto.FULL_SCALE_DBM - (pluto.FIR_LOSS_DB if has_fir_loss else 0) + device.tx_gain_db


def receive_full_scale_dbm(device: DeviceSettings) -> float:
    """At the receive port, from the data sheet."""
    return pluto.FULL_SCALE_DBM - device.rx_gain_db


def units_dbm(scales: Mapping[str, Scales], settings: Settings, has_fir_loss: bool) -> UnitsDbm:
    """What a power of 1 in the model is at each port."""

    def sent(role: str, link: str) -> float:
        return transmit_full_scale_dbm(settings.radio.of(role), has_fir_loss) + 20 * math.log10(
            scales[role].transmit[link]
        )

    def heard(role: str) -> float:
        return receive_full_scale_dbm(settings.radio.of(role)) - 20 * math.log10(scales[role].receive)

    return UnitsDbm(
        pa=sent("alice", "aw"),
        pb=sent("bob", "bw"),
        at_alice=heard("alice"),
        at_bob=heard("bob"),
        at_willie=heard("willie"),
    )


def in_model_units(settings: Settings, units: UnitsDbm) -> Settings:
    """The settings with each power that was given in dBm worked out."""
    given = {key: dbm for key in UNIT_OF if (dbm := settings.flat()[f"{key}_dbm"]) is not None}
    powers = {key: 10 ** ((dbm - getattr(units, UNIT_OF[key])) / 10) for key, dbm in given.items()}
    return check_together(settings.replace(powers))


def resolve(settings: Settings) -> Settings:
    """With numbers for "optimal" and for powers in dBm, as far as they can be known with no radio at hand.

    A run works out the powers in dBm again once it has calibrated. An optimal Q or R stays as it is here.
    """
    if not (settings.room.is_set or settings.has_dbm):
        return resolve_optimal(settings)
    scaling = map_model(best_known(settings), settings.replace({"model.q": 1.0, "model.rate": 1.0}))
    settings = in_model_units(settings, units_dbm(scaling.scales, settings, not is_default_profile(settings)))
    best = resolve_optimal(settings.with_measured(scaling.model if settings.room.is_set else {})).model
    return settings.replace({"model.q": best.q, "model.rate": best.rate})
