"""Automatic gains: each sender hears its own tone from the lowest power up, and a brief sounding does the rest."""

import logging
import math

import numpy as np

from configs.building import scenario_of
from configs.errors import Failure
from configs.names import link_between
from configs.schema import Settings
from nodes.frontend.raw import SLOT_SAMPLES
from nodes.programs.listener import SUB_BANDS
from nodes.specs.media import Tone
from testbed.calibration.gains import highest_tx_gain, with_best_gains
from testbed.calibration.record import Calibration
from testbed.calibration.scaling import BEACON_AMPLITUDE, BEACON_POWER, HEADROOM
from testbed.calibration.sounding import Radios
from testbed.calibration.units import resolve_point

log = logging.getLogger(__name__)

# A tone must stand this far above the noise in its bin. Until it does, its power rises in steps.
LEAST_TONE_SNR, TONE_STEP_DB = 300, 15
# It is heard for this long once the queues have filled. The tones are so many bins from the band's centre.
TONE_SECONDS, TONE_BINS = 0.3, {"alice": -100, "bob": 100, "jammer": 50}
TRIAL_SECONDS = 5.0
# If a brief sounding fails, the next takes the antennas to be this much further apart than [room] says.
FURTHER, TRIALS = 10.0, 4


def search_gains(radios: Radios, settings: Settings) -> Calibration:
    """What the radios should give at the best of each automatic gain. `applied_to` gives the settings with those."""
    expected = _with_own_leakage(radios, settings)
    measured = expected.isolation_db(settings, radios.has_fir_loss)
    isolation = " and ".join(f"{db:.0f} dB at {role}" for role, db in measured.items())
    log.info(f"The isolation is {isolation}. Trying the links.")
    for left in reversed(range(TRIALS)):
        tried = chosen_for(expected, settings, radios.has_fir_loss)
        try:
            found = radios.sound(tried.applied_to(settings), TRIAL_SECONDS)
        except Failure:
            weaker = {link: gain / (1 if link == "bb" else FURTHER) for link, gain in expected.gain.items()}
            expected = expected.model_copy(update={"gain": weaker})
            if not left or chosen_for(expected, settings, radios.has_fir_loss).conditions == tried.conditions:
                raise
        else:
            break
    return chosen_for(found.with_own_gains(tried.own_gains), settings, radios.has_fir_loss)


def chosen_for(calibration: Calibration, settings: Settings, has_fir_loss: bool) -> Calibration:
    """`with_best_gains`, with any powers in dBm as these radios would send them."""
    return with_best_gains(calibration, resolve_point(calibration, settings, has_fir_loss))


def _with_own_leakage(radios: Radios, settings: Settings) -> Calibration:
    """The data sheet's figures, with each sender's leakage as measured."""
    log.info("Measuring the isolation, from the lowest power up.")
    radio, expected = settings.radio, Calibration.from_data_sheet(settings)
    centre = round(radio.offset_hz / radio.sample_rate_hz * SLOT_SAMPLES)
    tones = {
        r: Tone(amplitude=BEACON_AMPLITUDE, frequency=(centre + TONE_BINS[r]) / SLOT_SAMPLES) for r in settings.senders
    }
    filling = 2 * max(map(radio.queue_of, tones)) / radio.sample_rate_hz
    while True:
        now = expected.applied_to(settings)
        rows = radios.listen(now, filling + TONE_SECONDS, tones)
        last = slice(-math.ceil(TONE_SECONDS * radio.sample_rate_hz / SLOT_SAMPLES), None)
        heard = {role: float(np.median(rows[f"tone_{role}"][last])) for role in tones}
        noises = {r: float(np.median([rows[f"{r}_{k}"][last] for k in range(SUB_BANDS)])) / SLOT_SAMPLES for r in tones}
        changes: dict[str, float] = {}
        for role in tones:
            changes |= _next_gain(now, role, heard[role], noises[role], settings.automatic_gains)
        if not changes:
            own = {link_between(role, role): power / BEACON_POWER for role, power in heard.items()}
            return expected.model_copy(update={"gain": expected.gain | {"bb": own.pop("bb")}}).with_own_gains(own)
        expected = expected.at_gains(changes)


def _next_gain(settings: Settings, role: str, heard: float, noise: float, automatic: list[str]) -> dict[str, float]:
    """The change that a sender needs to measure its own tone, if it needs any."""
    own, tx, rx = settings.radio.of(role), f"radio.{role}.tx_gain_db", f"radio.{role}.rx_gain_db"
    lowest_rx = scenario_of(settings).radios[role].limits.rx_gain_db(settings.radio.carrier_hz).low
    if heard > HEADROOM and rx in automatic and own.rx_db > lowest_rx:
        return {rx: round(max(own.rx_db - TONE_STEP_DB, lowest_rx))}
    if heard > LEAST_TONE_SNR * noise:
        return {}
    if tx in automatic and own.tx_db < (highest := highest_tx_gain(settings, role)):
        return {tx: min(own.tx_db + TONE_STEP_DB, highest)}
    raise Failure(
        f"{role}'s radio cannot hear its own tone at a transmit gain of {own.tx_db:g} dB. Check its antennas and "
        f"cables, or raise radio.max_dbm from {settings.radio.limit_dbm:g}."
    )
