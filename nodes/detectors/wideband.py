"""The whole spectrum, for a classifier to find in it whatever no other warden looks for."""

import numpy as np

from configs.arrays import Reals
from nodes.detectors.view import View

BANDS = 8


def score(view: View) -> dict[str, Reals]:
    """The features, by name. Shapes: (slots,)."""
    band, bins = view.raw_band, view.raw_band.bins
    gain = np.abs(band.channel.gain) ** 2
    features = {"level": view.t / view.tau, "power": view.t, "beside": band.mean_density(bins.beside)}
    features["mirror"] = band.mean_density(bins.mirror) / gain
    part_of = np.floor((bins.offsets / band.format.samples_per_symbol + 0.5) * BANDS)
    for k in range(BANDS):
        part = part_of == k
        features[f"band {k}"] = band.mean_density(part) / (view.t if (part & bins.signal).any() else 1)
    return features
