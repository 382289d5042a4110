"""What `cipc theory` prints."""

import math

from analysis.scoring.covertness import covertness_notes, design_notes, predicted_covertness
from analysis.scoring.idle_settings import Use, idle_notes
from analysis.scoring.summary import TheorySummary
from analysis.theory.select import predict, xi_mean
from configs.schema import Settings


def summarise_theory(settings: Settings, optimal_q: bool, calibrated: dict[str, float]) -> TheorySummary:
    """The limit of resolved settings, with any `calibrated` values of [model] in place of those asked for."""
    given = settings.with_measured(calibrated)
    point, metrics = given.model.point(), predict(given, math.inf).metrics()
    covertness = predicted_covertness(given, math.inf)
    notes = design_notes(given, math.inf) if optimal_q else []
    if not settings.radio.is_loopback and not calibrated:
        notes.append("A run on radios takes phi, the noises and the gains from its calibration. Set radio.calibration.")
    if settings.room.is_set:
        notes.append("This leaves out the age of Alice's pilot, which cipc plan takes in.")
    if settings.room.is_set and settings.radio.calibration in (None, "off"):
        notes.append(
            "phi, the noises and Bob's leakage are from the data sheet. Set radio.calibration for your radios'."
        )
    return {
        "q": point.q,
        "rate": point.rate,
        "p_c": metrics["p_c"],
        "alpha": metrics["alpha"],
        "beta": metrics["beta"],
        "xi": metrics["xi"],
        "xi_mean": xi_mean(given),
        "xi_best": covertness["xi"],
        "outage": metrics["outage"],
        "ect": metrics["ect"],
        "covertness": covertness,
        "notes": notes + covertness_notes(covertness, given.model) + idle_notes([settings], Use("limit")),
    }
