"""A run's figures in dBm, hertz and bits a second."""

import math
from typing import TypedDict

from analysis.metrics.intervals import Estimate, Interval
from analysis.migration import NO_UNITS
from configs.building import scenario_of
from configs.geometry import FILL_TAPER, ROLL_OFF
from configs.radios import pluto
from configs.schema import Settings
from configs.units import UnitsDbm

MEANINGS = {
    "q": "Alice's signal at Bob's receive port",
    "pa_max": "Her greatest power, at her transmit port",
    "pb_max": "The greatest power of the AN, at Bob's transmit port",
    "pb_min": "Its least power, there",
    "pilot_power": "Bob's pilot, at his transmit port",
    "jammer_power_max": "The jammer's greatest power, at its transmit port",
    "noise_a": "Noise at Alice's receive port, in the symbols' band",
    "noise_b": "The same at Bob's, while he transmits",
    "noise_w": "The same at Willie's",
}


class Power(TypedDict):
    model: float
    dbm: float


class Physical(TypedDict):
    """Bits a second are over the whole time on the air, with Alice's silent slots, lost slots and all overheads."""

    carrier_hz: float
    symbol_rate_hz: float
    bandwidth_hz: float
    air_seconds: float
    bits_per_second: Interval
    goodput_bits_per_second: Interval | None
    powers: dict[str, Power]
    power_basis: str


def physical(
    settings: Settings, units: UnitsDbm | None, slots: int, valid_slots: int, ect: Interval, goodput: Interval | None
) -> Physical:
    """`settings` hold the calibrated values. `ect` and `goodput` are in bits a symbol, over the valid slots."""
    scenario = scenario_of(settings)
    radio, per_second = settings.radio, settings.frame.n / scenario.frame_seconds * valid_slots / max(slots, 1)
    symbol_rate_hz = radio.sample_rate_hz / radio.samples_per_symbol
    return {
        "carrier_hz": radio.carrier_hz + radio.offset_hz,
        "symbol_rate_hz": symbol_rate_hz,
        "bandwidth_hz": symbol_rate_hz * (1 + ROLL_OFF + (2 * FILL_TAPER if scenario.fills_band else 0)),
        "air_seconds": slots * scenario.frame_seconds,
        "bits_per_second": _scaled(ect, per_second * settings.model.p),
        "goodput_bits_per_second": _scaled(goodput, per_second) if goodput else None,
        "powers": powers(settings, units) if units else {},
        "power_basis": power_basis(settings) if units else NO_UNITS,
    }


def powers(settings: Settings, units: UnitsDbm) -> dict[str, Power]:
    """Each of the model's powers beside its value in dBm. One that is 0 or unlimited is left out."""
    point, willies = settings.model.point(), scenario_of(settings).radios.get("willie")
    found = {
        "q": (point.q, units.at_bob),
        "pa_max": (point.pa_max, units.pa),
        "pb_max": (settings.most_an, units.pb),
        "pb_min": (settings.model.pb_min * settings.bob.has_an, units.pb),
        "jammer_power_max": (settings.jammer.power_max, units.pj or 0.0),
        "pilot_power": (settings.bob.pilot_power, units.pb),
        "noise_a": (point.noise_a, units.at_alice),
        "noise_b": (point.noise_b, units.at_bob),
        "noise_w": (point.noise_w, units.at_willie),
    }
    if not willies or willies.stream:
        del found["noise_w"]
    return {
        name: Power(model=p, dbm=unit + 10 * math.log10(p)) for name, (p, unit) in found.items() if 0 < p < math.inf
    }


def power_basis(settings: Settings) -> str:
    """What the figures in dBm rest on, in sentences."""
    metered = [role for role in settings.senders if settings.radio.of(role).meter_dbm is not None]
    doubt = f"on the Pluto's data sheet, and may be {pluto.TOLERANCE_DB:g} dB off"
    if not metered:
        return f"Every power in dBm rests {doubt}. Put a power meter's reading in radio.ROLE.meter_dbm."
    names = " and ".join(f"{role.capitalize()}'s" for role in metered)
    return f"{names} transmit power rests on your power meter. Every other power in dBm rests {doubt}."


def _scaled(interval: Interval, factor: float) -> Interval:
    return Estimate(interval["measured"], interval["low"], interval["high"]).scaled(factor).interval()
