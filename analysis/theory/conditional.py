"""Theory given each slot's gains, for channels whose law is not known, or is not gone through in one run."""

import numpy as np

from analysis.theory.integrated import Integrated
from analysis.theory.numerics import exceeds
from configs.arrays import Reals
from configs.laws.distribution import Distribution, is_zero
from configs.laws.fading import LINKS
from configs.laws_in_use import Powers, power_rule
from configs.schema import Settings

ROUGH_SLOTS = 2000


class GivenGains(Integrated):
    """Only the AN's power and the samples are left to chance.

    Alice's power is her rule's for the gain g_ab itself, or for the one that she has `believed`. Shapes: (slots,).
    """

    def __init__(
        self, settings: Settings, n: float, gains: dict[str, Reals], basis: str, believed: Reals | None = None
    ) -> None:
        self._gains, rule = {link: gains[f"g_{link}"] for link in LINKS}, power_rule(settings)
        believed = self._gains["ab"] if believed is None else believed
        self._pa = rule.power(believed)
        # If there is no slot in which she may send, nothing is measured to compare with, and any will do.
        self._senders = np.flatnonzero((self._pa > 0) | ~self._pa.any())
        laws = {link: Distribution.of(values[self._senders]) for link, values in self._gains.items()}
        super().__init__(settings, n, Powers(rule, laws | {"ab": Distribution.of(believed)}), "")
        self.basis = basis

    def _at_bob(self) -> Distribution:
        arriving = self._pa * self._gains["ab"] * ~is_zero(self._gains["ab"])
        return Distribution.of(arriving[self._senders]) if self._pa.any() else super()._at_bob()

    def _g_bw(self, rough: bool) -> tuple[Reals, Reals]:
        g_bw = self._gains["bw"][self._chosen(rough)]
        return g_bw, np.full(len(g_bw), 1 / len(g_bw))

    def _miss(self, tau: Reals, g_bw: Reals, rough: bool) -> Reals:
        floor, top = self.point.noise_w + (self._pa * self._gains["aw"])[self._chosen(rough)], self.point.pb_max * g_bw
        pieces = (p * exceeds(tau, floor + low * top, floor + high * top, self.n) for low, high, p in self.law)
        return np.asarray(1 - sum(pieces))

    def _chosen(self, rough: bool) -> np.ndarray:
        return self._senders[:: max(len(self._senders) // ROUGH_SLOTS, 1)] if rough else self._senders
