"""Theory for any rule and laws, against closed forms, quadrature and Monte Carlo."""

import math

import numpy as np
import pytest
from scipy import integrate, optimize, special

from analysis import montecarlo
from analysis.metrics import counts
from analysis.metrics.covertness import best_warden
from analysis.scoring.covertness import best_test
from analysis.scoring.theory_summary import summarise_theory
from analysis.theory.integrated import Integrated
from analysis.theory.select import predict, xi_best
from configs.errors import BadInput
from configs.laws_in_use import Powers
from in_process import settings_of
from plugins import PARTIAL, TRUNCATED, formula, own_scheme, saved

POINT = "model.q=2", "model.rate=1", "model.pb_max=10", "frame.n=256"
# Q, R and ect at target_xi = 0.9 and n → ∞, from a million quasi-random draws.
EQUAL_COVERTNESS = {
    "truncated": (2.07, 1.26, 0.350),
    "conventional": (0.92, 0.94, 0.244),
    "clipped": (1.28, 1.03, 0.292),
    "fixed": (2.77, 1.46, 0.431),
}


@pytest.mark.parametrize("n", [64, math.inf])
@pytest.mark.parametrize(
    "more",
    [
        (),
        ("model.scheme=conventional", "willie.tau=8"),
        ("bob.an_law=db-steps",),
        ("bob.an_law=falling", "air.g_bw=0.5"),
    ],
)
def test_integration_gives_the_closed_forms(more, n):
    closed = predict(settings := settings_of(*POINT, *more), n)
    integrated = Integrated(settings, n, Powers.of(settings), "")
    assert type(closed) is not Integrated
    assert integrated.metrics() == pytest.approx(closed.metrics(), abs=1e-3)
    assert integrated.best_test_error() == pytest.approx(closed.best_test_error(), abs=1e-3)


@pytest.mark.parametrize(
    "laws",
    [
        {"model.scheme": "fixed", "air.fading": "nakagami", "air.m": 0.5},
        {"model.scheme": "clipped", "air.fading": "rician", "bob.an_law": "on-off"},
        {"model.scheme": "fixed", "air.fading": "static", "model.phi": 0.2},
        {"model.scheme": "fixed", "model.phi": 0, "model.rate": 3, "model.lambda_ab": 0.3},
        {
            "model.scheme": "np.clip(3 - 1 / x, 0, None)",
            "bob.an_law": "0.5 * x**2",
            "air.fading": "np.where(x < 0.5, 0.2, 1.8)",
        },
        {"bob.an_law": "np.clip(3 * x - 1, 0, 1)", "air.fading": "2 * x", "alice.waveform": "coded"},
    ],
    ids=str,
)
def test_theory_and_the_likelihood_warden_agree_with_monte_carlo(tmp_path, laws):
    told = (
        formula(tmp_path, key, v) if "x" in str(v).replace("fixed", "") else f"{key}={v}" for key, v in laws.items()
    )
    settings = settings_of(*POINT, "run.slots=100000", "bob.pilot_power=1e8", "model.target_xi=0.5", *told)
    theory, (counted, tallies) = predict(settings, 256), montecarlo.count_with_wardens(settings)
    assert "numerical integration" in theory.basis
    found = counts.estimates(counted, settings.model.rate) | {"best": best_warden(tallies[1:], settings.model).xi}
    for name, value in (theory.metrics() | {"best": theory.best_test_error()}).items():
        assert abs(found[name].measured - value) <= found[name].high - found[name].low, name


@pytest.mark.parametrize("scheme", EQUAL_COVERTNESS)
def test_the_designs_at_equal_covertness(scheme):
    settings = settings_of(f"model.scheme={scheme}", "model.target_xi=0.9", "frame.n=1000000")
    summary, (q, rate, ect) = summarise_theory(settings, frozenset({"model.q"}), {}), EQUAL_COVERTNESS[scheme]
    assert (summary["q"], summary["ect"]) == pytest.approx((q, ect), rel=0.01)
    assert 0.9 <= summary["xi_best"] < 0.90001 and summary["notes"] == []

    def carried(rate):
        """By plain quadrature over g_ab. The peak is so flat that the draws place it only to within 1.5%."""

        def given(g):
            pa = {"fixed": summary["q"], "clipped": min(summary["q"] / g, 10)}.get(scheme, summary["q"] / g)
            return math.exp(-g) * (1 - special.expn(2, max(pa * g / (2**rate - 1) - 0.1, 0) / 10))

        cut, needed = summary["q"] / 10, 0.1 * (2**rate - 1)
        kinks = [needed / 10, needed / summary["q"], cut]
        return rate * integrate.quad(given, cut * (scheme == "truncated"), 40, points=kinks)[0]

    best = optimize.minimize_scalar(lambda rate: -carried(rate), bounds=(0.5, 2)).x
    assert summary["rate"] == pytest.approx(best, rel=0.002)
    assert carried(rate) == pytest.approx(carried(best), rel=1e-4) and carried(rate) <= carried(best)


def test_a_plugin_that_restates_truncated_inversion_gets_its_design(tmp_path):
    own = f"model.scheme={saved(tmp_path, 'again.py', TRUNCATED)}"
    for target in ((), ("model.target_xi=0.9",)):
        restated, built_in = settings_of(own, *target).model, settings_of(*target).model
        assert (restated.q, restated.rate) == pytest.approx((built_in.q, built_in.rate), rel=0.002)


