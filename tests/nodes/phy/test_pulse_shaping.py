import numpy as np
import pytest

from nodes.frontend.beacon import Beacon, BeaconPayload
from nodes.phy import resampler
from nodes.phy.pulse_shaping import Modem, SymbolGrid, root_raised_cosine
from nodes.phy.rng import CounterRng
from nodes.phy.sample_buffer import SampleBuffer
from nodes.receiver import canceller

MODEM = Modem(4)


def noise(name, count, power=1.0):
    return CounterRng("test", name).gaussian(np.arange(1), count, power)[0]


def stream_of(symbols, grid):
    stream = SampleBuffer()
    first, samples = MODEM.shape(symbols, grid)
    stream.forget(first - 20_000)
    stream.add(first, samples)
    return stream


def test_the_filter_kernels_match_their_numpy_twins():
    x, bank = noise("x", 300), resampler.make_bank(root_raised_cosine, 10)
    distance = (-14.3 + 0.77 * np.arange(450))[:, None] - np.arange(300)
    twin = np.where(np.abs(distance) < 10, root_raised_cosine(distance), 0) @ x
    np.testing.assert_allclose(resampler.resample(x, bank, -14.3, 0.77, 450), twin, atol=0.01)
    np.testing.assert_allclose(
        resampler.frequency_shift(x, 0.123, 2j), 2j * x * np.exp(2j * np.pi * 0.123 * np.arange(300)), atol=1e-5
    )


def test_symbols_come_back_50_db_clean():
    x, grid = noise("x", 2000), SymbolGrid(1000.37, 4.0002, 0.2)
    assert np.mean(np.abs(MODEM.read(stream_of(x, grid), grid, 2000) - x) ** 2) < 1e-5


@pytest.mark.parametrize("offset", [0, 0.046, -0.12])
def test_a_beacon_is_found_in_time_and_frequency_even_hours_into_a_stream(offset):
    beacon, start, word = Beacon("bob", MODEM), 36_000_000_000, BeaconPayload(123_456, 70, -300)
    stream = stream_of(beacon.symbols(word), SymbolGrid(start + 4321.6, 4, 0.2 + offset))
    stream.add(start, noise("noise", 10_000, 4 * 0.01))
    reading = beacon.search(stream, SymbolGrid(start, 4, 0.2), 2000, stray=0.13)
    assert reading.word == word
    assert reading.grid.start - start == pytest.approx(4321.6, abs=5 * np.sqrt(reading.timing_variance))
    assert reading.grid.frequency == pytest.approx(0.2 + offset, abs=5 * np.sqrt(reading.frequency_variance))
    assert Beacon("alice", MODEM).search(stream, SymbolGrid(start, 4, 0.2), 2000, stray=0.13) is None


def test_bob_cancels_taps_image_and_dc_and_finds_alices_phase():
    own, x = noise("an", 4200, 1e4), noise("alice", 4096)
    y = np.convolve(own, [0.2j, 1, 0.3, -0.1], "same") + 0.05 * own.conj() + 30 + noise("noise", 4200)
    y[50:4146] += 3j * x
    error, gain, _ = canceller.receive(y[None], own[None], x[None], 3.0, 50, 16)
    assert (error[0], gain[0]) == pytest.approx((1, 3j), abs=4 / np.sqrt(4096))


def test_the_meter_shows_a_late_alice():
    own, x = noise("an", 1200), noise("alice", 1024)
    y = own.copy()
    y[56:1080] += x
    assert canceller.receive(y[None], own[None], x[None], 1.0, 50, 16)[2]["lag"] == [6]
