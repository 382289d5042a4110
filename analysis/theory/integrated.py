"""Theory for any power rule, law of AN, floor and fading, by numerical integration. The links are independent."""

import math
from dataclasses import replace
from functools import cached_property

import numpy as np

from analysis.theory.detection import miss_of, silent_levels
from analysis.theory.likelihood_ratio import Hypotheses
from analysis.theory.prediction import Prediction
from analysis.theory.stepped_miss import miss_by_parts
from configs.arrays import Reals
from configs.laws.distribution import Distribution, is_zero, log_step_for
from configs.laws.floor import Floor
from configs.laws_in_use import Powers, floor_at_willie, jamming, sent_an_law
from configs.point import Point
from configs.schema import Settings


class Integrated(Prediction):
    """`fading` says in words what `powers` were worked out for."""

    def __init__(self, settings: Settings, n: float, powers: Powers, fading: str) -> None:
        super().__init__(settings, n)
        self.basis, self._powers = f"{fading}, by numerical integration", powers

    def p_c(self) -> float:
        return self._powers.p_c

    def true_sinr_below(self, sinr: Reals) -> Reals:
        return 1 - self._sinr.exceeds(sinr)

    @property
    def best_sinr(self) -> float:
        return 1.002 * float(self._sinr.quantile(1 - 1e-7))

    @cached_property
    def _sinr(self) -> Distribution:
        point, step = self.point, log_step_for(self.n)
        leakage = Distribution.of_quantile(sent_an_law(self.settings).quantile).times(self._powers.gains["bb"], step)
        others = leakage.scaled(max(point.phi * point.pb_max, 1e-100))
        if self.settings.jammer.is_on:
            jammed = jamming(self.settings, self._powers.gains["jb"], self.settings.frame.n)
            others = others.plus(jammed) if others.mean > jammed.mean else jammed.plus(others)
        return self._at_bob().times(others.mapped(lambda x: 1 / (point.noise_b + x)), step)

    @cached_property
    def _floor(self) -> Floor:
        return floor_at_willie(self.settings, self._powers, self.n)

    @cached_property
    def _over_least_noise(self) -> Distribution:
        """What Willie hears in her slots besides the AN and his least noise."""
        return self._floor.beneath(self._at_willie)

    @property
    def _at_least_noise(self) -> Point:
        return replace(self.point, noise_w=self._floor.least)

    @cached_property
    def hypotheses(self) -> Hypotheses:
        if not (excess := self._floor.excess):
            return super().hypotheses
        told = self._at_least_noise, self.law, self.n, *self._g_bw_for_best_test()
        return Hypotheses.over_floor(excess, self._over_least_noise, *told)

    @cached_property
    def _at_willie(self) -> Distribution:
        return self._powers.at_willie(self.n)

    def _at_bob(self) -> Distribution:
        return self._powers.at_bob

    def _alice_exceeds(self, low: Reals, width: Reals) -> Reals:
        return self._at_willie.mean_exceeds(low, width)

    def _false_alarm(self, tau: Reals, g_bw: Reals, rough: bool) -> Reals:
        if not (excess := self._floor.excess):
            return super()._false_alarm(tau, g_bw, rough)
        return 1 - self._below(excess, tau, g_bw, rough)

    def _miss(self, tau: Reals, g_bw: Reals, rough: bool) -> Reals:
        return self._below(self._over_least_noise, tau, g_bw, rough)

    def _below(self, added: Distribution, tau: Reals, g_bw: Reals, rough: bool) -> Reals:
        """P(T ≤ τ), where a power with this law is `added` to the AN and his least noise."""
        if math.isinf(self.n):
            return miss_of(added.mean_exceeds, self._at_least_noise, tau, g_bw, self.n, self.law)
        pieces = silent_levels(self._at_least_noise, g_bw, self.law)
        miss = sum(share * miss_by_parts(added, tau, low, high, self.n, rough) for low, high, share in pieces)
        return np.asarray(np.clip(miss, 0, 1))

    def _has_least_power_at_willie(self) -> bool:
        least, rare = self._at_willie.quantile([1e-9, 1e-6])
        return bool(least > 0.99 * rare)

    def _is_ever_unheard(self) -> bool:
        g_aw = self._powers.gains["aw"]
        return bool(g_aw.weights @ is_zero(g_aw.values) > 1e-6)

    def _g_bw(self, rough: bool) -> tuple[Reals, Reals]:
        if not self.settings.bob.has_an:
            return np.array([self.point.lambda_bw]), np.ones(1)
        # A fixed threshold puts kinks in the integrand, which take a finer rule.
        log_step = 0.1 if self.settings.willie.tau == "auto" else 0.01
        gains = self._powers.gains["bw"].coarse(*((0.5, 1e-3) if rough else (log_step, 1e-5)))
        return gains.values, gains.weights

    def _g_bw_for_best_test(self) -> tuple[Reals, Reals]:
        if not self.settings.bob.has_an:
            return self._g_bw(True)
        gains = self._powers.gains["bw"].coarse(0.25, 1e-4)
        return gains.values, gains.weights
