"""Each kernel of the front end against its NumPy twin."""

import numpy as np
import pytest

from configs.geometry import BEACON
from nodes.frontend.beacon_kernels import SLACK, SYNC, demodulate, fit_carrier
from nodes.frontend.clipping import count_clipped
from nodes.frontend.kalman import Track
from nodes.phy.rng import CounterRng

NOISE = CounterRng("test", "noise").gaussian(np.arange(1), 4 * BEACON + 2 * SLACK, 0.05)[0]
COVER = np.exp(2j * np.pi * np.random.default_rng(1).random(BEACON)).astype("c8")


def test_demodulating():
    sent = np.random.default_rng(2).integers(256, size=10, dtype=np.uint8)
    qpsk = ((1 - 2.0 * np.unpackbits(sent)) / np.sqrt(2)).view(complex)
    symbols, y = COVER * np.concatenate([np.ones(SYNC), qpsk, qpsk]), NOISE.copy()
    for lag, gain in ((4, 0.7j), (5, 1j), (6, 0.9j)):
        y[lag::4][:BEACON] += gain * symbols
    early, peak, late = (abs(np.vdot(symbols, y[lag::4][:BEACON])) for lag in (4, 5, 6))
    data, known = np.empty(10, np.uint8), np.empty(BEACON, "c8")
    assert demodulate(y, COVER, data, known) == pytest.approx(5 + (late - early) / (2 * (2 * peak - early - late)))
    np.testing.assert_array_equal(data, sent)
    np.testing.assert_allclose(known, symbols, atol=1e-6)
    assert np.isnan([demodulate(nothing, COVER, data, known) for nothing in (NOISE, 0 * NOISE)]).all()


def test_fitting_the_carrier():
    ticks = np.arange(BEACON) - (BEACON - 1) / 2
    y = (2j * COVER * np.exp(0.003j * ticks) + NOISE[:BEACON]).astype("c8")
    gain = np.mean(y * COVER.conj())
    plain = y * COVER.conj() / gain
    slope = ticks @ plain.imag / (ticks @ ticks)
    twin = abs(gain) ** 2, slope, np.var(plain * np.exp(-1j * slope * ticks))
    assert fit_carrier(y, COVER) == pytest.approx(twin, rel=1e-4)


def test_counting_what_clips():
    assert count_clipped(NOISE, 0.2) == np.count_nonzero(np.abs(NOISE.view("f4")) >= 0.2) > 0


@pytest.mark.parametrize("size", [2, 3])
def test_the_kalman_filter(size):
    state, spread, wander = np.array([[5.0, 1, 0.1], [2, 0.5, 0.01], [0.1, 0.01, 0.001]])[:, :size]
    track, covariance = Track(list(state), list(spread), list(wander)), np.diag(spread**2)
    step = np.array([[1, 1, 0.5], [0, 1, 1], [0, 0, 1]])[:size, :size]
    for error in NOISE[:20].real.tolist():
        track.correct(error, 0.3)
        track.advance()
        gain = covariance[0] / (covariance[0, 0] + 0.3)
        state = step @ (state + gain * error)
        covariance = step @ (covariance - np.outer(gain, covariance[0])) @ step.T + np.diag(wander**2)
    np.testing.assert_allclose(track.covariance, covariance)
    np.testing.assert_allclose(track.ahead(7), np.linalg.matrix_power(step, 7) @ state)
