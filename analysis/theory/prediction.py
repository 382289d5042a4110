"""What theory says of a run with given settings."""

import math
from functools import cached_property

import numpy as np

from analysis.metrics.counts import METRICS
from analysis.theory import detection, outage
from analysis.theory.likelihood_ratio import best_test_error
from analysis.theory.numerics import log_rule, over_gamma
from analysis.theory.sinr_estimate import estimate_below
from configs.arrays import Reals
from configs.estimator import SinrEstimator
from configs.laws.an import AN_LAWS
from configs.schema import Settings


class Prediction:
    """Theory under Rayleigh fading, at n samples a slot. Q and R must be numbers."""

    basis = "Rayleigh fading"

    def __init__(self, settings: Settings, n: float) -> None:
        self.settings, self.n, self.point = settings, n, settings.model.point()
        self.estimator = SinrEstimator.of(settings, n)
        self.old_meter_share = 0.0  # Of the slots, those stored in format 1.
        self.law = AN_LAWS[settings.bob.an_law].pieces

    def errors_at(self, level: float, rough: bool = False) -> tuple[float, float]:
        """α and β with the threshold at σw² + level · Pb_max g_bw. The paper's is level 1."""
        g_bw, weights = self._g_bw(rough)
        return self._errors(self.point.noise_w + level * self.point.pb_max * g_bw, g_bw, weights, rough)

    def errors_above(self, factor: float, rough: bool = False) -> tuple[float, float]:
        """α and β with the threshold at the paper's times `factor`."""
        g_bw, weights = self._g_bw(rough)
        return self._errors((self.point.noise_w + self.point.pb_max * g_bw) * factor, g_bw, weights, rough)

    def errors(self) -> tuple[float, float]:
        """α and β with the threshold that the settings give Willie."""
        if (fixed := self.settings.willie.tau) != "auto":
            g_bw, weights = self._g_bw(False)
            return self._errors(np.full_like(g_bw, fixed), g_bw, weights, False)
        guard = self.settings.guard
        alpha, beta = self.errors_above(1 + guard / math.sqrt(self.n))
        if math.isinf(self.n):
            # AN that sits at pb_max sits on the threshold, and crosses it as a Gaussian crosses the guard, at any n.
            alpha += AN_LAWS[self.settings.bob.an_law].at_top * math.erfc(guard / math.sqrt(2)) / 2
        return alpha, 1 - alpha if self.settings.alice.muted else beta

    def best_test_error(self) -> float:
        """The least xi of any rule on T and g_bw."""
        if self.settings.alice.muted:
            return 1.0
        return best_test_error(self.point, self.n, self.settings.bob.an_law, self.settings.air.g_bw)

    def p_c(self) -> float:
        """The share of slots in which Alice may send."""
        return outage.p_c(self.point)

    def sinr_below(self, sinr: float) -> float:
        """The share of Alice's slots in which Bob's estimate of the SINR is below this."""
        q, self_noise = self.point.q, self.estimator.self_noise

        def true_below(level: Reals) -> Reals:
            return self._noise_exceeds(q / level - q * self_noise)

        share = estimate_below(sinr, self.estimator, true_below, q / (self.point.noise_b + q * self_noise))
        if self.old_meter_share:
            share += self.old_meter_share * (self._old_meter_below(sinr) - share)
        return share

    def metrics(self) -> dict[str, float]:
        """The six metrics, by name."""
        return dict(self._metrics)

    @cached_property
    def _metrics(self) -> dict[str, float]:
        alpha, beta = self.errors()
        lost = 1.0 if self.settings.alice.muted else self.sinr_below(float(outage.needed_sinr(self.point.rate)))
        values = alpha, beta, alpha + beta, self.p_c(), lost, self.point.rate * (1 - lost) * self.p_c()
        return dict(zip(METRICS, values, strict=True))

    def _noise_exceeds(self, level: Reals) -> Reals:
        """P(Bob's noise and residual together reach this power)."""
        return outage.interference_exceeds(self.point, level, self.law)

    def _old_meter_below(self, sinr: float) -> float:
        """Format 1 stored Q / mean|y − √Q x|², which is the true SINR over Gamma(symbols) / symbols."""
        level, symbols = self.point.q / sinr, self.estimator.symbols
        if math.isinf(symbols):
            return float(self._noise_exceeds(np.asarray(level)))
        return float(over_gamma(lambda g: self._noise_exceeds(level / g), symbols, [level / self.point.noise_b]))

    def _g_bw(self, rough: bool) -> tuple[Reals, Reals]:
        if self.settings.air.g_bw is not None:
            return np.array([self.settings.air.g_bw]), np.ones(1)
        # A fixed threshold puts kinks in the integrand, which take a finer rule.
        smooth = self.settings.willie.tau == "auto"
        t, dt = log_rule(0.7, -9) if rough else log_rule(0.3 if smooth else 0.01, -22 if smooth else -14)
        weights = dt * np.exp(-t)
        return t * self.point.lambda_bw, weights / weights.sum()

    def _errors(self, tau: Reals, g_bw: Reals, weights: Reals, rough: bool) -> tuple[float, float]:
        alpha = float(weights @ detection.false_alarm(self.point, tau, g_bw, self.n, self.law))
        if self.settings.alice.muted:
            return alpha, 1 - alpha
        return alpha, float(weights @ self._miss(tau, g_bw, rough))

    def _miss(self, tau: Reals, g_bw: Reals, rough: bool) -> Reals:
        return detection.miss(self.point, tau, g_bw, self.n, self.law, 0.3 if rough else 0.1)
