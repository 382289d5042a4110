"""Theory in a room: given each slot's gains, what Alice believed, and what others' bursts added."""

import math
from collections.abc import Mapping
from functools import cached_property

import numpy as np

from analysis.metrics.fading import k_factor_of
from analysis.metrics.histogram import sample_of
from analysis.storage.columns import Column, lazy
from analysis.theory.conditional import GivenGains
from configs.arrays import Reals
from configs.building import scenario_of
from configs.geometry import SOUNDED
from configs.laws.distribution import Distribution
from configs.laws.doppler import mean_square_shift
from configs.laws.fading import scattered_correlation
from configs.laws_in_use import an_law, jammer_law
from configs.schema import Settings

BASIS = "the measured gains of these slots, with Alice's errors"
# The SINR's law is summed over at most so many slots, each with so many powers of AN.
MOST_SLOTS, DRAWS = 8192, 24
# What a slope across the band leaves after the matched filter, over what it would leave of a flat band of symbols.
FILLED_SMEAR = 1.25
# What a random walk of the phase leaves in a slot, over what its turn between the slot's halves would as a slope.
WALK_SMEAR = 1.5


def smear(settings: Settings, carrier_error_hz: float = 0.0) -> float:
    """The share of Alice's mean arriving power that is noise to Bob, who fits one gain to each slot.

    The delay spread makes that gain slope across the band, and Doppler across the slot. What Doppler does not explain
    of a calibration's `carrier_error_hz` is taken for the oscillators' phase noise: a random walk.
    """
    scenario = scenario_of(settings)
    path, symbol_rate_hz = scenario.path("ab"), scenario.sample_rate_hz / scenario.frame.samples_per_symbol
    scattered = 1 / (path.k_factor + 1)
    # A steady path comes first, and draws the timing away from the middle of the scattered ones.
    across = FILLED_SMEAR * (1e-9 * path.delay_spread_ns * symbol_rate_hz) ** 2 * (2 - scattered)
    shift = scattered * mean_square_shift(path.spectrum) * path.doppler_hz**2
    # Only half of Doppler's slope is in the phase.
    walk = WALK_SMEAR * max(carrier_error_hz**2 - shift / 2, 0) * SOUNDED / settings.frame.n
    return (2 * math.pi) ** 2 / 12 * (scattered * across + (shift + walk) * (settings.frame.n / symbol_rate_hz) ** 2)


class RoomTheory(GivenGains):
    """`gains` also has `believed`, and may have `others_bob`. Shapes: (slots,).

    Its g_ab is as Alice's pilots gave it, and her own direction has `followed` that share of its fading.
    That and her `carrier_error_hz` at Bob are the calibration's.
    """

    def __init__(
        self,
        settings: Settings,
        n: float,
        gains: Mapping[str, Column],
        followed: float = 1.0,
        carrier_error_hz: float = 0.0,
    ) -> None:
        super().__init__(settings, n, gains, BASIS, gains["believed"])
        self._followed, self._others_bob = followed, gains.get("others_bob")
        self._smear = smear(settings, carrier_error_hz)

    @cached_property
    def _sinr(self) -> Distribution:
        if not self._ever_sends:
            return super()._sinr
        point, rng = self.point, np.random.default_rng(0)
        pa, g_ab, g_bb = (sample_of(x, MOST_SLOTS)[:, None] for x in (self._pa, self._gains["ab"], self._gains["bb"]))
        others = (
            0 if self._others_bob is None else sample_of(lazy(self._others_bob)[self._senders], MOST_SLOTS)[:, None]
        )
        shape = len(pa), DRAWS
        pb = point.pb_max * an_law(self.settings).quantile(((np.arange(DRAWS) + rng.random(shape)) / DRAWS).ravel())
        own_noise = pa * point.lambda_ab * self._smear * rng.exponential(size=shape)
        noise = point.noise_b + point.phi * pb.reshape(shape) * g_bb + others + own_noise
        if self.settings.jammer.is_on:
            g_jb, law = sample_of(self._gains["jb"], MOST_SLOTS)[:, None], jammer_law(self.settings)
            u = rng.permuted((np.arange(DRAWS) + rng.random(shape)) / DRAWS, axis=1)
            noise = noise + self.settings.jammer.power_max * law.quantile(u.ravel()).reshape(shape) * g_jb
        return Distribution.of((pa * self._her_own(np.broadcast_to(g_ab, shape), rng) / noise).ravel())

    def _her_own(self, g_ba: Reals, rng: np.random.Generator) -> Reals:
        """Draws of g_ab, given the gain of the other direction. Both are Rician, with one steady part."""
        if self._followed == 1:
            return g_ba
        k_factor, mean = k_factor_of(self._every["ab"]), self.point.lambda_ab
        rho, scattered = scattered_correlation(self._followed, k_factor), mean / (k_factor + 1)
        steady, size = math.sqrt(mean - scattered), np.sqrt(g_ba)
        h_ba = size * np.exp(1j * rng.vonmises(0, 2 * steady * size / scattered))
        own = rng.normal(0, math.sqrt((1 - rho**2) * scattered / 2), (*g_ba.shape, 2)).view(complex)[..., 0]
        return np.asarray(np.abs(steady + rho * (h_ba - steady) + own) ** 2)
