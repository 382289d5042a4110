"""The field's other schemes: their closed forms, their designs, and both engines that count."""

import math

import numpy as np
import pytest
from scipy import stats

from analysis import montecarlo
from analysis.metrics import counts
from analysis.metrics.covertness import best_warden
from analysis.scoring.theory_summary import summarise_theory
from analysis.theory.block_error import block_error
from analysis.theory.select import predict, xi_best
from configs.errors import BadInput
from in_process import settings_of, summary_of
from plugins import formula

BY_HAND = "model.target_xi=none", "model.target_block_error=none", "model.rate=0.05"
# The preset, its changes, the n of the closed form, and Willie's least error by it.
WORKED = {
    "square-root, short": ("square-root", ("model.q=0.1", "frame.n=100"), 100, 0.63399),
    "square-root, long": ("square-root", ("model.q=0.002", "frame.n=10000"), 10_000, 0.92042),
    "noise-uncertainty": ("noise-uncertainty", ("model.q=0.1",), math.inf, 0.74252),
    "jammer": ("jammer", ("model.q=1",), math.inf, 0.9),
    "full-duplex": ("full-duplex", ("model.q=1",), math.inf, 0.76021),
}
MIXES = {
    "inversion beside a jammer": ("truncated", "jammer.power_max=20", "model.pb_max=10", "model.q=2"),
    "every mask": ("full-duplex", "jammer.power_max=5", "model.noise_uncertainty_db=2", "model.q=1"),
    "a fading jammer": ("jammer", "air.fading=rayleigh", "jammer.law=falling", "jammer.lambda_jw=3", "model.q=1"),
    "inversion with no AN": ("truncated", "bob.an_law=none", "model.q=0.05"),
}


@pytest.mark.parametrize("case", WORKED)
def test_theory_gives_the_closed_form(case):
    preset, changes, n, expected = WORKED[case]
    settings = settings_of(*BY_HAND, *changes, config=preset)
    assert xi_best(settings, n) == pytest.approx(expected, abs=1e-4)
    assert summarise_theory(settings, frozenset(), {})["xi_best"] == pytest.approx(expected, abs=1e-4)


@pytest.mark.parametrize("case", [case for case in WORKED if "long" not in case])
def test_samples_agree_with_theory(case):
    preset, changes, _, _ = WORKED[case]
    summary = summary_of("frame.n=256", *BY_HAND, *changes, "run.slots=12000", config=preset)
    for name, metric in summary["metrics"].items():
        assert abs(metric["measured"] - metric["theory"]) <= metric["high"] - metric["low"], name
    best = summary["covertness"]
    assert abs(best["xi"] - summary["best_test"]["xi"]) < best["xi_high"] - best["xi_low"] < 0.06


def assert_monte_carlo_agrees(settings):
    theory, (counted, tallies) = predict(settings, settings.frame.n), montecarlo.count_with_wardens(settings)
    found = counts.estimates(counted, settings.model.rate) | {"best": best_warden(tallies, settings.model).xi}
    for name, value in (theory.metrics() | {"best": theory.best_test_error()}).items():
        assert abs(found[name].measured - value) <= found[name].high - found[name].low, name


@pytest.mark.parametrize("case", WORKED)
def test_monte_carlo_agrees_with_theory(case):
    preset, changes, _, _ = WORKED[case]
    assert_monte_carlo_agrees(settings_of(*BY_HAND, *changes, "run.slots=200000", config=preset))


@pytest.mark.parametrize("mix", MIXES)
def test_the_schemes_mix(mix):
    preset, *changes = MIXES[mix]
    assert_monte_carlo_agrees(settings_of(*BY_HAND, *changes, "frame.n=256", "run.slots=200000", config=preset))


def test_a_jammers_law_may_be_a_plugin(tmp_path):
    point = *BY_HAND, "model.q=1", "run.slots=100000"
    assert_monte_carlo_agrees(own := settings_of(*point, formula(tmp_path, "jammer.law", "x / 2"), config="jammer"))
    assert xi_best(own, math.inf) == pytest.approx(0.8, abs=1e-3)
    assert settings_of(f"jammer.law={own.jammer.law}", config="jammer").model.q == pytest.approx(0.5, rel=0.01)
    assert settings_of(f"jammer.law={own.jammer.law}", "message.xi=0.9", "run.slots=100", config="jammer").model.q < 5


