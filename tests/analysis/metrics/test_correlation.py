"""Intervals where slots are alike. benchmarks/interval_coverage.py measures every kind, over real runs."""

import numpy as np
import pytest
from scipy import stats

from analysis.metrics.correlation import Correlation
from analysis.metrics.crosstab import share
from analysis.metrics.intervals import wilson
from in_process import simulate, summary_of

MOVING = "frame.n=256", "air.fading=doppler"


def clarke(rng, slots, doppler):
    """Gaussian gains with Clarke's spectrum. It is not the simulator's sum of rays, and so a second opinion."""
    size = 1 << 17
    edges = np.clip((np.fft.fftfreq(size)[:, None] + np.array([-0.5, 0.5]) / size) / doppler, -1, 1)
    spectrum = np.sqrt(np.diff(np.arcsin(edges))[:, 0] / (2 * np.pi)) * rng.normal(size=2 * size).view(complex)
    return np.abs(np.fft.fft(spectrum)[:slots]) ** 2


def test_a_share_that_follows_a_slow_fade_is_covered_where_wilsons_interval_is_not():
    rng, covered, repeats, truth = np.random.default_rng(0), np.zeros(2, int), 200, 0.5 * np.exp(-0.7)
    for _ in range(repeats):
        gain, trials = clarke(rng, 20_000, 0.002), np.ones(20_000, bool)
        hits = (gain > 0.7) & (rng.random(20_000) < 0.5)
        correlation = Correlation.of({"sent": hits, "g_ab_est": gain, "g_bw_est": np.ones(20_000)}, True)
        covered += [e.low <= truth <= e.high for e in (share(hits, trials, correlation), wilson(hits.sum(), 20_000))]
    assert stats.binomtest(covered[0], repeats, 0.95).pvalue > 0.001
    assert covered[1] < 0.4 * repeats


@pytest.mark.parametrize("doppler", [0.002, 0.02])
def test_the_coherence_is_found_from_the_slots_alone(doppler):
    table = simulate(*MOVING, f"air.doppler={doppler}", "run.slots=20000")
    assert Correlation.of(table, True).coherence == pytest.approx(1.126 / (2 * np.pi * doppler), rel=0.25)


@pytest.mark.parametrize("fading", ["rayleigh", "rician", "static"])
def test_independent_slots_keep_wilsons_interval(fading):
    summary = summary_of("frame.n=64", f"air.fading={fading}", "run.slots=5000")
    p_c = summary["metrics"]["p_c"]
    assert summary["coherence_slots"] == 0
    assert (p_c["low"], p_c["high"]) == pytest.approx(wilson(round(5000 * p_c["measured"]), 5000)[1:])


def test_outcomes_that_come_in_bursts_widen_an_interval_though_the_gains_do_not():
    hits = np.repeat(np.random.default_rng(0).random(200) < 0.3, 100)
    found, by_burst = share(hits, np.ones_like(hits), Correlation()), wilson(hits.sum() / 100, 200)
    assert 0.6 < (found.high - found.low) / (by_burst.high - by_burst.low) < 2.2


def test_every_interval_of_a_summary_allows_for_slow_fading():
    point = "model.q=2", "model.rate=1", "model.pb_max=20", "alice.waveform=coded", "run.slots=20000"
    slow = simulate(*point, *MOVING, "air.doppler=0.002")
    order = np.random.default_rng(0).permutation(20_000)

    def widths(table):
        summary = summary_of(*point, *MOVING, table=table)
        found = [summary[name] for name in ("goodput", "block_errors", "covertness")]
        found += [summary["metrics"]["xi"], summary["detectors"]["radiometer"], summary["existence"]["radiometer"][3]]
        return np.array([each["high"] - each["low"] for each in found])

    assert np.all(widths(slow) > 1.5 * widths({name: column[order] for name, column in slow.items()}))


@pytest.mark.parametrize(("doppler", "most"), [(0.002, 20_000), (1e-6, 1_000_000)])
def test_a_run_of_too_few_fades_gives_no_interval_and_asks_for_a_sane_length(doppler, most):
    summary = summary_of(*MOVING, f"air.doppler={doppler}", "run.slots=2000", "model.scheme=conventional")
    assert (summary["verdict"], summary["covertness"]["verdict"]) == ("inconclusive", "undecided")
    assert (summary["metrics"]["xi"]["low"], summary["detectors"]["radiometer"]["low"]) == (0, 0)
    assert 5000 < summary["slots_needed"] < most
