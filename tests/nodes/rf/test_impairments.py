"""Each kernel against its NumPy twin."""

import numpy as np

from nodes.phy.image import with_image
from nodes.phy.rng import CounterRng
from nodes.rf import impairments
from nodes.rf.oscillator import turned

X, OTHER = CounterRng("test", "x").gaussian(np.arange(2), 1003)


def test_imbalance_with_dc_and_a_gain():
    skew = 10 ** (1.5 / 20) * np.exp(1j * np.radians(7))
    twin = 0.3 * (X + (1 - skew) / (1 + skew) * X.conj()) + 0.1 - 0.2j
    np.testing.assert_allclose(with_image(X, impairments.image_of(1.5, 7), 0.1 - 0.2j, 0.3), twin, atol=1e-6)


def test_quantising():
    twin = np.clip(np.rint(X.view("f4") * 16), -32, 31) / 16
    np.testing.assert_array_equal(impairments.quantise(X, 6, 2.0).view("f4"), twin)


def test_echoes():
    x = np.tile(X, 3)
    np.testing.assert_allclose(impairments.echoed(x, OTHER[:5]), np.convolve(x, OTHER[:5])[: len(x)], atol=1e-5)


def test_noise_in_proportion():
    sizes = np.concatenate([np.full(len(x), np.sqrt(np.mean(abs(x) ** 2))) for x in np.split(X, range(64, 1003, 64))])
    impairments.add_in_proportion(y := X.copy(), OTHER, X, 64)
    np.testing.assert_allclose(y, X + sizes * OTHER, atol=1e-5)


def test_the_amplifier_across_two_blocks():
    drive = np.convolve(np.abs(X) ** 2 / 0.5, [0.8, 0.2])[: len(X)]
    twin = 3 * X / np.sqrt(1 + drive) * np.exp(0.3j * drive / (1 + drive))
    amplifier = impairments.Amplifier(0.5)
    np.testing.assert_allclose(np.concatenate([amplifier.amplify(x, 3) for x in np.split(X, [400])]), twin, rtol=1e-5)


def test_turning_by_any_angle():
    radians = np.linspace(-12, 12, len(X), dtype=np.float32)
    np.testing.assert_allclose(turned(X, radians), X * np.exp(1j * radians), rtol=1e-5)
