"""Which theory applies to some settings."""

import math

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


def limits(settings: Settings) -> dict[str, float]:
    """What `cipc theory` prints: the design, and its figures as n → ∞."""
    # xi_mean is Willie's best, whatever threshold a run gives him. His noise would only add rounding.
    at_best = {"willie.tau": "auto", "willie.guard": 8.0}
    prediction = predict(settings.replace(at_best).with_measured({"noise_w": 1e-9 * settings.model.pb_max}), math.inf)
    point, metrics = prediction.point, prediction.metrics()
    return {
        "q": point.q,
        "rate": point.rate,
        "p_c": metrics["p_c"],
        "xi_mean": metrics["xi"],
        "outage": metrics["outage"],
        "ect": metrics["ect"],
    }
