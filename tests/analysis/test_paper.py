"""Our stable forms against the paper's closed forms, and each of its misprints."""

import doctest
import math
from dataclasses import replace

import numpy as np
import pytest
from scipy import integrate, special

from analysis import paper
from analysis.paper import Point
from analysis.theory import detection
from driving import ROOT

UNEQUAL = Point(q=1.3, rate=0.7, pa_max=4, pb_max=6, noise_b=0.4, lambda_ab=2, lambda_aw=0.5, lambda_bb=1.7)


@pytest.mark.parametrize("module", [paper, detection])
def test_the_examples_in_the_docstrings(module):
    result = doctest.testmod(module)
    assert result.attempted and not result.failed


def test_the_manual_names_every_public_function():
    page = (ROOT / "docs" / "paper.md").read_text()
    assert [name for name in paper.__all__ if f"`{name}" not in page] == []


def test_xi_star_is_equations_22_and_42_and_no_threshold_does_better():
    p, g_bw = UNEQUAL, 0.8
    ratio, cut = p.q * p.lambda_aw / (p.pb_max * p.lambda_ab * g_bw), p.q / (p.pa_max * p.lambda_ab)
    bracket = special.expi(-cut * (1 + 1 / ratio)) - special.expi(-cut)
    for point, printed in (
        (p, ratio * math.exp(cut) * bracket),
        (replace(p, pa_max=math.inf), ratio * math.log1p(1 / ratio)),
    ):
        assert paper.xi_star(point, g_bw) == pytest.approx(1 - printed, abs=1e-10)
        assert paper.total_error(point, np.linspace(0, 20, 999), g_bw).min() >= 1 - printed


def test_misprint_equation_44_is_not_even_a_probability():
    series = sum(1 / (math.factorial(k) * (k + 1) ** 3) for k in range(30))
    gamma = np.euler_gamma
    printed = 1 - (-8 * series + 4 * gamma * special.expi(-1) + math.pi**2 - 2 * gamma**2 - 2) / 4
    defined = 1 - integrate.quad(lambda g: math.exp(-g) * math.log1p(g) / g, 0, np.inf)[0]
    assert printed == pytest.approx(1.619, abs=5e-4)
    assert paper.xi_mean(Point()) == pytest.approx(defined, abs=1e-9)


def test_misprint_corollary_2_has_the_wrong_sign_and_the_wrong_gain():
    point = Point(rate=0.5)
    eta = paper.q_epsilon(point, 0.1) / ((2**0.5 - 1) * 0.1)
    assert 0.5 * (1 - math.exp(-eta) + eta * special.expi(-eta)) == pytest.approx(0.1320, abs=5e-5)
    for each in (point, UNEQUAL):
        assert paper.ect_limit(each, 0.1) == pytest.approx(paper.max_ect(replace(each, pb_max=1e9), 0.1), abs=1e-6)


def test_misprint_the_outage_takes_lambda_bb():
    p = UNEQUAL
    room = (p.q / (2**p.rate - 1) - p.noise_b) / p.phi
    defined = integrate.quad(lambda pb: math.exp(-room / (pb * p.lambda_bb)), 0, p.pb_max)[0] / p.pb_max
    assert paper.outage(p) == pytest.approx(defined) == paper.outage(replace(p, lambda_ab=9))


def test_misprint_the_slope_in_corollary_1_has_no_exponential():
    near = replace(UNEQUAL, q=1.3 + 1e-7)
    slope = (paper.outage(near) - paper.outage(UNEQUAL)) / (paper.eta(near) - paper.eta(UNEQUAL))
    assert paper.outage_slope(UNEQUAL) == pytest.approx(slope, rel=1e-5)


def test_misprint_pi_1_is_the_chance_that_alice_sends():
    assert paper.priors(Point(q=50, pa_max=1))[1] < 1e-20


def test_theorem_3_spends_the_whole_constraint():
    point = replace(UNEQUAL, pa_max=math.inf, q=paper.q_epsilon(UNEQUAL, 0.05))
    assert paper.xi_mean(point) == pytest.approx(0.9, abs=1e-9)


@pytest.mark.parametrize("n", [16, 4096])
def test_the_best_threshold_at_finite_n_is_as_good_as_the_best_test(n):
    point = Point(pa_max=10, pb_max=10)
    tau = paper.best_threshold(point, 1, n)
    least = paper.total_error(point, tau, 1, n)
    assert least <= paper.total_error(point, np.linspace(2, 30, 500), 1, n).min()
    assert abs(tau / 11 - 1) < 2 / math.sqrt(n)
    assert least - 0.01 < paper.best_test_error(point, n, g_bw=1) < least + 1e-3


def test_without_end_the_best_test_is_the_papers_and_constant_an_hides_nothing():
    assert paper.best_test_error(UNEQUAL, math.inf) == pytest.approx(paper.xi_mean(UNEQUAL), abs=1e-3)
    assert paper.best_test_error(UNEQUAL, math.inf, "constant") < 0.01


@pytest.mark.parametrize(("name", "search"), [("pa_max", paper.best_pa_max), ("pb_max", paper.best_pb_max)])
def test_the_best_power_limit_beats_its_neighbours(name, search):
    best = search(Point(pa_max=10, pb_max=100, noise_b=0.1), 0.05)
    for factor in (0.1, 0.9, 1.1, 10):
        assert paper.ect(paper.design(replace(best, **{name: getattr(best, name) * factor}), 0.05)) < paper.ect(best)


@pytest.mark.parametrize(
    "call",
    [
        lambda: paper.design(UNEQUAL, math.nan),
        lambda: paper.total_error(UNEQUAL, 2, 1, n=1),
        lambda: paper.xi_star(UNEQUAL, -1),
        lambda: Point(transmit_probability=3),
    ],
)
def test_what_has_no_meaning_is_refused(call):
    with pytest.raises(ValueError, match=r"epsilon|n must|g_bw|at most 1"):
        call()


def test_q_and_rate_may_be_arrays():
    q, rate = np.array([[0.5], [1.0], [2.0]]), [0.5, 1.0]
    grid, one = paper.Point(q=q, rate=rate, pa_max=10), paper.Point(q=2.0, rate=0.5, pa_max=10)
    for name in ("ect", "outage", "p_c", "xi_mean", "eta", "outage_slope", "optimal_rate"):
        assert getattr(paper, name)(grid).shape == (3, 2)
        assert getattr(paper, name)(grid)[2, 0] == getattr(paper, name)(one)
    assert paper.priors(grid)[1][2, 0] == paper.priors(one)[1]
    assert paper.total_error(grid, tau=[3, 4], g_bw=1, n=64)[2, 0] == paper.total_error(one, 3, 1, 64)
    assert paper.design(grid, 0.05, best_rate=False).q[2, 0] == paper.design(one, 0.05, best_rate=False).q
    with pytest.raises(ValueError, match="q must be positive"):
        paper.Point(q=[1, -1])
    with pytest.raises(ValueError, match="broadcast"):
        paper.ect(paper.Point(q=[1, 2, 3], rate=rate))
