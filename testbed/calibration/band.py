"""Whether anyone else transmits in the band, from what the three radios heard while all were silent."""

import math
from collections.abc import Iterable, Iterator

import numpy as np
from scipy import special

from configs.arrays import Columns
from configs.radios import pluto
from configs.radios.config import RadioConfig
from nodes.programs.listener import SUB_BANDS
from testbed.calibration.record import Step
from testbed.calibration.scaling import rounding_noise

LISTENING_SECONDS = 2.0
QUIET_SHARE = 0.1
# A steady signal that fills the band passes for noise, up to this far above the data sheet's.
MOST_NOISE_DB = 2 * pluto.TOLERANCE_DB + 1


def band_steps(rows: Columns, radios: Iterable[RadioConfig]) -> Iterator[Step]:
    """For each radio, the mean power over that in its quietest times and frequencies."""
    bins, remedy = rows["bins"][0], "Someone else is on the air. Change radio.carrier_hz, or wait until they stop."
    for radio in radios:
        density = np.array([rows[f"{radio.name}_{k}"] for k in range(SUB_BANDS)])
        floor = np.quantile(density, QUIET_SHARE) * bins / special.gammaincinv(bins, QUIET_SHARE)
        most_db = pluto.NOMINAL_NOISE_DB_PER_HZ + radio.rx_gain_db + MOST_NOISE_DB
        if not radio.stream:
            floor = min(floor, radio.sample_rate_hz * 10 ** (most_db / 10) + rounding_noise(radio.adc_bits))
        excess = max(10 * math.log10(density.mean() / floor), 0.0) if floor > 0 else 0.0
        name = f"Other transmitters at {radio.name}, over the noise"
        yield Step(name=name, value=excess, limit=0.3, unit=" dB", remedy=remedy, advisory=True)
