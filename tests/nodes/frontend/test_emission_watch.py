"""The warden on emissions, on noise to which one thing at a time is added."""

from types import SimpleNamespace

import numpy as np
import pytest

from configs.geometry import HiddenOpening
from nodes.frontend.emission_watch import EmissionWatch
from nodes.phy.pulse_shaping import SymbolGrid
from nodes.phy.sample_buffer import SampleBuffer

RATE, SYMBOLS, FRAMES = 600e3, 1500, 215
SAMPLES, GRID = 4 * SYMBOLS, SymbolGrid(0.0, 4.0, 0.25)
OPENING, SECONDS = HiddenOpening.of(SAMPLES / RATE), np.arange((FRAMES + 1) * SAMPLES) / RATE


def watched(change, seed=0):
    noise = np.random.default_rng(seed).normal(0, 0.5**0.5, 2 * len(SECONDS)).view(complex)
    stream = SampleBuffer()
    stream.append(change(noise).astype("c8"))
    context = SimpleNamespace(
        frame=SimpleNamespace(samples=SAMPLES, symbols=SYMBOLS, samples_per_symbol=4),
        radio=SimpleNamespace(sample_rate_hz=RATE, carrier_hz=915e6),
        opening=OPENING,
        nominal=GRID,
        log=SimpleNamespace(first_frame=OPENING.announced),
        probe=SimpleNamespace(search=lambda *_: None),
        spec=SimpleNamespace(answering=["alice"], watch=SimpleNamespace(cancels_tone=True, covers_carrier=True)),
    )
    watch = EmissionWatch(context, stream)
    for frame in range(FRAMES):
        watch.hear(frame, GRID.after(frame * SYMBOLS))
    return watch


def test_noise_and_others_bursts_show_him_nothing():
    watches = [watched(lambda noise: noise * np.where(SECONDS % 0.45 > 0.43, 10, 1), seed) for seed in range(8)]
    assert all(np.isnan(each.seconds) and max(each.scores.values()) < 3 for each in watches)


def test_he_hears_the_noise_rise_by_a_fifth_of_a_decibel_as_she_switches_on():
    watch = watched(lambda noise: noise * np.where(SECONDS > 1, 10 ** (0.2 / 20), 1))
    assert watch.scores["noise"] >= 5 > watch.scores["tone"] and 1 < watch.seconds < 2


@pytest.mark.parametrize(("hertz", "drift"), [(7, 0), (-300, 1.5), (1500, -12)])
def test_he_finds_a_tone_40_db_under_the_noise(hertz, drift):
    watch = watched(lambda noise: noise + 0.01 * np.exp(2j * np.pi * (hertz + drift * SECONDS / 2) * SECONDS))
    assert watch.scores["tone"] >= 5 and watch.seconds < 2


def test_a_strong_tone_does_not_hide_itself():
    assert watched(lambda noise: noise + 0.1 * np.exp(2j * np.pi * 40 * SECONDS)).seconds < 0.8


def test_a_narrow_cover_that_has_drifted_aside_is_no_tone():
    def covered(noise):
        gain = 1 + 10 * np.clip(3 - np.abs(np.fft.fftfreq(len(noise), 1 / RATE) - 700) / 450, 0, 1)
        return np.fft.ifft(np.fft.fft(noise) * gain)

    assert all(watched(covered, seed).scores["tone"] < 3 for seed in range(4))
