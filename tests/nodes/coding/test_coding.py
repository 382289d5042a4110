import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

from configs.coding import block_format
from configs.keying import Key
from configs.schema import FrameSettings
from nodes.coding import envelope, fountain
from nodes.coding.block_code import BlockCode
from nodes.coding.polar import Polar
from nodes.coding.polar_construction import information_set
from nodes.coding.spreading import CodedWaveform


def through_noise(x, sinr, rng):
    return (x + rng.normal(0, np.sqrt(0.5 / sinr), (len(x), 2 * x.shape[1])).view(complex)).astype(np.complex64)


def encode_twin(u):
    if len(u) == 1:
        return u
    first, second = map(encode_twin, np.split(u, 2))
    return np.concatenate([first ^ second, second])


def decode_twin(llr, information):
    """Plain successive cancellation with min-sum, as a codeword."""
    if len(llr) == 1:
        return (information & (llr < 0)).astype(np.uint8)
    (a, b), (left, right) = np.split(llr, 2), np.split(information, 2)
    first = decode_twin(np.sign(a * b) * np.minimum(abs(a), abs(b)), left)
    second = decode_twin(b + np.where(first, -a, a), right)
    return np.concatenate([first ^ second, second])


def test_the_frozen_set_of_length_8_is_the_textbooks():
    assert np.flatnonzero(information_set(np.ones(8), 4)).tolist() == [3, 5, 6, 7]


@pytest.mark.parametrize(("length", "count"), [(8, 4), (256, 30), (512, 400)])
def test_the_kernels_match_their_numpy_twins(length, count):
    rng, information = np.random.default_rng(length), information_set(np.ones(length), count)
    polar, u = Polar(information), rng.integers(0, 2, length, np.uint8) * information
    np.testing.assert_array_equal(polar.encode(u[information][None])[0], encode_twin(u))
    for llr in rng.normal(size=(10, length)).astype(np.float32):
        np.testing.assert_array_equal(polar.decode(llr, 1)[0], encode_twin(decode_twin(llr, information))[information])


def test_a_list_that_holds_every_word_is_in_order_of_likelihood():
    polar, llr = Polar(information_set(np.ones(64), 4)), np.random.default_rng(0).normal(size=64)
    guesses = polar.decode(llr, 16)
    assert len(np.unique(guesses, axis=0)) == 16
    assert np.all(np.diff(polar.encode(guesses) @ llr) > 0)


@pytest.mark.parametrize(("rate", "gap_db"), [(0.05, 3), (0.5, 2), (1.76, 3)])
def test_block_errors_are_under_1_percent_this_near_shannons_limit(rate, gap_db):
    coded, rng = (
        CodedWaveform("key", block_format(FrameSettings(), rate)),
        np.random.default_rng(0),
    )
    slots = np.arange(1500)
    blocks = rng.integers(0, 256, (len(slots), coded.size), np.uint8)
    heard = through_noise(coded.symbols(slots, blocks), (2 ** (8 * coded.size / 4096) - 1) * 10 ** (gap_db / 10), rng)
    found, decoded = coded.decode(slots, coded.despread(slots, heard), np.ones(len(slots), complex))
    np.testing.assert_array_equal(decoded, blocks[found])
    assert stats.binomtest(int((~found).sum()), len(slots)).proportion_ci().high < 0.01


@settings(max_examples=25)
@given(st.floats(0.01, 2), st.integers(800, 5000))
def test_any_rate_and_length_carries_a_block_and_noise_carries_none(rate, n):
    code, rng = BlockCode(int(rate * n / 8), n - n // 16), np.random.default_rng(n)
    block = rng.integers(0, 256, (1, code.size), np.uint8)
    x = code.modulate(block)
    assert code.decode(through_noise(x, 30 * (2**rate - 1), rng)[0]) == block.tobytes()
    assert code.decode(through_noise(0 * x, 1, rng)[0]) is None


@pytest.mark.parametrize("rate", [0.5, 2])
def test_even_blocks_of_zeros_look_like_gaussian_noise(rate):
    coded, slots = CodedWaveform("key", block_format(FrameSettings(), rate)), np.arange(50)
    x = coded.symbols(slots, np.zeros((50, coded.size), np.uint8))
    for domain in (x, np.fft.fft(x, norm="ortho")):
        assert stats.kstest(np.abs(domain).ravel() ** 2, "expon").pvalue > 1e-4
    assert abs(np.vdot(x[0], x[1])) < 5 * np.sqrt(4096)


KEY = Key("5a" * 32)


@pytest.mark.parametrize("key", [None, KEY])
@pytest.mark.parametrize(("size", "block"), [(0, 16), (3000, 21), (200_000, 902)])
def test_a_file_comes_back_from_a_random_tenth_of_the_slots(size, block, key):
    rng, inbox = np.random.default_rng(size), fountain.FileDecoder(key)
    contents = rng.bytes(size)
    wrapped = envelope.wrap("ré sumé", contents, key)
    assert len(wrapped) == envelope.wrapped_length("ré sumé", size, key is not None)
    needed = fountain.packets_needed(len(wrapped), block)
    for each in fountain.FileEncoder(wrapped, block).blocks(
        np.sort(rng.choice(10 * needed + 40, needed + 4, replace=False))
    ):
        inbox.add(each.tobytes())
    assert inbox.file == ("ré sumé", contents)


@pytest.mark.parametrize("key", [None, KEY])
def test_a_wrong_block_never_gives_a_wrong_file(key):
    wrapped, inbox = envelope.wrap("a", bytes(1000), key), fountain.FileDecoder(key)
    blocks = fountain.FileEncoder(wrapped, 72).blocks(np.arange(60)).copy()
    blocks[5, 20] ^= 1
    for each in blocks:
        inbox.add(each.tobytes())
        assert inbox.file in (None, ("a", bytes(1000)))
    assert inbox.file


@pytest.mark.parametrize("forgers", [None, KEY.child("another")], ids=["no key", "another key"])
def test_packets_made_without_the_key_never_give_a_file(forgers):
    inbox = fountain.FileDecoder(KEY)
    for wrapped in (envelope.wrap("a", bytes(1000), forgers), b"x", bytes(16), bytes(17)):
        for each in fountain.FileEncoder(wrapped, 72).blocks(np.arange(200)):
            inbox.add(each.tobytes())
    assert inbox.file is None


def test_a_sealed_file_shows_neither_its_name_nor_its_contents():
    wrapped = envelope.wrap("plans.txt", b"Meet me at the lab.", KEY)
    assert b"plans" not in wrapped and b"Meet" not in wrapped