def test_a_silent_alice_is_not_found_beside_a_jammer_and_one_without_it_is():
    point = *BY_HAND, "model.q=1", "frame.n=64", "run.slots=3000"
    assert summary_of(*point, "alice.muted=true", config="jammer")["covertness"]["xi"] > 0.95
    assert summary_of(*point, "jammer.power_max=0", config="jammer")["covertness"]["xi"] < 0.05


@pytest.mark.parametrize(
    ("n", "by_divergence", "exact"), [(100, 0.02027, 0.02547), (1000, 0.00635, 0.00798), (10_000, 0.00200, 0.00252)]
)
def test_the_design_is_for_the_runs_own_n(n, by_divergence, exact):
    assert settings_of(f"frame.n={n}", config="square-root").model.q == pytest.approx(exact, abs=1e-5)
    for aim in ("model.target_xi=0.9", "model.target_xi=none"):  # Without a target, ε is 0.1.
        s = settings_of(f"frame.n={n}", "model.constraint=kl", aim, config="square-root").model.q
        assert s == pytest.approx(by_divergence, abs=1e-5)
        assert n * (math.log1p(s) - s / (1 + s)) == pytest.approx(0.02, rel=2e-3)


def test_the_constraint_on_the_divergence_fails_a_link_that_the_exact_error_passes():
    point = *BY_HAND, "frame.n=100", "model.constraint=kl", "run.slots=100"
    within, beyond = (settings_of(*point, f"model.q={q}", config="square-root") for q in (0.02, 0.022))
    assert summarise_theory(within, frozenset(), {})["covertness"]["verdict"] == "met"
    found = summarise_theory(beyond, frozenset(), {})["covertness"]
    assert found["verdict"] == "violated" and found["xi"] > 0.9 and found["kl_divergence"] > 0.02
    assert summary_of(*point, "model.q=0.022", config="square-root")["covertness"]["verdict"] == "violated"


@pytest.mark.parametrize(
    ("preset", "lengths", "exponent", "within"),
    [("square-root", (100, 100_000), 0.5, 0.03), ("jammer", (10_000, 100_000), 1, 0.05)],
)
def test_covert_bits_grow_as_the_law_says(preset, lengths, exponent, within):
    bits = [n * predict(settings_of(f"frame.n={n}", config=preset), n).metrics()["ect"] for n in lengths]
    assert np.polyfit(np.log(lengths), np.log(bits), 1)[0] == pytest.approx(exponent, abs=within)


def test_uncertain_noise_makes_an_snr_wall():
    rho = 10**0.1
    wall = math.expm1(0.1 * 2 * math.log(rho)) / rho
    assert settings_of("frame.n=1000000", config="noise-uncertainty").model.q == pytest.approx(wall, rel=0.005)


def test_the_block_error_is_the_normal_approximation_averaged_over_the_jammer():
    sinr = 1 / (1 + np.linspace(0, 10, 100_001))
    by_hand = stats.norm.sf(np.sqrt(256 / (1 - (1 + sinr) ** -2)) * (np.log1p(sinr) - 0.2 * math.log(2)))
    np.testing.assert_allclose(block_error(sinr, 0.2, 256), by_hand, atol=1e-12)
    settings = settings_of(*BY_HAND, "model.q=1", "model.rate=0.2", "frame.n=256", config="jammer")
    assert predict(settings, 256).normal_block_error == pytest.approx(by_hand.mean(), abs=1e-3)


@pytest.mark.parametrize("preset", ["square-root", "jammer", "truncated"])
def test_an_optimal_rate_has_the_block_error_that_was_asked_for(preset):
    settings = settings_of("model.target_block_error=0.05", config=preset)
    assert predict(settings, math.inf).normal_block_error == pytest.approx(0.05, abs=2e-4)


@pytest.mark.parametrize("q", [0.002, 0.005, 0.008, 0.03])
def test_at_the_capacity_the_limit_has_no_outage(q):
    assert predict(settings_of(f"model.q={q}", config="square-root"), math.inf).metrics()["outage"] == 0


def test_a_block_error_that_no_rate_gives_is_refused():
    with pytest.raises(BadInput, match=r"has 0\.022 or more"):
        settings_of("model.target_block_error=0.01", config="square-root")
