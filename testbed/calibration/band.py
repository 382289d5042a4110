"""Whether anyone else transmits in the band, from what the three radios heard while all were silent."""

import math
from collections.abc import Iterable

import numpy as np
from scipy import ndimage, special

from configs.arrays import Columns, Flags, Reals
from configs.radios import pluto
from configs.radios.config import RadioConfig
from nodes.frontend.raw import SLOT_SAMPLES
from nodes.programs.listener import MOMENTS, SUB_BANDS
from testbed.calibration.record import Busy, Step
from testbed.calibration.scaling import rounding_noise

QUIET_SHARE = 0.1
# A steady signal that fills the band passes for noise, up to this far above the data sheet's.
MOST_NOISE_DB = 2 * pluto.TOLERANCE_DB + 1
# The chance that noise alone passes for a burst, in one stretch of one part of the band.
FALSE_ALARM = 1e-10
# With more of the time in use, few slots stay clean.
MOST_BUSY_PERCENT = 25
REMEDY = "Someone else is on the air. Change radio.carrier_hz, or wait until they stop."


def survey_band(
    rows: Columns, radios: Iterable[RadioConfig], samples_per_symbol: int
) -> tuple[list[Step], dict[str, Busy]]:
    """A step on each radio's steady signals, and one on the busiest radio's bursts if any has some; and those."""
    steps, busy, bins = [], {}, int(rows["bins"][0])
    for radio in radios:
        density = np.array([rows[f"{radio.name}_{k}"] for k in range(SUB_BANDS)])
        is_hit = _stand_out(density, bins).any(axis=0) | _stand_out(density.mean(axis=0), SUB_BANDS * bins)
        steps.append(_steady_step(density[:, ~is_hit], bins, radio))
        if is_hit.any() and not is_hit.all() and (quiet := density[:, ~is_hit].mean()) > 0:
            moments = np.array([rows[f"{radio.name}_at_{k}"] for k in range(MOMENTS)]).T.ravel()
            powers, seconds = density.mean(axis=0), SLOT_SAMPLES / radio.sample_rate_hz
            # Bursts that are too weak to show moment by moment are timed only by whole stretches.
            if (moments - quiet)[is_on := _stand_out(moments, bins)].sum() > 0.8 * MOMENTS * (powers - quiet)[
                is_hit
            ].sum():
                powers, is_hit, seconds = moments, is_on, seconds / MOMENTS
            busy[radio.name] = _bursts(
                np.maximum(powers / quiet - 1, 1e-3), is_hit, seconds, quiet / samples_per_symbol
            )
    if busy:
        role, most = max(busy.items(), key=lambda each: each[1].share)
        name = f"Time for which the band is busy at {role}, in {most.description}"
        told = {"limit": MOST_BUSY_PERCENT, "unit": "%", "remedy": REMEDY, "advisory": True}
        steps.append(Step.model_validate({"name": name, "value": 100 * most.share} | told))
    return steps, busy


def _floor(density: Reals, bins: int, axis: int | None) -> Reals:
    """The mean that noise would have, going by the quietest values. Each is a mean over so many bins."""
    return np.asarray(
        np.quantile(density, QUIET_SHARE, axis, keepdims=True) * bins / special.gammaincinv(bins, QUIET_SHARE)
    )


def _stand_out(density: Reals, bins: int) -> Flags:
    """The times at which it is well above its own floor. Time is the last axis."""
    # A tenth more allows for a receiver whose noise drifts.
    return np.asarray(density > 1.1 * _floor(density, bins, -1) * special.gammainccinv(bins, FALSE_ALARM) / bins)


def _steady_step(density: Reals, bins: int, radio: RadioConfig) -> Step:
    """The mean power between the bursts, over that in the quietest times and frequencies."""
    name, excess = f"Other transmitters at {radio.name}, over the noise", None
    if density.size:
        floor, most_db = _floor(density, bins, None).item(), pluto.NOMINAL_NOISE_DB_PER_HZ + MOST_NOISE_DB
        if not radio.stream:
            most = radio.sample_rate_hz * 10 ** ((most_db + radio.rx_gain_db) / 10) + rounding_noise(radio.adc_bits)
            floor = min(floor, most)
        excess = max(10 * math.log10(density.mean() / floor), 0.0) if floor > 0 else 0.0
    return Step(name=name, value=excess, limit=0.3, unit=" dB", remedy=REMEDY, advisory=True)


def _bursts(excess: Reals, is_hit: Flags, seconds: float, noise: float) -> Busy:
    """A burst fills its first and last step only in part, so its length is its energy over its usual power."""
    labels, count = ndimage.label(is_hit)
    energies, squares = (ndimage.sum_labels(each, labels, range(1, count + 1)) for each in (excess, excess**2))
    lengths = energies**2 / squares
    # Each counts by its length, because the band's filter leaves specks around the true ones.
    peak = float(np.quantile(squares / energies, 0.5, weights=lengths, method="inverted_cdf"))
    usual = float(np.average(lengths, weights=energies))
    return Busy(share=lengths.sum() / len(excess), seconds=usual * seconds, power=peak * noise, over_noise=peak)
