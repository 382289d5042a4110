import numpy as np
import pytest
from scipy import special

from in_process import plan_of
from nodes.channel.gains import GainGenerator


def links(*settings):
    return GainGenerator(plan_of(*settings)["air"].channel, "seed").of(np.arange(40_000))


def test_reciprocity_is_a_correlation():
    found = links("air.reciprocity=0.8")
    assert np.mean(found.data["ab"] * found.pilot["ba"].conj()) == pytest.approx(0.8, abs=0.02)
    assert np.mean(np.abs(found.pilot["ba"]) ** 2) == pytest.approx(1, abs=0.02)


def test_rician_has_its_k_factor_and_static_stands_still():
    h = links("air.fading=rician", "air.k_factor=3", "model.lambda_ab=2").data["ab"]
    assert (abs(h.mean()) ** 2, h.var()) == pytest.approx((1.5, 0.5), abs=0.04)
    np.testing.assert_allclose(np.abs(links("air.fading=static", "model.lambda_aw=4").data["aw"]), 2)


def test_doppler_follows_clarkes_model():
    found = links("air.fading=doppler", "air.doppler=0.05", "frame.lead=3")
    assert np.mean(found.data["ab"] * found.pilot["ba"].conj()) == pytest.approx(
        special.j0(2 * np.pi * 0.05 * 3.5), abs=0.04
    )
    assert np.mean(np.abs(found.data["ab"]) ** 2 < 0.5) == pytest.approx(1 - np.exp(-0.5), abs=0.03)
    assert abs(np.mean(found.data["ab"] * found.data["aw"].conj())) < 0.1


def test_lost_reciprocity_leaves_a_rician_pilots_mean_gain_and_line_of_sight():
    found = links("air.fading=rician", "air.reciprocity=0.7")
    assert (np.mean(np.abs(found.pilot["ba"]) ** 2), found.pilot["ba"].mean()) == pytest.approx(
        (1, found.data["ab"].mean()), abs=0.02
    )
