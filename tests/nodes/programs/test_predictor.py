import numpy as np
import pytest

from nodes.channel.rays import Scatterers
from nodes.programs.predictor import GainPredictor

SLOT_SECONDS, AGE = 5.7e-3, 17.5  # 100 ms.


def estimates_and_truth(doppler_hz, slots=10_000, snr_db=40):
    rng = np.random.default_rng(1)
    scatterers, periods = Scatterers(rng, 1), doppler_hz * SLOT_SECONDS
    now, later = (scatterers.at(0, (np.arange(slots) + age) * periods) for age in (0, AGE))
    if not doppler_hz:
        now = later = np.ones(slots)
    noise = rng.normal(0, np.sqrt(10 ** (-snr_db / 10) / 2), 2 * slots).view(complex)
    return np.abs(now + noise) ** 2, np.abs(later) ** 2


def within_1_db(foretold, truth):
    sends = foretold >= 0.1
    return np.mean(np.abs(10 * np.log10(truth[sends] / foretold[sends])) <= 1)


def test_at_1_hz_it_takes_the_share_within_1_db_from_a_third_to_four_fifths():
    estimates, truth = estimates_and_truth(1)
    assert within_1_db(estimates, truth) < 0.35
    assert within_1_db(GainPredictor(AGE).predict(estimates), truth) > 0.8


@pytest.mark.parametrize(("doppler_hz", "snr_db"), [(0, 60), (0, 15), (0.02, 40), (0.2, 40), (5, 40), (30, 40)])
def test_in_a_still_room_or_a_fast_one_it_does_no_worse(doppler_hz, snr_db):
    estimates, truth = estimates_and_truth(doppler_hz, 5000, snr_db)
    assert within_1_db(GainPredictor(AGE).predict(estimates), truth) >= within_1_db(estimates, truth) - 0.005


def test_it_knows_only_the_past_whatever_the_batches():
    estimates = estimates_and_truth(1, 1500)[0]
    whole, predictor = GainPredictor(AGE).predict(estimates), GainPredictor(AGE)
    parts = [predictor.predict(part) for part in np.split(estimates[:1000], [1, 2, 64, 65, 128, 500, 503])]
    assert np.array_equal(np.concatenate(parts), whole[:1000])


def test_a_glitch_or_a_gap_does_not_spoil_what_it_has_learnt():
    estimates, truth = estimates_and_truth(1, 6000, 50)
    estimates[1000], estimates[1500:1540] = 30, 0
    foretold = GainPredictor(AGE).predict(estimates)
    assert not foretold[1500:1540].any() and (foretold[1540:] > 0).all()
    assert within_1_db(foretold[2000:], truth[2000:]) > 0.9


def test_it_follows_a_room_that_begins_to_move():
    estimates, truth = estimates_and_truth(1, 6000, 50)
    foretold = GainPredictor(AGE).predict(np.concatenate([estimates_and_truth(0, 2000, 50)[0], estimates]))
    assert within_1_db(foretold[4000:], truth[2000:]) > 0.8
