"""The second verdict: whether the covertness constraint held against the best warden."""

import bisect
import math
from collections.abc import Sequence
from typing import cast

from analysis.metrics.covertness import BestWarden, Tally, best_warden
from analysis.metrics.detectors import ALPHAS, UNKNOWN
from analysis.metrics.intervals import Estimate
from analysis.scoring.summary import BestTest, CovertnessSummary
from analysis.scoring.verdict import LEAST_TRIALS
from analysis.storage.manifest import Capture
from analysis.theory.design import is_past_first_break
from analysis.theory.prediction import Prediction
from analysis.theory.select import predict, xi_best
from configs.laws.constraint import constraint_weight
from configs.laws.power import PAPERS_RULES, RULES
from configs.schema import ModelSettings, Settings

# An optimal Q sits on its constraint, as nearly as the design and the quadrature can tell.
THEORY_TOLERANCE = 1e-6
MOST_LOWER_DB = 30
TARGET_TOLERANCE = 0.002
FIGURES = ("value", "low", "high", "xi", "xi_low", "xi_high")


def measured_covertness(
    tallies: Sequence[Tally], model: ModelSettings, unscored: Sequence[str] = ()
) -> CovertnessSummary:
    """From the counted errors of every rule. While any warden is `unscored`, the constraint is not known to be met."""
    names = list(dict.fromkeys(one.warden for one in tallies))
    trials = min((one.counts[name][1] for one in tallies for name in ("alpha", "beta")), default=0)
    best = best_warden(tallies, model) if trials else BestWarden("radiometer", UNKNOWN, UNKNOWN)
    summary = _judged(best, names, model, 0.0)
    if trials < LEAST_TRIALS or (unscored and summary["verdict"] == "met"):
        summary["verdict"] = "undecided"
    return summary


def with_captures(summary: CovertnessSummary, captures: Sequence[Capture]) -> CovertnessSummary:
    """Over all of its own slots, one capture may show a violation that the slots which all of them share cannot."""
    if summary["verdict"] == "violated":
        return summary
    for capture in captures:
        if (alone := capture.alone) and alone.get("verdict") == "violated":
            figures = {key: alone[key] for key in FIGURES if isinstance(alone.get(key), int | float)}
            told = {"verdict": "violated", "warden": f"{capture.name}: {alone.get('warden')}"}
            return cast(CovertnessSummary, {**summary, **figures, **told})
    if any(capture.faults for capture in captures):
        return summary | {"verdict": "undecided"}
    return summary


def predicted_covertness(settings: Settings, n: float) -> CovertnessSummary:
    """In theory, against Willie's best test on T over n symbols."""
    model, xi = settings.model, xi_best(settings, n)
    sends = model.transmit_probability * predict(settings, n).p_c()
    value = float(constraint_weight(model.constraint, sends)) * (1 - xi)
    warden = "radiometer" if settings.bob.an_law == "uniform" else "likelihood"
    return _judged(
        BestWarden(warden, Estimate(xi, xi, xi), Estimate(value, value, value)), [warden], model, THEORY_TOLERANCE
    )


def best_test(theory: Prediction) -> BestTest:
    """The field's measures of covertness, in theory. The bound is Pinsker's: xi ≥ 1 − √(D / 2)."""
    divergence = theory.divergence()
    return {
        "xi": theory.best_test_error(),
        "beta_at_alpha": {str(alpha): theory.best_test_miss(alpha) for alpha in ALPHAS},
        "kl_divergence": divergence,
        "kl_bound": max(1 - math.sqrt(divergence / 2), 0.0) if math.isfinite(divergence) else math.nan,
    }


def covertness_notes(covertness: CovertnessSummary, model: ModelSettings) -> list[str]:
    """What the verdict alone would hide."""
    if not covertness["value"] <= model.epsilon:
        return []
    caught = f"the left side is small only because she seldom sends: Willie's total error is {covertness['xi']:.2f}."
    if _is_outside_papers_reading(model):
        return [
            f"Alice is past the Q that model.constraint = paper admits, and {caught} Set model.constraint = literal "
            "to accept that, or strict to judge by his error."
        ]
    if covertness["xi"] < 0.5 and model.constraint != "strict":
        return [f"Alice is mostly caught when she sends, and {caught} Set model.constraint = strict to judge by it."]
    return []


def design_notes(settings: Settings, n: float) -> list[str]:
    """For settings whose Q was asked to be optimal: a warning if, in theory, it breaks its own constraint at n."""
    model, q = settings.model, settings.model.point().q
    if model.target_xi is not None:
        return []

    def left_side(lower_db: int, n: float = n) -> float:
        return predicted_covertness(settings.replace({"model.q": q / 10 ** (lower_db / 10)}), n)["value"]

    # The limit is the quicker to work out, and no n is worse for her.
    if left_side(0, math.inf) <= 1.01 * model.epsilon or (value := left_side(0)) <= 1.01 * model.epsilon:
        return []
    remedy = "Set model.target_xi, to design for the rule and the laws in use."
    if model.scheme in RULES:  # A user's rule has a table for this Q alone.
        step = bisect.bisect_left(range(MOST_LOWER_DB), True, key=lambda lower_db: left_side(lower_db) <= model.epsilon)
        remedy = f"Set model.target_xi, or model.q = {q * 10 ** (-step / 10):.3g} or less."
        if step == MOST_LOWER_DB:
            remedy = f"No Q within {MOST_LOWER_DB} dB meets it. Set bob.an_law = uniform."
    return [
        f"The optimal Q = {q:.4g} breaks its own constraint: against Willie's best test the left side is {value:.3g}, "
        f"above epsilon = {model.epsilon:g}. It is optimal only for inversion, Rayleigh fading, uniform AN and the "
        f"gains that were asked for. {remedy}"
    ]


def target_notes(settings: Settings, optimal_q: bool) -> list[str]:
    """Where Q is not at equal covertness: it is below or above `model.target_xi`, or was not designed for any."""
    model = settings.model
    if model.target_xi is None:
        if optimal_q and model.scheme not in PAPERS_RULES:
            return [
                "The optimal Q and R are those of truncated inversion. Set model.target_xi to design for this rule."
            ]
        return []
    xi, target = xi_best(settings, math.inf), f"model.target_xi = {model.target_xi:g}"
    if xi < model.target_xi - TARGET_TOLERANCE:
        cause = "The radios are not as the design took them to be." if optimal_q else "Set model.q = optimal."
        return [f"This Q misses {target}: in theory Willie's best test has xi = {xi:.3f}. {cause}"]
    if xi > model.target_xi + TARGET_TOLERANCE and optimal_q:
        return [f"The most throughput comes at xi = {xi:.3f}, which is more covert than {target} asks."]
    return []


def _judged(best: BestWarden, wardens: list[str], model: ModelSettings, tolerance: float) -> CovertnessSummary:
    value, low, high = best.value
    summary = CovertnessSummary(
        verdict="undecided",
        value=value,
        low=low,
        high=high,
        epsilon=model.epsilon,
        warden=best.warden,
        xi=best.xi.measured,
        xi_low=best.xi.low,
        xi_high=best.xi.high,
        wardens=wardens,
        constraint=model.constraint,
        has_warden=True,
    )
    if low > model.epsilon + tolerance:
        summary["verdict"] = "violated"
    elif high <= model.epsilon + tolerance and not _is_outside_papers_reading(model):
        summary["verdict"] = "met"
    return summary


def _is_outside_papers_reading(model: ModelSettings) -> bool:
    return (
        model.scheme in PAPERS_RULES
        and model.constraint == "paper"
        and is_past_first_break(model.point(), model.epsilon)
    )
