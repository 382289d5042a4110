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
from analysis.scoring.wardens import left_out
from analysis.storage.manifest import Capture
from analysis.theory.design import is_past_first_break
from analysis.theory.multi_slot import sending_share
from analysis.theory.prediction import Prediction
from analysis.theory.select import predict, xi_best
from configs.laws.constraint import LEAST_XI, constraint_weight, pinsker_bound, xi_floor, xi_needed
from configs.laws.power import PAPERS_RULES, RULES
from configs.laws_in_use import has_memory, wardens_beyond_t
from configs.schema import Settings

# An optimal Q sits on its constraint, as nearly as the design and the quadrature can tell.
THEORY_TOLERANCE = 1e-6
KL_TOLERANCE = 1e-4
MOST_LOWER_DB = 30
TARGET_TOLERANCE = 0.002
FIGURES = ("value", "low", "high", "xi", "xi_low", "xi_high", "xi_needed")


def measured_covertness(
    tallies: Sequence[Tally], settings: Settings, unscored: Sequence[str] = ()
) -> CovertnessSummary:
    """From the counted errors of every rule. While any warden is `unscored`, the constraint is not known to be met."""
    names = list(dict.fromkeys(one.warden for one in tallies))
    trials = min((one.counts[name][1] for one in tallies for name in ("alpha", "beta")), default=0)
    best = best_warden(tallies, settings.model) if trials else BestWarden("radiometer", UNKNOWN, UNKNOWN, math.nan)
    summary = _judged(best, names, unscored, settings, 0.0)
    if trials < LEAST_TRIALS:
        summary["verdict"] = summary["slot_verdict"] = "undecided"
    return summary


def with_clean_slots(every: CovertnessSummary, clean: CovertnessSummary) -> CovertnessSummary:
    """The worse of the two. Others' bursts hide Alice only by luck, so the constraint must hold without them too."""

    def standing(summary: CovertnessSummary) -> tuple[int, float]:
        return ("violated", "undecided", "met").index(summary["verdict"]), summary["xi"]

    return clean | {"clean_only": True} if standing(clean) < standing(every) else every


def with_captures(summary: CovertnessSummary, captures: Sequence[Capture]) -> CovertnessSummary:
    """Over all of its own slots, one capture may show a violation that the slots which all of them share cannot."""
    if summary["verdict"] == "violated":
        return summary
    for capture in captures:
        alone = capture.alone or {}
        figures = {key: alone[key] for key in FIGURES if isinstance(alone.get(key), int | float)}
        if alone.get("slot_verdict", alone.get("verdict")) == "violated":
            told = {"verdict": "violated", "warden": f"{capture.name}: {alone.get('warden')}"}
            return cast(CovertnessSummary, {**summary, **figures, **told})
    if any(capture.faults for capture in captures):
        return summary | {"verdict": "undecided"}
    return summary


def predicted_covertness(settings: Settings, n: float) -> CovertnessSummary:
    """In theory, against Willie's best test on T over n symbols."""
    model, xi, theory = settings.model, xi_best(settings, n), predict(settings, n)
    weight = float(constraint_weight(model.constraint, sending_share(theory)))
    value, warden = weight * (1 - xi), "radiometer" if settings.has_uniform_mask else "likelihood"
    best = BestWarden(warden, Estimate(xi, xi, xi), Estimate(value, value, value), weight)
    return with_divergence(_judged(best, [warden], beyond_one_t(settings), settings, THEORY_TOLERANCE), theory)


def with_divergence(covertness: CovertnessSummary, theory: Prediction) -> CovertnessSummary:
    """The constraint kl also needs D ≤ 2ε², which only theory can tell."""
    if covertness["constraint"] != "kl":
        return covertness
    covertness = covertness | {"kl_divergence": (divergence := theory.divergence())}
    if pinsker_bound(divergence) >= 1 - covertness["epsilon"] - KL_TOLERANCE:
        return covertness
    return covertness | {"verdict": "violated", "slot_verdict": "violated"}


def beyond_one_t(settings: Settings) -> list[str]:
    """The wardens that theory and Monte Carlo cannot run, and any that the settings leave out."""
    return list(dict.fromkeys((*wardens_beyond_t(settings), *left_out(settings))))


def best_test(theory: Prediction) -> BestTest:
    """The field's measures of covertness, in theory. The bound is Pinsker's: xi ≥ 1 − √(D / 2)."""
    divergence = theory.divergence()
    return {
        "xi": theory.best_test_error(),
        "beta_at_alpha": {str(alpha): theory.best_test_miss(alpha) for alpha in ALPHAS},
        "kl_divergence": divergence,
        "kl_bound": max(float(pinsker_bound(divergence)), 0.0) if math.isfinite(divergence) else math.nan,
    }


