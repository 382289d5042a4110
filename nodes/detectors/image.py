"""Each transmitter adds an IQ image of its own, so the image shows whose power a slot holds.

The square of the samples has a mean of each sender's power times his image, at twice his oscillator's phase. Bob's
phase comes from his beacon, and Alice's from her oscillator's tone. The tone's power also shows her gain to Willie.
"""

import numpy as np

from configs.arrays import Gains, Reals
from nodes.detectors.raw_band import BLOCK_SYMBOLS
from nodes.detectors.running_fit import RunningFit
from nodes.detectors.tone_tracker import ToneTracker, phasors
from nodes.detectors.view import View
from nodes.phy.block_means import OVERLAP

# Her image is foretold from her tone, and from her image in earlier slots, each averaged over so many slots.
TONE_SLOTS, IMAGE_SLOTS = np.array([1, 3]), np.array([4, 32, 256])
# An image is seldom stronger than this, and one slot never shows it more closely than this.
LARGE_IMAGE, LEAST_ERROR = 0.03, 0.003
LEARNING_SLOTS = 128


class Warden:
    def __init__(self) -> None:
        self._tones, self._images = RunningFit(2), RunningFit(2)
        self._hers = RunningFit(len(TONE_SLOTS) + len(IMAGE_SLOTS), ridge=1.0)
        self._tone_means, self._image_means = Averages(TONE_SLOTS), Averages(IMAGE_SLOTS)
        self._tracker: ToneTracker | None = None
        self._slots = 0

    def score(self, view: View) -> dict[str, Reals]:
        """A clue; the power of her tone, and of the noise in it; the mirror band's density. Shapes: (slots,)."""
        band, blocks = view.raw_band, view.raw_band.blocks
        self._tracker = self._tracker or ToneTracker(blocks.places, BLOCK_SYMBOLS * band.format.samples_per_symbol)
        own = phasors(-band.carrier[:, None] * blocks.places)  # His own receiver's phase.
        bobs = np.broadcast_to(band.channel.at_carrier[:, None], own.shape)
        bobs_turn = np.exp(2j * np.angle(bobs[:, :1]))

        terms = np.stack([own, bobs], axis=1)
        known = self._tones.coefficients(terms, blocks.signal, 1 / _roughness(blocks.signal))
        tone = blocks.signal - _sum(known, terms)
        bobs_power = view.bobs_share[:, None] * blocks.power
        terms = np.stack([own**2 * blocks.power, bobs_turn * bobs_power], axis=1)
        known = self._images.coefficients(terms, blocks.square, 1 / _roughness(blocks.square))
        bobs_image = known[:, 1:] * bobs_turn
        image = blocks.square - (known[:, :1] * own**2 + bobs_image) * blocks.power

        noises = _roughness(tone), _roughness(image)
        scaled = tone / np.sqrt(noises[0])[:, None], image / np.sqrt(noises[1])[:, None]
        turn = self._tracker.follow(*scaled, band.start, band.carrier)
        tone_noise, image_noise = (noise / len(blocks.places) for noise in noises)
        her_tone, power = np.mean(tone * turn.conj(), axis=1), blocks.power.mean(axis=1)
        hers = power * (1 - view.bobs_share)
        found = np.mean((image + bobs_image * hers[:, None]) * turn.conj() ** 2, axis=1)
        her_image = self._her_image(her_tone, tone_noise, found, image_noise, hers)

        # What would be left of the square, were the whole slot hers.
        expected = (her_image[:, None] * turn**2 - bobs_image) * power[:, None]
        size = np.sqrt(2 * np.mean(np.abs(expected) ** 2, axis=1) / image_noise)
        match = 2 * np.mean(image * expected.conj(), axis=1).real / image_noise
        # Until he has learnt the other two tones, they would pass for hers.
        is_learning, self._slots = self._slots + np.arange(len(size)) < LEARNING_SLOTS, self._slots + len(size)
        tones = {"tone": np.abs(her_tone) ** 2, "tone noise": tone_noise}
        tones = {name: np.where(is_learning, view.t, values) for name, values in tones.items()}
        return {"z": match / (size + 1e-30), "size": size, "mirror": band.mean_density(band.bins.mirror)} | tones

    def _her_image(self, tone: Gains, tone_noise: Reals, found: Gains, noise: Reals, hers: Reals) -> Gains:
        """In each slot, against the tracker's phase. It is learnt where her power, `hers`, is beyond doubt."""
        sums, weights = self._tone_means.including(tone, 1 / tone_noise)
        by_tone = LARGE_IMAGE * sums**2 / (np.abs(sums) ** 2 + weights)
        weight, shown = hers**2 / (noise + (LEAST_ERROR * hers) ** 2), found / np.where(hers, hers, 1)
        sums, weights = self._image_means.before(shown, weight)
        terms = np.concatenate([by_tone, sums / (weights + LARGE_IMAGE**-2)], axis=1)
        return np.asarray(np.sum(self._hers.of_slots(terms, shown, weight) * terms, axis=1))


class Averages:
    """Weighted sums over the latest slots, which fade in so many `slots`. Both results are (slots, len(slots))."""

    def __init__(self, slots: Reals) -> None:
        self._kept, self._sums = 1 - 1 / slots, np.zeros((2, len(slots)), complex)

    def including(self, values: Gains, weights: Reals) -> tuple[Gains, Reals]:
        """The sums of the weighted values up to each slot, and those of the weights."""
        sums = np.empty((len(values), *self._sums.shape), complex)
        for k, added in enumerate(np.nan_to_num(np.stack([values * weights, weights], axis=1))):
            sums[k] = self._sums = self._kept * self._sums + added[:, None]
        return sums[:, 0], sums[:, 1].real

    def before(self, values: Gains, weights: Reals) -> tuple[Gains, Reals]:
        """The same up to the slot before each."""
        first, (sums, totals) = self._sums, self.including(values, weights)
        return np.vstack([first[0], sums[:-1]]), np.vstack([first[1].real, totals[:-1]])


def _sum(coefficients: Gains, terms: Gains) -> Gains:
    return np.asarray((coefficients[:, None] @ terms)[:, 0])


def _roughness(blocks: Gains) -> Reals:
    """The variance that each block adds to a sum of many. Shape: (slots, blocks) to (slots,)."""
    return np.asarray(OVERLAP * blocks.var(axis=1) + 1e-30)
