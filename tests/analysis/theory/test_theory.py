import csv
import math
from dataclasses import fields, replace
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import integrate, stats

from analysis.theory import detection, outage
from analysis.theory.design import design, optimal_rate, resolve_optimal
from analysis.theory.prediction import Prediction
from analysis.theory.select import limits
from configs.errors import BadInput
from configs.loader import load
from configs.point import Point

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


def test_finite_n_outage_matches_plain_quadrature():
    point, n = Point(q=2, rate=1.2, pb_max=5, noise_b=1.3), 16
    law = stats.gamma(n, scale=1 / n)
    expected = integrate.quad(lambda g: law.pdf(g) * outage.outage(replace(point, q=2 / g)), 0.01, 5, limit=200)[0]
    assert outage.outage(point, n) == pytest.approx(expected, abs=1e-7)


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
    assert limits(resolve_optimal(load("conventional", odd)))["xi_mean"] == pytest.approx(0.254804043614, abs=1e-8)
