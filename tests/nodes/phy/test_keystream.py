import numpy as np
import pytest
from cryptography.hazmat.primitives.ciphers import Cipher, algorithms
from scipy import stats

from configs.keying import Key, Keyring
from nodes.phy.keystream import stream_of

KEY = Key("5a" * 32)
SLOTS = np.arange(300)


@pytest.mark.parametrize("slot", [0, 7, 2**32 + 7])
def test_a_slots_words_are_chacha20_under_its_number(slot):
    cipher = Cipher(algorithms.ChaCha20(bytes(KEY.child("an")), bytes(8) + slot.to_bytes(8, "little")), None)
    assert stream_of(KEY, "an").words(np.array([3, slot]), 100)[1].tobytes() == cipher.encryptor().update(bytes(800))


def test_no_two_slots_names_or_keys_share_any_of_a_keystream():
    streams = stream_of(KEY, "an"), stream_of(KEY, "power"), stream_of(KEY.child("an"), "an")
    words = np.concatenate([each.words(SLOTS, 64).view(np.uint64) for each in streams])
    assert len(np.unique(words)) == words.size


def test_keyed_noise_is_gaussian_and_white():
    x = stream_of(KEY, "an").gaussian(SLOTS, 1000, 4.0)
    assert stats.kstest(np.abs(x).ravel() ** 2, "expon", (0, 4)).pvalue > 1e-4
    assert stats.kstest(np.angle(x).ravel(), "uniform", (-np.pi, 2 * np.pi)).pvalue > 1e-4
    for neighbours in (np.roll(x, 1, 0), np.roll(x, 1, 1), x.conj()):
        assert abs(np.mean(x * neighbours.conj())) < 5 * 4 * np.sqrt(2 / x.size)


def test_a_draw_depends_on_neither_the_batch_nor_the_part_that_is_filled():
    whole, part = stream_of(KEY, "an").gaussian(SLOTS, 1000), np.zeros((2, 1000), np.complex64)
    stream_of(KEY, "an").fill(part, SLOTS[[200, 5]], 1.0, 100, 900)
    np.testing.assert_allclose(part[:, 100:900], whole[[200, 5], 100:900], rtol=1e-5, atol=1e-6)
    assert not part[:, :100].any() and not part[:, 900:].any()
    assert stream_of(KEY, "an").gaussian(SLOTS[:0], 10).size == stream_of(KEY, "an").gaussian(SLOTS, 0).size == 0


def test_a_keyring_draws_each_slot_as_its_own_segment_did():
    secrets, firsts = ("a seed", KEY, KEY.child("later")), (0, 100, 250)
    each = [
        stream_of(secret, "an").gaussian(slots, 50)
        for secret, slots in zip(secrets, np.split(SLOTS, firsts[1:]), strict=True)
    ]
    spliced = stream_of(Keyring(firsts, secrets), "an").gaussian(SLOTS, 50)
    np.testing.assert_allclose(spliced, np.concatenate(each), rtol=1e-5, atol=1e-6)


def test_a_key_is_never_printed():
    assert KEY.digits not in f"{KEY} {KEY!r} {Keyring((0,), (KEY,))} {KEY.fingerprint}"
