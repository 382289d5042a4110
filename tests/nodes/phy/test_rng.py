import numpy as np
import pytest
from scipy import stats

from nodes.phy.rng import CounterRng

SLOTS = np.arange(256)


def threefry_twin(position, slot, key):
    keys = np.array([key[0], key[1], key[0] ^ key[1] ^ 0x1BD11BDA], np.uint32)
    a, b = np.broadcast_arrays(position.astype(np.uint32) + keys[:1], slot.astype(np.uint32) + keys[1:2])
    for k in range(13):
        turn = (13, 15, 26, 6, 17, 29, 16, 24)[k % 8]
        a = a + b
        b = ((b << turn) | (b >> (32 - turn))) ^ a
        if k % 4 == 3:
            count = k // 4 + 1
            a, b = a + keys[count % 3], b + keys[(count + 1) % 3] + count
    return a, b


def test_the_twin_gives_the_published_answer_for_threefry_2x32_13():
    a, b = threefry_twin(np.array([0x243F6A88]), np.array([0x85A308D3]), (0x13198A2E, 0x03707344))
    assert (a[0], b[0]) == (0xBA3E4725, 0xF27D669E)


def test_the_kernels_match_their_numpy_twins():
    stream, slots = CounterRng("seed", "name"), np.array([0, 7, 2**31 + 5])
    a, b = threefry_twin(np.arange(5003), slots[:, None], stream.key)
    np.testing.assert_array_equal(stream.words(slots, 5003), np.stack([a, b], -1).reshape(3, -1))
    radius = np.sqrt(-np.log(((a >> 1).astype(np.float32) + np.float32(0.5)).astype(float) / 2**31))
    angle = b.astype(np.int32) * np.pi / 2**32
    twin = 2 * radius * (np.cos(angle) * (1 - 2.0 * (b & 1)) + 1j * np.sin(angle))
    np.testing.assert_allclose(stream.gaussian(slots, 5003, 4.0), twin, atol=3e-5)


def test_the_fused_kernels_match_their_numpy_twins():
    stream, slots, gain, power = CounterRng("seed", "name"), np.array([3, 9]), np.array([2j, 0.5]), np.array([4.0, 9.0])
    x, unit = CounterRng("seed", "x").gaussian(slots, 1301), stream.gaussian(slots, 1301)
    twin = gain[:, None] * x + unit * np.where(np.arange(1301) < 77, 0.5, np.sqrt(power)[:, None])
    np.testing.assert_allclose(stream.around(x, gain, slots, power, 77, 0.25), twin, atol=1e-5)

    words, turned = stream.words(slots, 651)[:, :1301], x.copy()
    angle = words.astype(np.int32) * np.pi / 2**32
    stream.turn(turned, slots)
    np.testing.assert_allclose(turned, x * (np.cos(angle) * (1 - 2.0 * (words & 1)) + 1j * np.sin(angle)), atol=3e-5)
    stream.turn(turned, slots, back=True)
    np.testing.assert_allclose(turned, x, atol=3e-5)


def test_samples_are_circular_gaussian():
    z = CounterRng("seed", "law").gaussian(SLOTS, 4096).ravel().astype(complex)
    assert stats.kstest(z.real * np.sqrt(2), "norm").pvalue > 1e-4
    assert stats.kstest(np.abs(z) ** 2, "expon").pvalue > 1e-4
    assert stats.kstest(np.angle(z), "uniform", (-np.pi, 2 * np.pi)).pvalue > 1e-4


def test_tails_hold_out_to_five_sigma():
    stream, counts, sigmas, rounds = CounterRng("seed", "tails"), np.zeros(3), np.array([3, 4, 5]), 200
    for k in range(rounds):
        rails = np.abs(stream.gaussian(SLOTS + 256 * k, 4096, 2.0).view(np.float32))
        counts += (rails[rails > 3][:, None] > sigmas).sum(0)
    expected = rounds * 2 * 256 * 4096 * 2 * stats.norm.sf(sigmas)
    assert expected[-1] > 200
    assert np.all(np.abs(counts - expected) < 4 * np.sqrt(expected))


@pytest.mark.parametrize("other", [("seed", "a"), ("seed", "b"), ("other seed", "a")])
@pytest.mark.parametrize("feature", [lambda z: z, lambda z: np.abs(z) ** 2 - 1], ids=["samples", "powers"])
def test_noise_is_white_and_streams_are_independent_at_every_lag_of_sample_and_slot(other, feature):
    a, b = (feature(CounterRng(*names).gaussian(SLOTS, 2048).astype(complex)) for names in (("seed", "a"), other))
    correlation = np.abs(np.fft.ifft2(np.fft.fft2(a) * np.fft.fft2(b).conj())).ravel() / np.sqrt(a.size)
    assert correlation[int(other == ("seed", "a")) :].max() < stats.norm.isf(1e-4 / a.size)


def test_a_draw_depends_on_its_slot_and_not_on_its_batch():
    stream = CounterRng("seed", "name")
    np.testing.assert_array_equal(stream.gaussian(SLOTS, 99)[17:18], stream.gaussian(SLOTS[17:18], 99))
    np.testing.assert_array_equal(stream.gains(SLOTS, 3)[17:18], stream.gains(SLOTS[17:18], 3))
