"""What theory says of a run with given settings."""

import math

import numpy as np

from analysis.metrics.counts import METRICS
from analysis.theory import detection, outage
from analysis.theory.likelihood_ratio import best_test_error
from analysis.theory.numerics import Values, log_rule
from configs.arrays import Reals
from configs.coding import known_share
from configs.laws.an import AN_LAWS
from configs.schema import Settings


class Prediction:
    """Theory under Rayleigh fading, at n samples a slot. Q and R must be numbers."""

    basis = "Rayleigh fading"

    def __init__(self, settings: Settings, n: float) -> None:
        self.settings, self.n, self.point = settings, n, settings.model.point()
        self.metered = n * known_share(settings.frame, settings.alice)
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
        return outage.p_c(self.point)

    def sinr_below(self, sinr: Values) -> Reals:
        return outage.sinr_below(self.point, sinr, self.metered, self.law)

    def metrics(self) -> dict[str, float]:
        alpha, beta = self.errors()
        lost = 1.0 if self.settings.alice.muted else float(self.sinr_below(outage.needed_sinr(self.point.rate)))
        values = alpha, beta, alpha + beta, self.p_c(), lost, self.point.rate * (1 - lost) * self.p_c()
        return dict(zip(METRICS, values, strict=True))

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
