import numpy as np
import pytest

from analysis.metrics.interference import BLOCK, BurstMarker
from configs.loader import load

SLOTS, Q, PB_MAX = 4000, 300.0, 600.0
SETTINGS = load("office", (f"model.q={Q}", f"model.pb_max={PB_MAX}")).with_measured(
    {"phi": 3e-5, "noise_b": 0.5, "lambda_bb": 200.0}
)
SENT, SHARES = np.random.default_rng(1).random(SLOTS) < 0.5, np.random.default_rng(2).random(SLOTS)


def rows_with(others, worse=1.0, found=1.0):
    """Bob's cancellation is `worse` than calibrated, and he has `found` this share of Alice's signal."""
    rng = np.random.default_rng(0)
    pa, pb, scatter = Q * SENT, PB_MAX * SHARES, rng.gamma(1000, 1e-3, (2, SLOTS))
    return {
        "valid": np.ones(SLOTS, bool),
        "pa": pa,
        "g_bw_est": np.ones(SLOTS),
        "q_est": found * pa,
        "leak": 200 * pb,
        "residual": (0.5 + worse * 6e-3 * pb + (1.0005 - found) * pa + others) * scatter[0],
        "t": 1 + pb + pa + others,
        "stray": (1 + rng.uniform(0, 0.006, SLOTS) * (pb + pa) + others) * scatter[1],
    }


def test_it_marks_the_slots_that_were_hit_with_the_power_that_hit_them_in_batches_of_any_size():
    others = 50.0 * (np.arange(SLOTS) % 10 == 3)
    rows, marker = rows_with(others), BurstMarker(SETTINGS)
    whole = BurstMarker(SETTINGS).columns(rows)
    assert np.array_equal(whole["interfered"], others > 0)
    for role in ("bob", "willie"):
        assert whole[f"others_{role}"] == pytest.approx(others, rel=0.2)
    parts = [marker.columns({k: v[part] for k, v in rows.items()}) for part in np.array_split(np.arange(SLOTS), 37)]
    assert np.array_equal(np.concatenate([part["others_bob"] for part in parts]), whole["others_bob"])


def test_it_keeps_finding_bursts_that_hit_most_slots():
    is_hit = np.random.default_rng(3).random(SLOTS) < 0.7
    assert np.mean(BurstMarker(SETTINGS).columns(rows_with(100.0 * is_hit))["interfered"] == is_hit) > 0.99


def test_a_weak_burst_is_marked_whether_or_not_alice_sends_and_whatever_pb_is():
    is_hit = np.arange(SLOTS) % 4 == 0
    marked = BurstMarker(SETTINGS).columns(rows_with(4.0 * is_hit))["interfered"]
    assert np.array_equal(marked, is_hit)


@pytest.mark.parametrize(
    "link",
    [{"others": 0.0, "worse": 5}, {"others": 0.0, "found": 0}, {"others": 100.0}],
    ids=["poorer cancellation", "the wrong key", "a steady signal"],
)
def test_a_poor_link_is_not_put_down_to_bursts(link):
    marks = BurstMarker(SETTINGS).columns(rows_with(**link))
    assert not marks["interfered"][5 * BLOCK :].any()
    assert link["others"] or not marks["others_willie"].any()
