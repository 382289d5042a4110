"""Each source of noise takes one direction at Willie's antennas. Any power in the next one is Alice's."""

import numpy as np

from configs.arrays import Reals
from configs.detectors import ESCAPING
from nodes.detectors.view import View
from nodes.phy.directions import beyond_sources, tiled_powers_by_direction


def score(view: View) -> Reals:
    """It needs no pilot, and so also nulls a jammer. Shape: (slots,)."""
    noise, sources = view.settings.model.noise_w, view.settings.noise_sources
    if not view.band:
        return beyond_sources(np.asarray(np.linalg.eigvalsh(view.covariance), float), sources) / noise
    powers = tiled_powers_by_direction(view.at_symbols[..., view.layout.data_start : view.layout.data_stop])
    return beyond_sources(powers, sources) / (noise + bool(sources) * ESCAPING * powers[:, -1])
