import numpy as np
import pytest

from analysis.metrics import counts
from analysis.metrics.correlation import Correlation
from analysis.metrics.detectors import Score, judge
from analysis.metrics.intervals import Estimate
from analysis.metrics.precision import PrecisionStop, widest
from analysis.storage.columns import (
    lazy,
)

SLOTS = 12_000


def drawn(rng, outage):
    sent = rng.random(SLOTS) < 0.5
    rows = {"sent": sent, "truncated": np.zeros(SLOTS, bool), "alarm": np.zeros(SLOTS, bool)}
    return rows | {"decoded": rng.random(SLOTS) > outage}


def stopped(rows, precision, batch=SLOTS):
    stop, kept = PrecisionStop(precision, 1.0, False), []
    for first in range(0, SLOTS, batch):
        if not stop.is_reached:
            kept.append(stop.wanted({name: column[first : first + batch] for name, column in rows.items()}))
    assert stop.is_reached
    return {name: np.concatenate([part[name] for part in kept]) for name in rows}


def misses_at(alpha, score, sent):
    return Estimate(**judge(Score(lazy(score)), sent, Correlation()).summary["beta_at_alpha"][str(alpha)])


def test_it_ends_when_the_intervals_are_that_narrow_whatever_the_batches():
    rows = drawn(np.random.default_rng(1), 0.3)
    kept = stopped(rows, 0.03)
    assert 0.025 < widest(counts.estimates(counts.count(kept), 1.0)) <= 0.03
    assert len(stopped(rows, 0.03, 37)["sent"]) == len(kept["sent"])


def test_a_rare_event_that_sets_the_length_keeps_its_mean_and_its_intervals():
    rng, truth = np.random.default_rng(2), 0.02
    found = np.array(
        [counts.estimates(counts.count(stopped(drawn(rng, truth), 0.012)), 1.0)["outage"] for _ in range(400)]
    )
    assert abs(found[:, 0].mean() - truth) < 0.15 * found[:, 0].std() + 3 * found[:, 0].std() / 20
    assert np.mean((found[:, 1] <= truth) & (truth <= found[:, 2])) > 0.95 - 3 * np.sqrt(0.05 * 0.95 / 400)


@pytest.mark.parametrize("alpha", [0.1, 0.01])
def test_the_interval_of_the_misses_at_a_false_alarm_rate_allows_for_its_threshold(alpha):
    rng, sent = np.random.default_rng(3), np.arange(4000) % 2 == 0
    truth = 1 - alpha ** (1 / 3)  # Exponential scores, three times as large in her slots.
    found = np.array([misses_at(alpha, rng.exponential(1 + 2 * sent), sent) for _ in range(300)])
    assert found[:, 0].mean() == pytest.approx(truth, abs=0.005)
    assert 0.91 < np.mean((found[:, 1] <= truth) & (truth <= found[:, 2])) < 0.995


def test_a_warden_whose_scores_tie_tosses_a_coin():
    sent = np.arange(2000) % 2 == 0
    assert misses_at(0.1, (sent & (np.arange(2000) < 1000)).astype(float), sent).measured == 0.45
