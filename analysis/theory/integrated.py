"""Theory for any power rule, law of AN and fading, by numerical integration. The links are taken as independent."""

import math
from functools import cached_property

import numpy as np

from analysis.theory.detection import silent_levels
from analysis.theory.prediction import Prediction
from analysis.theory.stepped_miss import miss_by_parts
from configs.arrays import Reals
from configs.laws.distribution import Distribution, is_zero, log_step_for
from configs.laws_in_use import Powers, an_law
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
        leakage = Distribution.of_quantile(an_law(self.settings).quantile).times(self._powers.gains["bb"], step)
        return self._at_bob().times(leakage.mapped(lambda x: 1 / (point.noise_b + point.phi * point.pb_max * x)), step)

    @cached_property
    def _at_willie(self) -> Distribution:
        return self._powers.at_willie(self.n)

    def _at_bob(self) -> Distribution:
        return self._powers.at_bob

    def _alice_exceeds(self, low: Reals, width: Reals) -> Reals:
        return self._at_willie.mean_exceeds(low, width)

    def _miss(self, tau: Reals, g_bw: Reals, rough: bool) -> Reals:
        if math.isinf(self.n):
            return super()._miss(tau, g_bw, rough)
        pieces = silent_levels(self.point, g_bw, self.law)
        miss = sum(share * miss_by_parts(self._at_willie, tau, low, high, self.n, rough) for low, high, share in pieces)
        return np.asarray(np.clip(miss, 0, 1))

    def _has_least_power_at_willie(self) -> bool:
        least, rare = self._at_willie.quantile([1e-9, 1e-6])
        return bool(least > 0.99 * rare)

    def _is_ever_unheard(self) -> bool:
        g_aw = self._powers.gains["aw"]
        return bool(g_aw.weights @ is_zero(g_aw.values) > 1e-6)

    def _g_bw(self, rough: bool) -> tuple[Reals, Reals]:
        # A fixed threshold puts kinks in the integrand, which take a finer rule.
        log_step = 0.1 if self.settings.willie.tau == "auto" else 0.01
        gains = self._powers.gains["bw"].coarse(*((0.5, 1e-3) if rough else (log_step, 1e-5)))
        return gains.values, gains.weights

    def _g_bw_for_best_test(self) -> tuple[Reals, Reals]:
        gains = self._powers.gains["bw"].coarse(0.25, 1e-4)
        return gains.values, gains.weights
