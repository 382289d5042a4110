"""Which theory applies to some settings."""

import math
from collections.abc import Mapping
from pathlib import Path

from analysis.storage.columns import Column
from analysis.theory.conditional import GivenGains
from analysis.theory.integrated import Integrated
from analysis.theory.joint import JointGains
from analysis.theory.prediction import Prediction
from configs.laws_in_use import Powers, fading_law, has_papers_laws, joint_links, trace_rows
from configs.schema import Settings

# A run under these is compared with theory given its own gains.
GIVEN_GAINS = {
    "rician": "the true gains of these slots, under Rician fading",
    "trace": "the gains that these slots took from the trace",
}


def predict(settings: Settings, n: float, gains: Mapping[str, Column] | None = None) -> Prediction:
    """`gains` may hold the `g_ab`, `g_aw`, `g_bw` and `g_bb` of a run's slots, where those are known."""
    if has_papers_laws(settings) and "bob.an_law" not in settings.law_files:
        return Prediction(settings, n)
    basis = GIVEN_GAINS.get(fading_law(settings).name)
    if basis and gains and len(gains.get("g_ab", ())):
        return (JointGains if joint_links(settings) else GivenGains)(settings, n, gains, basis)
    if joint_links(settings):
        return JointGains(settings, n, trace_rows(settings), "the trace's gains, row by row")
    return Integrated(settings, n, Powers.of(settings), _fading_in_words(settings))


def _fading_in_words(settings: Settings) -> str:
    law = fading_law(settings)
    if settings.room.trace:
        return "the trace's gains, with its links taken as independent"
    if law.name == "rician" and not law.k_factor and fading_law(settings, "bb").k_factor:
        return "Rayleigh fading, with Bob's own leakage mostly still"
    if law.quantile:
        values = " and ".join(f"{name} = {value:g}" for name, value in law.parameters)
        return f"{law.name.capitalize()} fading" + (f" with {values}" if values else "")
    return {
        "rayleigh": "Rayleigh fading",
        "doppler": "Rayleigh fading",
        "rician": "Rician fading",
        "static": "the gains of a still room",
        "trace": "the trace's gains, with its links taken as independent",
    }.get(law.name, f"the fading of {Path(law.name).name}")


def xi_mean(settings: Settings) -> float:
    """Willie's total error at the scheme's own threshold, as n → ∞, whatever one the settings give him."""
    if not settings.has_papers_threshold:
        return sum(predict(settings, math.inf).errors_at(1.0))
    # The guard keeps AN of exactly pb_max below the threshold. His noise would only add rounding.
    at_papers = settings.replace({"willie.tau": "auto", "willie.guard": 8.0})
    return sum(predict(at_papers.with_measured({"noise_w": 1e-9 * settings.model.pb_max}), math.inf).errors())


def xi_best(settings: Settings, n: float) -> float:
    """Willie's total error by his best test on T."""
    if settings.has_uniform_mask and math.isinf(n) and not joint_links(settings):
        return xi_mean(settings)  # Proposition 1, which holds for any independent links.
    if math.isinf(n):
        return min(predict(settings, n).best_test_error(), xi_mean(settings))
    # No n does better than the limit, whatever the quadrature's own error.
    return max(predict(settings, n).best_test_error(), xi_best(settings, math.inf))
