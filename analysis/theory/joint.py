"""Theory for links that fade together, as those of a measured trace may."""

from functools import cached_property

import numpy as np

from analysis.metrics.histogram import GOLDEN_RATIO, sample_of
from analysis.theory.conditional import GivenGains
from analysis.theory.likelihood_ratio import Hypotheses
from configs.laws.distribution import Distribution, log_step_for
from configs.laws.joint import PAIRS, bands_of
from configs.laws_in_use import an_law, least_g_bw

MOST_SLOTS = 400_000


class JointGains(GivenGains):
    """Willie's best test also weighs what g_bw says of Alice, and Bob's leakage may follow her gain."""

    def best_test_error(self) -> float:
        # The bands blur a dependence that the paper's threshold meets slot by slot.
        is_blurred = self.settings.bob.has_an and not self.settings.alice.is_silent
        return min(super().best_test_error(), sum(self.errors_at(1.0)) if is_blurred else 1.0)

    @cached_property
    def _sinr(self) -> Distribution:
        if self._powers.rule.lands_at_q or not self._ever_sends or self.settings.jammer.is_on:
            return super()._sinr
        at_bob, g_bb = (sample_of(each, MOST_SLOTS) for each in (self._pa * self._gains["ab"], self._gains["bb"]))
        laps = -(-PAIRS // len(at_bob))
        # Each slot meets the whole law of the AN, in even steps that start at a place of its own.
        u = (np.arange(laps)[:, None] + (0.5 + np.arange(len(at_bob)) * GOLDEN_RATIO) % 1) / laps
        leakage = self.point.phi * self.point.pb_max * an_law(self.settings).quantile(u) * g_bb
        return Distribution.of((at_bob / (self.point.noise_b + leakage)).ravel()).gridded(log_step_for(self.n))

    @cached_property
    def hypotheses(self) -> Hypotheses:
        if not (self._ever_sends and self.settings.has_papers_threshold and (trace := self.settings.tables.trace)):
            return super().hypotheses
        g_bw, g_aw, pa = (sample_of(self._every[name], MOST_SLOTS) for name in ("bw", "aw", "pa"))
        g_bw, rows = np.maximum(g_bw, least_g_bw(self.settings)), min(len(pa), len(trace.of("ab")))
        silent, sent = [], []
        for band in bands_of(g_bw, g_aw, pa, self.point.transmit_probability, rows, self.n):
            nodes = band.g_bw.coarse(0.25, 1e-4, len(band.g_bw.values) / len(pa))
            given = Hypotheses.of(
                band.at_willie.mean_exceeds, self.point, an_law(self.settings), self.n, nodes.values, nodes.weights
            )
            silent.append(band.silent_share * given.silent)
            sent.append(band.sent_share * given.sent)
        return Hypotheses(np.concatenate(silent), np.concatenate(sent))
