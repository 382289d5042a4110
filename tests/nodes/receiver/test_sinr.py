import numpy as np
import pytest

from nodes.phy.rng import CounterRng
from nodes.receiver.sinr import receive


def noise(name, count, power=1.0):
    return CounterRng("test", name).gaussian(np.arange(1), count, power)[0]


def test_bob_cancels_taps_image_and_dc_and_finds_alices_phase():
    own, x = noise("an", 4200, 1e4), noise("alice", 4096)
    y = np.convolve(own, [0.2j, 1, 0.3, -0.1], "same") + 0.05 * own.conj() + 30 + noise("noise", 4200)
    y[50:4146] += 3j * x
    error, gain, _ = receive(y[None], own[None], x[None], 3.0, 50, 16)
    assert (error[0], gain[0]) == pytest.approx((1, 3j), abs=4 / np.sqrt(4096))


def test_the_meter_shows_a_late_alice():
    own, x = noise("an", 1200), noise("alice", 1024)
    y = own.copy()
    y[56:1080] += x
    assert receive(y[None], own[None], x[None], 1.0, 50, 16)[2]["lag"] == [6]
