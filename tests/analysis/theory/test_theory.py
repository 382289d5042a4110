import csv
import math
from dataclasses import fields, replace
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from analysis.theory import detection, outage
from analysis.theory.design import design, optimal_rate, resolve_optimal
from analysis.theory.prediction import Prediction
from analysis.theory.select import xi_best, xi_mean
from analysis.theory.sinr_estimate import estimate_below
from configs.errors import BadInput
from configs.estimator import SinrEstimator
from configs.loader import load
from configs.point import Point
from in_process import summary_of

powers = st.floats(-6, 6).map(lambda x: 10**x)


def reference(name):
    with (Path(__file__).parent / "reference" / f"{name}.csv").open() as file:
        rows = [{k: v if k == "constraint" else float(v) for k, v in row.items()} for row in csv.DictReader(file)]
    assert len(rows) > 20
    return [(Point(**{f.name: row[f.name] for f in fields(Point) if f.name in row}), row) for row in rows]


@pytest.mark.parametrize(("name", "tolerance"), [("detection", 1e-8), ("detection_finite_n", 1e-6)])
def test_alpha_and_beta_match_the_reference(name, tolerance):
    for point, row in reference(name):
        at = point, row["tau"], row["g_bw"], row.get("n", math.inf)
        assert detection.false_alarm(*at) == pytest.approx(row["alpha"], abs=tolerance), row
        assert detection.miss(*at) == pytest.approx(row["beta"], abs=tolerance), row


def test_the_link_matches_the_reference():
    for point, row in reference("link"):
        ours = outage.p_c(point), detection.xi_mean(point), outage.outage(point), outage.ect(point)
        assert ours == pytest.approx([row[name] for name in ("p_c", "xi_mean", "outage", "ect")], abs=1e-8), row


def test_designs_match_the_reference():
    for point, row in reference("design"):
        best = design(replace(point, q=1, rate=1), row["epsilon"], row["constraint"])
        assert outage.ect(best) == pytest.approx(row["ect"], rel=1e-4), row
        assert (best.q, best.rate) == pytest.approx((row["q"], row["rate"]), rel=1e-3), row


@given(powers, powers | st.just(math.inf), powers, powers, powers, powers, st.sampled_from([8, 4096, math.inf]))
def test_twelve_decades_give_probabilities(q, pa_max, pb_max, noise, tau, g_bw, n):
    point = Point(q=q, pa_max=pa_max, pb_max=pb_max, noise_b=noise, noise_w=noise)
    alpha, beta = detection.false_alarm(point, tau, g_bw, n), detection.miss(point, tau, g_bw, n)
    assert all(0 <= value <= 1 for value in (alpha, beta, detection.xi_mean(point), outage.outage(point, n)))
    assert alpha + beta <= 1 + 1e-6


@given(powers | st.just(math.inf), powers, powers, st.sampled_from(["paper", "strict", "literal"]), st.booleans())
def test_a_design_meets_its_constraint_over_twelve_decades(pa_max, pb_max, noise_b, constraint, best_rate):
    best = design(Point(pa_max=pa_max, pb_max=pb_max, noise_b=noise_b), 0.05, constraint, best_rate=best_rate)
    weight = 0.5 if constraint == "strict" else outage.p_c(best) / 2
    assert weight * (1 - detection.xi_mean(best)) <= 0.05 + 1e-9
    assert math.isfinite(outage.ect(best))


@pytest.mark.parametrize(("level", "symbols"), [(0.014, 4096), (0.05, 32), (1.3, 16), (2.5, 16), (100, 256)])
def test_a_fitted_sinr_follows_the_noncentral_f_law(level, symbols):
    estimator, true = SinrEstimator(symbols, fits_phase=True, is_gaussian=False), 1.05 * level
    found = estimate_below(level, estimator, lambda sinr: (sinr > true).astype(float), true)
    assert found == pytest.approx(stats.ncf.cdf(level * symbols, 2, 2 * symbols - 2, 2 * symbols * true), abs=2e-3)


@pytest.mark.parametrize(
    "settings",
    [
        ("frame.n=8",),
        ("frame.n=16", "model.q=0.1", "model.rate=0.05"),
        ("frame.n=16", "model.q=300", "model.pa_max=1000", "model.rate=5", "bob.an_law=on-off"),
        ("frame.n=256", "model.q=0.2", "model.rate=0.05", "bob.receiver=adaptive", "air.fading=rician"),
        ("frame.n=256", "model.q=0.2", "model.rate=0.05", "alice.waveform=coded"),
        (
            "frame.n=256",
            "model.q=30",
            "model.pa_max=100",
            "model.rate=1.8",
            "alice.waveform=coded",
            "bob.receiver=adaptive",
        ),
    ],
    ids=range(6),
)
def test_outage_at_finite_n_follows_bobs_receiver_over_real_samples(settings):
    outage = summary_of(*settings, "run.slots=16000")["metrics"]["outage"]
    assert outage["measured"] == pytest.approx(outage["theory"], abs=outage["high"] - outage["low"])


@pytest.mark.parametrize("preset", ["truncated", "conventional"])
def test_the_average_over_g_bw_tends_to_xi_mean(preset):
    settings = resolve_optimal(load(preset, ["model.lambda_bw=0.3", "model.lambda_aw=2"]))
    xi_mean = detection.xi_mean(settings.model.point())
    assert Prediction(settings, math.inf).metrics()["xi"] == pytest.approx(xi_mean, abs=1e-8)
    assert Prediction(settings, 10**8).metrics()["xi"] == pytest.approx(xi_mean, abs=1e-4)


def test_without_self_interference_the_best_rate_is_the_capacity():
    point = Point(q=3, phi=0)
    assert outage.ect(replace(point, rate=optimal_rate(point))) == pytest.approx(np.log2(4))


def test_a_constraint_that_binds_nothing_is_refused_for_the_conventional_scheme():
    with pytest.raises(BadInput, match="rules out no Q"):
        design(Point(), 0.5)


@pytest.mark.parametrize("guard", [0, 2])
def test_the_limit_for_constant_an_is_the_limit_of_finite_n(guard):
    settings = resolve_optimal(load(overrides=["bob.an_law=constant", f"willie.guard={guard}"]))
    assert Prediction(settings, math.inf).errors() == pytest.approx(Prediction(settings, 10**12).errors(), abs=5e-4)


def test_xi_mean_is_willies_best_whatever_his_threshold_and_noise():
    odd = ["willie.tau=50", "model.noise_w=1e12", "model.q=1e-6", "model.pb_max=1e-6"]
    assert xi_mean(resolve_optimal(load("conventional", odd))) == pytest.approx(0.254804043614, abs=1e-8)


@pytest.mark.parametrize("law", ["log-uniform", "rising"])
def test_the_best_test_given_the_gains_is_rayleighs_where_rices_law_has_no_steady_part(law):
    rayleigh = resolve_optimal(load(overrides=[f"bob.an_law={law}", "model.q=1", "model.pb_max=10"]))
    rician = rayleigh.replace({"air.fading": "rician", "air.k_factor": 1e-9})
    assert xi_best(rician, math.inf) == pytest.approx(xi_best(rayleigh, math.inf), abs=0.005)
