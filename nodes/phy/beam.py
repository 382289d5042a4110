"""A beam toward Alice, whose direction Willie learns from earlier slots, with no label.

One slot is too short to show him a weak Alice's direction. Once he has it, K antennas hear her K times as strongly.
"""

import numpy as np

from configs.arrays import Gains, Reals
from configs.schema import PublicSettings

# He is not told how long a direction lasts. He averages over each of these numbers of slots, and takes the best so far.
MEMORIES = np.array([10, 50, 300, 10_000])
# In standard deviations of noise: above this a direction holds a source, and no slot counts for more than this.
CLEAR = 4


class Beam:
    """It takes slots in order. How they are split into batches changes nothing."""

    def __init__(self, settings: PublicSettings, antennas: int) -> None:
        self._sources, self._n = min(settings.noise_sources, antennas - 1), settings.frame.n
        self._knows_noise = not settings.model.noise_uncertainty_db
        self._seen, self._earned = np.zeros((len(MEMORIES), antennas, antennas), complex), np.zeros(len(MEMORIES))

    def excess(self, heard: Gains) -> Reals:
        """The power in the beam beyond the noise, from covariances over the noise. Shape: (slots, K, K) to (slots,)."""
        antennas = heard.shape[1]
        rest, kept = self._without_sources(heard)
        most = CLEAR * antennas / np.sqrt(self._n)
        weights = most / np.maximum(np.linalg.norm(rest, axis=(1, 2)), most)  # One burst must not turn the beam.
        found = np.zeros(len(heard))
        for slot, own in enumerate(rest):
            beams = np.linalg.eigh(kept[slot] @ self._seen @ kept[slot])[1][..., -1]
            along = np.vecdot(beams, beams @ own.T).real
            found[slot] = along[np.argmax(self._earned)]
            self._earned += weights[slot] * along
            self._seen = (1 - 1 / MEMORIES)[:, None, None] * self._seen + weights[slot] * own
        return found

    def _without_sources(self, heard: Gains) -> tuple[Gains, Gains]:
        """Each covariance less the noise, once Bob and any jammer are nulled; and the projection that nulls them."""
        antennas = heard.shape[1]
        if not (self._knows_noise or self._sources):  # Each receiver may have a noise of its own.
            levels = np.sqrt(np.maximum(np.diagonal(heard, axis1=1, axis2=2).real, 1e-30))
            heard = heard / (levels[:, None] * levels[..., None])
        powers, directions = np.linalg.eigh(heard)
        free = antennas - self._sources
        noise = 1.0 if self._knows_noise else np.maximum(powers[:, :free].mean(axis=1, keepdims=True), 1e-30)
        is_kept = (np.arange(antennas) < free) | (powers / noise < 1 + CLEAR * np.sqrt(antennas / self._n))
        back = directions.conj().swapaxes(1, 2)
        return directions * (is_kept * (powers / noise - 1))[:, None] @ back, directions * is_kept[:, None] @ back
