import numpy as np
import pytest

from analysis.metrics.interference import BLOCK, BurstMarker
from configs.point import Point

SLOTS, POINT = 2000, Point(q=20, phi=1e-4, noise_b=0.5)


def rows_with(others, worse=1.0, found=1.0):
    """Bob's residual is `worse` than calibrated, and he has `found` this share of Alice's signal."""
    rng = np.random.default_rng(0)
    pa, leak = 20.0 * (rng.random(SLOTS) < 0.5), 3e4 * rng.random(SLOTS)
    scatter = rng.gamma(1000, 1e-3, (2, SLOTS))
    return {
        "valid": np.ones(SLOTS, bool),
        "pa": pa,
        "g_ab_est": np.ones(SLOTS),
        "q_est": found * pa,
        "leak": leak,
        "residual": (worse * (0.5 + 1e-4 * leak) + (1 - found) * pa + others) * scatter[0],
        "t": leak / 100 + others,
        "stray": (1 + 0.005 * leak / 100 + others) * scatter[1],
    }


def test_it_marks_the_slots_that_were_hit_with_the_power_that_hit_them_in_batches_of_any_size():
    others = 50.0 * (np.arange(SLOTS) % 10 == 3)
    rows, marker = rows_with(others), BurstMarker(POINT)
    whole = BurstMarker(POINT).columns(rows)
    assert np.array_equal(whole["interfered"], others > 0)
    for role in ("bob", "willie"):
        assert whole[f"others_{role}"] == pytest.approx(others, rel=0.2)
    parts = [marker.columns({k: v[part] for k, v in rows.items()}) for part in np.array_split(np.arange(SLOTS), 37)]
    assert np.array_equal(np.concatenate([part["others_bob"] for part in parts]), whole["others_bob"])


@pytest.mark.parametrize("link", [{"worse": 10}, {"found": 0}], ids=["steadily worse", "the wrong key"])
def test_a_poor_link_is_not_put_down_to_others(link):
    assert not BurstMarker(POINT).columns(rows_with(0.0, **link))["interfered"][BLOCK:].any()
