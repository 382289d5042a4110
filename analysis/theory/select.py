"""Which theory applies to some settings."""

import math

import numpy as np

from analysis.theory.conditional import GivenGains, RayleighWithLeakage, typical_gains
from analysis.theory.prediction import Prediction
from configs.arrays import Reals
from configs.geometry import fading_of
from configs.schema import Settings


def predict(settings: Settings, n: float, gains: dict[str, Reals] | None = None) -> Prediction:
    """`gains` may hold the `g_ab`, `g_aw`, `g_bw` and `g_bb` of a run's slots: measured in a room, or else true."""
    fading, room = fading_of(settings), settings.room
    if fading in ("rayleigh", "doppler"):
        return Prediction(settings, n)
    if fading != "static" and gains and len(gains.get("g_ab", ())):
        if fading == "room":
            return GivenGains(settings, n, gains, "the measured gains of these slots")
        return GivenGains(settings, n, gains, "the true gains of these slots, under Rician fading")
    if fading == "static" or (fading == "room" and not room.doppler_hz):
        return GivenGains(settings, n, typical_gains(settings, None), "the gains of a still room")
    if fading == "room" and not room.k_factor:
        return RayleighWithLeakage(settings, n, room.leakage_k_factor)
    k_factors = [*[room.k_factor] * 3, room.leakage_k_factor] if fading == "room" else [settings.air.k_factor] * 4
    return GivenGains(settings, n, typical_gains(settings, k_factors), "Rician fading")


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
