"""Beside the band there is no AN. A converter's rounding adds noise there, but only while it has a signal."""

import numpy as np

from configs.arrays import Reals
from nodes.detectors.running_fit import RunningFit
from nodes.detectors.view import View


class Warden:
    def __init__(self) -> None:
        self._fit = RunningFit(3)

    def score(self, view: View) -> dict[str, Reals]:
        """Features: the power there beyond what Bob and the noise explain, and the radiometer's. Shapes: (slots,)."""
        band = view.raw_band
        density = band.mean_density(band.bins.beside) + 1e-30
        terms = np.stack([np.ones_like(view.t), np.abs(band.channel.gain) ** 2, view.t], axis=1)
        expected = np.sum(self._fit.of_slots(terms, density, density**-2) * terms, axis=1)
        return {"excess": np.where(expected > 0, 1 - expected / density, 0), "level": view.t / view.tau}
