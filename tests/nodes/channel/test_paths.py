import numpy as np
import pytest
from scipy import special

from direct_room import air_of, office
from nodes.channel.rays import Scatterers

TIMES = np.arange(0, 600, 0.02)
BAND = 150e3, 150e3


def room(*overrides, first_slot=0):
    return air_of(office(*overrides), first_slot).channel


def gain(each, a="alice", b="bob", times=TIMES):
    return sum(tap.gain(times) for tap in each.taps(a, b))


def db(power):
    return 10 * np.log10(power)


@pytest.mark.parametrize(
    ("overrides", "loss_db"),
    [
        ((), 41.22),  # Friis, at 3 m and 915 MHz.
        (("room.path_loss_exponent=3",), 45.99),
        (("room.extra_loss_db=7", "room.alice=0,0,6"), 54.24),
        (("radio.carrier_hz=2.4e9", "radio.sample_rate_hz=8e5"), 49.59),
        (("room.doppler_hz=20", "room.k_factor=10"), 41.22),
    ],
)
def test_the_mean_gain_follows_the_path_loss(overrides, loss_db):
    assert -db(room(*overrides).power_gain("alice", "bob", TIMES[:10_000], *BAND).mean()) == pytest.approx(
        loss_db, abs=0.7
    )


def test_a_gain_is_rayleigh_and_decorrelates_as_clarke_has_it():
    h = gain(room("room.doppler_hz=2"))
    power = np.abs(h) ** 2 / np.mean(np.abs(h) ** 2)
    assert np.mean(power < 0.1) == pytest.approx(1 - np.exp(-0.1), abs=0.015)
    for lag in (2, 5, 10, 15):
        correlation = np.vdot(h[:-lag], h[lag:]).real / np.vdot(h, h).real
        assert correlation == pytest.approx(special.j0(2 * np.pi * 2 * 0.02 * lag), abs=0.08)


def test_the_k_factor_is_the_steady_power_over_the_scattered():
    each = room("room.k_factor=10")
    for h, k_factor in ((gain(each), 10), (gain(each, "bob", "bob"), 1000)):
        assert abs(h.mean()) ** 2 / h.var() == pytest.approx(k_factor, rel=0.2)
    assert db(each.power_gain("bob", "bob", TIMES, *BAND).mean()) == pytest.approx(-25, abs=0.05)


def test_paths_are_reciprocal_and_independent_and_move_within_a_slot():
    each = room()
    assert np.array_equal(gain(each), gain(each, "bob", "alice"))
    powers = [np.abs(gain(each, *ends)) ** 2 for ends in (("alice", "bob"), ("alice", "willie"), ("bob", "willie"))]
    assert np.abs(np.triu(np.corrcoef(powers), 1)).max() < 0.15
    assert len(np.unique(gain(each, times=np.arange(0, 0.004, 1e-4)))) == 40


def test_the_taps_have_the_delay_and_its_spread():
    taps = room("room.delay_spread_ns=200").taps("alice", "bob")
    delays, powers = np.array([(tap.delay_seconds, np.mean(np.abs(tap.gain(TIMES)) ** 2)) for tap in taps]).T
    assert delays[0] == pytest.approx(10.0e-9, rel=0.01)
    assert np.sqrt(np.cov(delays, aweights=powers, ddof=0)) == pytest.approx(200e-9, rel=0.03)


def test_another_run_or_stretch_meets_other_fades_but_the_same_still_parts():
    for others in (room("run.seed=2"), room(first_slot=500)):
        assert abs(np.corrcoef(np.abs(gain(room())), np.abs(gain(others)))[0, 1]) < 0.15
    still = [gain(room("room.doppler_hz=0", seed), times=TIMES[:9]) for seed in ("run.seed=1", "run.seed=2")]
    assert np.ptp(np.abs(still)) == 0


def test_the_knots_of_a_stream_follow_the_plain_sum_of_the_rays():
    scatterers, periods = Scatterers(np.random.default_rng(0), 2), 1000 + np.arange(0, 5, 0.013)
    np.testing.assert_allclose(scatterers.at(1, periods), scatterers.rays.at(periods)[:, 1], atol=0.003)
