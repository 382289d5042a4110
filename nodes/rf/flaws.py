"""The flaws of [air]. Each function has its setting's name, and adds that flaw to whatever a radio has already.

One that acts on samples adds a stage to `before_sending` or `after_hearing`, as the converters do.
"""

import math
from dataclasses import replace
from functools import partial

from nodes.rf.hidden_errors import HiddenErrors
from nodes.rf.impairments import quantise


def carrier_offset_hz(radio: HiddenErrors, hertz: float) -> None:
    radio.carrier_offset_hz += radio.side * hertz


def clock_offset_ppm(radio: HiddenErrors, ppm: float) -> None:
    radio.rate_error += radio.side * ppm / 1e6


def drift_ppm_per_s(radio: HiddenErrors, ppm: float) -> None:
    radio.rf.clock_drift = replace(radio.rf.clock_drift, endless=max(radio.side, 0) * ppm / 1e6)


def phase_noise_hz(radio: HiddenErrors, hertz: float) -> None:
    radio.rf.phase_noise_hz += hertz


def synthesiser_deg(radio: HiddenErrors, degrees: float) -> None:
    radio.added_jitter_deg = degrees


def saturation(radio: HiddenErrors, power: float) -> None:
    radio.rf.saturation = 1 / (1 / radio.rf.saturation + 1 / (power * radio.unit))


def gain_drift_db_per_min(radio: HiddenErrors, decibels: float) -> None:
    radio.rf.gain_drift_db = replace(radio.rf.gain_drift_db, endless=decibels / 60)


def gain_error_db(radio: HiddenErrors, decibels: float) -> None:
    radio.tx_db += max(radio.side, 0) * decibels


def loop_delay(radio: HiddenErrors, samples: int) -> None:
    radio.filter_delays = range(radio.filter_delays.start + int(samples), radio.filter_delays.stop + int(samples))


def iq_gain_db(radio: HiddenErrors, decibels: float) -> None:
    radio.rf.iq_gain_db += decibels


def iq_phase_deg(radio: HiddenErrors, degrees: float) -> None:
    radio.rf.iq_phase_deg += degrees


def dc(radio: HiddenErrors, power: float) -> None:
    radio.rf.tx_dc += math.sqrt(power * radio.unit)
    radio.rf.rx_dc += math.sqrt(power * radio.unit)


def leak_taps(radio: HiddenErrors, taps: int) -> None:
    radio.rf.leak_taps += int(taps) - 1


def adc_bits(radio: HiddenErrors, bits: int) -> None:
    radio.after_hearing.append(partial(quantise, bits=int(bits), full_scale=radio.full_scale))


def dac_bits(radio: HiddenErrors, bits: int) -> None:
    radio.before_sending.append(partial(quantise, bits=int(bits), full_scale=radio.full_scale))