def covertness_notes(covertness: CovertnessSummary, settings: Settings) -> list[str]:
    """Why the verdict is what it is, where the constraint's left side is small and Alice is not well hidden."""
    model = settings.model
    if covertness["scope"] == "message" or not covertness["value"] <= model.epsilon:
        return []
    if covertness["xi"] < LEAST_XI and model.constraint != "strict":
        note = (
            "Willie mostly tells Alice's slots from the others. The paper's min(π₁, 1 − π₁) (1 − xi) is below epsilon "
            "all the same, as it is whenever she sends in few slots, or in nearly all."
        )
        if model.constraint == "literal":
            return [f"{note} model.constraint = literal accepts that."]
        return [f"{note} Lower model.q, or set model.target_xi."]
    if covertness["verdict"] == "undecided" and _is_outside_papers_reading(settings):
        return [
            "Alice is past the Q that model.constraint = paper admits, and meets it only because she seldom sends. "
            "Set model.constraint = literal to accept that, or strict to judge by Willie's error alone."
        ]
    return []


def design_notes(settings: Settings, n: float) -> list[str]:
    """For settings whose Q was asked to be optimal: a warning if, in theory, it breaks its own constraint at n."""
    model, q = settings.model, settings.model.point().q
    if settings.is_designed_for_n or settings.message.xi:
        return []

    def predicted(lower_db: int, n: float = n) -> CovertnessSummary:
        return predicted_covertness(settings.replace({"model.q": q / 10 ** (lower_db / 10)}), n)

    def holds(found: CovertnessSummary, slack: float = 1.0) -> bool:
        return found["value"] <= slack * model.epsilon and found["xi"] >= xi_floor(model.constraint)

    # The limit n → ∞ is quicker to work out, and Willie does no better at any finite n.
    if holds(predicted(0, math.inf), 1.01) or holds(found := predicted(0), 1.01):
        return []
    remedy = "Set model.target_xi, to design for the rule and the laws in use."
    if model.scheme in RULES:  # A user's rule is tabulated for this Q alone, so no other can be tried.
        step = bisect.bisect_left(range(MOST_LOWER_DB), True, key=lambda lower_db: holds(predicted(lower_db)))
        remedy = f"Set model.target_xi, or model.q = {q * 10 ** (-step / 10):.3g} or less."
        if step == MOST_LOWER_DB:
            remedy = f"No Q within {MOST_LOWER_DB} dB meets it."
            remedy += "" if settings.bob.an_law == "uniform" else " Set bob.an_law = uniform."
    cause = "It is optimal only for inversion, Rayleigh fading, uniform AN and the gains that were asked for."
    if found["value"] <= 1.01 * model.epsilon:
        cause = "The paper's design puts no floor under that error."
    return [
        f"The optimal Q = {q:.4g} breaks its own constraint: Willie's best test has a total error of "
        f"{found['xi']:.3g}, and the constraint needs at least {found['xi_needed']:.3g}. {cause} {remedy}"
    ]


def target_notes(settings: Settings, optimal_q: bool) -> list[str]:
    """Where Q is not at equal covertness: it is below or above `model.target_xi`, or was not designed for any."""
    model = settings.model
    if model.target_xi is None:
        if optimal_q and model.scheme not in PAPERS_RULES and not (settings.message.xi or settings.is_designed_for_n):
            return [
                "The optimal Q and R are those of truncated inversion. Set model.target_xi to design for this rule."
            ]
        return []
    n, target = settings.frame.n, f"model.target_xi = {model.target_xi:g}"
    xi = xi_best(settings, n)
    if xi < model.target_xi - TARGET_TOLERANCE:
        cause = "The radios are not as the design took them to be." if optimal_q else "Set model.q = optimal."
        return [f"This Q misses {target}: in theory, at n = {n:,}, Willie's best test has xi = {xi:.3f}. {cause}"]
    if model.constraint == "kl":  # Its bound is what sits on the target.
        return []
    if xi > model.target_xi + TARGET_TOLERANCE and optimal_q and has_memory(settings):
        return [f"Q is designed for {target} against the warden memory too. The best test on one T has xi = {xi:.3f}."]
    if xi > model.target_xi + TARGET_TOLERANCE and optimal_q:
        return [f"The most throughput comes at xi = {xi:.3f}, which is more covert than {target} asks."]
    return []


def _judged(
    best: BestWarden, wardens: list[str], unscored: Sequence[str], settings: Settings, tolerance: float
) -> CovertnessSummary:
    model, (value, low, high) = settings.model, best.value
    summary = CovertnessSummary(
        verdict="undecided",
        scope="slot",
        slot_verdict="undecided",
        value=value,
        low=low,
        high=high,
        epsilon=model.epsilon,
        warden=best.warden,
        xi=best.xi.measured,
        xi_low=best.xi.low,
        xi_high=best.xi.high,
        xi_needed=xi_needed(model.constraint, model.epsilon, best.weight),
        wardens=wardens,
        unscored=list(unscored),
        constraint=model.constraint,
        kl_divergence=None,
        has_warden=True,
        emulated=False,
        clean_only=False,
    )
    most, floor = model.epsilon + tolerance, xi_floor(model.constraint) - tolerance
    if low > most or best.xi.high < floor:
        summary["verdict"] = "violated"
    elif high <= most and best.xi.low >= floor and not (unscored or _is_outside_papers_reading(settings)):
        summary["verdict"] = "met"
    return summary | {"slot_verdict": summary["verdict"]}


def _is_outside_papers_reading(settings: Settings) -> bool:
    model = settings.model
    return (
        settings.has_papers_threshold
        and model.scheme in PAPERS_RULES
        and model.constraint == "paper"
        and is_past_first_break(model.point(), model.epsilon)
    )