def test_the_target_is_against_the_best_test_and_no_other_q_that_meets_it_carries_more(tmp_path):
    told = *own_scheme(tmp_path), "model.target_xi=0.85"
    designed = settings_of(*told)
    best = predict(designed, math.inf).metrics()
    assert xi_best(designed, designed.frame.n) == pytest.approx(0.85, abs=1e-5) and best["xi"] > 0.88
    assert xi_best(settings_of(*told, f"model.q={1.02 * designed.model.q}"), designed.frame.n) < 0.85
    for other in (f"model.q={0.98 * designed.model.q}", *(f"model.rate={k * designed.model.rate}" for k in (0.9, 1.1))):
        assert predict(settings_of(*told, other), math.inf).metrics()["ect"] < best["ect"]


def test_a_target_that_does_not_bind_gives_the_peak_and_says_so():
    loose = settings_of("model.target_xi=0.5")
    assert loose.model.q == pytest.approx(settings_of().model.q, rel=0.005)
    assert "more covert than" in summarise_theory(loose, frozenset({"model.q"}), {})["notes"][0]
    assert settings_of("model.target_xi=0.5", "model.scheme=fixed").model.q == pytest.approx(10)


def test_a_rule_with_no_cap_of_its_own_is_designed_below_pa_max(tmp_path):
    settings = settings_of("model.target_xi=0.5", formula(tmp_path, "model.scheme", "0 * x + 3 * s.model.q"))
    assert settings.model.q == pytest.approx(10 / 3, rel=1e-4)


def test_what_cannot_be_designed_is_refused(tmp_path):
    with pytest.raises(BadInput, match="No Q gives"):
        settings_of("model.target_xi=0.9", formula(tmp_path, "model.scheme", "0 * x + 9 + np.tanh(s.model.q)"))
    with pytest.raises(BadInput, match=r"depends on model\.rate"):
        settings_of(
            "model.target_xi=0.9", formula(tmp_path, "model.scheme", "np.minimum(s.model.q * s.model.rate / x, 10)")
        )
    with pytest.raises(BadInput, match="params.exponent"):  # noqa: RUF043
        settings_of("model.target_xi=0.9", f"model.scheme={saved(tmp_path, 'a.py', PARTIAL)}")


def test_the_divergence_and_the_misses_in_a_worked_example():
    """With fixed power and g_bw = 1, her power at Willie is exponential with mean v times the AN's greatest."""
    v = 0.2
    found = best_test(predict(settings_of(*POINT, "model.scheme=fixed", "air.g_bw=1"), math.inf))
    divergence = integrate.quad(lambda x: -math.log(-math.expm1(-x / v)), 0, 1)[0]
    assert found["kl_divergence"] == pytest.approx(divergence, rel=0.005)
    assert (
        found["kl_bound"] == pytest.approx(1 - math.sqrt(divergence / 2), abs=0.002) and found["kl_bound"] < found["xi"]
    )
    for alpha, beta in found["beta_at_alpha"].items():
        tau = 1 - float(alpha)
        assert beta == pytest.approx(tau + v * math.expm1(-tau / v), abs=1e-3)


@pytest.mark.parametrize("more", ["bob.an_law=on-off", "air.fading=static"])
def test_there_is_no_bound_where_the_divergence_is_infinite_and_there_is_one_at_finite_n(more):
    limit, finite = (best_test(predict(settings_of(*POINT, more), n)) for n in (math.inf, 16))
    assert limit["kl_divergence"] == math.inf and np.isnan(limit["kl_bound"])
    assert 0 <= finite["kl_bound"] < finite["xi"]


def test_links_that_are_blocked_half_of_the_time(tmp_path):
    """Willie is sure only where he hears Alice and not Bob, and nearly blind where he hears both."""
    told = "model.q=3", "model.rate=1", formula(tmp_path, "air.fading", "np.where(x < 0.5, 0, 2)")
    summary = summarise_theory(settings_of(*told, "model.scheme=fixed"), frozenset(), {})
    assert [summary[name] for name in ("xi", "xi_mean", "xi_best")] == pytest.approx([0.5 + 0.25 * 0.97] * 3, abs=1e-3)
    assert summary["best_test"]["kl_divergence"] < math.log(2)
    steps = predict(settings_of(*told, "model.scheme=fixed", "bob.an_law=constant"), math.inf)
    assert steps.best_test_error() == pytest.approx(0.5, abs=1e-3) and steps.divergence() == pytest.approx(
        math.log(2), abs=0.01
    )
    settings = settings_of(*told, "model.scheme=conventional", "frame.n=4096")
    drawn = montecarlo.estimate(settings, 4096)["outage"]
    assert abs(predict(settings, 4096).metrics()["outage"] - drawn.measured) < drawn.high - drawn.low


def test_a_rule_that_all_but_never_sends_is_judged_where_it_would():
    told = "model.q=1000", "model.rate=1"
    closed, integrated = (
        predict(settings_of(*told, *more), math.inf).metrics() for more in ((), ("air.fading=nakagami", "air.m=1"))
    )
    assert integrated == pytest.approx(closed, abs=0.002)


def test_the_muted_control_has_the_same_design_and_a_rule_that_q_does_not_move_has_none(tmp_path):
    muted = settings_of("model.target_xi=0.9", "alice.muted=true")
    assert muted.model == settings_of("model.target_xi=0.9").model and muted.alice.muted
    with pytest.raises(BadInput, match=r"does not depend on model\.q"):
        settings_of("model.target_xi=0.9", formula(tmp_path, "model.scheme", "np.minimum(1 / x, 10)"))
