import numpy as np
import pytest

from nodes.phy.dither import Ditherer, round_shaped
from nodes.phy.rng import CounterRng

COUNT, CENTRE, WIDTH = 1 << 17, 0.2, 1.25 / 4


def noise(name, count, power):
    return CounterRng("test", name).gaussian(np.arange(1), count, power)[0]


def test_the_kernel_matches_its_numpy_twin():
    x, weights = noise("x", 200, 9), Ditherer("1", 1, CENTRE, WIDTH).weights
    octets = np.random.default_rng(1).integers(256, size=(2, 400), dtype=np.uint8)
    dither = ((octets[0] / 256) - (octets[1] / 256)).view(complex)
    errors, twin = np.zeros(len(weights), complex), []
    for sample, shake in zip(x, dither, strict=True):
        wanted = sample - weights @ errors
        twin.append(np.round(wanted + shake))
        errors = np.append(twin[-1] - wanted, errors[:-1])
    kept = np.zeros(len(weights), np.complex64)
    first, second = (np.ascontiguousarray(part) for part in np.split(octets, [140], axis=1))
    found = round_shaped(x[:70] / 4, 0.25, first, weights, kept), round_shaped(x[70:] / 4, 0.25, second, weights, kept)
    np.testing.assert_array_equal(4 * np.concatenate(found), twin)


def test_the_error_is_the_same_for_any_signal_and_keeps_out_of_the_band():
    in_band, found = np.abs(np.fft.fftfreq(COUNT) - CENTRE) < 1 / 8, []
    for power in (0, 0.05, 1, 1000):
        x = noise("x", COUNT, power)
        rounded = Ditherer(str(power), 1, CENTRE, WIDTH).round(x)
        assert np.array_equal(rounded, np.round(rounded))
        density = np.abs(np.fft.fft(rounded - x)) ** 2 / COUNT
        found.append((density[in_band].mean(), density[~in_band].mean()))
    assert found[1:] == [pytest.approx(found[0], rel=0.04)] * 3
    assert found[0][0] < (1 / 6) / 5  # Plain rounding gives a sixth.
