"""What `cipc theory` prints."""

import math

from analysis.scoring.covertness import best_test, covertness_notes, design_notes, predicted_covertness, target_notes
from analysis.scoring.idle_settings import Use, idle_notes, unread_params_notes
from analysis.scoring.message import about_message, beside_slots_notes, predicted_message
from analysis.scoring.run_notes import trace_notes
from analysis.scoring.summary import TheorySummary
from analysis.theory.bounds import array_error, best_placed_error
from analysis.theory.select import predict, xi_mean
from configs.building import scenario_of
from configs.schema import Settings


def summarise_theory(settings: Settings, optimal: frozenset[str], calibrated: dict[str, float]) -> TheorySummary:
    """The limit of resolved settings, with any `calibrated` values of [model] in place of those asked for.

    `optimal` has the keys of those of Q and R that were designed.
    """
    given = settings.with_measured(calibrated)
    # With nothing to hide her but his noise, Willie is never wrong in the limit.
    metrics_n = math.inf if given.bob.has_an or given.has_random_floor else given.frame.n
    is_for_n = given.model.constraint == "kl" or ("model.q" in optimal and given.is_designed_for_n)
    theory, n = predict(given, metrics_n), given.frame.n if is_for_n else metrics_n
    point, metrics = theory.point, theory.metrics()
    message, lasts = predicted_message(given)
    covertness = about_message(predicted_covertness(given, n), message if settings.message.xi else None)
    notes = design_notes(given, math.inf) if "model.q" in optimal else []
    notes += target_notes(given, "model.q" in optimal) + unread_params_notes(settings, settings.tables.params_read)
    notes += [*trace_notes(settings), *beside_slots_notes(settings)]
    scenario = scenario_of(settings)
    if scenario.sounding and not calibrated:
        notes.append("A run on radios takes phi, the noises and the gains from its calibration. Set radio.calibration.")
    if scenario.measures_gains:
        notes.append("This leaves out the age of Alice's pilot, which cipc plan takes in.")
    if scenario.sounding and scenario.sounding.by_warden and scenario.sounding.file in (None, "off"):
        notes.append(
            "phi, the noises and Bob's leakage are from the data sheet. Set radio.calibration for your radios'."
        )
    return {
        "q": point.q,
        "rate": point.rate,
        "transmit_probability": point.transmit_probability,
        "p_c": metrics["p_c"],
        "alpha": metrics["alpha"],
        "beta": metrics["beta"],
        "xi": metrics["xi"],
        "xi_mean": xi_mean(given),
        "xi_best": covertness["xi"],
        "xi_best_placed": best_placed_error(given),
        "array_bound": array_error(given),
        "outage": metrics["outage"],
        "normal_block_error": theory.normal_block_error,
        "ect": metrics["ect"],
        "metrics_n": metrics_n,
        "n": n,
        "covertness": covertness,
        "message": message,
        "lasts": lasts,
        "best_test": best_test(theory if n == metrics_n else predict(given, n)) | {"xi": covertness["xi"]},
        "theory_basis": theory.basis,
        "notes": notes
        + covertness_notes(covertness, given)
        + idle_notes([settings], Use("limit", designed=bool(optimal))),
    }
