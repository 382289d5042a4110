import importlib.util
import sys
from unittest import mock

import numpy as np
import pytest

from configs.geometry import FILLED_WIDTH
from nodes.phy import resampler
from nodes.phy.oversampling import cyclic_correlation, innovation_power
from nodes.phy.pulse_shaping import Modem, SymbolGrid, root_raised_cosine
from nodes.phy.rng import CounterRng
from nodes.phy.sample_buffer import SampleBuffer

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


@pytest.mark.parametrize("step", [1, 1 + 6e-5, 1 - 6e-5, 1 + 2e-4, 1 / 4, (1 - 5e-5) / 4, 1 / 3, 4.0002])
@pytest.mark.parametrize("count", [1, 7, 33, 1001])
def test_the_resampler_keeps_within_a_phase_of_its_numpy_twin_at_any_step(step, count):
    def pulse(t):
        return np.exp(-(t**2) / 4)

    x = noise("x", int(step * count) + 5)
    twin = pulse((2.37 + step * np.arange(count))[:, None] - np.arange(len(x))) @ x
    found = resampler.resample(x, resampler.make_bank(pulse, 12), 2.37, step, count)
    np.testing.assert_allclose(found, twin, atol=4 / resampler.PHASES)


def test_a_shift_with_a_chirp_and_a_moving_gain_adds_to_what_is_there():
    x, out, i = noise("x", 1000), noise("out", 1000), np.arange(1000)
    gains = noise("gains", 16).astype(complex)
    twin = out + x * gains[i // resampler.STRIDE] * np.exp(2j * np.pi * (0.123 * i + 1e-8 * i**2 / 2))
    resampler.add_shifted(out, x, 0.123, gains, 1e-8)
    np.testing.assert_allclose(out, twin, atol=0.01)


def test_a_buffer_holds_the_sum_of_what_was_added_and_zeros_elsewhere():
    rng, stream, twin, kept = np.random.default_rng(1), SampleBuffer(), np.zeros(2_000_000, np.complex64), 0
    for k in range(200):
        at, x = max(stream.end + int(rng.integers(-9000, 9000)), 0), noise(str(k), int(rng.integers(1, 9000)))
        stream.add(at, x)
        twin[at : at + len(x)] += x
        stream.forget(kept := max(kept, stream.end + int(rng.integers(-20_000, 1000))))
        twin[:kept] = 0
        np.testing.assert_array_equal(stream.window(at, at + 20_000), twin[at : at + 20_000])


def test_symbols_come_back_50_db_clean():
    x, grid = noise("x", 2000), SymbolGrid(1000.37, 4.0002, 0.2)
    assert np.mean(np.abs(MODEM.read(stream_of(x, grid), grid, 2000) - x) ** 2) < 1e-5


def test_without_numbas_internals_the_plain_resampler_gives_the_same(monkeypatch):
    monkeypatch.setitem(sys.modules, "nodes.phy.vector_resampler", None)
    spec = importlib.util.find_spec("nodes.phy.resampler")
    with mock.patch.object(resampler.log, "warning") as warning:
        spec.loader.exec_module(plain := importlib.util.module_from_spec(spec))
    assert "ModuleNotFoundError" in str(warning.call_args)
    assert (plain._resample.__name__, resampler._resample.__name__) == ("_resample_plain", "resample_kernel")
    arguments = noise("x", 300), resampler.make_bank(root_raised_cosine, 10), -14.3, 0.77, 450
    np.testing.assert_allclose(plain.resample(*arguments), resampler.resample(*arguments), atol=1e-5)


def filled(x, grid, with_fill=True):
    stream = SampleBuffer()
    stream.add(*MODEM.shape(x, grid, noise("fill", len(x)) if with_fill else None))
    return stream


def test_the_matched_filter_rejects_the_fill():
    x, grid = noise("x", 4000), SymbolGrid(1000.37, 4.0002, 0.2, 1e-9)
    stream = filled(x, grid)
    assert np.mean(np.abs(MODEM.read(stream, grid, 4000) - x) ** 2) < 10**-4.2
    assert np.mean(np.abs(stream.window(1000, 17_000)) ** 2) == pytest.approx(FILLED_WIDTH, rel=0.05)


@pytest.mark.parametrize("late", [0, 0.25, 0.5])
def test_with_the_fill_no_timing_shows_and_without_it_does(late):
    count, grid = 100_000, SymbolGrid(100.0, 4, 0.2)
    bare, full = (
        MODEM.read(filled(noise("x", count), grid, f), grid.after(late), count, 2)[None] for f in (False, True)
    )
    assert cyclic_correlation(bare)[0] == pytest.approx(np.exp(2j * np.pi * late), abs=0.05)
    assert abs(cyclic_correlation(full)[0]) < 0.05
    (white := SampleBuffer()).append(noise("white", 4 * count + 200, 4))
    assert innovation_power(full)[0] == pytest.approx(
        innovation_power(MODEM.read(white, grid, count, 2)[None])[0], abs=0.04
    )
