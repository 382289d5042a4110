"""The gains that suit some radios, and a point on them."""

import math
from collections.abc import Collection

from configs.building import scenario_of
from configs.schema import ROLES, Settings
from testbed.calibration.record import ENDS, Calibration
from testbed.calibration.scaling import BEACON_POWER, HEADROOM, MOST_ROUNDING, UnitScaling, map_model, rounding_noise

# A beacon or a probe needs this on average, to be followed through the fades.
LEAST_BEACON_SNR_DB = 20
BEACON_LINKS = ("ab", "ba", "bw")
# Where there is little room, a signal is kept up to this far from clipping, so that the amplifier does not distort it.
BACK_OFF_DB = 9
SENDERS = ("alice", "bob")


def best_gains(calibration: Calibration, settings: Settings, keys: Collection[str] | None = None) -> dict[str, float]:
    """For resolved settings, by their `keys`, or for all gains. Each lies midway between too little and too much."""
    gains: dict[str, float] = {}
    for side, roles, best in (("tx", SENDERS, _best_tx_gain), ("rx", ROLES, _best_rx_gain)):
        scaling = map_model(calibration.at_gains(gains), settings.replace(gains))
        found = {f"radio.{role}.{side}_gain_db": best(scaling, role) for role in roles}
        gains |= {key: gain for key, gain in found.items() if keys is None or key in keys}
    return gains


def with_best_gains(calibration: Calibration, settings: Settings) -> Calibration:
    """What the radios should give once each automatic gain of these resolved settings is chosen for them."""
    return calibration.at_gains(best_gains(calibration, settings, settings.radio.automatic))


def beacon_snr_db(calibration: Calibration, link: str) -> float:
    gain, noise = dict[str, float](calibration.gain.items()), dict[str, float](calibration.noise.items())
    return _db(BEACON_POWER * gain[link] / noise[ENDS[link[1]]])


def highest_tx_gain(settings: Settings, role: str) -> float:
    """Within the radio's range, and within any limit on its power. That is a whole number, or else the lowest gain."""
    allowed, limit_dbm = scenario_of(settings).radios[role].limits.tx_gain_db, settings.radio.limit_dbm
    most = allowed.high if limit_dbm is None else settings.radio.of(role).most_tx_db(limit_dbm)
    return max(math.floor(min(most, allowed.high)), allowed.low)


def _best_tx_gain(scaling: UnitScaling, role: str) -> float:
    calibration, scenario = scaling.calibration, scenario_of(scaling.settings)
    radio, noise = scenario.radios[role], dict[str, float](calibration.noise.items())
    gains = {link: gain for link, gain in (*calibration.gain.items(), ("aa", calibration.gain_aa)) if gain}
    own = {link: gain for link, gain in gains.items() if ENDS[link[0]] == role}
    rounding = rounding_noise(radio.dac_bits, scenario.frame.samples_per_symbol)
    weakest = min(beacon_snr_db(calibration, link) for link in own if link in BEACON_LINKS)
    least = radio.tx_gain_db + max(_db(scaling.peak_sent(role) / HEADROOM), LEAST_BEACON_SNR_DB - weakest)
    most = radio.tx_gain_db + min(_db(MOST_ROUNDING * noise[ENDS[link[1]]] / (rounding * g)) for link, g in own.items())
    best = max(
        round((least + most) / 2),
        round(min(least + BACK_OFF_DB, most - 2)),
        math.ceil(least),
        math.ceil(radio.limits.tx_gain_db.low),
    )
    return min(best, highest_tx_gain(scaling.settings, role))


def _best_rx_gain(scaling: UnitScaling, role: str) -> float:
    radio, bobs = scaling.settings.radio, scenario_of(scaling.settings).radios["bob"]
    noise = dict[str, float](scaling.calibration.noise.items())[role]
    least = _db(rounding_noise(bobs.adc_bits, radio.samples_per_symbol) / MOST_ROUNDING / noise)
    most, allowed = _db(HEADROOM / scaling.peak_heard(role)), bobs.limits.rx_gain_db(radio.carrier_hz)
    best = radio.of(role).rx_db + min((least + most) / 2, most - 0.5)  # If it cannot do both, it does not clip.
    return round(min(max(best, allowed.low), allowed.high))


def _db(ratio: float) -> float:
    return 10 * math.log10(ratio)
