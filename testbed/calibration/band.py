"""Whether anyone else transmits in the band, from what the three radios heard while all were silent."""

import math
from collections.abc import Iterator

import numpy as np
from scipy import special

from configs.arrays import Columns
from configs.radios import pluto
from configs.schema import RadioSettings
from nodes.listener import SUB_BANDS
from testbed.calibration.record import Step
from testbed.calibration.scaling import converter_step

LISTENING_SECONDS = 2.0
QUIET_SHARE = 0.1
# A steady signal that fills the band passes for noise, up to this far above the data sheet's.
MOST_NOISE_DB = 2 * pluto.TOLERANCE_DB + 1


def band_steps(rows: Columns, radio: RadioSettings) -> Iterator[Step]:
    """For each radio, the mean power over that in its quietest times and frequencies."""
    bins, remedy = rows["bins"][0], "Someone else is on the air. Change radio.carrier_hz, or wait until they stop."
    for role in radio.roles:
        density = np.array([rows[f"{role}_{k}"] for k in range(SUB_BANDS)])
        floor = np.quantile(density, QUIET_SHARE) * bins / special.gammaincinv(bins, QUIET_SHARE)
        most_db = pluto.NOMINAL_NOISE_DB_PER_HZ + radio.of(role).rx_gain_db + MOST_NOISE_DB
        if role in radio.plutos:
            floor = min(floor, radio.sample_rate_hz * 10 ** (most_db / 10) + converter_step(radio.spec) ** 2 / 6)
        excess = max(10 * math.log10(density.mean() / floor), 0.0) if floor > 0 else 0.0
        name = f"Other transmitters at {role}, over the noise"
        yield Step(name=name, value=excess, limit=0.3, unit=" dB", remedy=remedy, advisory=True)
