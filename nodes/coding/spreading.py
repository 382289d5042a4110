"""The coded waveform. Keyed phases, an FFT, keyed phases and an inverse FFT make any symbols look like the AN.

All four steps are unitary, so Bob, who undoes them, loses nothing.
"""

import numpy as np
from scipy import fft

from configs.arrays import Bits, Flags, Gains, Reals, Samples, Slots
from configs.coding import BlockFormat
from configs.keying import Secret
from nodes.coding.block_code import BlockCode
from nodes.phy.keystream import stream_of


class CodedWaveform:
    """The reference symbols come first and are all 1: the keyed phases make them secret."""

    def __init__(self, key: Secret, block: BlockFormat) -> None:
        self._n, self.references = block.n, block.references
        self._code = BlockCode(block.size, self._n - self.references)
        self._before, self._between, self._mask = (stream_of(key, name) for name in ("phases", "spectrum", "mask"))
        self.size = self._code.size

    def symbols(self, slots: Slots, blocks: Bits) -> Samples:
        """Shape: (slots, size) bytes to (slots, n)."""
        plain = np.ones((len(slots), self._n), np.complex64)
        # Without the mask, a block of zeros would use only the weakest points of 16-QAM.
        plain[:, self.references :] = self._code.modulate(blocks ^ self._mask.octets(slots, self.size))
        return self._spread(slots, plain)

    def known(self, slots: Slots) -> Samples:
        """The part of each slot that Bob can make for himself. Shape: (slots, n)."""
        plain = np.zeros((len(slots), self._n), np.complex64)
        plain[:, : self.references] = 1
        return self._spread(slots, plain)

    def despread(self, slots: Slots, heard: Samples) -> Samples:
        """Shape: (slots, n). It overwrites `heard`."""
        spectrum = fft.fft(heard, overwrite_x=True)
        self._between.turn(spectrum, slots, back=True)
        plain: Samples = fft.ifft(spectrum, overwrite_x=True)
        self._before.turn(plain, slots, back=True)
        return plain

    def decode(self, slots: Slots, plain: Samples, wanted: Gains, is_fitted: bool = False) -> tuple[Flags, Bits]:
        """Which slots hold a block, and those blocks. `wanted` is the gain that Alice's symbols would have.

        One that `is_fitted` to the reference symbols may be too low by their noise.
        """
        references = plain[:, : self.references] / wanted[:, None]
        noise: Reals = references.var(axis=1, ddof=1) + 1e-30
        # No time goes on slots that the references show, beyond doubt, to be empty or past Shannon's limit.
        error = np.sqrt(noise / (2 * self.references))
        present = references.real.mean(axis=1) > 0.7 - 4 * error
        most_signal = (1 + 2 * error) ** 2 if is_fitted else 1
        room = np.log(most_signal / (noise * self._code.least_sinr)) * np.sqrt(self.references)
        found, blocks = np.zeros(len(slots), bool), bytearray()
        for k in np.flatnonzero(present & (room > -4)):
            symbols = plain[k, self.references :] * np.complex64(1 / wanted[k])
            if (block := self._code.decode(symbols, thorough=room[k] > -1)) is not None:
                found[k] = True
                blocks += block
        masked = np.frombuffer(blocks, np.uint8).reshape(-1, self.size)
        return found, masked ^ self._mask.octets(slots[found], self.size)

    def _spread(self, slots: Slots, plain: Samples) -> Samples:
        self._before.turn(plain, slots)
        spectrum = fft.fft(plain, overwrite_x=True)
        self._between.turn(spectrum, slots)
        return np.asarray(fft.ifft(spectrum, overwrite_x=True))
