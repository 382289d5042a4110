"""Theory given each slot's gains, for channels whose law is not known, or is not gone through in one run."""

from collections.abc import Mapping
from functools import cached_property

import numpy as np

from analysis.metrics.histogram import Histogram, sample_of
from analysis.storage.columns import Column, LazyColumn, lazy, mapped
from analysis.storage.spool import spooled
from analysis.theory.integrated import Integrated
from analysis.theory.numerics import exceeds
from analysis.theory.prediction import Threshold
from configs.arrays import Reals
from configs.laws.an import Pieces
from configs.laws.distribution import Distribution, is_zero
from configs.laws.fading import LINKS
from configs.laws.floor import summed
from configs.laws_in_use import Powers, data_links, floor_pieces, jammer_law, power_rule
from configs.schema import Settings

ROUGH_SLOTS = 2000


class GivenGains(Integrated):
    """Only the powers of the AN and the floor, and the samples, are left to chance.

    Alice's power is her rule's for the gain g_ab itself, or for the one that she has `believed`. `gains` may hold
    `others_willie`, the power that other transmitters add at Willie. Shapes: (slots,).
    """

    def __init__(
        self, settings: Settings, n: float, gains: Mapping[str, Column], basis: str, believed: Column | None = None
    ) -> None:
        rule, every = power_rule(settings), {link: lazy(gains[f"g_{link}"]) for link in _given(settings, gains)}
        believed = every["ab"] if believed is None else lazy(believed)
        pa = spooled(mapped(rule.power, believed))
        self._ever_sends, self._greatest_g_ab = pa.any(), every["ab"].extremes()[1]
        # If there is no slot in which she may send, nothing is measured to compare with, and any will do.
        senders = (pa > 0) | (not self._ever_sends)
        # She is silent in every truncated slot, and in a share of the others. Where links fade together, g_bw differs.
        sends = settings.model.p * (pa > 0)
        self._silence = 1 - sends if sends.mean() < 1 else mapped(np.ones_like, pa)
        others = lazy(gains["others_willie"]) if "others_willie" in gains else mapped(np.zeros_like, pa)
        self._every, self._senders = every | {"pa": pa, "others": others}, senders
        self._pa, self._gains = pa[senders], {link: gain[senders] for link, gain in every.items()}
        laws = {link: _law_of(believed if link == "ab" else gain) for link, gain in self._gains.items()}
        unknown = Powers.of(settings).gains if settings.jammer.is_on else {}
        super().__init__(settings, n, Powers(rule, unknown | laws), "")
        self.basis = basis

    def _at_bob(self) -> Distribution:
        if not self._ever_sends:
            return super()._at_bob()

        def arriving(pa: Reals, g_ab: Reals) -> Reals:
            # What stands for 0 depends on the greatest gain of the whole run.
            return np.where(is_zero(np.append(g_ab, self._greatest_g_ab))[:-1], 0, pa * g_ab)

        return _law_of(mapped(arriving, self._pa, self._gains["ab"]))

    def _errors(self, threshold: Threshold, rough: bool) -> tuple[float, float]:
        """α is a mean over the silent slots, and β over those in which she may send. `rough` takes a few thousand."""
        silence, *slots = self._few_slots if rough else self._all_slots
        least, floor = self._floor.least, self._floor_pieces

        def alarm(beside_an: Reals, g_bw: Reals, scale: Reals) -> Reals:
            level, tau = least + beside_an, threshold(g_bw)
            pieces = summed(self.law, self.point.pb_max * g_bw, floor, scale)
            return np.asarray(sum(p * exceeds(tau, level + low, level + high, self.n) for low, high, p in pieces))

        alpha = (silence * mapped(alarm, *slots[:3])).sum() / max(silence.sum(), 1e-300)
        return alpha, 1 - mapped(alarm, *slots[3:]).mean()

    @property
    def _knows_jammer(self) -> bool:
        """Whether each slot's floor is the jammer's law at a known gain."""
        return "jw" in self._every and not self.settings.model.noise_uncertainty_db

    @cached_property
    def _floor_pieces(self) -> Pieces:
        return jammer_law(self.settings).pieces if self._knows_jammer else floor_pieces(self.settings, self._powers, 60)

    @property
    def _all_slots(self) -> list[LazyColumn]:
        """Each silent slot's weight. Then, for those and for hers: the steady power, g_bw and the floor's scale."""
        hers, others = self._pa * self._gains["aw"] * (not self.settings.alice.is_silent), self._every["others"]
        scale = self.settings.jammer.power_max * self._every["jw"] if self._knows_jammer else 1 + 0 * others
        sent = hers + others[self._senders], self._gains["bw"], scale[self._senders]
        return [self._silence, others, self._every["bw"], scale, *sent]

    @cached_property
    def _few_slots(self) -> list[LazyColumn]:
        return [lazy(sample_of(column, ROUGH_SLOTS)) for column in self._all_slots]


def _given(settings: Settings, gains: Mapping[str, Column]) -> list[str]:
    """A trace has no gains for a jammer."""
    return [link for link in data_links(settings) if link in LINKS or f"g_{link}" in gains]


def _law_of(values: LazyColumn) -> Distribution:
    return Distribution.of(*Histogram.of(values))
