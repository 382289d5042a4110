"""Taking off a receiver's DC must add nothing of its own, even where DC lies in the signal's band."""

import numpy as np
import pytest

from nodes.phy.converter import StreamConverter

RATE, FRAME, LOUD = 1e6, 5000, 4000
DC = 30 - 20j


@pytest.fixture
def rng():
    return np.random.default_rng(1)


def gaussian(rng, power):
    return (rng.normal(size=2 * len(power)).view(complex) * np.sqrt(power / 2)).astype("c8")


def bursts(rng, frames, power):
    """A noise of power 1, with a signal in the first part of each frame."""
    return gaussian(rng, 1 + power * (np.arange(frames * FRAME) % FRAME < LOUD))


def dc_left(x, dc, message=8192):
    """The power by which the output differs from that of a stream with no DC, and nothing taken off, in each frame."""
    converter, heard = StreamConverter(RATE, RATE, 0.0), (x + dc).astype("c8")
    out = np.concatenate([converter.convert(heard[k : k + message]) for k in range(0, len(x), message)])
    error = (out - x[: len(out)])[: len(out) // FRAME * FRAME].reshape(-1, FRAME)
    return np.abs(error[:, LOUD + 100 : -100].mean(axis=1)) ** 2


@pytest.mark.parametrize("message", [50, 8192, 65_536])
def test_a_strong_signal_leaves_no_spur_in_the_quiet(rng, message):
    assert dc_left(bursts(rng, 100, 1e6), DC, message)[20:].max() < 1e-3


def test_a_signal_without_a_pause_is_averaged_out(rng):
    assert dc_left(gaussian(rng, np.full(300 * FRAME, 100.0)), DC)[200:].max() < 2e-3


def test_a_gap_filled_with_zeros_is_not_taken_for_the_dc(rng):
    x = bursts(rng, 100, 1e4)
    x[40 * FRAME + 7 : 60 * FRAME + 41] = -DC
    assert dc_left(x, DC)[61:].max() < 1e-3


def test_a_converter_that_seldom_leaves_one_level_still_loses_its_dc(rng):
    assert dc_left(np.round(gaussian(rng, np.full(100 * FRAME, 0.1))), DC)[20:].max() < 1e-5


def test_a_dc_that_moves_is_followed_however_quiet_the_stream_was_before(rng):
    x = bursts(rng, 700, 1e4)
    x[: 50 * FRAME] *= 1e-5
    assert dc_left(x, DC * (np.arange(len(x)) >= 50 * FRAME))[450:].max() < 1e-3
