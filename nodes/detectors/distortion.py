"""Bob's amplifier spreads the cube of his AN beside the band. That shows how much of a slot's power is his."""

import numpy as np
from scipy import fft

from configs.arrays import Reals
from nodes.detectors.running_fit import RunningFit
from nodes.detectors.view import View


class Warden:
    def __init__(self) -> None:
        self._fit = RunningFit(1)

    def score(self, view: View) -> dict[str, Reals]:
        """A clue. Shapes: (slots,)."""
        band, bins = view.raw_band, view.raw_band.bins
        envelope = band.data.real**2 + band.data.imag**2
        power = envelope.mean(axis=1)
        # Taking off twice the mean leaves a cube that has no part along a Gaussian signal.
        cube = fft.fft(band.data * ((envelope / power[:, None] - np.float32(2)) * bins.window), overwrite_x=True)
        zones = np.stack([bins.mirror, bins.beside], axis=1).astype(np.float32)
        noises = np.stack([band.mean_density(bins.mirror), band.mean_density(bins.beside)], axis=1) + 1e-30
        match = np.sum((band.spectrum * cube.conj()) @ zones.astype(np.complex64) / noises, axis=1)
        precision = np.sum((cube.real**2 + cube.imag**2) @ zones / noises, axis=1) + 1e-30
        drive = power / np.abs(band.channel.gain) ** 2  # At his amplifier, were the whole slot his.
        found, terms = match / precision, (drive * view.bobs_share**3)[:, None]
        bobs = self._fit.of_slots(terms, found, precision)[:, 0] * drive
        shortfall = ((bobs - found) * np.exp(-1j * np.angle(bobs))).real
        return {"z": shortfall * np.sqrt(2 * precision), "size": np.abs(bobs) * np.sqrt(2 * precision)}
