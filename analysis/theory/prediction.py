"""What theory says of a run with given settings."""

import math
from collections.abc import Callable
from functools import cached_property, partial

import numpy as np

from analysis.metrics.counts import METRICS
from analysis.theory import detection, outage
from analysis.theory.block_error import mean_block_error
from analysis.theory.likelihood_ratio import Hypotheses, rayleigh_nodes
from analysis.theory.numerics import log_rule, over_gamma
from analysis.theory.sinr_estimate import estimate_below
from configs.arrays import Reals
from configs.estimator import SinrEstimator
from configs.laws import floor
from configs.laws_in_use import an_law, usual_threshold
from configs.schema import Settings

Threshold = Callable[[Reals], Reals]  # Willie's τ for each g_bw.


class Prediction:
    """The paper's rules under Rayleigh fading, in closed form, at n samples a slot. Q and R must be numbers."""

    basis = "Rayleigh fading"

    def __init__(self, settings: Settings, n: float) -> None:
        self.settings, self.n, self.point = settings, n, settings.model.point()
        self.estimator = SinrEstimator.of(settings, n)
        self.share_against_q = 0.0  # Of the slots, those whose SINR was taken against Q, with no fit of Alice's gain.
        self.law = an_law(settings).pieces

    @cached_property
    def threshold(self) -> floor.Threshold:
        return usual_threshold(self.settings, self.n)

    def errors_at(self, level: float, rough: bool = False) -> tuple[float, float]:
        """α and β with the threshold at this level. Under AN alone that is σw² + level · Pb_max g_bw."""
        return self._errors(partial(self.threshold.at, level=level), rough)

    def errors(self) -> tuple[float, float]:
        """α and β with the threshold that the settings give Willie."""
        if (fixed := self.settings.willie.tau) != "auto":
            return self._errors(lambda g_bw: np.full_like(g_bw, fixed), False)
        guard = self.settings.guard
        factor = 1 + guard / math.sqrt(self.n)
        alpha, beta = self._errors(lambda g_bw: self.threshold.at(g_bw) * factor, False)
        # AN that sits at pb_max sits on the threshold, and crosses it as a Gaussian crosses the guard, at any n.
        is_sharp = math.isinf(self.n) and self.settings.has_papers_threshold
        on_threshold = an_law(self.settings).at_top * math.erfc(guard / math.sqrt(2)) / 2 if is_sharp else 0
        return alpha + on_threshold, beta - on_threshold if self.settings.alice.is_silent else beta

    def best_test_error(self) -> float:
        """The least xi of any rule on T and g_bw."""
        return 1.0 if self.settings.alice.is_silent else self.hypotheses.least_error

    def best_test_miss(self, alpha: float) -> float:
        """The least β of any such rule, at this false-alarm rate."""
        return 1 - alpha if self.settings.alice.is_silent else self.hypotheses.least_miss(alpha)

    def divergence(self) -> float:
        """D(P₀ ‖ P₁) of what Willie sees in one slot, in nats."""
        if self.settings.alice.is_silent:
            return 0.0
        has_steps = any(high - low < 1e-9 for low, high, _ in self.law) and not self.settings.has_random_floor
        # With T known exactly, either leaves some silent slots that no slot of Alice's could look like.
        is_infinite = (
            math.isinf(self.n) and (has_steps or self._has_least_power_at_willie()) and not self._is_ever_unheard()
        )
        return math.inf if is_infinite else self.hypotheses.divergence

    def p_c(self) -> float:
        """The share of slots in which Alice may send."""
        return outage.p_c(self.point)

    def sinr_below(self, sinr: float) -> float:
        """The share of Alice's slots in which Bob's estimate of the SINR is below this."""
        self_noise = self.estimator.self_noise

        def true_below(level: Reals) -> Reals:
            return self.true_sinr_below(1 / np.maximum(1 / level - self_noise, 1e-150))

        share = estimate_below(sinr, self.estimator, true_below, 1 / (1 / self.best_sinr + self_noise))
        if self.share_against_q:
            share += self.share_against_q * (self._against_q_below(sinr) - share)
        return share

    def true_sinr_below(self, sinr: Reals) -> Reals:
        """The same for the SINR itself."""
        return outage.interference_exceeds(self.point, self.point.q / sinr, self.law)

    def block_error(self, rate: Reals | float) -> Reals:
        """Of Alice's blocks of `frame.n` symbols, by the normal approximation. Shape: as `rate`."""
        return mean_block_error(self.true_sinr_below, rate, self.settings.frame.n)

    @property
    def normal_block_error(self) -> float:
        """That at the point's own R."""
        return 1.0 if self.settings.alice.is_silent else float(self.block_error(self.point.rate))

    @property
    def best_sinr(self) -> float:
        return self.point.q / self.point.noise_b

    def metrics(self) -> dict[str, float]:
        """The six metrics, by name."""
        return dict(self._metrics)

    @cached_property
    def _metrics(self) -> dict[str, float]:
        alpha, beta = self.errors()
        lost = 1.0 if self.settings.alice.is_silent else self.sinr_below(float(outage.needed_sinr(self.point.rate)))
        values = alpha, beta, alpha + beta, self.p_c(), lost, self.point.rate * (1 - lost) * self.p_c()
        return dict(zip(METRICS, values, strict=True))

    @cached_property
    def hypotheses(self) -> Hypotheses:
        return Hypotheses.of(
            self._alice_exceeds, self.point, an_law(self.settings), self.n, *self._g_bw_for_best_test()
        )

    def _alice_exceeds(self, low: Reals, width: Reals) -> Reals:
        return np.asarray(detection.mean_exceeds(self.point, low, width))

    def _has_least_power_at_willie(self) -> bool:
        return False

    def _is_ever_unheard(self) -> bool:
        return False

    def _g_bw_for_best_test(self) -> tuple[Reals, Reals]:
        return rayleigh_nodes(self.point.lambda_bw) if self.settings.air.g_bw is None else self._g_bw(True)

    def _against_q_below(self, sinr: float) -> float:
        """That is Q / mean|y − √Q x|², which is the true SINR over Gamma(symbols) / symbols."""
        if math.isinf(symbols := self.estimator.symbols):
            return float(self.true_sinr_below(np.asarray(sinr)))
        return float(over_gamma(lambda g: self.true_sinr_below(sinr * g), symbols, [self.best_sinr / sinr]))

    def _g_bw(self, rough: bool) -> tuple[Reals, Reals]:
        if self.settings.air.g_bw is not None:
            return np.array([self.settings.air.g_bw]), np.ones(1)
        # A fixed threshold puts kinks in the integrand, which take a finer rule.
        smooth = self.settings.willie.tau == "auto"
        t, dt = log_rule(0.7, -9) if rough else log_rule(0.3 if smooth else 0.01, -22 if smooth else -14)
        weights = dt * np.exp(-t)
        return t * self.point.lambda_bw, weights / weights.sum()

    def _errors(self, threshold: Threshold, rough: bool) -> tuple[float, float]:
        g_bw, weights = self._g_bw(rough)
        tau = threshold(g_bw)
        alpha = float(weights @ self._false_alarm(tau, g_bw, rough))
        if self.settings.alice.is_silent:
            return alpha, 1 - alpha
        return alpha, float(weights @ self._miss(tau, g_bw, rough))

    def _false_alarm(self, tau: Reals, g_bw: Reals, rough: bool) -> Reals:
        return detection.false_alarm(self.point, tau, g_bw, self.n, self.law)

    def _miss(self, tau: Reals, g_bw: Reals, rough: bool) -> Reals:
        return detection.miss_of(self._alice_exceeds, self.point, tau, g_bw, self.n, self.law, 0.3 if rough else 0.1)
