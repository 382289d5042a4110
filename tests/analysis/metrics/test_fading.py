import math

import numpy as np
import pytest

from analysis.metrics.correlation import Correlation
from analysis.metrics.fading import link_fading
from nodes.channel.rays import Scatterers

SLOT_SECONDS = 0.02


def measured(seed, doppler_hz=1.0, k_factor=0.0, slots=6000, known=1.0, change=1.0):
    """Of a gain with a mean of 2, from estimates that are good to 40 dB."""
    rng = np.random.default_rng(seed)
    h = math.sqrt(k_factor) + Scatterers(rng, 1).at(0, np.arange(slots) * SLOT_SECONDS * doppler_hz)
    gain = 2 * np.abs(h / math.sqrt(k_factor + 1) + rng.normal(0, 0.007, 2 * slots).view(complex)) ** 2
    gain[slots // 2 :] *= change
    correlation = Correlation.of_gains([gain], True)
    return link_fading(np.where(rng.random(slots) < known, gain, np.nan), SLOT_SECONDS, correlation)


@pytest.mark.parametrize(("doppler_hz", "k_factor", "known"), [(1, 0, 1), (1, 0, 0.45), (1, 10, 1), (3, 2, 0.45)])
def test_the_intervals_hold_the_truth_and_are_of_use(doppler_hz, k_factor, known):
    found = [measured(seed, doppler_hz, k_factor, known=known) for seed in range(40)]
    for name, truth in (("mean_gain", 2), ("k_factor", k_factor), ("doppler_hz", doppler_hz)):
        low, middle, high = (np.array([each[name][end] for each in found]) for end in ("low", "measured", "high"))
        # At 95%, 40 runs miss more than 6 times once in 300.
        assert np.count_nonzero((low <= truth) & (truth <= high)) >= 34, name
        assert np.median(middle) == pytest.approx(truth, rel=0.1, abs=0.3 if name == "k_factor" else 0), name
        assert np.median(high - low) < max(0.8 * truth, 1), name
    assert sum(each["rayleigh"] == (k_factor == 0) for each in found) >= 38


def test_a_mean_that_moves_is_not_rayleigh_either():
    assert measured(0, slots=20_000, change=0.05)["rayleigh"] is False


def test_the_count_of_fades_grows_with_the_time_and_the_doppler():
    few, many = (np.median([measured(s, hz)["fades"] for s in range(9)]) for hz in (1, 4))
    assert 60 < few < 250 and 2.5 < many / few < 6


def test_a_few_fades_give_a_mean_and_nothing_else():
    found = measured(0, slots=200)
    assert found["mean_gain"]["measured"] > 0 and found["rayleigh"] is None
    assert np.isnan([found["mean_gain"]["high"], found["doppler_hz"]["measured"], found["fades"]]).all()
