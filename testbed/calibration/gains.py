"""The gains that suit some radios, and a point on them."""

import math
from collections.abc import Collection

from configs.building import scenario_of
from configs.names import ear_of, role_of, sender_of
from configs.schema import Settings
from testbed.calibration.record import Calibration
from testbed.calibration.scaling import BEACON_POWER, HEADROOM, MOST_ROUNDING, UnitScaling, map_model, rounding_noise

# A beacon or a probe needs this on average, to be followed through the fades.
LEAST_BEACON_SNR_DB = 20
# Where there is little room, a signal is kept up to this far from clipping, so that the amplifier does not distort it.
BACK_OFF_DB = 9


def beacon_links(settings: Settings) -> list[str]:
    """Those on which a beacon or a probe must be followed."""
    return ["ab", *(link for link in scenario_of(settings).links if sender_of(link) == "bob" and link != "bb")]


def best_gains(calibration: Calibration, settings: Settings, keys: Collection[str] | None = None) -> dict[str, float]:
    """For resolved settings, by their `keys`, or for all gains. Each lies midway between too little and too much."""
    gains: dict[str, float] = {}
    for side, roles, best in (("tx", settings.senders, _best_tx_gain), ("rx", settings.roles, _best_rx_gain)):
        scaling = map_model(calibration.at_gains(gains), settings.replace(gains))
        found = {f"radio.{role}.{side}_gain_db": best(scaling, role) for role in roles}
        gains |= {key: gain for key, gain in found.items() if keys is None or key in keys}
    return gains


def with_best_gains(calibration: Calibration, settings: Settings) -> Calibration:
    """What the radios should give once each automatic gain of these resolved settings is chosen for them."""
    return calibration.at_gains(best_gains(calibration, settings, settings.automatic_gains))


def beacon_snr_db(calibration: Calibration, link: str) -> float:
    return _db(BEACON_POWER * calibration.gain[link] / calibration.noise[ear_of(link)])


def highest_tx_gain(settings: Settings, role: str) -> float:
    """Within the radio's range, and within any limit on its power. That is a whole number, or else the lowest gain."""
    allowed, limit_dbm = scenario_of(settings).radios[role].limits.tx_gain_db, settings.radio.limit_dbm
    most = allowed.high if limit_dbm is None else settings.radio.of(role).most_tx_db(limit_dbm)
    return max(math.floor(min(most, allowed.high)), allowed.low)


def _best_tx_gain(scaling: UnitScaling, role: str) -> float:
    calibration, scenario = scaling.calibration, scenario_of(scaling.settings)
    radio, noise = scenario.radios[role], calibration.noise
    gains = {link: calibration.gain[link] for link in scenario.links} | calibration.own_gains
    own = {link: gain for link, gain in gains.items() if sender_of(link) == role}
    rounding = rounding_noise(radio.dac_bits, scenario.frame.samples_per_symbol)
    weakest = min((beacon_snr_db(calibration, k) for k in beacon_links(scaling.settings) if k in own), default=math.inf)
    least = radio.tx_gain_db + max(_db(scaling.peak_sent(role) / HEADROOM), LEAST_BEACON_SNR_DB - weakest)
    most = radio.tx_gain_db + min(_db(MOST_ROUNDING * noise[ear_of(link)] / (rounding * g)) for link, g in own.items())
    best = max(
        round((least + most) / 2),
        round(min(least + BACK_OFF_DB, most - 2)),
        math.ceil(least),
        math.ceil(radio.limits.tx_gain_db.low),
    )
    return min(best, highest_tx_gain(scaling.settings, role))


def _best_rx_gain(scaling: UnitScaling, role: str) -> float:
    radio, bobs = scaling.settings.radio, scenario_of(scaling.settings).radios["bob"]
    nodes = [node for node in scaling.scales if role_of(node) == role]  # All the wardens share one gain.
    noise = min(scaling.calibration.noise[node] for node in nodes)
    least = _db(rounding_noise(bobs.adc_bits, radio.samples_per_symbol) / MOST_ROUNDING / noise)
    # A calibration sounds every link at a beacon's power, which may be more than the run sends.
    sounded = (BEACON_POWER * scaling.calibration.gain[link] for link in scaling.sent if ear_of(link) in nodes)
    most, allowed = (
        _db(HEADROOM / max(*map(scaling.peak_heard, nodes), *sounded)),
        bobs.limits.rx_gain_db(radio.carrier_hz),
    )
    best = radio.of(role).rx_db + min((least + most) / 2, most - 0.5)  # If it cannot do both, it does not clip.
    return round(min(max(best, allowed.low), allowed.high))


def _db(ratio: float) -> float:
    return 10 * math.log10(ratio)
