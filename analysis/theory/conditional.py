"""Theory given each slot's gains, for channels that are not Rayleigh."""

import math
from functools import cached_property

import numpy as np

from analysis.theory.likelihood_ratio import overlap_given_powers
from analysis.theory.numerics import Values, exceeds
from analysis.theory.prediction import Prediction
from configs.arrays import Reals
from configs.schema import Settings

LINKS = ("ab", "aw", "bw", "bb")
ROUGH_SLOTS = 2000


class GivenGains(Prediction):
    """Only the AN's power and the samples are left to chance. Alice's power is the ideal Q / g_ab."""

    def __init__(self, settings: Settings, n: float, gains: dict[str, Reals], basis: str) -> None:
        super().__init__(settings, n)
        self.basis, self._gains = basis, {link: gains[f"g_{link}"] for link in LINKS}
        self._may_send = self._gains["ab"] >= self.point.q / self.point.pa_max

    def best_test_error(self) -> float:
        """It is known only as n → ∞."""
        if not math.isinf(self.n):
            return math.nan
        if self.settings.alice.muted:
            return 1.0
        chosen = self._senders(False)
        alice = self.point.q / self._gains["ab"][chosen] * self._gains["aw"][chosen]
        tops = self.point.pb_max * _quantiles(self._gains["bw"], 64)
        return float(np.mean([overlap_given_powers(alice / top, self.law) for top in tops]))

    def p_c(self) -> float:
        return float(self._may_send.mean())

    def _noise_exceeds(self, level: Reals) -> Reals:
        return np.asarray(self._over_law(level[..., None], self.point.noise_b, self._residuals, math.inf).mean(-1))

    @cached_property
    def _residuals(self) -> Reals:
        """An even spread over the most that Bob can be left with in Alice's slots."""
        return self.point.phi * self.point.pb_max * _quantiles(self._gains["bb"][self._senders(False)], 200)

    def _g_bw(self, rough: bool) -> tuple[Reals, Reals]:
        g_bw = self._gains["bw"][self._senders(rough)]
        return g_bw, np.full(len(g_bw), 1 / len(g_bw))

    def _miss(self, tau: Reals, g_bw: Reals, rough: bool) -> Reals:
        point, chosen = self.point, self._senders(rough)
        alice = point.q / self._gains["ab"][chosen] * self._gains["aw"][chosen]
        return 1 - self._over_law(tau, point.noise_w + alice, point.pb_max * g_bw, self.n)

    def _senders(self, rough: bool) -> np.ndarray:
        """The slots in which Alice may send. If there is none, nothing is measured to compare with, and any will do."""
        chosen = np.flatnonzero(self._may_send | ~self._may_send.any())
        return chosen[:: max(len(chosen) // ROUGH_SLOTS, 1)] if rough else chosen

    def _over_law(self, level: Values, floor: Values, top: Reals, n: float) -> Reals:
        pieces = (p * exceeds(level, floor + low * top, floor + high * top, n) for low, high, p in self.law)
        return np.asarray(sum(pieces))


def _quantiles(values: Reals, count: int) -> Reals:
    return values[:1] if np.ptp(values) == 0 else np.quantile(values, (np.arange(count) + 0.5) / count)


class RayleighWithLeakage(Prediction):
    """The paper's theory, but for Bob's own leakage, which is mostly still: it is Rician with this `k_factor`."""

    basis = "Rayleigh fading, with Bob's own leakage mostly still"

    def __init__(self, settings: Settings, n: float, k_factor: float) -> None:
        super().__init__(settings, n)
        self._leakage = GivenGains(settings, n, typical_gains(settings, [0, 0, 0, k_factor]), "")

    def _noise_exceeds(self, level: Reals) -> Reals:
        return self._leakage._noise_exceeds(level)


def typical_gains(settings: Settings, k_factors: list[float] | None) -> dict[str, Reals]:
    """Gains with no run to take them from: an even spread over Rice's law for each link, or with None the means."""
    unit = np.ones((1, len(LINKS)))
    if k_factors:
        from scipy import stats

        k = np.minimum(k_factors, 1e6)
        unit = stats.ncx2.ppf(stats.qmc.Sobol(len(LINKS), seed=0).random_base2(14), 2, 2 * k) / (2 * k + 2)
    gains = {f"g_{link}": unit[:, i] * getattr(settings.model, f"lambda_{link}") for i, link in enumerate(LINKS)}
    return gains if settings.air.g_bw is None else gains | {"g_bw": np.full(len(unit), settings.air.g_bw)}
