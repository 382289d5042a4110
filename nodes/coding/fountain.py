"""A file as RaptorQ packets, one to a slot. Any set of them that is just large enough gives it back, so Bob needs
no feedback, which would give Alice away.

The coded object is the file's `envelope`, and each block is [the object's length | one packet | padding].
"""

import math
from typing import Any

import numpy as np
import raptorq

from configs.arrays import Bits, Slots
from configs.coding import pool_size
from configs.keying import Key
from nodes.coding.envelope import unwrap

MAX_FILE_BYTES = 10_000_000
MAX_PACKETS = 50_000
LEAST_BLOCK_BYTES = 16
LENGTH, PACKET_ID = 4, 4


def symbol_bytes(block: int) -> int:
    """The bytes of the file that a block of this size carries."""
    room = block - LENGTH - PACKET_ID
    return room - room % 8 if room >= 64 else room  # As raptorq aligns them.


def packets_needed(length: int, block: int) -> int:
    """The fewest blocks that can give back an object of this length."""
    return math.ceil(length / symbol_bytes(block))


class FileEncoder:
    """Which packet a slot carries depends on its number alone, so a resumed run needs no memory of the last."""

    def __init__(self, wrapped: bytes, block: int) -> None:
        needed = packets_needed(len(wrapped), block)
        repairs = pool_size(needed, block) - needed
        packets = raptorq.Encoder.with_defaults(wrapped, symbol_bytes(block)).get_encoded_packets(repairs)
        # raptorq splits a large object into parts, which must take turns.
        packets.sort(key=lambda packet: packet[1:PACKET_ID])
        self._packets, self._length, self._block = packets, len(wrapped).to_bytes(LENGTH), block

    def blocks(self, slots: Slots) -> Bits:
        """Shape: (slots, bytes)."""
        chosen = (self._length + self._packets[slot % len(self._packets)] for slot in slots.tolist())
        return np.frombuffer(b"".join(b.ljust(self._block, b"\0") for b in chosen), np.uint8).reshape(-1, self._block)


class FileDecoder:
    """It knows nothing of the file but what the blocks say, and the `key` of its seal."""

    def __init__(self, key: Key | None) -> None:
        self._key = key
        self._decoders: dict[int, Any] = {}
        self._seen: set[bytes] = set()
        self.file: tuple[str, bytes] | None = None

    @property
    def packets(self) -> int:
        return len(self._seen)

    def add(self, block: bytes) -> None:
        """Take one decoded block. `file` is set once there are enough."""
        length, size = int.from_bytes(block[:LENGTH]), symbol_bytes(len(block))
        if self.file or not 0 < length <= MAX_PACKETS * size:
            return
        if length not in self._decoders:
            self._decoders[length] = raptorq.Decoder.with_defaults(length, size)
        self._seen.add(block[: LENGTH + PACKET_ID])
        if (wrapped := self._decoders[length].decode(block[LENGTH : LENGTH + PACKET_ID + size])) is not None:
            self.file = unwrap(wrapped, self._key)
            if not self.file:  # A wrong block has passed its CRC. Later packets can still do without it.
                self._decoders.clear()
                self._seen.clear()
