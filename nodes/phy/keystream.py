"""The draws that Willie must not be able to make: from a key through ChaCha20, or in a simulation from a seed."""

from typing import Any

import numpy as np

from configs.arrays import Slots
from configs.keying import Key, Keyring, Secret
from nodes.phy.rng import CounterRng, Rng


def stream_of(secret: Secret, name: str) -> Rng:
    """One of the independent streams that a secret holds, by name."""
    if isinstance(secret, Keyring):
        return SplicedRng(secret, name)
    return Keystream(secret, name) if isinstance(secret, Key) else CounterRng(secret, name)


class Keystream(Rng):
    """Each name has a key of its own, and each slot's number is a nonce."""

    def __init__(self, key: Key, name: str) -> None:
        from cryptography.hazmat.primitives.ciphers import Cipher, algorithms  # A seeded run starts sooner without.

        self._cipher = Cipher(algorithms.ChaCha20(bytes(key.child(name)), bytes(16)), None).encryptor()

    def words(self, slots: Slots, count: int) -> Any:
        out, zeros = np.empty((len(slots), 8 * count), np.uint8), bytes(8 * count)
        for slot, row in zip(slots.tolist(), out, strict=True):
            self._cipher.reset_nonce(bytes(8) + slot.to_bytes(8, "little"))  # The first half is the block counter.
            self._cipher.update_into(zeros, row.data)
        return out.view(np.uint32)


class SplicedRng(Rng):
    """Each slot of a stored run is drawn as its own segment drew it."""

    def __init__(self, keyring: Keyring, name: str) -> None:
        self._first_slots = keyring.first_slots
        self._streams = [stream_of(secret, name) for secret in keyring.segments]

    def words(self, slots: Slots, count: int) -> Any:
        out, segments = np.empty((len(slots), 2 * count), np.uint32), np.searchsorted(self._first_slots, slots, "right")
        for segment in np.unique(segments):
            out[segments == segment] = self._streams[segment - 1].words(slots[segments == segment], count)
        return out
