"""Making and finding the public beacon that opens each of the leader's frames, and that others send to align.

It is 64 known symbols, then 80 bits sent twice in QPSK: a number, two fields, and their CRC.
"""

import binascii
import math
import struct
from typing import NamedTuple

import numpy as np

from configs.arrays import Samples
from configs.geometry import BEACON, SYNC
from nodes.frontend.beacon_kernels import SLACK, demodulate, fit_carrier
from nodes.phy.beacon_pattern import beacon_pattern
from nodes.phy.pulse_shaping import Modem, SymbolGrid
from nodes.phy.sample_buffer import SampleBuffer

TAG_EVERY = 4
LEAST_ADVANCE = -(2**14)
FIELDS = struct.Struct(">IHh")
QPSK_OF_BYTE = ((1 - 2.0 * np.unpackbits(np.arange(256, dtype=np.uint8)[:, None], axis=1)) / np.sqrt(2)).view(complex)


class BeaconPayload(NamedTuple):
    """The leader's: the frame's number; the first frame with a slot, or 0; and a timing advance in 1/64 sample.

    In one frame of every TAG_EVERY, the run's tag takes the place of the advance. It tells one run from another.
    An advance below LEAST_ADVANCE names a recent frame instead, in which the aligned node's burst came late.
    """

    number: int
    first_frame: int = 0
    advance: int = 0

    @property
    def tag(self) -> int | None:
        return self.advance if self.number % TAG_EVERY == TAG_EVERY - 1 else None

    @property
    def slipped(self) -> int | None:
        is_told = self.tag is None and self.advance < LEAST_ADVANCE
        return self.number - (LEAST_ADVANCE - self.advance) if is_told else None

    def with_slip(self, frame: int) -> "BeaconPayload":
        """Every other beacon keeps its advance, or its tag."""
        age = self.number - frame
        return self._replace(advance=LEAST_ADVANCE - age) if self.number % 2 == 0 and 0 < age <= 2**14 else self

    def with_tag(self, tag: int) -> "BeaconPayload":
        """As the leader sends it."""
        return self if self.tag is None else self._replace(advance=tag)


class Reading(NamedTuple):
    payload: BeaconPayload
    grid: SymbolGrid
    snr: float
    power: float = 1.0

    @property
    def timing_variance(self) -> float:
        """The Cramér-Rao bound, in samples squared."""
        return self.grid.step**2 / (6.8 * BEACON * self.snr)

    @property
    def frequency_variance(self) -> float:
        return 6 / (self.snr * BEACON**3) / (2 * np.pi * self.grid.step) ** 2


class Beacon:
    def __init__(self, sender: str, modem: Modem) -> None:
        self._cover = beacon_pattern(sender)
        self._sync, self._modem = self._cover[:SYNC], modem

    def symbols(self, payload: BeaconPayload) -> Samples:
        """The beacon at unit power. Shape: (BEACON,)."""
        data = FIELDS.pack(*payload)
        qpsk = QPSK_OF_BYTE[np.frombuffer(2 * (data + binascii.crc_hqx(data, 0xFFFF).to_bytes(2)), np.uint8)]
        symbols = self._cover.copy()
        symbols[SYNC:] *= qpsk.ravel()
        return symbols

    def measure(self, stream: SampleBuffer, grid: SymbolGrid) -> Reading | None:
        """The beacon within two symbols of `grid`, and close to its frequency, if it can be decoded."""
        grid, data, known = grid.after(-SLACK / 4), np.empty(FIELDS.size + 2, np.uint8), np.empty_like(self._cover)
        baseband, start = self._modem.baseband(stream, grid, BEACON + SLACK)
        quarters = self._modem.match(baseband, start, grid.step / 4, 4 * BEACON + 2 * SLACK)
        late = demodulate(quarters, self._cover, data, known) / 4
        if math.isnan(late) or binascii.crc_hqx(data.data, 0xFFFF):
            return None
        symbols = self._modem.match(baseband, start + late * grid.step, grid.step, BEACON)
        (power, slope, noise), grid = fit_carrier(symbols, known), grid.after(late)
        tuned = SymbolGrid(grid.start, grid.step, grid.frequency + slope / (2 * math.pi * grid.step), grid.chirp)
        return Reading(BeaconPayload(*FIELDS.unpack_from(data.data)), tuned, 1 / (noise + 1e-5), power)

    def search(self, stream: SampleBuffer, grid: SymbolGrid, symbols: int, stray: float = 0.0) -> Reading | None:
        """A beacon that starts within `symbols` of `grid`, up to `stray` cycles a sample off its frequency."""
        steps = round(stray * grid.step * 4)
        for step in sorted(range(-steps, steps + 1), key=abs):
            tuned = grid._replace(frequency=grid.frequency + step / (4 * grid.step))
            for position in self._candidates(self._modem.read(stream, tuned, symbols + SYNC, 4)):
                near = self._tune(stream, tuned.after(position / 4))
                if reading := self.measure(stream, near):
                    return self.measure(stream, reading.grid)
        return None

    def _candidates(self, y: Samples) -> list[int]:
        """The turn from one symbol to the next survives a carrier offset, so the search correlates turns."""
        turns = y[4:] * y[:-4].conj()
        turns = (turns / (np.abs(turns) + 1e-30)).reshape(-1, 4)
        pattern = self._sync[1:] * self._sync[:-1].conj()
        match = np.abs(np.stack([np.correlate(phase, pattern) for phase in turns.T], 1)).ravel() / (SYNC - 1)
        found: list[int] = []
        while len(found) < 3 and match[best := int(np.argmax(match))] > 0.45:
            found.append(best)
            match[max(best - SLACK, 0) : best + SLACK] = 0
        return sorted(found)

    def _tune(self, stream: SampleBuffer, grid: SymbolGrid) -> SymbolGrid:
        for _ in range(2):  # The second look is through a filter that is centred on the signal.
            spectrum = np.abs(np.fft.fft(self._modem.read(stream, grid, SYNC) * self._sync.conj(), 4096))
            grid = grid._replace(frequency=grid.frequency + np.fft.fftfreq(4096)[np.argmax(spectrum)] / grid.step)
        return grid
