"""Bob's amplifier spreads the cube of his AN beside the band. That shows how much of a slot's power is his."""

import numpy as np
from scipy import fft

from configs.arrays import Reals
from nodes.detectors.running_fit import RunningFit
from nodes.detectors.view import View
from nodes.phy.cover import runs_of
from nodes.phy.kernels import mean_power
from nodes.phy.spectra import windowed_cube


class Warden:
    def __init__(self) -> None:
        self._fit = RunningFit(1)

    def score(self, view: View) -> dict[str, Reals]:
        """A clue. Shapes: (slots,)."""
        band, bins = view.raw_band, view.raw_band.bins
        data = band.format.data
        power = mean_power(band.at_carrier, data.start, data.stop)
        cube = fft.fft(windowed_cube(band.at_carrier, data.start, bins.window, power), overwrite_x=True)
        match, precision = np.zeros(len(power), complex), np.full(len(power), 1e-30)
        for zone in (bins.mirror, bins.beside):  # Any cover makes the first far noisier.
            noise = band.mean_density(zone) + 1e-30
            for run in runs_of(zone):
                match += np.vecdot(cube[:, run], band.spectrum[:, run]) / noise
                precision += np.vecdot(cube[:, run], cube[:, run]).real / noise
        drive = power / np.abs(band.channel.gain) ** 2  # At his amplifier, were the whole slot his.
        found, terms = match / precision, (drive * view.bobs_share**3)[:, None]
        bobs = self._fit.of_slots(terms, found, precision)[:, 0] * drive
        shortfall = ((bobs - found) * np.exp(-1j * np.angle(bobs))).real
        return {"z": shortfall * np.sqrt(2 * precision), "size": np.abs(bobs) * np.sqrt(2 * precision)}
