import math

import numpy as np
import pytest
from scipy import stats

from analysis.metrics import counts, detectors
from analysis.metrics.correlation import Correlation
from analysis.metrics.intervals import Estimate, wilson
from analysis.scoring.verdict import verdict, worst
from analysis.storage.columns import (
    lazy,
    lazy_rows,
)
from in_process import simulate, summary_of


@pytest.mark.parametrize(("hits", "trials"), [(0, 10), (81, 263), (10, 10)])
def test_wilson_matches_scipy(hits, trials):
    assert wilson(hits, trials)[1:] == pytest.approx(stats.binomtest(hits, trials).proportion_ci(method="wilson"))


def test_intervals_of_xi_and_ect_cover_the_truth_19_times_in_20():
    rng, covered, repeats = np.random.default_rng(0), np.zeros(2), 3000
    for _ in range(repeats):
        shares = {"alpha": (0.02, 700), "beta": (0.8, 300), "p_c": (0.6, 1000), "outage": (0.4, 300)}
        found = counts.estimates({name: np.array([rng.binomial(n, p), n]) for name, (p, n) in shares.items()}, 2)
        covered += [found[name].low <= truth <= found[name].high for name, truth in (("xi", 0.82), ("ect", 0.72))]
    assert covered / repeats == pytest.approx(0.95, abs=4 * math.sqrt(0.95 * 0.05 / repeats))


@pytest.mark.parametrize(
    ("low", "high", "expected"),
    [
        (0.485, 0.515, "agrees"),
        (0.49, 0.53, "inconclusive"),
        (0.4, 0.6, "inconclusive"),
        (0.521, 0.6, "disagrees"),
        (0.4, 0.479, "disagrees"),
        (math.nan, math.nan, "inconclusive"),
    ],
)
def test_verdicts(low, high, expected):
    assert verdict(Estimate((low + high) / 2, low, high), 0.5, 0.02) == expected
    assert worst(["agrees", expected]) == expected


def judged(score, sent):
    return detectors.judge(detectors.Score(lazy(score)), sent, Correlation()).summary


def test_a_fitted_threshold_gains_nothing_on_pure_noise():
    rng = np.random.default_rng(0)
    xis = [judged(rng.normal(size=200), rng.random(200) < 0.5)["xi"] for _ in range(200)]
    assert np.mean(xis) == pytest.approx(1, abs=4 * np.std(xis) / math.sqrt(200))


def test_the_area_under_the_roc_counts_ties_as_half():
    rng = np.random.default_rng(0)
    sent = rng.random(500) < 0.3
    score = np.round(rng.normal(size=500) + sent)
    expected = stats.mannwhitneyu(score[sent], score[~sent]).statistic / (sent.sum() * (~sent).sum())
    assert judged(score, sent)["auc"] == pytest.approx(expected)


@pytest.mark.parametrize(
    ("columns", "fault"),
    [
        ({"warden_mine": np.full(500, np.nan)}, "NaN in 500"),
        ({"warden_mine": np.ones(500)}, "one score"),
        ({"warden_mine__a": np.arange(500.0)}, "needs 1,000 slots"),
    ],
)
def test_a_broken_warden_does_not_pass_for_a_blind_one(columns, fault):
    rows = {"t": np.ones(500), "tau": np.ones(500), "sent": np.arange(500) % 2 == 0} | columns
    assert fault in detectors.stored_score(lazy_rows(rows), "warden_mine").fault


@pytest.mark.parametrize("slots", [1, 5, 40])
def test_a_handful_of_slots_never_gives_a_verdict(slots):
    for seed in range(25):
        summary = summary_of("frame.n=64", f"run.slots={slots}", f"run.seed={seed}")
        assert (summary["verdict"], summary["covertness"]["verdict"]) == ("inconclusive", "undecided")
        assert 20_000 < summary["slots_needed"] < 80_000
        assert f"{summary['slots_needed']:,} slots" in " ".join(summary["notes"])


def test_the_slots_that_it_asks_for_are_enough():
    needed = summary_of("frame.n=64", "run.slots=1000")["slots_needed"]
    assert summary_of("frame.n=64", f"run.slots={needed}")["verdict"] == "agrees"


@pytest.mark.parametrize(("column", "metric", "rate"), [("alarm", "xi", 0.02), ("decoded", "outage", 0.35)])
def test_a_blind_warden_or_a_dead_link_does_not_agree_where_theory_lies_within_the_margin(column, metric, rate):
    point = "model.q=0.03", f"model.rate={rate}", "run.slots=30000", "frame.n=1024"
    table = simulate(*point)
    sound = summary_of(*point, table=table)["metrics"][metric]
    assert (0.98 < sound["theory"] < 1, sound["verdict"]) == (True, "agrees")
    broken = summary_of(*point, table=table | {column: np.zeros(30_000, bool)})
    assert (broken["metrics"][metric]["verdict"], broken["verdict"]) == ("inconclusive", "inconclusive")
    assert f"takes about {broken['slots_needed']:,} slots" in " ".join(broken["notes"])


def test_it_never_asks_for_more_slots_than_a_run_may_have():
    point = "model.q=4", "model.rate=1", "model.pb_max=1e5", "model.phi=0", "air.fading=static", "frame.n=1024"
    assert "No run is long enough" in " ".join(summary_of(*point, "run.slots=300")["notes"])
