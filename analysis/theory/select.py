"""Which theory applies to some settings."""

import math

import numpy as np

from analysis.theory.conditional import GivenGains, typical_gains
from analysis.theory.prediction import Prediction
from configs.arrays import Reals
from configs.geometry import fading_of
from configs.schema import Settings


def predict(settings: Settings, n: float, gains: dict[str, Reals] | None = None) -> Prediction:
    """`gains` may hold the true `g_ab`, `g_aw`, `g_bw` and `g_bb` of a run's slots."""
    fading = fading_of(settings.air, settings.radio)
    if fading in ("rayleigh", "doppler"):
        return Prediction(settings, n)
    if fading == "rician" and gains and len(gains.get("g_ab", ())):
        return GivenGains(settings, n, gains, "the true gains of these slots, under Rician fading")
    basis = "the gains of a still room" if fading == "static" else "Rician fading"
    return GivenGains(settings, n, typical_gains(settings, fading), basis)


def xi_mean(settings: Settings) -> float:
    """Willie's total error at the paper's threshold, as n → ∞, whatever threshold the settings give him."""
    # The guard keeps AN of exactly pb_max below the threshold. His noise would only add rounding.
    at_papers = settings.replace({"willie.tau": "auto", "willie.guard": 8.0})
    return sum(predict(at_papers.with_measured({"noise_w": 1e-9 * settings.model.pb_max}), math.inf).errors())


def xi_best(settings: Settings, n: float) -> float:
    """Willie's total error by his best test on T. Where that is not known at n, the limit stands in, which is lower."""
    if settings.bob.an_law == "uniform" and math.isinf(n):
        return xi_mean(settings)  # Proposition 1, which holds under any fading.
    if math.isinf(n):
        return min(predict(settings, n).best_test_error(), xi_mean(settings))
    # No n does better than the limit, whatever the quadrature's own error.
    return float(np.fmax(predict(settings, n).best_test_error(), xi_best(settings, math.inf)))
