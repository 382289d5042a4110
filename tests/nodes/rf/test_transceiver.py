"""Each impairment does to the samples what its setting says."""

import numpy as np
import pytest
from scipy.signal import lfilter

from nodes.channel.paths import Tap
from nodes.phy.image import with_image
from nodes.rf.impairments import image_of, quantise
from nodes.rf.oscillator import PhaseNoise, leaky_sum
from nodes.rf.transceiver import PIPELINE, PropagationPath, RfProfile, Transceiver

TICKS = np.arange(20_000)
TONE = np.exp(2j * np.pi * 0.2 * TICKS).astype(np.complex64)


def carry(x, flaws=None, delay=0.0, rate_hz=1e6, tx_hz=0.0):
    sender, ear = Transceiver(flaws or RfProfile(), "1", rate_hz, tx_hz), Transceiver(RfProfile(), "2", 1e6)
    ear.paths.append(PropagationPath(sender, (Tap(lambda _: 1.0),), delay))
    sender.transmit(x)
    return ear.receive(len(x), 0.0)[200:-200]


@pytest.mark.parametrize(("delay", "ppm", "hertz"), [(7.3, 0, 0), (0, 50, 0), (0, 0, 12_345)])
def test_delay_clock_and_carrier(delay, ppm, hertz):
    stretch, t = 1 + ppm / 1e6, TICKS[200:-200]
    expected = np.exp(2j * np.pi * (0.2 * (t * stretch - PIPELINE * stretch - delay) + hertz / 1e6 * t))
    np.testing.assert_allclose(carry(TONE, None, delay, 1e6 * stretch, hertz), expected, atol=2e-3)


def test_dc():
    assert carry(TONE, RfProfile(tx_dc=0.5j)).mean() == pytest.approx(0.5j, abs=1e-3)


def test_iq_imbalance_gives_the_textbook_image():
    y, gain, phase = with_image(TONE, image_of(1.0, 5.0)), 10 ** (1 / 20), np.radians(5)
    expected = (1 - 2 * gain * np.cos(phase) + gain**2) / (1 + 2 * gain * np.cos(phase) + gain**2)
    assert abs(np.mean(y * TONE) / np.mean(y * TONE.conj())) ** 2 == pytest.approx(expected, rel=1e-3)


def test_quantisation_and_clipping():
    x = np.array([0.3 + 0.1j, 5 - 5j], np.complex64)
    np.testing.assert_array_equal(quantise(x, 3, 1.0), [0.25, 0.75 - 1j])


def test_phase_noise_spreads_as_its_line_width():
    phases = PhaseNoise(10.0, np.random.default_rng(0)).at(np.arange(20_000) * 1e-3)
    assert np.diff(phases).var() == pytest.approx(2 * np.pi * 10 * 1e-3, rel=4 * np.sqrt(2 / 20_000))


def test_the_jitters_kernel_matches_scipys_filter():
    x = TONE.real.copy()
    twin = lfilter([1], [1, -0.7], x, zi=[0.7 * 2])[0]
    assert leaky_sum(x, 0.7, 2.0) == pytest.approx(twin[-1], abs=1e-5)
    np.testing.assert_allclose(x, twin, atol=1e-5)
